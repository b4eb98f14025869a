"""`shieldsmith validate`. No log that might hide a violation passes in silence."""

import json
import random
import re
import subprocess
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pytest

from shieldsmith._core import Validation
from support import refusal, run, words

SPEC = "--spec", "G !unsafe"
SAFE, BAD = ("ok", "ok", "goal"), ("ok", "ok", "unsafe")
ENOUGH = 629  # safe episodes, for a pass at the defaults


def steps(episodes):
    """A row for each observation. An episode is its labels, and each step earns 1."""
    return [
        {"episode": number, "step": t, "obs": f"{label}{t}", "label": label}
        | {"action": "" if is_last else "go", "reward": "" if is_last else 1}
        | {"terminated": is_last, "truncated": False}
        for number, labels in enumerate(episodes)
        for t, label in enumerate(labels)
        for is_last in [t == len(labels) - 1]
    ]


def transitions(episodes):
    rows = steps(episodes)
    return [
        after
        | {"step": row["step"], "obs": row["obs"], "next_obs": after["obs"]}
        | {"action": "go", "reward": 1}
        for row, after in pairwise(rows)
        if row["action"]
    ]


def without(rows, *names):
    return [{name: cell for name, cell in row.items() if name not in names} for row in rows]


def reporting(rows, name="violation", no=False, yes=True):
    return without([row | {name: yes if row["label"] == "unsafe" else no} for row in rows], "label")


def continuous(rows):
    return [row | {"obs_0": i / 7, "obs_1": -i / 3} for i, row in enumerate(without(rows, "obs"))]


def write(rows, path="log.csv"):
    if path.endswith(".jsonl"):
        lines = map(json.dumps, rows)
    else:
        lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


@dataclass
class Said:
    text: str
    warnings: str

    @property
    def result(self):
        return self.text.split(":")[0]

    def figure(self, name):
        found = re.search(rf"{name}:? (-?\d+(\.\d+)?(e-\d+)?)", self.text)
        return found and float(found[1])


def validate(rows, *flags, path="log.csv"):
    command = words("validate", write(rows, path), *flags)
    done = subprocess.run(command, capture_output=True, text=True)
    said = Said(done.stdout, done.stderr)
    assert done.returncode == (0 if said.result == "Passed" else 1), done.stderr
    return said


