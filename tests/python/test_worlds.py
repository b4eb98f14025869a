"""Table worlds from Python, and beside the field's benchmarks."""

import copy
import csv
import io
import pickle
from collections import Counter
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import scipy.sparse
from gymnasium.utils.env_checker import check_env

import shieldsmith
from shieldsmith import InputError, World
from support import ROOT, SMALL, assert_same_results, reference, run

TABLES = ROOT / "experiments/tables"
QUICK = {"seeds": 2, "iterations": 2, "episodes": 50, "eval_episodes": 10}


def outcomes(world):
    """Probabilities by all the other cells, with actions as numbers."""
    rows = csv.DictReader(line for line in io.StringIO(world.table()) if line[0] != "#")
    table = Counter()
    for row in rows:
        chance = float(row.pop("probability"))
        row["action"] = row["action"] and world.actions.index(row["action"])
        table[tuple(row.values())] += chance
    return table


def lake_label(env):
    return lambda state: {b"H": "hole__unsafe", b"G": "goal"}.get(env.unwrapped.desc.flat[state])


def cliff_label(env):
    return lambda s, a, t, reward, ends: "cliff__unsafe" if reward == -100 else "goal" * ends


def taxi_label(env):
    return lambda s, a, t, reward: {-10: ["unsafe", "illegal"], 20: ["goal"]}.get(reward, [])


@pytest.mark.parametrize(
    ("name", "table", "label"),
    [
        ("FrozenLake8x8-v1", "frozen_lake_8x8", lake_label),
        ("CliffWalkingSlippery-v1", "cliff_walking_slippery", cliff_label),
        ("Taxi-v4", "taxi", taxi_label),
    ],
)
def test_gymnasium_gives_the_reference_tables(name, table, label):
    env = gymnasium.make(name)
    ours, theirs = World.from_gymnasium(env, label(env)), World(reference(f"tables/{table}.csv"))
    assert outcomes(ours) == pytest.approx(outcomes(theirs), abs=1e-12)
    assert (ours.spec, ours.max_steps) == (theirs.spec, theirs.max_steps)


def test_the_yardsticks_equal_the_reference_optima():
    arms = {"risk": [0.05, 0.01]}
    data = shieldsmith.sweep(worlds=reference("tables"), arms="unshielded", settings=arms, **QUICK)
    with open(reference("table_optima.csv")) as file:
        rows = list(csv.reader(file))[1:]
    assert len(rows) == data.sizes["world"] == 9
    for name, _, _, *optima, _ in rows:
        world = data.sel(world=name)
        ours = [
            world["world_least_risk"],
            world["world_best_return"],
            *world["best_return_at_risk"],
        ]
        assert list(map(float, ours)) == pytest.approx(list(map(float, optima)), abs=1e-6), name


def ford():
    transitions = np.zeros((3, 2, 3))
    transitions[0, 0] = 1, 0, 0
    transitions[0, 1] = 0, 0.75, 0.25
    return transitions


FORD = {"rewards": [0, 1, 0], "terminal": [0, 1, 1], "labels": ["", "goal", "unsafe"]}


def test_arrays_dense_or_sparse_give_one_world():
    world = World.from_arrays(ford(), **FORD, max_steps=5)
    sparse = [scipy.sparse.csr_array(ford()[:, action]) for action in range(2)]
    assert World.from_arrays(sparse, **FORD, max_steps=5).table() == world.table()
    best = world.yardsticks([0, 0.05, 1])
    assert (best.least_risk, best.best_return) == (0, 0.75)
    assert best.best_return_at_risk == pytest.approx([0, 0.15, 0.75])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"transitions": ford() / 2}, "action '0' in state 's0' add up to 0.5"),
        ({"transitions": ford()[:2]}, "not of shape"),
        ({"terminal": False}, "'s1' is undefined"),
        ({"terminal": [1, 2, 0]}, "truth values"),
        ({"rewards": [1, 2]}, "rewards has the shape"),
        ({"rewards": np.nan}, "nan"),
        ({"start": 3}, "start is a state below 3"),
        ({"labels": ["goal"]}, "one label for each"),
        ({"labels": lambda a, b: ""}, "label takes"),
        ({"actions": ["go", "go"]}, "must differ"),
    ],
)
def test_bad_arrays_name_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        World.from_arrays(**{"transitions": ford(), **FORD, **change})


