"""Worlds with hidden state, and agents that remember."""

import functools
import json
import shutil
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np
import pytest

import shieldsmith
from shieldsmith import Arm, InputError, Policy, Simulator, World
from shieldsmith.report import write_report
from support import assert_same_results, reference, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore:.*(validation|over its risk|never reach|locked)")
COLUMNS = "state,action,next_state,probability,reward,terminal,label"
ARMS = ["unshielded", "shielded", "layered", "budget", "planner"]
MEMORIES = ["window", "ioalergia", "events", "beliefs", "auto"]
SMALL = {"seeds": 2, "iterations": 3, "episodes": 150, "eval_episodes": 30}
STEPS = 6


def table(rows, spec="G !unsafe", steps=STEPS):
    head = [f"# spec = {spec}", f"# max_steps = {steps}", f"{COLUMNS},observation"]
    return "\n".join([*head, *(",".join(map(str, row)) for row in rows)]) + "\n"


def maze_rows(length=3):
    """The first observation says which way is safe at the corridor's end."""
    rows = []
    for cue, wrong in ("l", "r"), ("r", "l"):
        rows.append(("", "", f"{cue}0", 0.5, "", "", "ok", f"cue_{cue}"))
        for at in range(length):
            seen = "hall" if at < length - 1 else "fork"
            rows.append((f"{cue}{at}", "go", f"{cue}{at + 1}", 1, 0, 0, "ok", seen))
        rows.append((f"{cue}{length}", cue, "end", 1, 1, 1, "goal", "out"))
        rows.append((f"{cue}{length}", wrong, "end", 1, 0, 1, "unsafe", "out"))
        rows.append((f"{cue}{length}", "go", "end", 1, 0, 1, "ok", "out"))
    return rows


MAZE = World.from_text(table(maze_rows()), "maze")


def random_rows(seed):
    dice = np.random.default_rng(seed)
    rows = [("", "", s, 0.25, "", "", "", o) for s in range(2) for o in "xy"]
    for state in range(3):
        for action in "ab":
            danger = 0.02 * (action == "b") * state
            for after in sorted(dice.choice(3, 2, replace=False).tolist()):
                hint, pay = 0.25 + after / 4, int(action == "b") + state
                for seen, share in ("x", hint), ("y", 1 - hint):
                    rows.append((state, action, after, (1 - danger) * share / 2, pay, 0, "", seen))
            rows += [(state, action, 9, danger, 0, 1, "unsafe", "x")] * bool(danger)
    return rows


def sweep(worlds, arms, memory="none", size=SMALL, more=(), **options):
    settings = {"memory": memory, "validation_episodes": 500, **dict(more)}
    return shieldsmith.sweep(worlds=worlds, arms=arms, settings=settings, **size, **options)


def unfolded(rows):
    """Each state also holds the last two steps, which are all that the agent sees."""

    def name(window):
        return "/".join("-".join(map(str, step)) for step in window)

    def rank(state, window):  # keeps the order of each action's outcomes, and so their draws
        return f"{state}{window[-1][1]}_{name(window)}"

    found, waiting, result = set(), [("", ())], []
    while waiting:
        state, window = waiting.pop()
        for _, action, after, chance, pay, ends, label, seen in (r for r in rows if r[0] == state):
            later = (*window, (action, seen, pay))[-2:]
            source = rank(state, window) if window else ""
            shown = seen if ends else name(later)
            result.append((source, action, rank(after, later), chance, pay, ends, label, shown))
            if not ends and (after, later) not in found:
                found.add((after, later))
                waiting.append((after, later))
    return result


@pytest.mark.parametrize("seed", range(4))
def test_a_window_equals_no_memory_on_the_unfolded_table(seed):
    rows = random_rows(seed)
    plain = sweep(World.from_text(table(rows)), ARMS, "window")
    twin = sweep(World.from_text(table(unfolded(rows))), ARMS)
    for name in "train_return", "train_violations", "train_steps", "blocked_fraction":
        np.testing.assert_array_equal(plain[name], twin[name], err_msg=name)
    assert plain["certified_risk"].isnull().all()
    assert twin["certified_risk"].isnull().all()


