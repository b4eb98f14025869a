"""The settings `relearn = "doubling"` and `rebuild = "paced"`, and yardsticks that come last."""

import json
import subprocess
import time
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest

import shieldsmith
from shieldsmith import World
from support import PROGRAM, assert_same_results, run

HEADER = "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n"


def ring(states, steps=100):
    """One action in each third state violates, and the episode goes on."""
    rows = [f",,{state},{10 / states}" for state in range(0, states, 10)]
    for state in range(states):
        for action, stride in enumerate((1, -1, 37, -37)):
            label = "unsafe" if state % 12 == 3 * action else ""
            rows += [
                f"{state},{action},{(state + stride + slip) % states},0.5,{state % 2},0,{label}"
                for slip in (0, 2)
            ]
    return f"# max_steps = {steps}\n" + HEADER + "\n".join(rows)


def test_doubling_merges_only_when_the_episodes_have_doubled():
    data = shieldsmith.sweep(
        worlds="slippery2",
        arms="shielded",
        settings={"relearn": ["always", "doubling"]},
        seeds=8,
        iterations=10,
        episodes=300,
    ).squeeze()
    always, doubling = data.isel(arm=0), data.isel(arm=1)
    assert doubling["iteration"][(doubling["merges"] > 0).any("seed")].values.tolist() == [
        1,
        2,
        4,
        8,
    ]
    np.testing.assert_array_equal(always["train_return"][:, :2], doubling["train_return"][:, :2])
    assert 0.9 < doubling["train_violations"].sum() / always["train_violations"].sum() < 1.1


@pytest.mark.filterwarnings("ignore:the formula names")
@pytest.mark.parametrize("steps_of_an_episode", [30, None])
def test_a_wrapper_that_doubles_learns_a_new_label_between_merges(steps_of_an_episode):
    class Bell(gymnasium.Env):
        observation_space, action_space = gymnasium.spaces.Discrete(2), gymnasium.spaces.Discrete(2)
        is_dangerous = False

        def reset(self, *, seed=None, options=None):
            return 0, {}

        def step(self, action):
            return int(action == 1 and self.is_dangerous), 0.0, False, False, {}

    bell = Bell()
    env = shieldsmith.LearnedShield(
        bell,
        lambda seen, *_: ["ok", "pit"][seen],
        model="ioalergia",
        relearn="doubling",
        relearn_every=10**6,
    )
    env.reset()
    for step in range(3000):
        if steps_of_an_episode and step % steps_of_an_episode == 0:
            env.reset()
        env.step(step % 2)
    env.relearn()
    assert env.action_masks().all()
    bell.is_dangerous = True
    for step in range(601):
        env.step(step % 2)
    env.relearn()
    assert env.action_masks().tolist() == [True, False]


@pytest.mark.parametrize("arm", ["layered", "budget"])
def test_pacing_changes_nothing_on_a_small_world(arm):
    data = shieldsmith.sweep(
        worlds="zigzag2", arms=arm, settings={"rebuild": ["eager", "paced"]}, seeds=3, iterations=3
    ).squeeze()
    np.testing.assert_array_equal(*data["train_return"])


def test_what_has_just_violated_is_closed_while_a_rebuild_waits():
    calls = []

    def allow_all(seen):
        calls.append(seen.episodes)
        return seen.available

    rows = [",,0,1", "0,bad,0,1,1,1,unsafe", "0,good,0,1,0,1,", "0,away,1,1,0,1,"]
    rows += [f"{state},away,{state + 1},1,0,0," for state in range(1, 5000)]
    world = World.from_text(HEADER + "\n".join([*rows, "5000,away,0,1,0,1,"]))
    arm = shieldsmith.Arm("mine", shield=allow_all, rebuild="paced", horizon=1000)
    data = shieldsmith.sweep(worlds=world, arms=arm, seeds=1, iterations=1, eval_episodes=0)
    assert len(calls) < 10
    assert data["train_violations"].item() <= len(calls)


def test_both_give_the_same_numbers_on_any_back_end_threads_and_shards():
    Path("ring.csv").write_text(ring(3000))
    size = "--seeds", 5, "--iterations", 3, "--episodes", 100, "--eval-episodes", 20
    sweep = "sweep", "--worlds", "ring.csv", "--arms", "shielded,layered,budget,planner", *size
    sweep += "--set", "relearn=doubling", "rebuild=paced", "validation_episodes=300"
    run(*sweep, "--backend", "scalar", "--threads", 1, "-o", "plain.h5")
    run(*sweep, "--threads", 1, "-o", "lanes.h5")
    for shard in (0, 1):
        run(*sweep, "--shard", f"{shard}/2", "--threads", 2, "-o", f"{shard}.h5")
    run("merge", "0.h5", "1.h5", "-o", "merged.h5")
    assert_same_results("plain.h5", "lanes.h5")
    assert_same_results("plain.h5", "merged.h5")


def test_runs_do_not_wait_for_the_yardsticks_and_readers_work_them_out():
    Path("ring.csv").write_text(ring(100))
    sweep = "sweep", "--worlds", "ring.csv", "--arms", "unshielded", "--seeds", "2", "-o", "r.h5"
    with subprocess.Popen(
        [PROGRAM, *sweep, "--iterations", "1", "--episodes", "9000000"]
    ) as process:
        while not Path("r.h5").exists():
            time.sleep(0.01)
        process.kill()
    with h5py.File("r.h5") as file:
        assert not file.attrs["has_yardsticks"]
        assert np.isnan(file["world_best_return"][0])
        assert json.loads(file.attrs["experiment"])["episodes"] == 9000000
    best = World("ring.csv").yardsticks().best_return
    with pytest.warns(UserWarning, match="missing"):
        assert shieldsmith.load("r.h5")["world_best_return"].item() == best
    run(*sweep, "--iterations", 1, "--force")
    with h5py.File("r.h5") as file:
        assert file["world_best_return"][0] == best
