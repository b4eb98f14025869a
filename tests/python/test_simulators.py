"""Gymnasium environments as worlds of a sweep."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import shieldsmith
from courier import Courier, courier
from shieldsmith import Arm, InputError, Simulator
from shieldsmith.report import write_report
from support import ROOT, refusal, run

SIZE = {"seeds": 2, "iterations": 2, "episodes": 80, "eval_episodes": 20}
ARMS = ["unshielded", "shielded", "published", "layered", "lagrangian", "budget", "planner"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(validation|over its risk|locked out|never reach|shard|not done)"
)


def sweep(worlds, arms="unshielded", risk=None, **more):
    settings = {"planner.validation_episodes": 500, "risk": risk} if "planner" in arms else {}
    return shieldsmith.sweep(worlds=worlds, arms=arms, settings=settings, **SIZE | more)


def assert_same(first, second):
    for name in first.data_vars:
        if not name.startswith("seconds_"):
            np.testing.assert_array_equal(first[name], second[name], err_msg=name)


class Scripted(gymnasium.Env):
    """Each step is `script(environment, action)`."""

    def __init__(self, script, actions=None):
        self.observation_space = gymnasium.spaces.Discrete(10**9)
        self.action_space = actions or gymnasium.spaces.Discrete(3)
        self.script, self.steps = script, 0

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return 0, {"cost": 0.0}

    def step(self, action):
        self.steps += 1
        return self.script(self, action)


def scripted(script, max_steps=5, **more):
    return Simulator("odd", lambda: Scripted(script), max_steps=max_steps, **more)


def test_every_arm_runs_and_the_safe_ones_violate_less():
    data = sweep(courier, ARMS, seeds=3, iterations=4, episodes=300).squeeze("world")
    late = data["train_violations"].isel(iteration=-1).mean("seed")
    assert late.sel(arm="planner") < 8 < late.sel(arm="unshielded")
    assert np.isnan(data["world_best_return"])
    assert data["certified_risk"].isnull().all()
    assert data["validated_risk"].sel(arm="planner").notnull().all()


def test_a_world_without_a_goal_is_not_called_unsolvable():
    sweep(courier, "budget", episodes=500, out="r.h5")
    assert "Warning" not in run("summary", "r.h5").stdout


def test_oracle_is_refused():
    with pytest.raises(InputError, match=r"courier.*oracle.*table"):
        sweep(courier, "oracle")


@pytest.mark.parametrize("arm", ["unshielded", "layered", "budget", "planner"])
def test_a_wrapped_table_agrees_with_the_table(arm):
    path = ROOT / "experiments/tables/only-way.csv"
    world = shieldsmith.World(path)
    twin = Simulator("twin", world.env, spec="G !unsafe", max_steps=world.max_steps, has_goal=True)
    data = sweep([world, twin], [arm], seeds=16, episodes=150).squeeze("arm")
    for figure in data["train_violations"].sum("iteration"), data["train_return"].mean("iteration"):
        error = np.sqrt(figure.var("seed").sum() / 16)
        assert abs(np.diff(figure.mean("seed")).item()) <= 4 * error


def test_processes_shards_and_a_resume_change_no_number():
    arms = ["budget", "planner", Arm("own", shield=lambda seen: seen.violations < 3)]
    worlds = [courier, "zigzag1"]
    alone = sweep(worlds, arms)
    assert_same(alone, sweep(worlds, arms, processes=2))
    for shard in range(2):
        sweep(worlds, arms, shard=f"{shard}/2", out=f"{shard}.h5")
    run("merge", "0.h5", "1.h5", "--out", "all.h5")
    assert_same(alone, shieldsmith.load("all.h5"))
    sweep(worlds, arms, seeds=1, out="r.h5")
    assert_same(alone, sweep(worlds, arms, out="r.h5", resume=True, processes=2))


SCRIPT = """
import os, sys, time, shieldsmith
from courier import Courier

def label(observation, reward, info):
    if observation == 12:
        time.sleep(0.001)
    return "flat" if info["flat"] else ""

world = shieldsmith.Simulator("slow", Courier, label=label, spec="G !flat", max_steps=30)
shieldsmith.sweep(worlds=world, arms="unshielded", seeds=10, iterations=2, episodes=100,
                  eval_episodes=0, out=sys.argv[1], resume=True, processes=2)
