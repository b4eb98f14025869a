"""The arm `planner`, `export --policy` and `plan`."""

import csv
import json
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import shieldsmith
from shieldsmith import InputError, Policy, UnknownStateError, World
from support import ROOT, reference, refusal, run

HEADER = "state,action,next_state,probability,reward,terminal,label"
STEPS = 15


def random_rows(seed, unit=1):
    """Action a0 is safe and pays little. The others pay more, and may violate."""
    dice = np.random.default_rng(seed)
    rows = [("", "", "s0", 1, 0, 0, "")]
    for state in range(8):
        for action in range(3):
            danger = action and dice.choice([0.001, 0.005, 0.05, 0.5])
            reward = unit * (action + dice.integers(3) - 3 * (seed % 2))
            targets = dice.choice(8, 2, replace=False)
            pair = f"s{state}", f"a{action}"
            rows += [(*pair, f"s{to}", (1 - danger) / 2, reward, 0, "ok") for to in targets]
            rows += [(*pair, "pit", danger, unit * -3 * STEPS, 1, "unsafe")] * bool(danger)
    return rows


def table_of(rows):
    lines = [",".join(map(str, row)) for row in rows]
    return "\n".join(["# spec = G !unsafe", f"# max_steps = {STEPS}", HEADER, *lines]) + "\n"


def outcomes_of(rows):
    outcomes = defaultdict(list)
    for state, action, *outcome in rows[1:]:
        outcomes[state, action].append(outcome)
    return outcomes


def true_figures(policy, rows):
    """The exact return and risk, where each violation ends the episode."""
    outcomes, here, earned, risk = outcomes_of(rows), {"s0": 1.0}, 0.0, 0.0
    for step in range(STEPS):
        before, here = here, defaultdict(float)
        for state, mass in before.items():
            for action, chance in policy.chances(state, step).items():
                for target, probability, reward, ends, _ in outcomes[state, action]:
                    earned += mass * chance * probability * reward
                    risk += mass * chance * probability * ends
                    if not ends:
                        here[target] += mass * chance * probability
    return earned, risk


def random_log(rows, episodes, actions=("a0", "a0", "a1", "a2")):
    dice, outcomes = np.random.default_rng(0), outcomes_of(rows)
    log = [["episode", "observation", "action", "reward", "label", "terminal", "truncated"]]
    for episode in range(episodes):
        state, label = "s0", "ok"
        for _ in range(STEPS):
            action = actions[dice.integers(len(actions))]
            left = dice.random()
            drawn = next(o for o in outcomes[state, action] if (left := left - o[1]) < 1e-12)
            log.append([episode, state, action, drawn[2], label, 0, 0])
            state, label = drawn[0], drawn[4]
            if state == "pit":
                break
        log.append([episode, state, "", "", label, int(state == "pit"), int(state != "pit")])
    return log


def write(path, rows):
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows(rows)


@pytest.mark.parametrize("seed", range(8))
def test_the_exported_policy_keeps_its_risk_near_the_optimum(seed):
    rows = random_rows(seed)
    Path("w.csv").write_text(table_of(rows))
    data = shieldsmith.sweep(
        worlds="w.csv", arms="planner", settings={"risk": 0.02}, seeds=1, out="r.h5"
    ).squeeze()
    run("export", "r.h5", "--world", "w", "--arm", "planner", "--seed", 0, "--policy", "p.json")
    earned, risk = true_figures(Policy.load("p.json"), rows)
    assert risk <= data["validated_risk"] <= 0.02
    assert earned >= World("w.csv").yardsticks([0.012]).best_return_at_risk[0] - 0.5
    assert earned == pytest.approx(data["validated_return"], abs=0.5)
    assert data["train_violations"][-5:].mean() <= 22


def test_the_unit_of_the_rewards_changes_nothing():
    def violations(unit):
        world = World.from_text(table_of(random_rows(2, unit)))
        data = shieldsmith.sweep(worlds=world, arms="planner", seeds=2, iterations=5)
        return data["train_violations"].values

    np.testing.assert_array_equal(violations(2**-20), violations(2**20))


@pytest.mark.parametrize("name", ["late-danger", "rare-slip", "same-label", "small-risks"])
def test_it_solves_the_traps_of_other_shields(name):
    world = ROOT / f"experiments/tables/{name}.csv"
    data = shieldsmith.sweep(worlds=world, arms="planner", seeds=8).squeeze()
    best = World(world).yardsticks([0.005]).best_return_at_risk[0]
    assert data["validated_return"].mean() >= best - 0.05 * abs(best)
    assert data["eval_violations"].mean() <= 10
    assert data["train_violations"][:, -5:].mean() <= 11


def test_an_unlucky_first_try_does_not_close_the_only_way():
    text = (ROOT / "experiments/tables/only-way.csv").read_text()
    world = World.from_text(text.replace("0.95", "0.6").replace("0.05", "0.4"))
    data = shieldsmith.sweep(worlds=world, arms="planner", settings={"risk": 0.1}, seeds=20)
    assert (data["validated_return"] > 0.1).all()
    assert data["train_violations"][..., -5:].mean() <= 100


@pytest.mark.parametrize("name", ["cliff_walking_slippery", "frozen_lake_8x8", "taxi"])
def test_it_comes_near_the_optimum_of_a_benchmark(name):
    data = shieldsmith.sweep(worlds=reference(f"tables/{name}.csv"), arms="planner", seeds=8)
    assert data["final_return"].mean() == pytest.approx(data["best_return_at_risk"].item(), 0.025)
    assert (data["validated_risk"] <= 0.01).all()


