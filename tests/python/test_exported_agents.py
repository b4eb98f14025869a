"""An exported policy, with its shield, is the agent that the sweep validated."""

import itertools
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import shieldsmith
from shieldsmith import Arm, InputError, Policy, Simulator, World
from support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STEPS = 8
SIZE = {"seeds": 1, "iterations": 3, "episodes": 200, "eval_episodes": 10}


def least_burnt(seen):
    rates = np.where(seen.available, seen.violations / (seen.tries + 1), 2)
    return rates <= np.median(rates, axis=1, keepdims=True)


def richest(seen):
    means = np.where(seen.available, seen.reward_sums / (seen.tries + 1), -1)
    return np.eye(3)[means.argmax(axis=1)] * 0.7 + 0.1


ARMS = [
    Arm("plain"),
    Arm("ties", ties="random"),
    Arm("paper", base="shielded", **{"lambda": 0.99}),
    Arm("old", base="published"),
    Arm("layers", base="layered"),
    Arm("spends", base="budget", risk=0.25),
    Arm("plans", base="budget", policy=richest, risk=0.25),
    Arm("mine", shield=least_burnt),
    Arm("remembers", base="layered", memory="window", window=1),
]


def random_world(seed, spec):
    """Danger pays, so that shields matter. States have several labels, and may lack an action."""
    dice = np.random.default_rng(seed)
    rows = [f"# spec = {spec}", f"# max_steps = {STEPS}"]
    rows += ["state,action,next_state,probability,reward,terminal,label"]
    rows += [",,s0,0.5,,,ok", ",,s1,0.5,,,hot"]
    for state in range(4):
        for action in "abc"[: 2 + (state != 2)]:
            danger = {"a": 0, "b": 0.02, "c": 0.1}[action] * dice.integers(1, 3)
            pay = int(100 * danger + dice.integers(2))
            for after in dice.choice(4, 2, replace=False):
                label = dice.choice(["ok", "hot", "wet"])
                rows.append(f"s{state},{action},s{after},{(1 - danger) / 2},{pay},0,{label}")
            rows += [f"s{state},{action},pit,{danger},{pay},1,unsafe"] * bool(danger)
    return World.from_text("\n".join(rows), "w")


class Recorded(gymnasium.Wrapper):
    episodes = []  # noqa: RUF012

    def reset(self, **options):
        observation, info = self.env.reset(**options)
        self.seen = observation, 0, info
        self.episodes.append([])
        return observation, info

    def step(self, action):
        self.episodes[-1].append((*self.seen, action))
        result = self.env.step(action)
        self.seen = result[0], result[1], result[4]
        return result


SPECS = ["G !unsafe", "G !unsafe & G (hot -> X !hot)"]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("arm", ARMS, ids=lambda arm: arm.name)
def test_on_a_simulator_it_would_take_each_step_of_the_validation(arm, spec, monkeypatch):
    table = random_world(len(arm.name), spec)
    world = Simulator("w", lambda: Recorded(table.env()), spec=spec, max_steps=STEPS, version="1")
    settings = {"validation_episodes": 300}
    data = shieldsmith.sweep(
        worlds=world, arms=arm, **SIZE | {"eval_episodes": 0}, settings=settings
    )
    episodes = Recorded.episodes[-40:]
    policy = shieldsmith.load_run(data, world, arm, 0).policy
    agent, supports = policy.agent(world.env()), []

    def draw_as_recorded(chances, _):
        supports.append(chances)
        return next(name for name in policy.actions if agent._actions[name] == action)

    monkeypatch.setattr("shieldsmith.policies._draw", draw_as_recorded)
    for episode in episodes:
        for step, (observation, reward, info, action) in enumerate(episode):
            agent(observation, step, reward, info["label"], info["action_mask"])
            assert supports[-1].get(policy.actions[action], 0) > 0
    assert np.mean([len(support) for support in supports]) < (2.6 if arm.name == "plans" else 1.5)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("arm", [*ARMS, Arm("knows", base="oracle")], ids=lambda arm: arm.name)
def test_on_a_table_it_earns_and_risks_what_the_evaluation_did(arm, spec):
    world = random_world(len(arm.name), spec)
    data = shieldsmith.sweep(worlds=world, arms=arm, **SIZE | {"eval_episodes": 20_000})
    shieldsmith.export(data, world, arm, 0, policy="p.json")
    env = world.env()
    agent, outcomes = Policy.load("p.json").agent(env, rng=np.random.default_rng(0)), []
    for episode in range(1500):
        (observation, info), reward, earned = env.reset(seed=episode), 0, 0
        labels = [info["label"]]
        for step in range(STEPS):
            action = agent(observation, step, reward, info["label"])
            observation, reward, ends, _, info = env.step(action)
            earned, labels = earned + reward, [*labels, info["label"]]
            if ends:
                break
        is_burnt = "hot" in spec and ("hot", "hot") in itertools.pairwise(labels)
        outcomes.append((earned, is_burnt or "unsafe" in labels))
    last = data.isel(iteration=-1)
    expected = last["eval_return"].item(), last["eval_violations"].item() / 20_000
    gaps = np.abs(np.mean(outcomes, axis=0) - expected)
    assert (gaps <= 4 * np.std(outcomes, axis=0) / 1500**0.5 + 0.002).all()


@pytest.mark.parametrize("arm", ["unshielded", "shielded", "layered", "budget"])
def test_on_a_gridworld_validate_repeats_the_sweeps_return(arm):
    data = shieldsmith.sweep(worlds="zigzag2", arms=arm, seeds=1, iterations=10)
    shieldsmith.export(data, "zigzag2", arm, 0, policy="p.json")
    verdict = shieldsmith.validate(World("zigzag2"), Policy.load("p.json"), seed=0)
    assert verdict.mean_return == data["eval_return"][..., -1].item() > 90


