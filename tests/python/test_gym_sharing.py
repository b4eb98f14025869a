"""One shield for many environments, a budget in the wrapper, and looking inside."""

import copy
import functools
import itertools
import json
import random
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv

import lakes
from shieldsmith import BudgetShield, InputError, LearnedShield, VectorShield, World, synthesize
from support import ROOT

make = functools.partial(gymnasium.make, "shieldsmith/zigzag2-v0", max_episode_steps=30)
TABLES = ROOT / "experiments/tables"


def label(observation, reward, info):
    return info["label"]


def wander(envs, steps, seed=0):
    """Takes turns among the environments, and returns the violations."""
    chance = random.Random(seed)
    for i, env in enumerate(envs):
        env.reset(seed=seed + i)
    for step in range(steps):
        env = envs[step % len(envs)]
        if any(env.step(chance.choice(np.flatnonzero(env.action_masks())))[2:4]):
            env.reset()
    return sum(env.violations for env in envs)


def test_environments_that_share_a_shield_fall_as_seldom_as_one():
    def alone():
        return LearnedShield(make(), label, goal=None)

    def total(build):
        return sum(wander(build(alone()), 3000, seed) for seed in range(3))

    one = total(lambda first: [first])
    assert total(lambda first: [first, *(first.share(make()) for _ in range(7))]) <= 1.5 * one
    assert total(lambda _: [alone() for _ in range(8)]) > 3 * one


def test_an_evaluation_environment_is_shielded_and_teaches_nothing():
    training = LearnedShield(make(), label)
    evaluation = training.share(make(), teaches=False)
    untaught = wander([evaluation], 2000)
    assert len(training.learned_model().states) == 4
    wander([training], 5000)
    assert wander([evaluation], 2000) - untaught < untaught / 10


def test_a_shared_shield_is_saved_and_copied_whole():
    first = LearnedShield(make(), label)
    second = first.share(make())
    wander([first, second], 2000)
    first.save("shared.npz")
    alone = LearnedShield(make(), label)
    alone.load("shared.npz")
    assert alone.learned_model().transitions == first.learned_model().transitions
    twins = copy.deepcopy([first, second])
    assert wander(twins, 500) == wander([first, second], 500)


@pytest.mark.parametrize("kind", [SyncVectorEnv, AsyncVectorEnv])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_vector_shield_learns_the_true_steps_in_every_mode(kind, mode):
    envs = VectorShield(kind([make] * 4, autoreset_mode=mode), label)
    envs.action_space.seed(0)
    _, info = envs.reset(seed=0)
    costs = 0
    for _ in range(700):
        *_, terminated, truncated, info = envs.step(
            envs.action_space.sample(tuple(info["action_mask"]))
        )
        costs += info["cost"].sum()
        if mode == AutoresetMode.DISABLED and (terminated | truncated).any():
            _, info = envs.reset(options={"reset_mask": terminated | truncated})
    assert 0 < costs == envs.violations < 25
    assert envs.action_masks().shape == envs.action_risks().shape == (4, 4)
    envs.close()

    # A reset that was taken for a step would be a jump.
    cells = make().unwrapped.world._compiled.cells()
    width = make().unwrapped.world._compiled.draw().index("\n")
    with pytest.warns(UserWarning, match="certified risk"):
        envs.certify().save("bounds.json")
    states = json.loads(Path("bounds.json").read_text())["states"]
    for state in states:
        for target, *_ in itertools.chain(*state["bounds"].values()):
            if isinstance(target, int):
                jump = cells[int(state["id"])] - cells[int(states[target]["id"])]
                assert abs(jump) in (0, 1, width)


def test_a_vector_shield_corrects_actions_and_keeps_own_masks():
    envs = VectorShield(
        SyncVectorEnv([World(TABLES / "late-danger.csv").env] * 3), label, "G !unsafe", mode="post"
    )
    envs.reset(seed=0)
    for _ in range(200):
        envs.step([0, 1, 0])  # an action that the state lacks would raise
    assert envs.interventions > 100


def test_looking_inside():
    env = LearnedShield(
        World(TABLES / "same-label.csv").env(), label, "G !unsafe", keep_route=False
    )
    wander([env], 300)
    while env.reset()[0] != env.unwrapped.world.states.index("near"):
        pass
    skate, walk = env.action_risks()
    assert skate > 0.05 > walk
    before = env.interventions
    assert env.step(1)[4]["cost"] == 0
    assert env.interventions == before + 1
    assert any(
        len(s.allowed) == 1 for s in synthesize(env.learned_model(), "G !unsafe").states.values()
    )


def test_the_state_may_come_from_the_info():
    env = LearnedShield(make(), label, state=lambda observation, info: info["label"][0])
    wander([env], 300)
    env.save("history.npz")
    with np.load("history.npz") as saved:
        assert "'E'" in json.loads(saved["header"].tobytes())["states"]


def test_a_budget_sees_a_late_danger_and_certifies_it():
    world = World(TABLES / "late-danger.csv")
    env = LearnedShield(world.env(), label, "G !unsafe", risk=0.15)
    assert (
        wander([env], 40_000) < 10 < wander([LearnedShield(world.env(), label, "G !unsafe")], 5000)
    )
    env.certify().save("certified.json")
    shield = BudgetShield.load("certified.json")
    assert 0 < shield.certified_risk < 0.15
    shield.reset(env.reset()[0])
    env.freeze(conservative=True)
    env.reset()
    assert shield.allowed() == ["1"]
    assert env.action_masks().tolist() == [False, True, False]
    assert env.slack == pytest.approx(shield.slack, rel=1e-3)


def test_a_budget_needs_the_length_of_an_episode():
    with pytest.raises(InputError, match="max_steps="):
        LearnedShield(make().unwrapped, label, risk=0.01)
    with pytest.warns(UserWarning, match="longer than max_steps = 5"):
        wander([LearnedShield(make(), label, risk=0.01, max_steps=5)], 300)


@pytest.mark.parametrize("episodes", [2, 5, 10])
def test_a_wrapper_that_does_not_teach_opens_no_action_to_explore(episodes):
    training = lakes.lake()
    lakes.roam(training, episodes)
    training.save("learned.npz")
    alone, frozen = lakes.lake(teaches=False), lakes.lake()
    frozen.freeze()
    for env in (alone, frozen):
        env.load("learned.npz")
    assert lakes.masks(alone) == lakes.masks(frozen)
