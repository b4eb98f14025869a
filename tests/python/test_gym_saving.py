"""Saved, loaded and copied shields."""

import contextlib
import copy
import dataclasses
import io
import json
import pickle
import zipfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from lakes import cart_pole, lake, make, masks, pole, roam, rounded, tile
from shieldsmith import InputError, LearnedShield
from shieldsmith._states import UNKNOWN, States
from shieldsmith.gym.history import History
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error")
MODELS = ["layered", "ioalergia"]
FIXTURES = ROOT / "tests/fixtures"

# The package of format 1 wrote the fixtures, and gave these masks on the slippery lake's tiles.
TILES = [0, 1, 2, 3, 4, 6, 8, 9, 10, 13, 14]
FORMAT_1 = {
    "layered": (151 + 1101, "1001 0001 0001 0001 1000 0010 0001 0100 1000 1110 1100"),
    "ioalergia": (151 + 4527, "1111 0001 1111 0001 1000 0010 0001 0100 1000 0010 1111"),
}


@pytest.mark.parametrize("model", MODELS)
def test_format_1_loads_whole_and_survives_another_save(model):
    events, expected = FORMAT_1[model]
    path = FIXTURES / f"format1_{model}.npz"
    for _ in range(2):
        assert len(History.load(path)[0]) == events
        env = lake(slips=True, model=model)
        env.load(path)
        env.freeze()
        assert set(roam(env, 30, 7)) == set(zip(TILES, expected.split(), strict=True))
        env.save(path := "again.npz")


def test_format_1_loads_despite_a_refused_step_and_negative_zeros():
    path = FIXTURES / "format1_refused_step.npz"
    assert len(History.load(path)[0]) == 100 + 16646
    env = cart_pole(state=rounded, keep_route=False)
    env.load(path)
    env.freeze()
    assert len(masks(env, 2)) == 367  # as under the shield that was saved


@dataclasses.dataclass(frozen=True)
class Pose:
    lean: float
    side: str


@pytest.mark.parametrize(
    "state",
    [
        rounded,
        lambda o: {"x": rounded(o), "all": np.tile(rounded(o), 100)},
        lambda o: Pose(float(rounded(o)[2]), "1.0" if o[3] > 0 else "1"),
    ],
)
def test_a_loaded_shield_knows_the_states_of_the_saved_one(state):
    saved, loaded = (cart_pole(state=state, goal=None) for _ in range(2))
    roam(saved, 30)
    saved.save("s.npz")
    loaded.load("s.npz")
    saved.freeze()
    loaded.freeze()
    assert masks(saved, 3) == masks(loaded, 3)


def test_states_have_one_name_exactly_if_they_are_equal():
    wide = np.arange(300)
    groups = [
        [0, 0.0, -0.0, False, np.float32(-0.0)],
        [1, 1.0, True],
        [(-1.0, 10.0), [-1, 10], np.array([-1, 10])],
        [wide, wide.astype(np.float32), -(0.0 - wide)],
        [wide % 2, wide % 2 == 1, (wide % 2).astype(np.uint8), wide % 2.0],
        [wide / 2, -(0.0 - wide / 2)],
        *([value] for value in ("1", "1.0", "True", "it's 1.0", "it's 1", 1.05, 10, -1, 0.5)),
        *([value] for value in (wide + 1, wide.reshape(3, 100), wide + 2**60, (wide ^ 1) + 2**60)),
    ]
    names = []
    for group in groups:
        spellings = set()
        for value in group:
            states = States()
            states.number(value, adds=True)
            spellings |= states.names.keys()
        assert len(spellings) == 1, group
        names += spellings
    assert len(set(names)) == len(groups)
    assert States().number(wide, adds=False) == UNKNOWN