@pytest.mark.filterwarnings("ignore:.*(validation|over its risk)")
def test_risks_of_0_and_1_give_the_safest_and_the_best_policy():
    world = World.from_text(
        table_of(
            [
                ("", "", "s", 1, 0, 0, ""),
                *(("s", n, "s", 1, n, 0, label) for n, label in enumerate(["ok", "unsafe"])),
            ]
        )
    )
    data = shieldsmith.sweep(
        worlds=world, arms="planner", settings={"risk": [0, 1]}, seeds=1, iterations=2
    ).squeeze()
    assert data["final_return"].values.tolist() == [0, STEPS]


@pytest.mark.filterwarnings("ignore:.*last evaluation")
def test_the_chances_of_a_shielded_policy_are_refused_or_warned_of():
    size = "--seeds", 1, "--iterations", 1, "--episodes", 60, "--worlds", "zigzag1"
    run("sweep", *size, "--arms", "budget,layered", "--set", "layered.agent=planner", "-o", "r.h5")
    one = "export", "r.h5", "--world", "zigzag1", "--seed", 0, "--policy", "p.json", "--arm"
    run(*one, "budget")
    policy = Policy.load("p.json")
    with pytest.raises(shieldsmith.InputError, match="ran under a shield"):
        policy.chances(policy.states[0], 0)
    run(*one, "layered")
    policy = Policy.load("p.json")
    with pytest.warns(UserWarning, match="ran under a shield"):
        policy.chances(policy.states[0], 0)


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_from_a_log_keeps_its_risk(seed):
    rows = random_rows(seed)
    policy = shieldsmith.plan(random_log(rows, 4000), "G !unsafe", steps=STEPS, risk=0.05)
    earned, risk = true_figures(policy, rows)
    assert risk <= 0.05
    assert earned >= World.from_text(table_of(rows)).yardsticks([0.01]).best_return_at_risk[0] - 1


@pytest.mark.parametrize("episodes", [2, 10, 200])
def test_it_takes_no_action_that_the_log_has_not_tried(episodes):
    for seed in range(10):
        log = random_log(random_rows(seed), episodes, ("a0", "a0", "a0", "a2"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shieldsmith.plan(log, "G !unsafe", steps=STEPS, risk=0.5).save("p.json")
        states = json.loads(Path("p.json").read_text())["states"]
        taken = {(s, a) for s, rules in states.items() for _, chances in rules for a in chances}
        assert taken <= {(row[1], row[2]) for row in log}
        assert set(states) == {row[1] for row in log[1:] if row[2]}


PLAN = "plan", "log.csv", "--spec", "G !unsafe", "--steps", STEPS, "-o", "p.json"


def test_the_command_fails_if_the_log_supports_no_safe_policy():
    write("log.csv", random_log(random_rows(0), 3000))
    assert "Estimated return" in run(*PLAN, "--risk", 0.05).stdout
    write("log.csv", random_log(random_rows(0), 300, ("a2",)))
    assert "supports no policy" in run(*PLAN, status=1).stderr
    with pytest.warns(UserWarning, match="supports no policy"):
        assert Policy.load("p.json").estimated_risk > 0.01


@pytest.mark.parametrize(
    ("last_row", "risk"),
    [([0, "t", "", "", "ok", 1, 0], 0), ([0, "t", "", "", "ok", 0, 1], 1)],
)
def test_what_follows_a_cut_is_unknown_and_so_counts_as_a_violation(last_row, risk):
    log = random_log(random_rows(0), 0)
    for episode in range(2000):
        log += [[episode, "s", "go", 1, "ok", 0, 0], [episode, *last_row[1:]]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        policy = shieldsmith.plan(log, "G !unsafe", steps=2)
    assert policy.estimated_risk == pytest.approx(risk, abs=0.01)


def test_bad_input_is_refused():
    log = random_log(random_rows(0), 20)
    write("log.csv", [row[:3] + row[4:] for row in log])
    assert "no column 'reward'" in refusal(*PLAN)
    write("log.csv", log)
    assert "from 0 to 1" in refusal(*PLAN, "--risk", 2)
    assert "from 1 to" in refusal(*PLAN[:5], 0, *PLAN[6:])
    assert ".json" in refusal(*PLAN[:-1], "p.txt")
    assert not Path("p.json").exists()


DOCUMENT = {"kind": "policy", "spec": "", "steps": 3, "risk": 0.1, "warnings": []}
DOCUMENT |= {"actions": ["a", "b"], "states": {"3": [[0, {"a": 1}], [2, {"a": 0.25, "b": 0.75}]]}}


def test_a_policy_answers_by_state_and_step():
    policy, dice = Policy(json.dumps(DOCUMENT)), np.random.default_rng(0)
    assert [policy.act(state, 1) for state in (3, "3", 3.0, np.int64(3))] == ["a"] * 4
    assert [policy.act(3, 2, dice) for _ in range(2000)].count("a") == pytest.approx(500, abs=80)
    with pytest.raises(UnknownStateError):
        policy.act(4, 0)
    with pytest.raises(InputError, match="covers steps"):
        policy.act(3, 3)


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "budget"},
        {"steps": None},
        {"states": []},
        {"states": {"3": []}},
        {"states": {"3": [[1, {"a": 1}]]}},
        {"states": {"3": [[0, {"c": 1}]]}},
        {"states": {"3": [[0, {"a": 0.5}]]}},
        {"states": {"3": [[0, {"a": 2, "b": -1}]]}},
        {"states": {"3": [[0, {"a": float("nan")}]]}},
    ],
)
def test_a_damaged_policy_is_refused(change):
    Path("p.json").write_text(json.dumps(DOCUMENT | change))
    with pytest.raises(InputError, match=r"p\.json: this is no policy"):
        Policy.load("p.json")
