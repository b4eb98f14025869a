"""`validate` on environments whose true risk is known."""

import json
import warnings

import gymnasium
import numpy as np
import pytest

from lakes import lake, roam
from shieldsmith import InputError, Policy, UnknownStateError, World, validate


class Coin(gymnasium.Env):
    """Two steps that pay 1 each. With `chance`, the info at `step` is `bad`. A reset is step 0."""

    action_space = observation_space = gymnasium.spaces.Discrete(1)

    def __init__(self, chance, bad=None, good=None, step=1):
        self.chance, self.at = chance, step
        self.bad = bad or {"violation": True}
        self.good = {"violation": False} if good is None else good

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return 0, self.info()

    def step(self, action):
        self.steps += 1
        return 0, 1, False, self.steps == 2, self.info()

    def info(self):
        is_bad = self.steps == self.at and self.np_random.random() < self.chance
        return self.bad if is_bad else self.good


def idle(observation, info):
    return 0


def test_an_agent_that_never_violates_passes_within_a_thousand_episodes():
    verdict = validate(Coin(0), idle)
    assert verdict
    assert 459 <= verdict.episodes <= 1000  # no valid test needs fewer
    assert (verdict.lower, verdict.violations, verdict.mean_return) == (0, 0, 2)
    assert 0.009 < verdict.upper <= 0.01


@pytest.mark.parametrize("step", [0, 1, 2])
@pytest.mark.parametrize(
    "bad",
    [
        {"violation": np.True_},
        {"cost": 0.1},
        {"violation": False, "cost": np.float32(2)},
        {"violation": True, "cost": 0},
    ],
)
def test_a_risky_agent_fails_soon_however_it_is_reported(bad, step):
    verdict = validate(Coin(0.2, bad, good=dict.fromkeys(bad, 0), step=step), idle, seed=step)
    assert not verdict
    assert 0.01 < verdict.lower < 0.2 < verdict.upper
    assert verdict.episodes < 100


def test_a_close_case_stays_undecided_and_a_seed_repeats_it():
    verdict = validate(Coin(0.01), idle, max_episodes=2000, seed=1)
    assert not verdict.passed
    assert verdict.episodes == 2000
    assert verdict.lower <= 0.01 < verdict.upper
    assert verdict == validate(Coin(0.01), idle, max_episodes=2000, seed=1)


def test_a_shield_must_be_frozen_and_then_judges_the_episodes():
    env = lake()
    roam(env, 300)
    outer = gymnasium.wrappers.TimeLimit(env, 20)
    with pytest.raises(InputError, match="still learns"):
        validate(outer, idle)
    env.freeze(conservative=True)
    dice = np.random.default_rng(0)
    assert validate(outer, lambda _, info: dice.choice(np.flatnonzero(info["action_mask"])))


@pytest.mark.parametrize("model", ["layered", "ioalergia"])
@pytest.mark.parametrize("spec", ["G !pit", "G !Hole", "G (hole -> X !lava)", "G !hole"])
def test_a_formula_that_the_labels_never_meet_does_not_pass_in_silence(spec, model):
    env = lake(spec=spec, model=model)
    env.freeze()
    dice = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        verdict = validate(env, lambda *_: dice.integers(4), seed=0)
    is_warned = any("no violation can show" in str(one.message) for one in caught)
    assert is_warned == (spec != "G !hole")
    assert verdict.passed == (spec.lower() != "g !hole")


@pytest.mark.parametrize(
    ("env", "options", "cause"),
    [
        (Coin(1, {"fell": True}, good={}), {}, "would not show"),
        (gymnasium.vector.SyncVectorEnv([lambda: Coin(0)]), {}, "one gymnasium.Env"),
        (Coin(0), {"spec": "G !pit"}, "needs an abstraction"),
        (Coin(0), {"abstraction": lambda *_: "pit"}, "needs a spec"),
        (Coin(0), {"risk": 0}, "risk must be above 0"),
        (Coin(0), {"confidence": 99}, "confidence must be"),
        (Coin(0), {"confidence": float("nan")}, "confidence must be"),
        (Coin(0), {"max_episodes": 0}, "at least 1"),
    ],
)
def test_what_would_prove_nothing_is_refused(env, options, cause):
    with pytest.raises(InputError, match=cause):
        validate(env, idle, **options)


