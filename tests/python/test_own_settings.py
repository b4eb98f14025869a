"""A user's own settings, metrics and hooks."""

import functools
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import shieldsmith
from courier import courier
from shieldsmith import Arm, InputError
from support import run

SIZE = {"worlds": "zigzag1", "seeds": 2, "iterations": 3, "episodes": 40, "eval_episodes": 5}

pytestmark = pytest.mark.filterwarnings("ignore:.*(never reach|locked out|no available action)")


def sweep(*arms, **more):
    return shieldsmith.sweep(arms=arms, **SIZE | more)


def burnt(seen, most=0, *, scale=1.0):
    seen.record("most", most * scale)
    seen.record("episodes", seen.episodes)
    return seen.violations <= most


def test_a_grid_over_an_own_setting_gives_an_arm_for_each_value():
    data = sweep("unshielded", Arm("mine", shield=burnt, most=[0, 1000]), out="r.h5").squeeze()
    assert data["arm"].values.tolist() == ["unshielded", "mine:most=0", "mine:most=1000"]
    stored = json.loads(shieldsmith.load("r.h5").attrs["experiment"])["arms"]
    assert [arm.get("own_settings") for arm in stored] == [None, {"most": "0"}, {"most": "1000"}]
    np.testing.assert_array_equal(data["most"][:, 0, 0], [np.nan, 0, 1000])
    assert data["episodes"][1, 0].values.tolist() == [40, 80, 120]
    np.testing.assert_array_equal(data["train_return"][0], data["train_return"][2])


def test_a_sweeps_setting_reaches_the_arms_that_have_it():
    data = sweep("unshielded", Arm("mine", shield=burnt, most=2), settings={"scale": 0.5})
    assert (data["most"].sel(arm="mine") == 1).all()
    with pytest.raises(InputError, match=r"unknown setting 'scael'.*scale"):
        sweep(Arm("mine", shield=burnt), settings={"scael": 1})
    with pytest.raises(InputError, match="unknown setting 'margin'"):
        sweep(Arm("mine", shield=lambda seen, **more: seen.tries >= 0, margin=1))


@pytest.mark.parametrize("value", [3, 0.1, -1e-9, True, None, "wide", np.float64(0.3), 2.0])
def test_the_part_gets_the_value_that_was_given(value):
    got = set()

    class Shield:
        def __init__(self, option="default"):
            got.add((type(option), option))

        def __call__(self, seen):
            return seen.available

    sweep(Arm("mine", shield=Shield, option=value), threads=1)
    assert got == {(float if isinstance(value, float) else type(value), value)}


@pytest.mark.parametrize("value", ["3", "true", "a,b", {"a": 1}, len, [[1, 2]]])
def test_a_value_that_a_file_cannot_keep_is_refused(value):
    with pytest.raises(InputError, match="most cannot be"):
        Arm("mine", shield=burnt, most=value)


def test_resume_merge_and_export_go_by_the_stored_values():
    mine = Arm("mine", shield=burnt, most=[0, 3])
    whole = sweep(mine)
    sweep(mine, seeds=1, out="a.h5")
    sweep(mine, seeds=[1], out="b.h5", processes=2)
    run("merge", "a.h5", "b.h5", "--out", "both.h5")
    for data in shieldsmith.load("both.h5"), sweep(mine, out="a.h5", resume=True):
        for name in "most", "episodes", "train_return":
            np.testing.assert_array_equal(data[name], whole[name])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*differs")
        shieldsmith.export(whole, "zigzag1", "mine:most=0", 0, code=mine, shield="s.json")
    allowed = [state["allowed"] for state in json.loads(Path("s.json").read_text())["states"]]
    assert 0 < sum(0 < len(actions) < 4 for actions in allowed) < len(allowed)
    one = sweep(Arm("one", shield=burnt, most=1), out="one.h5")
    with pytest.raises(InputError, match="ran with most = '1'"):
        shieldsmith.export(one, "zigzag1", Arm("one", shield=burnt, most=2), 0, shield="s.json")
    with pytest.raises(InputError, match=r"own settings.*most=1.*most=2"):
        sweep(Arm("one", shield=burnt, most=2), out="one.h5", resume=True)


def test_recorded_values_survive_in_the_journal():
    def copies(seen):
        seen.record("tries", seen.tries.sum())
        if Path("r.h5.journal").stat().st_size and not Path("c.h5").exists():
            for suffix in ".h5", ".h5.journal":
                Path("c" + suffix).write_bytes(Path("r" + suffix).read_bytes())
        return seen.available

    arms = [Arm(name, policy=lambda seen: copies(seen) * 0 + 0.25, version="1") for name in "ab"]
    whole = sweep(*arms, out="r.h5", seeds=9, threads=1)
    with pytest.warns(UserWarning, match="runs"):
        part = shieldsmith.load("c.h5")
    assert part["done"].any()
    np.testing.assert_array_equal(part["tries"], whole["tries"].where(part["done"] == 1))


@pytest.mark.parametrize(
    ("name", "value"), [("train_return", 1), ("seed", 1), ("a/b", 1), ("", 1), ("x", [1, 2])]
)
def test_what_cannot_be_recorded_is_refused(name, value):
    with pytest.raises(InputError, match="record"):
        sweep(Arm("mine", shield=lambda seen: seen.record(name, value) or seen.available))


class Witness:
    def __init__(self, told, states, actions, rng, alpha=0.5):
        self.told, self.rng = told, rng
        told.append(("made", alpha))

    def begin(self, state, label):
        self.told.append(("begin", label))
        self.state = state

    def act(self, state, allowed, explores):
        assert state == self.state or not explores
        return int(self.rng.choice(np.flatnonzero(allowed)))

    def learn(self, state, action, reward, next_state, terminal, violated, *, label):
        self.told.append(("learn", label, violated))
        self.state = next_state

    def review(self, seen):
        seen.record("seen_episodes", seen.episodes)


@pytest.mark.parametrize(("world", "bad"), [("zigzag1", "pit"), (courier, "flat")])
def test_an_agent_is_told_starts_labels_and_given_settings(world, bad):
    told = []
    agent = functools.partial(Witness, told)
    data = sweep(Arm("mine", agent=agent, alpha=0.25), worlds=world, seeds=1).squeeze()
    assert told[0] == ("made", 0.25)
    assert sum(event[0] == "begin" for event in told) == 3 * 40 + 4 * 5
    assert {(bad in e[1].split("__"), e[2]) for e in told if e[0] == "learn"} == {
        (True, True),
        (False, False),
    }
    assert data["seen_episodes"].values.tolist() == [40, 80, 120]
    told.clear()
    sweep(Arm("mine", agent=agent), worlds=world, seeds=1)
    assert told[0] == ("made", 0.5)


def test_a_hook_that_does_not_fit_is_named():
    class Odd(Witness):
        def begin(self):
            raise AssertionError

    with pytest.warns(UserWarning, match="begin is never called"):
        Arm("mine", agent=Odd)


def test_keep_route_is_refused_under_a_users_shield():
    with pytest.raises(InputError, match="keep_route"):
        sweep(Arm("mine", shield=burnt, keep_route=True))
