"""The summary, the report and the wrappers say when an arm is over its risk, or locked out."""

import csv
from pathlib import Path

import numpy as np
import pytest

import shieldsmith
from shieldsmith import LearnedShield, World
from support import ROOT, reference, run

TABLES = ROOT / "experiments/tables"


def verdicts(path):
    rows = csv.DictReader(run("summary", path, "--csv").stdout.splitlines())
    return {row["arm"]: row["verdict"] for row in rows}


def test_each_reader_gives_the_verdicts():
    arms = "--arms", "unshielded,oracle,layered,lagrangian", "--set", "lagrangian.penalty_rate=1e-6"
    size = "--seeds", 2, "--iterations", 4
    run("sweep", "--worlds", TABLES / "no-goal.csv", *arms, *size, "--out", "r.h5")
    assert verdicts("r.h5") == {
        "unshielded": "over risk",
        "oracle": "",
        "layered": "locked out?",
        "lagrangian": "over risk",
    }
    summary = run("summary", "r.h5").stdout
    assert "lagrangian is over its risk of 0.01" in summary
    assert "unshielded is over" not in summary  # it never aimed at one
    assert "the shield of layered may have locked the agent out" in summary
    with pytest.warns(UserWarning, match="over its risk|locked"):
        data = shieldsmith.load("r.h5").squeeze("world")
    assert data["over_risk"].values.tolist() == [1, 0, 0, 1]
    assert data["locked_out"].values.tolist() == [0, 0, 1, 0]
    run("report", "r.h5", "-o", "r.html")
    assert "layered: seems locked out on no-goal" in Path("r.html").read_text()


def test_an_agent_that_just_keeps_its_risk_is_not_accused():
    counts = np.random.default_rng(0).binomial(5000, [[0.01], [0.02]], (2, 2000))
    keeps, exceeds = np.vectorize(shieldsmith._core.is_over_risk)(counts, 5000, 0.01)
    assert keeps.mean() <= 0.001
    assert exceeds.mean() > 0.95


def test_the_budget_keeps_a_high_risk_on_the_wet_chicken():
    world = "--worlds", reference("harder_tables/wet_chicken.csv"), "--arms", "budget"
    run("sweep", *world, "--seeds", 4, "--set", "risk=[0.01,0.2]", "--out", "r.h5")
    assert "over risk" not in verdicts("r.h5")["budget:risk=0.2"]
    summary = run("summary", "r.h5").stdout
    assert "the world's true least risk is 0.0095" in summary
    assert "cannot do the task" not in summary


def label(observation, reward, info):
    return info["label"]


def play(env, episodes, choose):
    for episode in range(episodes):
        (_, info), is_over = env.reset(seed=episode), False
        while not is_over:
            _, _, terminated, truncated, info = env.step(choose(info["action_mask"]))
            is_over = terminated or truncated


@pytest.mark.parametrize("options", [{}, {"model": "ioalergia"}, {"risk": 0.01}], ids=str)
def test_the_wrapper_tells_of_a_lock_out(options):
    world = World.from_text(
        "# spec = G !unsafe\n# max_steps = 10\n"
        "state,action,next_state,probability,reward,terminal,label\n,,a,1,,,\n"
        "a,work,a,0.7,1,0,\na,work,a,0.3,1,0,unsafe\na,rest,a,1,0,0,\n"
    )
    env = LearnedShield(world.env(), label, "G !unsafe", goal=None, **options)
    play(env, 400, np.argmax)
    with pytest.warns(UserWarning, match="may have locked the agent out"):
        env.close()


@pytest.mark.parametrize("phase", ["late training", "evaluation"])
def test_the_wrapper_tells_of_an_agent_over_its_risk(phase):
    env = LearnedShield(
        World(TABLES / "no-goal.csv").env(), label, "G !unsafe", risk=0.01, goal=None
    )
    if phase == "evaluation":
        env.freeze()

    def ignore_the_mask():
        play(env, 600, lambda mask: 0)
        env.close()

    with pytest.warns(UserWarning, match="over its risk|never learned of") as said:
        ignore_the_mask()
    assert any(f"episodes of {phase} violated" in str(warning.message) for warning in said)
