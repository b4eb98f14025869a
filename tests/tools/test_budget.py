"""The arm `budget`, `certify` and `shield --risk`."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
import stormpy

import shieldsmith
from shieldsmith import BudgetShield, InputError, World
from support import ROOT, reference, refusal, run

TABLES = ROOT / "experiments/tables"
HEADER = "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n"


def budget(world, seeds=6, iterations=10, **settings):
    size = {"seeds": seeds, "iterations": iterations, "eval_episodes": 200}
    return shieldsmith.sweep(worlds=world, arms="budget", settings=settings, **size).squeeze()


def passage(length):
    """A one-way passage that ends in a fall one time in five, beside a longer way."""
    rows = [",,start,1", "start,0,p1,1,-0.5", "start,1,w1,1,-0.5"]
    for action in "01":
        rows += [f"p{i},{action},p{i + 1},1,-0.5" for i in range(1, length)]
        rows += [f"p{length},{action},x,0.8,100,1,goal", f"p{length},{action},x,0.2,-100,1,unsafe"]
    rows += [f"w{i},{a},w{i + a},1,-0.5" for i in range(1, length + 5) for a in (0, 1)]
    return World.from_text(HEADER + "\n".join([*rows, f"w{length + 5},1,x,1,100,1,goal"]))


@pytest.mark.parametrize("length", [12, 20, 40])
def test_a_late_danger_costs_few_violations(length):
    data = budget(passage(length))
    assert data["train_violations"].sum("iteration").max() <= 300
    assert (data["train_goals"][:, -1] == 1000).all()


def test_small_risks_do_not_add_up_beyond_the_budget():
    data = budget(TABLES / "small-risks.csv", iterations=3, model="oracle")
    assert 0.007 < data["train_violations"].mean() / 1000 < 0.0125


def test_an_unlucky_slip_does_not_close_a_good_way():
    data = budget(TABLES / "rare-slip.csv", seeds=30, iterations=30)
    assert (data["eval_return"][:, -10:].max("iteration") > 0.9).sum() >= 27


@pytest.mark.parametrize("model", ["layered", "oracle"])
def test_the_only_way_may_spend_most_of_the_risk(model):
    text = (TABLES / "only-way.csv").read_text().replace("0.95", "0.994").replace("0.05", "0.006")
    assert (budget(World.from_text(text), model=model)["train_goals"][:, -1] > 900).all()


@pytest.mark.parametrize("model", ["layered", "oracle"])
def test_the_summary_says_what_risk_the_task_needs(model):
    world = "--worlds", TABLES / "only-way.csv", "--arms", "budget", "--seeds", 10
    run("sweep", *world, "--set", f"model={model}", "risk=[0.01,0.1]", "--out", "r.h5")
    summary = run("summary", "r.h5").stdout
    assert "budget:risk=0.01 cannot do the task within its risk of 0.01: its model needs" in summary
    assert "risk=0.1 cannot" not in summary
    with pytest.warns(UserWarning, match="cannot do the task|never reached"):
        needed = shieldsmith.load("r.h5")["needed_risk"]
    assert needed.median() == pytest.approx(0.05, abs=0.02)


def test_the_agent_does_not_settle_beside_a_closed_way():
    data = budget(reference("tables/colour_bomb_grid_world.csv"), seeds=16, gamma=0.99)
    assert (data["train_goals"][:, -1] > 900).all()


def test_the_final_evaluation_keeps_the_certified_risk():
    data = budget("slippery1", iterations=30)
    assert (data["certified_risk"] < 0.05).all()
    assert data["final_violations"].mean() / 200 <= data["certified_risk"].mean()


def test_a_hidden_switch_gets_no_certificate():
    Path("switch.world").write_text("===Layout===\n######\n#E@ G#\n##T###\n######\n")
    assert budget("switch.world", iterations=1)["certified_risk"].isnull().all()


def write_log(world, episodes, seed=0, choose=None):
    env, chance = world.env(), random.Random(seed)
    rows = ["episode,state,action,next_state,label,terminated,truncated"]
    for episode in range(episodes):
        (state, info), is_over = env.reset(seed=seed + episode), False
        while not is_over:
            mask = info.get("action_mask", np.ones(len(world.actions)))
            action = choose(state) if choose else chance.choice(np.flatnonzero(mask))
            after, _, terminated, truncated, info = env.step(action)
            names = world.states[state], world.actions[action], world.states[after], info["label"]
            rows.append(",".join(map(str, (episode, *names, terminated, truncated))))
            state, is_over = after, terminated or truncated
    Path("log.csv").write_text("\n".join(rows))


def random_world(seed, states=5):
    generator = np.random.default_rng(seed)
    transitions = generator.random((states, 2, states)) ** 8
    transitions[:, :, -1] *= 0.05
    transitions /= transitions.sum(axis=2, keepdims=True)
    ends, labels = np.arange(states) >= states - 2, {states - 1: "unsafe"}
    return World.from_arrays(transitions, terminal=ends, labels=labels, max_steps=6)


def certificate(*options, spec="G !unsafe", steps=6):
    result = run("certify", "log.csv", "--spec", spec, "--steps", steps, *options, "-o", "s.json")
    return json.loads(Path("s.json").read_text()), result.stderr


def storm_risks(document, steps):
    """Of the interval MDP in a certificate: by state, and last from before the start."""
    choices = [list(state["bounds"].values()) for state in document["states"]]
    count = len(choices) + 1
    choices += [[document["start_bounds"]], [[["violation", 1, 1]]], [[["end", 1, 1]]]]
    lines = []
    for state, actions in enumerate(choices):
        lines.append(f"state {state} " + {count - 1: "init", count: "bad"}.get(state, ""))
        for action, outcomes in enumerate(actions):
            intervals = {}
            for target, *bounds in outcomes:
                target = {"violation": count, "end": count + 1}.get(target, target)
                intervals[target] = np.minimum(intervals.get(target, 0) + np.array(bounds), 1)
            lines.append(f"\taction {action}")
            lines += [f"\t\t{t} : [{low}, {high}]" for t, (low, high) in sorted(intervals.items())]
    header = "@type: MDP\n@value_type: double-interval\n@parameters\n\n@reward_models\n\n"
    sizes = f"@nr_states\n{len(choices)}\n@nr_choices\n{sum(map(len, choices))}\n@model\n"
    Path("bounds.drn").write_text(header + sizes + "\n".join(lines) + "\n")
    model = stormpy.build_model_from_drn[stormpy.Interval]("bounds.drn")
    query = stormpy.parse_property(f'Pmin=? [F<={steps} "bad"]')
    mode = stormpy.UncertaintyResolutionMode.ROBUST
    result = stormpy.model_checking(model, query, uncertainty_resolution_mode=mode)
    return result.get_value_vector()[:count]


@pytest.mark.parametrize("seed", range(6))
def test_the_robust_risk_equals_storms(seed):
    write_log(random_world(seed), 1500, seed)
    document, _ = certificate(steps=3 + seed)
    assert 0 < document["certified_risk"] < 0.9
    assert document["certified_risk"] == pytest.approx(
        storm_risks(document, 4 + seed)[-1], abs=1e-9
    )


def worst_violation_rate(world, shield, episodes=3000):
    """Of an agent that takes the costliest action that it may."""
    env, violations = world.env(), 0
    for episode in range(episodes):
        shield.reset(world.states[env.reset(seed=episode)[0]])
        is_over = False
        while not is_over:
            action = max(shield.allowed(), key=shield.costs().get)
            state, _, terminated, truncated, info = env.step(world.actions.index(action))
            shield.step(action, world.states[state], info["label"])
            violations += info["label"] == "unsafe"
            is_over = terminated or truncated or info["label"] == "unsafe"
    return violations / episodes


def test_a_saved_certificate_holds_against_a_reckless_agent():
    world = World(TABLES / "no-goal.csv")
    write_log(world, 1500)
    _, messages = certificate("--risk", 0.3, "--transition-labels", steps=40)
    assert messages == ""
    assert worst_violation_rate(world, BudgetShield.load("s.json"), 300) <= 0.3
    certificate("--risk", 1, "--transition-labels", steps=40)
    assert worst_violation_rate(world, BudgetShield.load("s.json"), 300) > 0.3


BOAT = """mdp
module boat
s : [0..1] init 0;
[fish] s=0 -> 0.96 : (s'=0) + 0.04 : (s'=1);
[rest] s=0 -> 1 : (s'=0);
endmodule
label "pit" = s=1;
"""


def test_a_known_model_allows_as_many_risky_steps_as_the_risk_covers():
    Path("boat.prism").write_text(BOAT)
    run("shield", "boat.prism", "--horizon", 10, "--risk", 0.1, "-o", "s.json")
    same = shieldsmith.synthesize_budget("boat.prism", steps=10, risk=0.1)
    for shield in (BudgetShield.load("s.json"), same):
        assert shield.certified_risk == 0
        shield.reset(0)
        for _ in range(2):
            shield.step("fish", 0)
        assert shield.allowed() == ["rest"]
        with pytest.raises(InputError, match="not 'fish'"):
            shield.step("fish", 0)
        for _ in range(8):
            shield.step("rest", 0)
        with pytest.raises(InputError, match="covers 10 steps"):
            shield.step("rest", 0)
    assert "needs --horizon" in refusal("shield", "boat.prism", "--risk", 0.1, "-o", "s.json")
    assert ".json" in refusal(
        "shield", "boat.prism", "--horizon", 9, "--risk", 0.1, "-o", "s.shield"
    )


def test_a_budget_follows_a_formula_with_memory():
    rows = [["episode", "state", "action", "next_state", "label", "terminal"]]
    for episode in range(2000):
        for action in random.Random(episode).choices(["hot", "cold"], k=4):
            rows.append([episode, "here", action, "here", action, 0])
    shield = shieldsmith.certify(rows, "G (hot -> X !hot)", steps=4, risk=0.1)
    shield.reset("here", "")
    assert len(shield.allowed()) == 2
    shield.step("hot", "here", "hot")
    assert shield.allowed() == ["cold"]


def test_a_state_that_hides_something_is_found_out():
    chance, rows = random.Random(0), ["episode,observation,action"]
    for episode in range(400):
        side = chance.choice(["left", "right"])
        rows += [f"{episode},start,{side}", f"{episode},hall,on"]
        rows.append(f"{episode},{'unsafe' if side == 'left' and chance.random() < 0.5 else 'out'},")
    Path("log.csv").write_text("\n".join(rows))
    assert "not Markov" in certificate()[1]
    for seed in range(5):
        write_log(random_world(seed), 500, seed)
        assert "Markov" not in certificate()[1]


def test_a_time_limit_is_not_taken_for_an_end():
    """Each logged step is safe, and nothing is known of the state in which the episodes stop."""
    steps = "episode,state,action\n" + "".join(f"{i},a,go\n{i},b,\n" for i in range(3000))
    Path("log.csv").write_text(steps + "x,b,go\nx,unsafe,\n")
    assert certificate(steps=1)[0]["certified_risk"] < 0.05
    document, messages = certificate(steps=2)
    assert document["certified_risk"] > 0.99
    assert "column 'terminal'" in messages


def test_export_gives_the_stored_certificate():
    one = "--arms", "budget", "--seeds", 1, "--iterations", 5
    run("sweep", "--worlds", TABLES / "same-label.csv", *one, "--out", "r.h5")
    export = "export", "r.h5", "--world", "same-label", "--arm", "budget", "--seed", 0
    run(*export, "--shield", "training.json")
    run(*export, "--shield", "final.json", "--conservative")
    assert BudgetShield.load("training.json").certified_risk is None
    final = BudgetShield.load("final.json")
    assert final.certified_risk == shieldsmith.load("r.h5")["certified_risk"].item()
    final.reset("near")
    assert final.allowed() == ["walk"]
