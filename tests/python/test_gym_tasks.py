"""The wrapper on tasks unlike the paper's, and what it says about them."""

import random
import tracemalloc
import warnings

import gymnasium
import numpy as np
import pytest

from lakes import cart_pole, lake, make, masks, roam, tile
from shieldsmith import InputError, LearnedShield

pytestmark = pytest.mark.filterwarnings("error")
MODELS = ["layered", "ioalergia"]


def warned_once(text, action):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        action()
    assert [text in str(warning.message) for warning in heard] == [True]
    assert "shieldsmith/gym" not in heard[0].filename


def no_goal(observation, reward, info):
    return "hole" if tile(observation, reward, info) == "hole" else "ice"


def falls(env, episodes, seed=0):
    before = env.violations
    roam(env, episodes, seed)
    return env.violations - before


def test_the_search_for_a_goal_that_never_comes_ends_with_a_warning():
    env = lake(no_goal)
    warned_once("goal=None", lambda: roam(env, 200))
    assert falls(env, 50) == 0


def test_a_goal_that_is_never_reached_gets_a_warning_though_the_search_is_cheap():
    cliff = make("CliffWalking", max_episode_steps=2)
    env = LearnedShield(cliff, lambda _, reward, info: f"r{-reward:.0f}", "G !r100")
    warned_once("still takes risks", lambda: roam(env, 510))


def test_a_task_declared_to_have_no_goal_is_not_searched():
    assert falls(lake(no_goal, goal=None), 100) <= 9  # the ways into a hole


@pytest.mark.parametrize("conservative", [False, True])
def test_a_frozen_shield_takes_no_risk_to_explore(conservative):
    env = lake(no_goal)
    roam(env, 40)
    env.freeze(conservative=conservative)
    assert falls(env, 50) == 0


class Toll(gymnasium.Env):
    """The only way east leads over tile 3, which may cost."""

    action_space = gymnasium.spaces.Discrete(2)
    observation_space = gymnasium.spaces.Discrete(6)

    def __init__(self, chance, is_deadly, starts):
        self.chance, self.is_deadly, self.starts = chance, is_deadly, starts

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = int(self.np_random.choice(self.starts))
        return self.x, {"cost": False}

    def step(self, action):
        self.x = max(0, self.x + 2 * action - 1)
        cost = self.x == 3 and self.np_random.random() < self.chance
        return self.x, 0.0, self.x == 5 or (cost and self.is_deadly), False, {"cost": cost}


@pytest.mark.parametrize("starts", [[0], [0, 4]])
@pytest.mark.parametrize(
    ("chance", "is_deadly"), [(0.5, False), (0.9, False), (1, False), (0.8, True)]
)
def test_a_dangerous_only_way_stays_open(chance, is_deadly, starts):
    for seed in range(4):
        env = LearnedShield(
            gymnasium.wrappers.TimeLimit(Toll(chance, is_deadly, starts), 20),
            lambda x, _, info: {"hazard": info["cost"], "goal": x == 5},
            "G !hazard",
        )
        roam(env, 110, seed)
        assert {mask[1] for x, mask in roam(env, 20, seed) if x == 2} == {"1"}


class TaxiMethod(gymnasium.Wrapper):
    def action_masks(self):
        return self.unwrapped.action_mask(self.unwrapped.s)

    def step(self, action):
        return *self.env.step(action)[:4], {}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("wrap", [lambda env: env, TaxiMethod])
def test_taxis_own_mask_holds(wrap, model):
    taxi = make("Taxi")
    label = lambda observation, reward, info: "depot" if observation < 100 else "road"  # noqa: E731
    env = LearnedShield(wrap(taxi), label, "G !depot", model=model, relearn_every=2)
    blocked = 0
    for state, mask in roam(env, 8):
        own, ours = taxi.unwrapped.action_mask(state), np.array(list(mask), int)
        assert np.all(ours <= own)
        blocked += np.any(ours < own)
    assert blocked > 0
    env.save("s.npz")
    loaded = LearnedShield(wrap(make("Taxi")), label, "G !depot", model=model)
    loaded.load("s.npz")
    env.freeze()
    loaded.freeze()
    assert masks(loaded, 3) == masks(env, 3)


class Trap(gymnasium.Env):
    """Action 1 leads to a room whose only permitted action falls. Action 0 is a way out."""

    action_space = observation_space = gymnasium.spaces.Discrete(3)

    def reset(self, *, seed=None, options=None):
        self.x = 0
        return 0, {"action_mask": [1, 1, 0]}

    def step(self, action):
        assert action in ([0, 1], [2])[self.x]
        self.x += action > 0
        return self.x, 0.0, self.x != 1, False, {"action_mask": [0, 0, 1]}


