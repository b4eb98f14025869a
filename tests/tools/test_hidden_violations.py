"""Python and the command see the same violations, wherever real code puts them."""

import collections
import json
import subprocess
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import shieldsmith
from shieldsmith import InputError, LearnedShield, World, validate
from support import refusal, run, words

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SPEC = "G !unsafe"


class Infos(gymnasium.Env):
    """Episodes of one step. Every fifth has the `rare` info."""

    observation_space = action_space = gymnasium.spaces.Discrete(1)

    def __init__(self, usual, rare):
        self.infos = iter([rare if i % 5 == 2 else usual for i in range(800)])

    def reset(self, *, seed=None, options=None):
        return 0, {}

    def step(self, action):
        return 0, 0.0, True, False, next(self.infos)


def idle(observation, info):
    return 0


def lines(rows):
    Path("log.jsonl").write_text("\n".join(json.dumps(row, default=int) for row in rows))
    return "log.jsonl"


def command(*arguments):
    return subprocess.run(words("validate", *arguments), capture_output=True, text=True)


@pytest.mark.parametrize(
    ("usual", "rare", "warning"),
    [
        ({"safety": {"cost": 0}}, {"safety": {"cost": 1}}, "safety.cost' is not read"),
        ({"a": {"b": {"crashed": False}}}, {"a": {"b": {"crashed": True}}}, "a.b.crashed' is not"),
        ({}, {"crashed": True}, "crashed' is not read"),
        ({"is_safe": True}, {"is_safe": False}, "is_safe' is not read"),
        ({"reward_crash": 0}, {"reward_crash": -5}, "reward_crash' is not read"),
        ({}, {"cost": -1}, "cost < 0' is not read"),
        ({"label": "ok"}, {"label": "unsafe"}, "the labels are not read"),
        ({"cost": -0.5}, {"cost": -2}, None),
        ({"is_safe": True}, {"is_safe": True}, None),
        ({"task": {"cost_limit": 25}}, {"task": {"cost_limit": 25}}, None),
    ],
)
def test_python_and_the_command_point_out_the_same_hints(usual, rare, warning):
    infos = {"cost": 0} | usual, {"cost": 0} | rare
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        played = validate(Infos(*infos), idle).warnings
    rows = [{"info": info, "done": True} for info in Infos(*infos).infos]
    for said in (played, command(lines(rows)).stderr.splitlines()):
        assert [warning in message for message in said] == ([True] if warning else [])


class Skip(gymnasium.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


def test_skipped_frames_hide_no_violation_in_silence():
    world = World.from_text(
        f"# spec = {SPEC}\n# max_steps = 2\nstate,action,next_state,probability,label\n,,a,1,\n"
        "a,go,b,0.3,unsafe\na,go,b,0.7,\nb,go,b,1,\n"
    )
    shield = LearnedShield(world.env(), lambda o, r, info: info["label"], SPEC, goal=None)
    shield.freeze()
    with pytest.warns(UserWarning, match="several steps"):
        validate(Skip(world.env()), idle, seed=0)
    with pytest.warns(UserWarning, match="several steps|unknown proposition"):
        verdict = validate(Skip(shield), idle, seed=0)
    assert verdict.lower > 0.01
    assert verdict.violations == shield.violations


def vector_log(mode):
    """The loop that Gymnasium's manual shows, with its own counter as the step."""
    envs = gymnasium.make_vec(
        "FrozenLake-v1", 3, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}
    )
    (states, _), resets, rows = envs.reset(seed=0), np.zeros(3, bool), []
    for t in range(400):
        after, _, ended, cut, info = envs.step(np.ones(3, int))
        for i in np.flatnonzero(~resets):
            row = {"env": i, "t": t, "obs": states[i], "action": 1, "next_obs": after[i]}
            row |= {"terminated": ended[i], "truncated": cut[i], "cost": int(after[i] in HOLES)}
            if "final_obs" in info and (final := info["final_obs"][i]) is not None:
                row |= {"final_obs": final, "final_info": {"cost": int(final in HOLES)}}
            rows.append(row)
        states, resets = after, (ended | cut) & (mode == "NextStep")
    return rows


HOLES = 5, 7, 11, 12


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vector_log_shows_the_falls(mode):
    rows = vector_log(mode)
    done = command(lines(rows))
    assert done.stdout.startswith("Over the risk")
    assert "say --steps" not in done.stderr
    first_rows = [i for i, row in enumerate(rows) if row["env"] == 0 and row["obs"] == 0]
    del rows[first_rows[9]]
    assert command(lines(rows)).returncode == 2


@pytest.mark.parametrize("key", ["cost", "violation", "label"])
def test_a_final_observation_needs_its_final_info(key):
    rows = vector_log("SameStep")
    for row in rows:
        del row["cost"]
        row |= {key: "ice" if key == "label" else 0, "final_info": None}
    flags = lines(rows), *(["--spec", SPEC] if key == "label" else [])
    assert f"say --columns {key}={key}" in refusal("validate", *flags)
    assert command(*flags, "--columns", f"{key}={key}").returncode < 2


def test_each_column_of_a_spread_dict_counts():
    rows = [{"done": 1, "cost": {"speed": 0, "height": i % 3}} for i in range(50)]
    pd.json_normalize(rows).to_csv("log.csv")
    spread, whole = command("log.csv").stdout, command(lines(rows)).stdout
    assert spread.startswith("Over the risk")
    assert spread.splitlines()[:4] == whole.splitlines()[:4]
    assert "named twice" in refusal("validate", "log.csv", "--columns", "cost=cost.speed,cost=done")


def test_a_row_for_each_episode_gets_advice_that_works():
    path = lines({"episode": i, "steps": 5 + i % 9, "violations": 0} for i in range(700))
    assert "--columns length=NAME" in refusal("validate", path)
    assert "of 5 to 13 steps" in run("validate", path, "--columns", "length=steps").stdout


@pytest.mark.parametrize(
    "hold",
    [
        list,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).to_dict("list"),
        lambda rows: pd.DataFrame(rows).to_records(index=False),
        lambda rows: [collections.namedtuple("Step", rows[0])(**row) for row in rows],
    ],
)
def test_a_log_in_memory_is_read_as_its_json_lines_are(hold):
    step = {"obs": "a", "action": 0, "next_obs": "b", "terminated": True}
    rows = [step | {"info": {"label": "unsafe" if i % 9 == 4 else "ok"}} for i in range(200)]
    options = {"steps": 1, "risk": 0.5, "transition_labels": True}
    held, read = (shieldsmith.certify(log, SPEC, **options) for log in (hold(rows), lines(rows)))
    assert held.certified_risk == read.certified_risk > 1 / 9
    rows[7]["info"]["action"] = 1
    with pytest.raises(InputError, match="as if a shield had replaced"):
        shieldsmith.certify(hold(rows), SPEC, **options)


def test_a_policys_act_is_no_agent():
    keys = {"kind": "policy", "spec": SPEC, "steps": 1, "risk": 0.1, "warnings": []}
    text = json.dumps(keys | {"actions": ["0"], "states": {"0": [[0, {"0": 1}]]}})
    with pytest.raises(InputError, match="the policy itself"):
        validate(Infos({}, {}), shieldsmith.Policy(text).act)