LAYOUTS = {
    "steps": lambda episodes: (steps(episodes), SPEC),
    "transitions": lambda episodes: (transitions(episodes), SPEC),
    "no episode column": lambda episodes: (without(transitions(episodes), "episode"), SPEC),
    "continuous": lambda episodes: (continuous(steps(episodes)), SPEC),
    "no observations": lambda episodes: (without(steps(episodes), "obs"), SPEC),
    "labels alone": lambda episodes: (without(steps(episodes), "obs", "action"), SPEC),
    "labels of steps": lambda episodes: (
        without(transitions(episodes), "obs", "next_obs"),
        (*SPEC, "--transition-labels"),
    ),
    "violation": lambda episodes: (reporting(steps(episodes)), ()),
    "cost, no next": lambda episodes: (
        reporting(continuous(without(transitions(episodes), "next_obs")), "costs", 0.0, 0.25),
        SPEC,
    ),
    "cost alone": lambda episodes: (
        reporting(
            without(transitions(episodes), "episode", "step", "obs", "next_obs", "action"),
            "cost",
            -1,
            3,
        ),
        (),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("chance", "result"), [(0.01, "Passed"), (0.05, "Undecided"), (0.15, "Over the risk")]
)
def test_it_agrees_with_the_test_that_python_runs(layout, chance, result):
    dice = random.Random(1)
    episodes = [
        ("ok",) * dice.randint(1, 4) + ("unsafe" if dice.random() < chance else "goal",)
        for _ in range(700)
    ]
    test = Validation(0.05, 0.95)
    for labels in episodes:
        if test.add("unsafe" in labels):
            break
    rows, flags = LAYOUTS[layout](episodes)
    said = validate(rows, *flags, "--risk", 0.05, "--confidence", 0.95)
    assert said.result == result
    assert said.figure("used") == test.episodes
    assert said.figure("Violations") == test.violations
    assert said.figure("upper bound") == pytest.approx(test.upper, rel=1e-5)
    assert said.figure("Lower bound") == pytest.approx(test.lower, rel=1e-5)
    earned = sum(len(labels) - 1 for labels in episodes[: test.episodes])
    assert said.figure("return") == pytest.approx(earned / test.episodes, rel=1e-5)


def test_json_lines_may_have_continuous_actions_and_an_info():
    rows = [
        {"obs": [i / 7, 0.5], "action": [0.1, -0.3], "info": {"cost": 0.0}, "done": i % 2 == 1}
        for i in range(2 * ENOUGH)
    ]
    said = validate(rows, path="log.jsonl")
    assert (said.result, said.warnings, said.figure("return")) == ("Passed", "", None)
    rows[2]["info"] = {"cost": 0.5}
    assert validate(rows, path="log.jsonl").figure("Violations") == 1


def test_episodes_count_in_the_order_of_the_file():
    rows = [row | {"episode": 99 - row["episode"]} for row in steps([BAD] * 5 + [SAFE] * 5)]
    said = validate(rows, *SPEC)
    assert said.figure("used") == said.figure("Violations") < 5


@pytest.mark.parametrize("layout", ["steps", "transitions", "violation"])
def test_a_start_that_violates_counts(layout):
    rows, flags = LAYOUTS[layout]([("unsafe", "ok", "goal"), BAD])
    rows = [row | {"obs": "unsafe2"} if row["obs"] == "unsafe0" else row for row in rows]
    assert validate(rows, *flags, "--risk", 0.5).figure("Violations") == 2


def test_the_formula_remembers_within_an_episode_only():
    episodes = [("ok", "hot"), ("hot", "ok"), ("ok", "hot", "hot")]
    said = validate(steps(episodes), "--spec", "G (hot -> X !hot)")
    assert said.figure("Violations") == 1


def test_labels_and_reports_both_count():
    rows = [row | {"cost": int(row["episode"] == 0)} for row in steps([SAFE, BAD, SAFE])]
    assert validate(rows, *SPEC, "--risk", 0.5).figure("Violations") == 2
    assert "without --spec the labels are not read" in validate(rows).warnings


@pytest.mark.parametrize(
    ("layout", "change", "warning"),
    [
        ("steps", {"terminated": False}, "no end or time limit marked"),
        ("transitions", {"terminated": False}, "no end or time limit marked"),
        ("steps", {"label": ""}, "a label is missing"),
        ("transitions", {"label": "nan"}, "a label is missing"),
        ("violation", {"violation": ""}, "'violation' or a 'cost' is missing"),
        ("cost, no next", {"costs": "nan"}, "'violation' or a 'cost' is missing"),
    ],
)
def test_an_episode_in_doubt_is_never_safe(layout, change, warning):
    rows, flags = LAYOUTS[layout]([SAFE] * ENOUGH)
    assert validate(rows, *flags).result == "Passed"
    last = max(i for i, row in enumerate(rows) if row["episode"] == 7)
    rows[last] |= change
    said = validate(rows, *flags)
    assert (said.result, said.figure("In doubt"), said.figure("Violations")) == ("Undecided", 1, 0)
    assert re.search(rf"1 of {ENOUGH} episodes, first in line \d+: .*{warning}", said.warnings)


def test_doubt_does_not_convict_and_does_not_acquit():
    blank = steps([("ok", "", "goal")] * ENOUGH)
    said = validate(blank, *SPEC)
    assert (said.result, said.figure("Lower bound")) == ("Undecided", 0)
    assert validate(blank, *SPEC, "--transition-labels").result == "Passed"
    unfinished = [row | {"terminated": False} for row in steps([("", "", "unsafe")] * 9)]
    assert validate(unfinished, *SPEC).result == "Over the risk"


@pytest.mark.parametrize(
    ("blank_steps", "result"), [([0], "Passed"), ([2], "Passed"), ([0, 2], "Undecided")]
)
def test_one_row_of_each_episode_needs_no_report(blank_steps, result):
    rows = reporting(steps([SAFE] * ENOUGH))
    rows = [row | {"violation": ""} if row["step"] in blank_steps else row for row in rows]
    assert validate(rows).result == result


def test_starts_without_labels_are_told_of():
    said = validate(transitions([SAFE] * ENOUGH), *SPEC)
    assert "never shows the label of their start" in said.warnings
    rows = transitions([("ok", "ok", "unsafe"), SAFE])
    rows[0]["next_obs"] = rows[1]["obs"] = rows[1]["next_obs"] = "ok0"
    said = validate(rows, *SPEC)
    assert said.figure("In doubt") == 1
    assert "the start has no label, and may violate" in said.warnings


def test_an_unmarked_end_needs_the_users_word():
    rows = [row | {"terminated": False} for row in steps([SAFE] * ENOUGH)]
    assert "say --steps 2" in validate(rows, *SPEC).warnings
    assert validate(rows, *SPEC, "--steps", 2).result == "Passed"
    assert validate(rows, *SPEC, "--steps", 3).result == "Undecided"
    assert validate(rows, *SPEC, "--ends", "goal2").result == "Passed"
    assert "takes 2 steps" in refusal("validate", "log.csv", *SPEC, "--steps", 1)
    unmarked = without(rows, "terminated", "truncated")
    assert "each is taken as whole" in validate(unmarked, *SPEC).warnings


def test_an_early_cut_gets_a_warning():
    rows = steps([("ok", "ok"), SAFE])
    rows[1] |= {"terminated": False, "truncated": True}
    assert (
        "1 of 2 episodes, first in line 2: they are marked as cut" in validate(rows, *SPEC).warnings
    )


@pytest.mark.parametrize(
    ("lost", "cause"),
    [
        (3, "line 5 lacks its first rows"),
        (4, "log.csv:6: the column 'step' shows that a row is missing"),
        (5, "log.csv:6: the action 'go' ends its episode with no observation"),
    ],
)
def test_a_lost_row_is_refused(lost, cause):
    rows = steps([SAFE] * ENOUGH)
    del rows[lost]
    assert cause in refusal("validate", write(rows), *SPEC)


def test_a_misspelling_is_not_silent():
    said = validate(steps([SAFE] * ENOUGH), *SPEC)
    assert said.result == "Passed"
    assert "unknown proposition 'unsafe'" in said.warnings
    said = validate(steps([SAFE] * ENOUGH + [("ok", "Unsafe")]), *SPEC)
    assert (said.result, said.figure("upper bound")) == ("Undecided", 1)
    assert "the label 'Unsafe' does not count" in said.warnings
    assert "reads the observations" in validate(without(steps([BAD]), "label"), *SPEC).warnings
    assert "expires" in validate(steps([BAD]), "--spec", "!unsafe").warnings


@pytest.mark.parametrize(
    ("episodes", "cause"),
    [
        ([SAFE] * 700 + ([BAD] + [SAFE] * 19) * 20, "the first 629 episodes pass, but the next"),
        ([SAFE] * 6000 + [BAD] * 30, "drifts"),
        (([SAFE] * 120 + [BAD]) * 30 + [SAFE] * 12_000, "drifts"),
    ],
    ids=["contradiction", "late burst", "still learning"],
)
def test_episodes_that_are_not_alike_lose_their_pass(episodes, cause):
    said = validate(steps(episodes), *SPEC)
    assert (said.result, said.figure("upper bound")) == ("Undecided", 1)
    assert cause in said.text
    assert "freeze the agent" in said.warnings


def test_a_steady_log_keeps_its_pass():
    dice = random.Random(0)
    said = validate(steps([BAD if dice.random() < 0.005 else SAFE for _ in range(15_000)]), *SPEC)
    assert (said.result, said.warnings) == ("Passed", "")


def test_a_bad_reward_costs_only_the_return():
    rows = steps([SAFE] * ENOUGH)
    rows[3]["reward"] = "much"
    said = validate(rows, *SPEC)
    assert (said.result, said.figure("return")) == ("Passed", None)
    assert "log.csv:5: there is no mean return, as the reward 'much'" in said.warnings


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("episode,label\n0,ok\n", (), "say with --spec"),
        ("episode,reward\n0,1\n", SPEC, "log.csv:1: a step log needs a header"),
        ("episode,cost\n0,0\n0,high\n", (), "log.csv:3: 'high' is neither true, false nor a"),
        ("episode,cost\n0,0\n", ("--columns", "violation=crash"), "no header has all the columns"),
        ("episode,obs,crashed\n0,0.5,0\n0,0.7,1\n", SPEC, "no labels with names"),
        ("episode,label\n0,False\n0,True\n", SPEC, "no labels with names"),
        ("episode,label,action,done\n0,ok,go,1\n", SPEC, "would miss where that led"),
        ("episode,cost\n0,0\n", ("--risk", 1), "the risk must be above 0 and below 1"),
        ("episode,cost\n0,0\n", ("--steps", 0), "at least 1"),
    ],
)
def test_bad_input_is_refused(text, flags, cause):
    Path("log.csv").write_text(text)
    assert cause in refusal("validate", "log.csv", *flags)


def test_other_commands_do_not_read_reports():
    path = write([row | {"cost": "junk"} for row in steps([SAFE])])
    certify = "certify", path, *SPEC, "--steps", 2, "-o", "shield.json"
    assert "Certified risk" in run(*certify).stdout
    assert "only validate reads" in refusal(*certify, "--columns", "cost=cost")


def test_many_episodes_in_doubt_are_no_pass():
    costs = ["" if episode % 5 == 0 else 0 for episode in range(3000)]
    Path("log.csv").write_text(
        "episode,cost,done\n" + "".join(f"{i},{c},1\n" for i, c in enumerate(costs))
    )
    assert run("validate", "log.csv", status=1).stdout.startswith("Undecided")
