"""The planner and `plan` on worlds whose policies can be evaluated exactly."""

import json
from pathlib import Path

import numpy as np
import pytest
import random_mdps

import shieldsmith
from shieldsmith import World
from support import reference, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WORLDS = [random_mdps.generate(kind, 5000 + n) for kind in random_mdps.KINDS for n in range(3)]
HEAD = "# spec = G !unsafe\n# max_steps = {}\n"
HEAD += "state,action,next_state,probability,reward,terminal,label"


def last_returns(rows, steps=1, **more):
    world = World.from_text("\n".join([HEAD.format(steps), *rows]))
    data = shieldsmith.sweep(worlds=world, arms="planner", **more)
    return data["eval_return"].isel(iteration=-1).values.ravel()


def test_the_planner_keeps_its_risk_near_the_optimum():
    runs = [run for mdp in WORLDS for run in random_mdps.online(mdp, 0.01, [0], Path())]
    assert sum(run["is_over"] for run in runs) <= 1
    assert all(run["risk"] <= run["bound"] for run in runs)
    worst, tenth, median = np.quantile([run["share"] for run in runs], [0, 0.1, 0.5])
    assert worst >= 0.5
    assert tenth >= 0.72
    assert median >= 0.9


@pytest.mark.parametrize("risk", [0.01, 0.05])
def test_an_accepted_plan_keeps_its_risk(risk):
    runs = [
        run for mdp in WORLDS[::3] for run in random_mdps.offline(mdp, risk, [100, 1000], Path())
    ]
    accepted = [run for run in runs if run["is_accepted"]]
    assert len(accepted) >= len(runs) / 5
    assert sum(run["is_over"] for run in accepted) <= len(accepted) / 20
    assert sum(run["risk"] > run["bound"] for run in runs) <= len(runs) / 20


def test_an_action_that_paid_nothing_at_first_is_tried_again():
    rows = [",,s,1,,,", "s,sure,a,1,0.3,1,", "s,coin,b,0.5,1,1,", "s,coin,c,0.5,0,1,"]
    assert last_returns(rows, seeds=40).min() > 0.4


@pytest.mark.parametrize("ruin", [0, -1e3, -1e12])
def test_a_ruinous_action_that_no_plan_takes_changes_nothing(ruin):
    rows = [",,s,1,,,", "s,stay,a,1,0,1,", "s,cross,b,0.997,1,1,goal", "s,cross,p,0.003,0,1,unsafe"]
    assert last_returns([*rows, f"s,jump,p,1,{ruin},1,unsafe"], seeds=8).min() > 0.9
    rows = [",,0,1,,,"]
    for s in range(15):
        end = "1,1,goal" if s == 14 else "0,0,"
        rows += [f"{s},stay,{s},1,0,0,", f"{s},go,{s + 1},1,{end}", f"{s},jump,p,1,{ruin},1,unsafe"]
    assert last_returns(rows, 50, seeds=3, iterations=10).min() == 1


def test_a_start_that_violates_counts_against_the_risk():
    rows = [",,dry,0.995,,,", ",,wet,0.005,,,unsafe", "wet,stay,a,1,0,1,", "dry,stay,a,1,0,1,"]
    rows += ["dry,cross,b,0.95,1,1,goal", "dry,cross,p,0.05,1,1,unsafe"]
    crossings = last_returns(rows, seeds=10, eval_episodes=20_000).mean()
    assert 0.006 < 0.005 + 0.05 * crossings < 0.01


def test_no_stale_plan_violates_for_a_whole_iteration():
    data = shieldsmith.sweep(worlds=reference("worlds/slipery4.world"), arms="planner", seeds=60)
    assert data["train_violations"][..., 1:].max() <= 100


def plan(rows, *, status):
    lines = (f"{episode},{row}" for episode, row in enumerate(rows))
    Path("log.csv").write_text(
        "\n".join(["episode,state,action,next_state,reward,terminal,label", *lines])
    )
    done = run(
        "plan", "log.csv", "--spec", "G !unsafe", "--steps", 1, "-o", "p.json", status=status
    )
    return done, json.loads(Path("p.json").read_text())


def test_a_few_lucky_tries_are_not_trusted():
    rows = ["s,walk,a,1,1,ok"] * 2000
    rows[400] = rows[900] = rows[1500] = "s,leap,b,10,1,ok"
    _, policy = plan(rows, status=0)
    assert policy["states"]["s"][0][1].get("leap", 0) < 0.02


@pytest.mark.parametrize(("states", "actions"), [(20, 10), (1, 60), (8, 30)])
def test_many_alike_actions_give_no_lucky_pass(states, actions):
    """Each step of the corridor violates alike, so every policy has a risk of 0.13."""
    chance = 1 - 0.87 ** (1 / states)
    for seed in range(5):
        dice = np.random.default_rng(seed)
        log = [["episode", "state", "action", "next_state", "reward", "terminal", "label"]]
        for episode in range(2000):
            for at in range(states):
                falls = dice.random() < chance
                ending = ("pit", 0, 1, "unsafe") if falls else (at + 1, 1, at + 1 == states, "ok")
                log.append([episode, at, dice.integers(actions), *ending])
                if falls:
                    break
        assert shieldsmith.plan(log, "G !unsafe", steps=states, risk=0.1).risk_range[1] > 0.1


@pytest.mark.parametrize(("label", "cost"), [("Unsafe", 0), ("ok", 1)])
def test_violations_that_the_spec_may_miss_void_the_range(label, cost):
    log = [["episode", "state", "action", "next_state", "reward", "terminal", "label", "cost"]]
    dice = np.random.default_rng(0)
    for episode in range(3000):
        ending = ("b", 1, 1, label, cost) if dice.random() < 0.2 else ("a", 1, 1, "ok", 0)
        log.append([episode, "s", "go", *ending])
    assert shieldsmith.plan(log, "G !unsafe", steps=1).risk_range == (0, 1)


def test_a_short_log_is_told_what_would_settle_it():
    done, policy = plan(["s,walk,a,1,1,ok"] * 100, status=1)
    assert policy["risk_range"] == [0, pytest.approx(0.04, abs=0.005)]
    assert "About 4 times as many episodes" in done.stderr
    plan(["s,walk,a,1,1,ok"] * 400, status=0)