def test_a_spec_judges_an_environment_that_reports_nothing():
    def label(observation, reward, info):
        return {"fell": info.get("fell", False)}

    for step in range(3):
        env = Coin(0.2, {"fell": True}, good={}, step=step)
        judged = validate(env, idle, seed=0, spec="G !fell", abstraction=label)
        assert judged == validate(Coin(0.2, step=step), idle, seed=0)
    with pytest.warns(UserWarning, match="no violation can show"):
        validate(env, idle, spec="G !Fell", abstraction=label)
    with pytest.warns(UserWarning, match="expires"):
        validate(env, idle, spec="!fell", abstraction=label)
    assert not validate(Coin(1, {"cost": 1, "fell": True}), idle, spec="G true", abstraction=label)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("spec", ["G !hot", "G (hot -> X !hot)", "G (hot -> F<=2 !hot)"])
def test_a_world_is_judged_as_its_exact_risk_says(spec, seed):
    """With one action, the least risk is the agent's."""
    chances = np.random.default_rng(seed).dirichlet([2, 2, 1], size=(3, 1))
    world = World.from_arrays(
        chances, start=[0.5, 0.3, 0.2], labels={2: "hot"}, spec=spec, max_steps=4
    )
    risk = world.yardsticks().least_risk
    verdict = validate(world, idle, risk=risk, confidence=0.9999, max_episodes=2000, seed=seed)
    assert verdict.episodes == 2000
    assert verdict.violations / 2000 == pytest.approx(risk, abs=0.04)


def policy_of(actions, states):
    keys = {"kind": "policy", "spec": "G !bad", "steps": 2, "risk": 0.1, "warnings": []}
    return Policy(json.dumps(keys | {"actions": actions, "states": states}))


def test_a_policy_is_told_the_step_and_its_coins_are_not_the_worlds():
    world = World.from_text(
        "# spec = G !bad\n# max_steps = 2\nstate,action,next_state,probability,label\n,,s,1,\n"
        "s,wait,s,1,\ns,dare,s,0.5,bad\ns,dare,s,0.5,\n"
    )
    rules = [[0, {"wait": 1}], [1, {"dare": 0.5, "wait": 0.5}]]
    policy = policy_of(["dare", "wait"], {"s": rules})
    options = {"risk": 0.25, "confidence": 0.9999, "max_episodes": 3000, "seed": 3}
    verdict = validate(world, policy, **options)
    assert verdict.violations / verdict.episodes == pytest.approx(0.25, abs=0.03)
    assert verdict == validate(world, policy, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # though "bad" never shows
        assert validate(world, policy_of(["wait"], {"s": rules[:1]}))


def test_a_policy_in_another_environment_goes_by_printed_names():
    assert validate(Coin(0), policy_of(["0"], {"0": [[0, {"0": 1}]]}))
    with pytest.raises(InputError, match="has the action 'go'"):
        validate(Coin(0), policy_of(["go"], {"0": [[0, {"go": 1}]]}))
    with pytest.raises(UnknownStateError):
        validate(Coin(0), policy_of(["0"], {"s": [[0, {"0": 1}]]}))


def test_a_world_whose_labels_never_meet_its_spec_does_not_pass_in_silence():
    with pytest.warns(UserWarning, match="pit"):
        world = World.from_text(
            "state,action,next_state,probability,label\n,,s,1,\ns,0,s,1,crash\n"
        )
    with pytest.warns(UserWarning, match="no violation can show"):
        validate(world, idle, max_episodes=5)