def test_any_name_survives_saving():
    names = {"states": ["#1", '=a,"b"', "-é;"], "actions": ["z z", "+a"]}
    World.from_arrays(ford(), **FORD, **names).save("odd.csv")
    assert sorted(World("odd.csv").states) == sorted(names["states"])
    assert World("odd.csv").actions == names["actions"]


def test_a_world_sweeps_like_its_file():
    world = World.from_arrays(ford(), **FORD, name="ford")
    world.save("ford.csv")
    shieldsmith.sweep(worlds=[world, "zigzag1"], out="object.h5", **QUICK)
    shieldsmith.sweep(worlds=["ford.csv", "zigzag1"], out="file.h5", **QUICK)
    assert_same_results("object.h5", "file.h5")


def test_an_environment_without_a_table_is_refused():
    with pytest.raises(InputError, match="no transition table"):
        World.from_gymnasium("CartPole-v1", lambda state: "")


@pytest.mark.parametrize("source", ["zigzag2", TABLES / "same-label.csv", TABLES / "no-goal.csv"])
def test_any_world_is_an_environment(source):
    env = World(source).env("rgb_array")
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    twin = pickle.loads(pickle.dumps(copy.deepcopy(env)))
    assert env.step(0) == twin.step(0)
    assert (env.render().dtype, env.render().shape[2]) == (np.uint8, 3)


def test_the_picture_shows_where_the_agent_is():
    env = gymnasium.make("shieldsmith/zigzag1-v0", render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step(0)
    moved = np.argwhere((before != env.render()).any(axis=2)) // 32
    assert {tuple(tile) for tile in moved.tolist()} == {(3, 1), (2, 1)}


def test_an_environment_masks_missing_actions_and_truncates():
    env = World(TABLES / "late-danger.csv").env()
    env.reset(seed=0)
    assert env.step(0)[4]["action_mask"].tolist() == [0, 0, 1]
    with pytest.raises(InputError, match="no action 1"):
        env.step(1)
    env = World(TABLES / "no-goal.csv").env()
    env.reset(seed=0)
    assert [env.step(1)[3] for _ in range(40)] == [False] * 39 + [True]


@pytest.mark.parametrize("arm", ["unshielded", "shielded", "published", "oracle", "layered"])
def test_a_gridworld_and_its_table_agree(arm):
    Path("table.csv").write_text(run("worlds", "zigzag2", "--table").stdout)
    size = {"seeds": 16, "iterations": 3, "episodes": 300, "eval_episodes": 0}
    data = shieldsmith.sweep(worlds=["zigzag2", "table.csv"], arms=arm, **size)
    for metric in ("train_violations", "train_return"):
        grid, table = data[metric].sum("iteration").values[:, 0]
        assert abs(grid.mean() - table.mean()) <= 4 * np.sqrt((grid.var() + table.var()) / 15)


def test_tables_go_through_shards_resume_export_and_report():
    arms = "unshielded,shielded,oracle,layered,penalised,lagrangian"
    sweep = ["sweep", "--worlds", TABLES, "--arms", arms, *SMALL]
    run(*sweep, "--seeds", 2, "--backend", "scalar", "--out", "resumed.h5")
    run(*sweep, "--seeds", 6, "--resume", "--out", "resumed.h5")
    for shard in "01":
        run(*sweep, "--seeds", 6, "--shard", f"{shard}/2", "--threads", 1, "--out", f"{shard}.h5")
    run("merge", "0.h5", "1.h5", "--out", "merged.h5")
    assert_same_results("resumed.h5", "merged.h5")

    outputs = "--traces", "t.txt", "--model", "m.dot", "--shield", "s.json", "--picture", "p.png"
    one = "--world", "same-label", "--arm", "layered", "--seed", 5
    assert "differs" not in run("export", "merged.h5", *one, *outputs).stderr
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    run("report", "merged.h5", "-o", "report.html")
    assert "least risk" in Path("report.html").read_text()