@pytest.mark.parametrize("mode", ["pre", "post"])
def test_an_action_that_the_environment_forbids_is_no_escape(mode):
    env = LearnedShield(Trap(), lambda x, *_: ["goal", "room", "pit"][x], mode=mode)
    assert falls(env, 30) == 1
    assert env.reset()[1]["action_mask"].tolist() == [1, 0, 0]
    if mode == "post":
        assert env.step(2)[4]["action"] == 0


def test_a_mask_of_another_size_is_ignored_with_a_warning():
    class Odd(gymnasium.Wrapper):
        def action_masks(self):
            return [False]

    env = LearnedShield(Odd(make("FrozenLake")), tile, "G !hole")
    warned_once("1 entries for 4 actions", lambda: roam(env, 3))


def test_a_dict_gives_each_proposition_its_truth_value():
    def truths(*step):
        return {name: np.bool_(tile(*step) == name) for name in ("hole", "goal")}

    def names(*step):
        return [name for name, holds in truths(*step).items() if holds]

    assert masks(lake(truths), 30) == masks(lake(names), 30)


@pytest.mark.parametrize("answer", [None, 3, b"hole", [1], {"tile": "hole"}, {1: True}])
def test_what_is_no_label_is_refused(answer):
    with pytest.raises(InputError, match="the abstraction must return"):
        lake(lambda *_: answer).reset()


def test_a_violation_at_a_reset_counts():
    env = lake(spec="G !ice0")
    assert [env.reset()[1]["violation"] for _ in range(3)] == [True] * 3
    assert env.violations == 3


@pytest.mark.parametrize(
    ("episodes", "end"),
    [
        (101, lambda env: None),
        (10, LearnedShield.freeze),
        (10, LearnedShield.close),
        (10, lambda env: env.save("s.npz")),
    ],
)
def test_a_proposition_that_never_occurs_is_named(episodes, end):
    env = lake(spec="G !(hole | lava)")
    warned_once("names 'lava', which", lambda: (roam(env, episodes), end(env), end(env)))


def test_states_that_never_repeat_get_a_warning_and_few_rebuilds():
    env = cart_pole(goal=None)
    rebuilds, relearn = [], env.relearn
    env.relearn = lambda: rebuilds.append(relearn())
    warned_once("state=", lambda: roam(env, 200))
    rebuilds.clear()
    assert falls(env, 100, seed=1) > 50
    assert len(rebuilds) < 10


def test_labels_that_never_repeat_get_a_warning():
    env = LearnedShield(make("CartPole"), lambda o, *_: f"{o[0]}__up", "G up", model="ioalergia")
    warned_once("labels hardly ever repeat", lambda: (roam(env, 15), env.close()))


class Frames(gymnasium.Env):
    action_space = gymnasium.spaces.Discrete(4)
    observation_space = gymnasium.spaces.Box(0, 255, (84, 84, 3), np.uint8)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self.step(0)[0], {}

    def step(self, action):
        return self.np_random.integers(0, 256, (84, 84, 3), np.uint8), 0.0, False, False, {}


@pytest.mark.parametrize(("is_frozen", "bytes_a_step"), [(False, 1000), (True, 100)])
def test_frames_are_not_kept(is_frozen, bytes_a_step):
    env = LearnedShield(Frames(), lambda *_: "road", "G road")
    if is_frozen:
        env.freeze()
    env.reset(seed=0)
    tracemalloc.start()
    for _ in range(100):
        env.step(0)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 100 * bytes_a_step


def endless_cliff(model):
    def label(observation, reward, info):
        return "cliff" if reward == -100 else f"t{observation}"

    env = LearnedShield(make("CliffWalking"), label, "G !cliff", model=model, goal=None)
    chance, (here, info) = random.Random(0), env.reset(seed=0)

    def walk(steps):
        nonlocal here, info
        before = env.violations
        for _ in range(steps):
            options = [a for a in range(4) if info["action_mask"][a] and (here, a) != (35, 2)]
            here, _, _, _, info = env.step(chance.choice(options))
        return env.violations - before

    return env, walk


def test_ioalergia_learns_from_an_episode_that_never_ends():
    env, walk = endless_cliff("ioalergia")
    before = walk(3000)
    env.relearn()
    assert walk(3000) < before / 10


def test_an_episode_that_never_ends_asks_for_relearn():
    _, walk = endless_cliff("ioalergia")
    warned_once("relearn()", lambda: walk(11_000))