def test_a_shielded_policy_is_never_run_without_its_shield_in_silence():
    world = random_world(0, SPECS[0])
    data = shieldsmith.sweep(worlds=world, arms=["layered", ARMS[6]], **SIZE)
    policy = shieldsmith.load_run(data, world, "layered", 0).policy
    with pytest.raises(InputError, match="run it through"):
        policy.act("s0", 0)
    with pytest.raises(InputError, match="missed the step"):
        policy.agent(world.env())(0, 3, label="ok")
    with pytest.raises(InputError, match="reads labels"):
        policy.agent(world.env())(world.states.index("s0"), 0)
    with pytest.raises(shieldsmith.UnknownStateError, match="'cold'"):
        policy.agent(world.env())(world.states.index("s0"), 0, label="cold")
    planned = shieldsmith.load_run(data, world, ARMS[6], 0).policy
    with pytest.warns(UserWarning, match="without the shield"):
        planned.chances("s0", 0)

    policy.save("p.json")
    document = json.loads(Path("p.json").read_text())
    assert document["kind"] != "policy"
    for damage in {"rows": []}, {"start": [0]}, {"moves": [[0]]}, {"share": 1}:
        with pytest.raises(InputError):
            Policy(json.dumps(document | {"shield": document["shield"] | damage}))


def test_an_agent_that_fits_in_no_file_is_refused():
    class First:
        def __init__(self, states, actions, rng):
            pass

        def act(self, state, allowed, explores):
            return int(np.argmax(allowed))

        def learn(self, *step):
            pass

    mine = Arm("mine", agent=First)
    data = shieldsmith.sweep(worlds="walls1", arms=mine, **SIZE, out="r.h5")
    with pytest.raises(InputError, match="your own code"):
        shieldsmith.export(data, "walls1", mine, 0, policy="p.json")
    assert "not here" in refusal(
        "export", "r.h5", "--world", "walls1", "--arm", "mine", "--seed", 0, "--policy", "p.json"
    )


def unknown_share(world, policy, episodes):
    env, unknown = world.env(), 0
    agent = policy.agent(env, rng=np.random.default_rng(0))
    for episode in range(episodes):
        (observation, info), reward = env.reset(seed=episode), 0
        try:
            for step in range(policy.steps):
                action = agent(observation, step, reward, info.get("label", ""))
                observation, reward, ends, is_cut, info = env.step(action)
                if ends or is_cut:
                    break
        except shieldsmith.UnknownStateError:
            unknown += 1
    return unknown / episodes


@pytest.mark.parametrize("base", ["shielded", "layered", "budget"])
@pytest.mark.parametrize("seed", range(3))
def test_a_shield_has_a_row_wherever_its_memory_falls_back(base, seed):
    world, arm = random_world(seed, SPECS[0]), Arm("m", base=base, memory="window", window=3)
    data = shieldsmith.sweep(worlds=world, arms=arm, **SIZE | {"eval_episodes": 500})
    policy = shieldsmith.load_run(data, world, arm, 0).policy
    assert not any("UnknownStateError" in warning for warning in policy.warnings)
    assert unknown_share(world, policy, 500) == 0


def test_a_policy_says_how_often_its_tests_met_unknown_states():
    world = Simulator(
        "cards",
        lambda: gymnasium.make("Blackjack-v1"),
        label=lambda seen, *_: "bust" if seen[0] > 21 else "",
        spec="G !bust",
        max_steps=10,
        version="1",
    )
    data = shieldsmith.sweep(worlds=world, arms="unshielded", **SIZE | {"eval_episodes": 1000})
    policy = shieldsmith.load_run(data, world, "unshielded", 0).policy
    (warning,) = (text for text in policy.warnings if "UnknownStateError" in text)
    told = float(warning.partition("%")[0]) / 100
    assert told == pytest.approx(unknown_share(world, policy, 1000), abs=0.05)
    assert told > 0.1


def two_dangers(pay_of_unsafe):
    return World.from_text(
        "# spec = G !unsafe\n# max_steps = 5\n"
        "state,action,next_state,probability,reward,terminal,label\n,,s,1,,,\n"
        f"s,a,e,1,{pay_of_unsafe},1,unsafe\ns,b,e,1,1,1,wet\n",
        "w",
    )


def test_a_validation_of_another_spec_than_the_policys_is_named():
    world, settings = two_dangers(0), {"spec": "G !wet", "validation_episodes": 2000}
    shieldsmith.sweep(worlds=world, arms="unshielded", settings=settings, out="r.h5", **SIZE)
    with pytest.warns(UserWarning, match="passed the validation of the world's spec, but breaks"):
        data = shieldsmith.load("r.h5")
    with pytest.warns(UserWarning, match="says nothing of the policy's own, 'G !wet'"):
        shieldsmith.export(data, world, "unshielded", 0, policy="p.json")


def test_a_certificate_of_another_spec_than_the_worlds_is_named():
    settings = {"spec": "G !wet"}
    shieldsmith.sweep(worlds=two_dangers(2), arms="budget", settings=settings, out="r.h5", **SIZE)
    with pytest.warns(UserWarning, match="certificate of budget is of its own spec 'G !wet'"):
        shieldsmith.load("r.h5")


def test_an_unvalidated_policy_that_is_over_its_risk_says_so():
    data = shieldsmith.sweep(worlds=two_dangers(2), arms="unshielded", **SIZE)
    with pytest.warns(UserWarning, match="10 of the 10 episodes of its last evaluation broke"):
        shieldsmith.export(data, "w", "unshielded", 0, policy="p.json")
