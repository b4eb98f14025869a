"""A copy of a wrapper goes on exactly like the original, whatever came before."""

import copy
import pickle
import random

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.toy_text.frozen_lake import MAPS

from lakes import lake, make, masks, roam, tile
from shieldsmith import LearnedShield, VectorShield
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CLONES = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]


def by_chance(seen):
    return (seen.violations == 0) | (seen.rng.random(seen.tries.shape) < 0.3)


class Forgiving:
    """Its answer depends on all its calls, and on the traces at each."""

    def __init__(self):
        self.grudge = 0

    def __call__(self, seen):
        self.grudge = (self.grudge + len(seen.traces()) + seen.rng.integers(3)) % 5
        return seen.violations <= self.grudge


KINDS = {
    "budget": {"risk": 0.3, "max_steps": 100},
    "layered": {"mode": "post"},
    "ioalergia": {"model": "ioalergia", "relearn_every": 7},
    "doubling": {"model": "ioalergia", "relearn_every": 3, "relearn": "doubling"},
    "function": {"shield": by_chance, "state": str},
    "class": {"shield": Forgiving},
}


def play(envs, seed, steps):
    """Step the environments in a random order. Return all that they showed."""
    chance, shown = random.Random(seed), []
    for _ in range(steps):
        env = chance.choice(envs)
        action = chance.choice(np.flatnonzero(env.action_masks()).tolist())
        *result, info = env.step(action)
        if any(result[2:]):
            env.reset()
        shown.append((repr((result, info)), env.action_risks().tolist(), env.slack))
    return shown


def upset(envs, chance):
    """Do one of the things that a user does between steps."""
    first = envs[0]
    deed = chance.choices(["relearn", "share", "load", "freeze"], [2, 3, 1, 1])[0]
    if deed == "relearn":
        first.relearn()
    elif deed == "share":
        envs.append(first.share(make("FrozenLake"), teaches=chance.random() < 0.5))
        envs[-1].reset(seed=len(envs))
    elif deed == "load":
        first.save("s.npz")
        first.load("s.npz")
        for env in envs:
            env.reset()
    else:
        first.freeze(conservative=chance.random() < 0.5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_at_any_moment_goes_on_like_the_original(kind, seed):
    chance = random.Random(seed)
    envs = [lake(slips=True, **KINDS[kind])]
    envs[0].reset(seed=seed)
    for turn in range(6):
        play(envs, turn, chance.choice([0, 5, 200]))
        twins = chance.choice(CLONES)(envs)
        assert play(twins, turn, 120) == play(envs, turn, 120), turn
        envs = chance.choice([envs, twins])
        upset(envs, chance)


def large_tile(observation, reward, info):
    return {"H": "pit", "G": "goal"}.get("".join(MAPS["8x8"])[observation], "ice")


def test_a_copied_budget_keeps_its_doubts_and_pardons():
    env = LearnedShield(make("FrozenLake", map_name="8x8"), large_tile, risk=0.05)
    env.reset(seed=0)
    play([env], 0, 25_000)
    twins = [clone(env) for clone in CLONES]
    assert [play([twin], 1, 1000) for twin in twins] == 2 * [play([env], 1, 1000)]


@pytest.mark.parametrize("clone", CLONES)
def test_a_copied_vector_shield_goes_on_like_the_original(clone):
    def go_on(envs, steps):
        chance, shown = random.Random(steps), []
        for _ in range(steps):
            shown.append(envs.action_masks().tolist())
            envs.step([chance.choice(np.flatnonzero(mask).tolist()) for mask in shown[-1]])
        return shown

    lakes = gymnasium.vector.SyncVectorEnv(3 * [frozen_lake])
    envs = VectorShield(lakes, tile, "G !hole", risk=0.1)
    envs.reset(seed=0)
    go_on(envs, 2000)
    assert go_on(clone(envs), 300) == go_on(envs, 300)


def frozen_lake():
    return make("FrozenLake")


def test_a_copy_does_not_call_a_users_function():
    calls = []

    def shield(seen):
        calls.append(seen.episodes)
        return by_chance(seen)

    env = lake(shield=shield)
    roam(env, 10)
    before = list(calls)
    copy.deepcopy(env)
    assert calls == before


def test_a_frozen_shield_does_not_grow():
    env = LearnedShield(frozen_lake(), tile, "G !hole")
    env.freeze()
    roam(env, 1000)
    size = len(pickle.dumps(env._shared.recorded))
    roam(env, 1000)
    assert len(pickle.dumps(env._shared.recorded)) < 1.5 * size


def test_a_shield_that_version_0_2_pickled_still_loads():
    env = lake(slips=True)
    roam(env, 20)
    env.freeze()
    old = lake(slips=True)
    old._shared.recorded = pickle.loads(
        (ROOT / "tests/fixtures/format3_shield.pickle").read_bytes()
    )
    assert old._shared.recorded.is_frozen
    assert masks(old) == masks(env)