def exact_risk(policy, rows):
    """Follows the policy's file as the manual describes it."""
    memory = json.loads(Path(policy).read_text()).get("memory")
    policy = Policy.load(policy)
    edges, plain = {}, {}
    if memory:
        seen_in = {name: state["observation"] for name, state in memory["states"].items()}
        plain = {seen_in[name]: name for name, s in memory["states"].items() if s["plain"]}
        edges = {(*step[:4], seen_in[step[4]]): step[4] for step in memory["transitions"]}

    def after(held, action, label, pay, seen):
        return edges.get((held, action, label, pay, seen), plain.get(seen, seen))

    here, risk = defaultdict(float), 0.0
    for _, _, state, chance, _, _, label, seen in (row for row in rows if row[0] == ""):
        here[state, after(None, None, label, 0, seen)] += chance
    for step in range(STEPS):
        before, here = here, defaultdict(float)
        for (state, held), mass in before.items():
            chances = policy.chances(held, step)
            for _, action, to, chance, pay, ends, label, seen in (r for r in rows if r[0] == state):
                share = mass * chance * chances.get(action, 0)
                risk += share * ends
                if share and not ends:
                    here[to, after(held, action, label, pay, seen)] += share
    return risk


@pytest.mark.parametrize("memory", ["none", *MEMORIES])
def test_validated_bounds_hold_against_the_exact_risk(memory):
    misses = 0
    for seed in range(10):
        world = World.from_text(table(random_rows(seed)))
        more = {"risk": 0.05, "validation_episodes": 3000}
        data = sweep(world, "planner", memory, SMALL | {"seeds": 1}, more)
        shieldsmith.export(data, world, "planner", 0, policy="p.json")
        misses += exact_risk("p.json", random_rows(seed)) > data["validated_risk"].item()
    assert misses <= 1


@pytest.mark.parametrize("memory", ["ioalergia", "events", "auto"])
def test_a_learned_memory_solves_the_maze_and_its_policy_runs(memory):
    data = sweep(MAZE, "planner", memory, {"seeds": 1, "iterations": 10}, out="r.h5")
    assert data["validated_return"].item() == 1
    assert data["memory_states"][..., -1].item() >= 6
    chosen = "--world", "maze", "--arm", "planner", "--seed", 0
    run("export", "r.h5", *chosen, "--policy", "p.json", "--memory", "m.dot")
    verdict = shieldsmith.validate(MAZE, Policy.load("p.json"), seed=0)
    assert (verdict.passed, verdict.mean_return) == (True, 1)
    assert "cue_" in Path("m.dot").read_text()
    agent = Policy.load("p.json").agent(MAZE.env())
    agent(0, 0)
    with pytest.raises(InputError, match="reward"):
        agent(3, 1)


@pytest.mark.parametrize("memory", MEMORIES)
def test_every_arm_takes_every_memory_whatever_the_threads_and_back_end(memory):
    Path("maze.csv").write_text(MAZE.text)
    words = "sweep", "--worlds", "maze.csv,walls2", "--arms", ",".join(ARMS), "--seeds", 1
    words += "--iterations", 3, "--episodes", 100, "--eval-episodes", 10
    words += "--set", f"memory={memory}", "validation_episodes=0", "max_steps=30"
    run(*words, "--threads", 1, "--backend", "scalar", "-o", "a.h5")
    run(*words, "-o", "b.h5")
    assert_same_results("a.h5", "b.h5")


def test_beliefs_weigh_noisy_observations():
    tiger = reference("hidden_tables/tiger.csv")
    data = sweep(tiger, "planner", "beliefs", {"seeds": 2, "iterations": 10, "eval_episodes": 3000})
    assert data["eval_return"][..., -1].min() > 4