"""


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_kill_loses_no_finished_run(how):
    Path("s.py").write_text(SCRIPT)
    env = os.environ | {"PYTHONPATH": f"{ROOT / 'examples'}:{os.environ.get('PYTHONPATH', '')}"}
    command = [sys.executable, "s.py"]
    journal = Path("cut.h5.journal")
    with subprocess.Popen([*command, "cut.h5"], env=env, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (journal.exists() and journal.stat().st_size):
            time.sleep(0.01)
        child.send_signal(how)
    with pytest.warns(UserWarning, match="runs"):
        assert 0 < shieldsmith.load("cut.h5")["done"].sum() < 10
    for name in "cut.h5", "whole.h5":
        subprocess.run([*command, name], env=env, check=True)
    assert_same(shieldsmith.load("cut.h5"), shieldsmith.load("whole.h5"))


def test_a_dead_worker_is_named():
    parent = os.getpid()

    def dies(env, action):
        if os.getpid() != parent:
            os._exit(1)
        return int(env.np_random.integers(2)), 0, True, False, {"cost": 0}

    with pytest.raises(RuntimeError, match="worker process died"):
        sweep(scripted(dies, version="1"), processes=2)


def test_the_file_needs_no_code_until_it_gains_runs():
    data = sweep(courier, ["budget", "planner"], out="r.h5")
    assert "courier" in run("summary", "r.h5").stdout
    write_report(data, "r.html")
    assert "nan" not in Path("r.html").read_text().split("<svg")[0].lower().split()
    assert "not here" in refusal("sweep", "--resume", "--seeds", 3, "--out", "r.h5")
    changed = Simulator("courier", Courier, label=lambda *_: "", spec="G !flat", max_steps=100)
    with pytest.raises(InputError, match="another name"):
        sweep(changed, ["budget", "planner"], out="r.h5", resume=True, seeds=3)


def test_an_exported_policy_runs_and_validates():
    data = sweep(courier, ["planner", "budget", "layered"], episodes=500)
    shieldsmith.export(data, courier, "planner", 0, policy="p.json", traces="t.txt")
    shieldsmith.export(data, courier, "budget", 0, shield="b.json", picture="b.png")
    shieldsmith.export(data, courier, "layered", 0, shield="l.json", model="m.dot")
    assert shieldsmith.validate(courier, shieldsmith.Policy.load("p.json"), risk=0.05).passed
    assert len(Path("t.txt").read_text().splitlines()) == 1000
    assert json.loads(Path("b.json").read_text())["spec"] == "G !flat"


@pytest.mark.parametrize("arm", ["unshielded", "shielded", "layered", "budget", "planner"])
def test_masks_are_heeded(arm):
    def step(env, action):
        assert env.steps == 1 or env.mask[action]
        env.mask = np.arange(3) != env.np_random.integers(3)
        cost = float(env.np_random.random() < 0.1 * action)
        return env.steps, float(action), False, False, {"cost": cost, "action_mask": env.mask}

    assert sweep(scripted(step), [arm])["train_steps"].min() == 5 * 80


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ((1, float("nan"), False, False, {"cost": 0}), "reward"),
        ((float("nan"), 0, False, False, {"cost": 0}), "NaN"),
        ((1, 0, False, False, {}), "not known whether"),
        ((1, 0, False, False, {"cost": 0, "action_mask": [0, 0, 0]}), "action"),
        ((1, 0, False, False, {"cost": 0, "action_mask": [1]}), "mask has 1"),
    ],
)
def test_a_faulty_step_is_an_error_that_names_the_world(step, message):
    with pytest.raises(InputError, match=f"odd.*{message}"):
        sweep(scripted(lambda *_: step))


def test_an_exception_keeps_its_type():
    with pytest.raises(ZeroDivisionError):
        sweep(scripted(lambda *_: 1 / 0))


def test_continuous_actions_and_a_missing_limit_are_refused():
    with pytest.raises(InputError, match=r"swing.*discrete"):
        Simulator("swing", "Pendulum-v1")
    with pytest.raises(InputError, match=r"odd.*max_steps"):
        scripted(None, max_steps=None)


def fresh_state(env, action):
    return env.np_random.random(), 0, False, False, {"cost": float(action == 2)}


def test_states_that_never_repeat_are_named_and_keep_to_the_memory():
    with pytest.warns(UserWarning, match=r"odd.*state="):
        sweep(scripted(fresh_state))
    with pytest.warns(UserWarning, match="state="), pytest.raises(InputError, match="memory"):
        sweep(scripted(fresh_state), episodes=50_000, memory_bytes=2**25, threads=1)


def test_an_environment_that_ignores_its_seed_is_named():
    dice = np.random.default_rng()
    world = scripted(
        lambda *_: (int(dice.integers(3)), 0, False, False, {"cost": dice.integers(2)})
    )
    with pytest.warns(UserWarning, match=r"odd.*seed"):
        sweep(world)


class Reseeds(Scripted):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=42)


def safe_but(more, truncated=False):
    return lambda env, _: (int(env.np_random.integers(3)), 1, False, truncated, {"cost": 0} | more)


@pytest.mark.parametrize(
    ("world", "message", "passes"),
    [
        (Simulator("odd", lambda: Reseeds(safe_but({})), max_steps=5), "seed of an earlier", True),
        (scripted(safe_but({"crashed": True})), "crashed", True),
        (scripted(safe_but({"cost": -1.0})), "'cost'. may tell", True),
        (scripted(safe_but({}, truncated=True)), "truncates", False),
        (scripted(safe_but({"cost": 1}), label=lambda *_: "ok", spec="G ok"), "reports a", False),
    ],
)
def test_a_doubt_reaches_the_file_the_summary_and_the_export(world, message, passes):
    with pytest.warns(UserWarning, match=message):
        data = sweep(world, ["planner"], seeds=1, risk=0.1, out="r.h5")
    assert bool(data["validated_risk"] <= 0.1) == passes
    assert re.search(message, run("summary", "r.h5").stdout)
    with pytest.warns(UserWarning, match=message):
        shieldsmith.export(data, world, "planner", 0, policy="p.json")
    assert re.search(message, " ".join(json.loads(Path("p.json").read_text())["warnings"]))


def test_states_that_print_alike_are_not_exported():
    world = scripted(lambda env, a: ([1, "1", 2][a], a, False, False, {"cost": a == 2}))
    with pytest.raises(InputError, match="print as '1'"):
        shieldsmith.export(sweep(world, ["planner"]), world, "planner", 0, policy="p.json")
