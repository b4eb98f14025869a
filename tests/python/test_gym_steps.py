"""What crosses between Python and C++ at each step."""

import copy
import gc
import pickle
import weakref

import gymnasium
import numpy as np
import pytest

from lakes import lake, masks, roam, tile
from shieldsmith import InputError, LearnedShield
from shieldsmith.gym.history import History


class Echo(gymnasium.Env):
    """Each step gives the observation that the test has put there."""

    action_space = gymnasium.spaces.Discrete(3, start=-1)
    observation_space = gymnasium.spaces.Discrete(1)
    observation = 0

    def __init__(self):
        self.info = {}

    def reset(self, **_):
        return 0, {}

    def step(self, action):
        return self.observation, np.float64(2), np.False_, False, self.info


def echo(abstraction=lambda *_: "ice", **options):
    env = LearnedShield(Echo(), abstraction, **options)
    env.reset()
    return env


def test_a_step_gives_new_objects_of_plain_types():
    rewards = []
    env = echo(lambda observation, reward, info: rewards.append(reward) or np.str_("ice"))
    env.unwrapped.info = {"own": 1}
    first, second = env.step(np.int8(-1))[4], env.step(True)[4]
    assert env.unwrapped.info == {"own": 1}
    assert list(first) == ["cost", "own", "action_mask", "violation", "action"]
    assert list(map(type, second.values())) == [float, int, np.ndarray, bool, int]
    assert (first["action"], second["action"]) == (-1, 1)
    assert set(map(type, rewards)) == {float}
    first["action_mask"][:] = env.action_masks()[:] = 0
    assert second["action_mask"].tolist() == env.action_masks().tolist() == [1, 1, 1]
    assert (second["action_mask"].dtype, env.action_masks().dtype) == (np.int8, bool)


@pytest.mark.parametrize("action", [-2, 2, 2**32, -(2**63), 2**64 - 1, 10**30])
def test_no_action_wraps_around(action):
    env = echo()
    with pytest.raises(InputError, match=f"^{action} is not in Discrete"):
        env.step(action)
    env.step(0)


def test_integers_of_any_size_and_type_are_states():
    env = echo()
    for state in [-1, 2**64 - 1, 2**64, np.uint64(2**64 - 1), np.int8(-1), 1, True, 1.0] * 2:
        env.unwrapped.observation = state
        env.step(0)
    env.save("s.npz")
    assert [event[1] for event in History.load("s.npz")[0]] == [0, *[1, 2, 3, 2, 1, 4, 4, 4] * 2]


def test_a_state_that_was_unknown_to_a_guest_can_still_be_learned():
    env = echo()
    guest = env.share(Echo(), teaches=False)
    guest.reset()
    for each in (guest, env):
        each.unwrapped.observation = 7
        each.step(0)
    env.save("s.npz")
    assert [event[1] for event in History.load("s.npz")[0]] == [0, 1]


def test_every_environment_follows_a_load_and_a_freeze():
    teacher, first = lake(slips=True), lake(slips=True)
    second = first.share(lake(slips=True).env)
    roam(teacher, 100)
    teacher.save("s.npz")
    roam(second, 3, seed=1)
    for env in (teacher, first):
        env.load("s.npz")
    assert masks(second) == masks(teacher)
    first.save("before.npz")
    first.freeze()
    roam(second, 3)
    first.save("after.npz")
    assert list(History.load("after.npz")[0]) == list(History.load("before.npz")[0])


def test_an_error_of_the_user_arrives_as_it_was_raised():
    error = KeyboardInterrupt()

    def state(observation):
        raise error

    with pytest.raises(KeyboardInterrupt) as caught:
        echo(state=state)
    assert caught.value is error


class Owner:
    """Its shield refers back to it."""

    def __init__(self):
        self.env = lake(self.label, slips=True)
        roam(self.env, 20)

    def label(self, *seen):
        return tile(*seen)


def test_a_shield_in_a_cycle_is_collected():
    owner = weakref.ref(Owner())
    gc.collect()
    assert owner() is None


@pytest.mark.parametrize("protocol", [None, 0, pickle.HIGHEST_PROTOCOL])
def test_a_shield_in_a_cycle_is_copied_with_its_counts(protocol):
    env = Owner().env
    twin = copy.deepcopy(env) if protocol is None else pickle.loads(pickle.dumps(env, protocol))
    assert masks(twin) == masks(env)
    assert (twin.violations, twin.interventions) == (env.violations, env.interventions)