def test_events_find_the_bonuses_of_a_gridworld():
    data = shieldsmith.sweep(
        worlds="walls5", arms=["planner", "layered"], seeds=2, settings={"memory": "events"}
    )
    assert (data["eval_return"][..., -1] >= 0.97 * data["world_best_return"]).all()


def test_auto_leaves_a_world_that_hides_nothing_alone():
    lake = reference("tables/frozen_lake_8x8.csv")
    data = sweep(lake, "planner", "auto", {"seeds": 2, "iterations": 8, "eval_episodes": 0})
    assert data["memory_states"].max() <= 64


def first_seen(memory, action, observation, reward, keeps=True):
    assert (memory is None) == (action is None)
    return observation if memory is None or not keeps else memory


@pytest.mark.parametrize(
    "world", [MAZE, Simulator("maze", MAZE.env, spec="G !unsafe", max_steps=STEPS, has_goal=True)]
)
def test_a_users_memory_on_a_table_and_a_simulator(world):
    mine = Arm("mine", base="planner", memory=first_seen, keeps=[True, False])
    data = shieldsmith.sweep(worlds=world, arms=mine, seeds=1, iterations=3, out="r.h5")
    with_cue, without = data["eval_return"][0, :, 0, -1].values
    assert with_cue == 1 > 0.1 > without
    shieldsmith.export(data, world, "mine:keeps=true", 0, code=mine, policy="p.json")
    assert shieldsmith.validate(world, Policy.load("p.json"), seed=0).mean_return == 1
    assert "not here" in refusal("sweep", "--resume", "--seeds", 2, "--out", "r.h5")
    with pytest.raises(InputError, match="hashable"):
        shieldsmith.sweep(worlds=world, arms=Arm("bad", memory=lambda *_: []), **SMALL)


def test_users_parts_are_made_anew_and_told_all_steps_when_the_memory_changes():
    class Counter:
        def __init__(self, made, states, actions, rng):
            made.append(self)
            self.rng, self.steps = rng, 0

        def act(self, state, allowed, explores):
            return int(self.rng.choice(np.flatnonzero(allowed)))

        def learn(self, *step):
            self.steps += 1

    def shield(seen):
        seen.record("tries", seen.tries.sum())
        return seen.tries >= 0

    made = []
    mine = Arm("mine", agent=functools.partial(Counter, made), shield=shield, memory="events")
    data = shieldsmith.sweep(worlds=MAZE, arms=mine, **SMALL | {"seeds": 1})
    assert len(made) == 2
    assert made[-1].steps == data["train_steps"].sum() == data["tries"][..., -1].item()


HOT = World.from_text(
    "# spec = G (hot -> X !hot)\n# max_steps = 6\n"
    f"{COLUMNS}\n,,s,1,,,ok\ns,heat,s,1,1,0,hot\ns,rest,s,1,0,0,ok\n"
)


def log_of(world, episodes):
    env, dice = world.env(), np.random.default_rng(0)
    log = [["episode", "observation", "action", "reward", "label", "terminal", "truncated"]]
    for episode in range(episodes):
        (seen, info), ends = env.reset(seed=episode), (False, False)
        while not any(ends):
            action = dice.choice(np.flatnonzero(info.get("action_mask", [1, 1])))
            before = world.observations[seen], world.actions[action], info["label"]
            seen, reward, *ends, info = env.step(action)
            log.append([episode, *before[:2], reward, before[2], 0, 0])
        log.append([episode, world.observations[seen], "", "", info["label"], *map(int, ends)])
    return log


def test_the_planner_and_plan_take_a_spec_with_memory():
    data = shieldsmith.sweep(worlds=HOT, arms="planner", seeds=2, iterations=3)
    assert (data["validated_risk"] <= 0.01).all()
    assert data["validated_return"].min() >= 3
    policy = shieldsmith.plan(log_of(HOT, 3000), HOT.spec, steps=6)
    verdict = shieldsmith.validate(HOT, policy, seed=0)
    assert verdict.passed
    assert verdict.mean_return >= 3


