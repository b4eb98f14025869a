import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cliff_walking
import frozen_lake
import shieldsmith
from q_learning import compare

MODELS = ["layered", "ioalergia"]
WORLDS = [name for name in gymnasium.registry if name.startswith("shieldsmith/")]


def label(observation, reward, info):
    return info["label"]


def shielded(**options):
    return shieldsmith.LearnedShield(gymnasium.make("shieldsmith/zigzag1-v0"), label, **options)


def wander(env, episodes, seed=0, *, masked=True):
    """Act at random, and return the masks on the way."""
    masks = []
    env.action_space.seed(seed)
    for episode in range(episodes):
        _, info = env.reset(seed=seed + episode)
        is_over = False
        while not is_over:
            masks.append(tuple(info["action_mask"]))
            assert np.array_equal(env.action_masks(), masks[-1])
            action = env.action_space.sample(info["action_mask"] if masked else None)
            _, _, terminated, truncated, info = env.step(action)
            is_over = terminated or truncated
    return masks


@pytest.mark.parametrize("name", WORLDS)
def test_environments_pass_check_env(name):
    env = gymnasium.make(name, render_mode="ansi")
    check_env(env.unwrapped)
    env.reset()
    assert env.render().count("A") == 1


def test_an_environment_follows_the_rules():
    assert len(WORLDS) == 25
    env = gymnasium.make("shieldsmith/World-v0", world="zigzag1")
    env.reset()
    assert env.step(3)[1:] == (-0.5, False, False, {"label": "c__pit_right"})
    assert env.step(3)[1:] == (-100, True, False, {"label": "pit"})
    env.reset()
    assert [env.step(2)[3] for _ in range(200)] == [False] * 199 + [True]


@pytest.mark.filterwarnings("ignore:no episode has ended")  # a walk that ignores the mask falls
@pytest.mark.parametrize("model", MODELS)
def test_both_modes_prevent_violations(model):
    ignored, masked = (shielded(model=model, relearn_every=10) for _ in range(2))
    overridden = shielded(model=model, relearn_every=10, mode="post")
    steps_for_a_violation = [
        len(wander(env, 150, masked=env is masked)) / env.violations
        for env in (ignored, masked, overridden)
    ]
    assert min(steps_for_a_violation[1:]) > 2 * steps_for_a_violation[0]


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_shield_comes_back_the_same(model):
    original, loaded = shielded(model=model), shielded(model=model)
    wander(original, 60)
    original.save("shield.npz")
    loaded.load("shield.npz")
    original.freeze()
    loaded.freeze()
    masks = wander(original, 10, seed=1)
    assert wander(loaded, 10, seed=1) == masks
    assert len(set(masks)) > 1
    with pytest.raises(shieldsmith.InputError, match="it was saved for"):
        shielded(model=MODELS[1 - MODELS.index(model)]).load("shield.npz")
    with pytest.raises(shieldsmith.InputError, match="not a shield"):
        loaded.load(__file__)


def test_takes_array_observations_and_varying_starts():
    def tilt(observation, reward, info):
        return ["fallen"] if abs(observation[2]) > 0.2 else [f"lean{round(observation[2] * 20)}"]

    for model in MODELS:
        env = shieldsmith.LearnedShield(
            gymnasium.make("CartPole-v1"),
            tilt,
            "G !fallen",
            model=model,
            state=np.sign if model == "layered" else None,
            relearn_every=5,
        )
        assert all(any(mask) for mask in wander(env, 20))
        assert env.violations > 0


def test_refuses_what_it_cannot_shield():
    with pytest.raises(ValueError, match="discrete actions"):
        shieldsmith.LearnedShield(gymnasium.make("Pendulum-v1"), label)
    with pytest.raises(ValueError, match="safety fragment"):
        shielded(spec="F goal")


@pytest.mark.parametrize(("example", "danger"), [(frozen_lake, "hole"), (cliff_walking, "cliff")])
def test_the_examples_have_fewer_violations_with_a_shield(example, danger):
    table = compare(example.make_env, example.abstraction, danger, episodes=200, seeds=2)
    assert table["layered"][0] < table["no shield"][0] / 2
    assert table["ioalergia"][0] < table["no shield"][0]