def test_saving_states_without_a_repr_warns():
    places = [object() for _ in range(16)]
    env = lake(state=places.__getitem__)
    roam(env, 5)
    with pytest.warns(UserWarning, match="__repr__"):
        env.save("s.npz")


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_a_frozen_shield_stays_as_it_was_frozen(model, conservative):
    trained, evaluated = (lake(slips=True, model=model) for _ in range(2))
    roam(trained, 5)
    trained.save("s.npz")
    for env in (trained, evaluated):
        env.freeze(conservative=conservative)
    evaluated.load("s.npz")
    expected = masks(trained)
    assert masks(evaluated) == expected
    evaluated.relearn()
    assert masks(evaluated) == expected


def test_a_refused_step_leaves_no_trace():
    env = lake()
    env.reset()
    env.step(1)
    assert env.step(2)[2]
    with pytest.raises(InputError, match="not ended"):
        env.step(0)
    env.save("s.npz")
    lake().load("s.npz")
    assert len(History.load("s.npz")[0]) == 3


def test_a_step_that_the_abstraction_lost_is_not_bridged():
    env = lake(lambda observation, reward, info: {0: "ice", 2: "ice"}[observation])
    env.reset()
    with pytest.raises(KeyError):
        env.step(2)
    with pytest.raises(InputError, match="not ended"):
        env.step(2)


def test_a_damaged_file_is_refused_or_unharmed():
    env = lake()
    roam(env, 5)
    env.save("s.npz")
    whole, events = Path("s.npz").read_bytes(), list(History.load("s.npz")[0])
    for at in range(len(whole)):
        flipped = whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]
        Path("bad.npz").write_bytes(flipped if at % 10 else whole[:at])
        with contextlib.suppress(InputError):
            assert list(History.load("bad.npz")[0]) == events


@pytest.mark.parametrize(
    ("events", "changes"),
    [
        ([-1, 0, 9, 0, 0], {}),
        ([-1, -1, 0, 0, 0], {}),
        ([-1, 0, 0, 0, 0, 4, 0, 0, 0, 0], {}),
        ([0, 0, 0, 0, 0], {}),
        ([-1, 0, 0], {}),
        ([-1, 0, 0, 0, 0], {"labels": [7]}),
        ([-1, 0, 0, 0, 0], {"masks": ["01"]}),
        ([-1, 0, 0, 0, 0], {"format_version": 3}),
    ],
)
def test_a_file_that_makes_no_sense_is_refused_and_the_shield_is_kept(events, changes):
    env = lake()
    env.reset()
    env.save("s.npz")
    with zipfile.ZipFile("s.npz") as archive:
        header = json.loads(np.load(io.BytesIO(archive.read("header.npy"))).tobytes()) | changes
    np.savez("bad.npz", header=np.frombuffer(json.dumps(header).encode(), np.uint8), events=events)
    roam(env, 20)
    env.freeze()
    before = masks(env)
    with pytest.raises(InputError, match=r"bad\.npz"):
        env.load("bad.npz")
    assert masks(env) == before


def own_world():
    return gymnasium.make("shieldsmith/World-v0", world="walls1")


def frozen(env):
    roam(env, 20)
    env.freeze(conservative=True)
    return env


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    "build",
    [
        lambda: lake(slips=True),
        lambda: lake(slips=True, model="ioalergia", relearn_every=7),
        lambda: frozen(lake(tile, "G !hole & G (ice1 -> X !ice1)", slips=True)),
        lambda: frozen(lake(slips=True, model="ioalergia")),
        lambda: LearnedShield(make("CartPole"), pole, "G !fell", state=rounded, goal=None),
        own_world,
    ],
)
def test_a_copy_goes_on_like_the_original(build, clone):
    def go_on(env, steps):
        seen = []
        for step in range(steps):
            observation, reward, terminated, truncated, info = env.step(
                step % 5 % env.action_space.n
            )
            seen.append(repr((observation, reward, info)))
            if terminated or truncated:
                env.reset()
        return seen

    original = build()
    original.reset(seed=0)
    for _ in range(3):
        go_on(original, 53)
        twin = clone(original)
        assert go_on(twin, 40) == go_on(original, 40)