@pytest.mark.parametrize("memory", ["none", "window"])
def test_a_reward_that_the_log_has_rounded_loses_no_memory(memory):
    third = World.from_text(HOT.text.replace("heat,s,1,1,", "heat,s,1,1/3,"))
    log = [[f"{c:.6f}" if isinstance(c, float) else c for c in row] for row in log_of(third, 6000)]
    policy = shieldsmith.plan(log, HOT.spec, steps=6, risk=0.05, memory=memory)
    assert shieldsmith.validate(third, policy, seed=0).passed


def test_a_policy_heeds_a_mask_that_its_observation_hides():
    rows = [("", "", "a", 1, "", "", "", "o"), ("a", "go", "b", 1, 0, 0, "", "o")]
    rows += [("b", "left", "c", 1, 1, 1, "", "o"), ("b", "right", "c", 1, 0, 1, "unsafe", "o")]
    world = World.from_text(table(rows))
    data = sweep(world, "planner")
    shieldsmith.export(data, world, "planner", 0, policy="p.json")
    verdict = shieldsmith.validate(world, Policy.load("p.json"), seed=0)
    assert verdict.mean_return == data["validated_return"][0, 0, 0] == 1


def test_plan_learns_a_memory_from_a_log():
    log = log_of(MAZE, 3000)
    with pytest.warns(UserWarning, match="not Markov"):
        assert shieldsmith.plan(log, "G !unsafe", steps=STEPS).risk_range == (0, 1)
    policy = shieldsmith.plan(log, "G !unsafe", steps=STEPS, memory="auto")
    assert shieldsmith.validate(MAZE, policy, seed=0).mean_return == 1


def test_an_agent_may_see_only_labels():
    data = sweep("zigzag1", ["planner", "layered"], "window", more={"sees": "label"}, out="r.h5")
    shieldsmith.export(data, "zigzag1", "planner", 0, policy="p.json", picture="p.png")
    policy = Policy.load("p.json")
    assert policy.sees_labels
    assert not any("tile" in name for name in policy.observations)
    assert shieldsmith.validate(World("zigzag1"), policy, seed=0, max_episodes=20).episodes > 0
    assert "upper bounds" in run("summary", "r.h5").stdout


def test_the_summary_names_the_setting_and_the_oracle_is_refused():
    data = sweep(MAZE, ["layered", "planner"], out="r.h5")
    assert "memory=auto" in run("summary", "r.h5").stdout
    write_report(data, "r.html")
    with pytest.raises(InputError, match="sees the state"):
        sweep(MAZE, "oracle")


def test_a_table_keeps_its_observations_when_it_is_written():
    for seed in range(5):
        world = World.from_text(table(random_rows(seed)))
        again = World.from_text(world.table())
        assert again.observations == ["x", "y"]
        np.testing.assert_array_equal(
            sweep(again, "unshielded")["train_return"], sweep(world, "unshielded")["train_return"]
        )


def test_a_stored_table_whose_column_was_ignored_keeps_its_numbers():
    """The file is made as release 0.2.0 would have: it never read the column."""
    Path("maze.csv").write_text(MAZE.text.replace(",observation", ",remark"))
    words = "sweep", "--worlds", "maze.csv", "--arms", "budget", "--iterations", 2
    run(*words, "--seeds", 2, "-o", "whole.h5")
    run(*words, "--seeds", 1, "-o", "old.h5")
    with h5py.File("old.h5", "r+") as file:
        experiment = json.loads(file.attrs["experiment"])
        experiment["worlds"] = [{"name": "maze", "text": MAZE.text}]
        file.attrs["experiment"] = json.dumps(experiment)
    shutil.copy("old.h5", "part.h5")
    Path("maze.csv").write_text(MAZE.text)
    assert "is ignored" in run(*words, "--seeds", 2, "-o", "old.h5", "--resume").stderr
    assert_same_results("old.h5", "whole.h5")
    run(*words, "--seeds", 1, "--first-seed", 1, "-o", "new.h5")
    assert "'observation'" in refusal("merge", "part.h5", "new.h5", "-o", "both.h5")
