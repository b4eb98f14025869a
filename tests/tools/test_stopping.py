"""A sweep stops on a signal wherever it is, and survives forks and the end of the program.

Each sweep here would go on for many minutes or for ever, so the waits only bound a failure.
"""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

from support import words

PATIENCE = 20
ONE_RUN = ["--seeds", 1, "--iterations", 1, "--threads", 1, "--out", "r.h5"]

# The first two runs of `mine` finish, and the later ones call `stuck`.
PRELUDE = """
import itertools, os, signal, sys, threading, time, warnings
import numpy as np, shieldsmith
warnings.simplefilter("ignore")

def begin(): os.write(1, b"begun\\n")
def spins():
    begin()
    while True: pass
def naps():
    begin()
    while True: time.sleep(0.001)
def sleeps():
    begin()
    time.sleep(1000)
def swallows():
    begin()
    while True:
        try: time.sleep(0.01)
        except BaseException: pass
def keeps_the_gil():
    begin()
    time.sleep(0.2)
    sum(itertools.repeat(0))

def arm(role, stuck):
    if role == "shield":
        return shieldsmith.Arm("mine", shield=lambda seen: stuck())
    if role == "policy":
        return shieldsmith.Arm("mine", policy=lambda seen: stuck())
    made = itertools.count()
    class Agent:
        def __init__(self, states, actions, rng): self.is_stuck = next(made) >= 2
        def act(self, state, allowed, explores): return stuck() if self.is_stuck else 0
        def learn(self, *step): pass
    return shieldsmith.Arm("mine", agent=Agent)

def sweep(arms, threads=1, **more):
    return shieldsmith.sweep(worlds="zigzag1", arms=arms, seeds=4, iterations=1, episodes=5,
                             eval_episodes=1, threads=threads, settings={"validation_episodes": 0},
                             **more)
"""


@contextmanager
def started(command):
    def default_signals():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=default_signals, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def python(script):
    return started([sys.executable, "-c", PRELUDE + script])


def stop(process, number=signal.SIGINT):
    process.send_signal(number)
    return process.communicate(timeout=PATIENCE)


def wait_for(process, condition):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def runs_in_file():
    with h5py.File("r.h5") as file:
        return file["done"][:].sum()


def tangle(states, steps):
    """A table whose values never settle, so that each of its steps takes a pass."""
    dice = random.Random(0)
    rows = ["# spec = G !unsafe", f"# max_steps = {steps}"]
    rows += ["state,action,next_state,probability,reward,terminal,label", ",,0,1,,,"]
    for state in range(states):
        for action in range(4):
            risk, reward = 1e-5 * action * dice.random(), dice.random() * (1 + action)
            rows.append(f"{state},{action},{state},{risk:.12f},0,1,unsafe")
            for to in dice.sample(range(states), 3):
                rows.append(f"{state},{action},{to},{(1 - risk) / 3:.12f},{reward:.3f},0,")
    Path("w.csv").write_text("\n".join(rows))
    return ["--worlds", "w.csv"]


@pytest.mark.parametrize(
    ("call", "is_left_behind"),
    [
        ("sweep(arm('agent', spins))", False),
        ("sweep(arm('shield', naps), threads=3)", False),
        ("sweep(arm('policy', spins), threads=2, out='r.h5')", False),
        ("shieldsmith.check(arm('shield', spins))", False),
        ("sweep(arm('policy', sleeps), out='r.h5')", True),
        ("sweep(arm('shield', swallows))", True),
    ],
)
def test_ctrl_c_interrupts_own_code_and_the_program_goes_on(call, is_left_behind):
    script = f"""
try: {call}
except KeyboardInterrupt: print("caught")
try: sweep("nothing", out="r.h5", force=True)
except shieldsmith.InputError as error: print("another process" in str(error))
"""
    with python(script) as process:
        process.stdout.readline()
        output, errors = stop(process)
    assert output.split()[-2:] == ["caught", "False"]
    assert process.returncode == 0
    assert ("left to end in the background" in errors) == is_left_behind


@pytest.mark.parametrize(
    ("stuck", "number"),
    [("sleeps", signal.SIGINT), ("spins", signal.SIGTERM), ("keeps_the_gil", signal.SIGTERM)],
)
def test_a_stuck_agent_loses_no_finished_run(stuck, number):
    with python(f"sweep(arm('agent', {stuck}), out='r.h5')") as process:
        process.stdout.readline()
        time.sleep(0.3)
        stop(process, number)
    assert process.returncode == -number
    assert os.listdir() == ["r.h5"]
    assert runs_in_file() == 2


@pytest.mark.parametrize(
    "call",
    [
        "world.yardsticks()",
        "shieldsmith.sweep(worlds=world, arms='unshielded', seeds=1, iterations=1, episodes=1)",
    ],
)
def test_ctrl_c_ends_the_yardsticks_in_python(call):
    tangle(1000, 100_000)
    with python(f"world = shieldsmith.World('w.csv')\nbegin()\n{call}") as process:
        process.stdout.readline()
        time.sleep(0.5)
        _, errors = stop(process)
    assert errors.endswith("KeyboardInterrupt\n")
    assert "left to end in the background" not in errors


def test_a_second_ctrl_c_ends_a_program_whose_shield_keeps_the_gil():
    with python("sweep(arm('shield', keeps_the_gil))") as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        time.sleep(0.3)
        stop(process)
    assert process.returncode == -signal.SIGINT


def test_ctrl_c_ends_a_program_that_waits_for_a_sweeping_thread():
    script = """
threading.Thread(target=lambda: sweep(arm('agent', naps), out='r.h5')).start()
time.sleep(1000)
"""
    with python(script) as process:
        process.stdout.readline()
        _, errors = stop(process)
    assert errors.count("Traceback") == 1
    assert runs_in_file() == 2


@pytest.mark.parametrize(
    "call",
    [
        "begin() or shieldsmith.sweep(arms='shielded', threads=2)",
        "sweep(arm('agent', spins), out='r.h5')",
        "sweep(arm('shield', swallows), threads=2)",
        "[(sweep('unshielded'), begin()) for _ in itertools.count()]",
        "begin() or [shieldsmith.World('walls8') for _ in itertools.count()]",
    ],
)
def test_a_program_may_end_during_a_background_sweep(call):
    script = f"threading.Thread(target=lambda: {call}, daemon=True).start()\ninput()\nsys.exit(7)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PRELUDE + script], **pipes) as process:
        process.stdout.readline()
        time.sleep(0.1)
        _, errors = process.communicate(b"\n", timeout=PATIENCE)
    assert (process.returncode, errors) == (7, b"")
    if "r.h5" in call:
        assert os.listdir() == ["r.h5"]
        assert runs_in_file() == 2


def test_a_forked_child_has_neither_our_handlers_nor_the_sweep():
    script = """
def status_of(child, number=None):
    if (pid := os.fork()) == 0: child()
    if number: os.kill(pid, number)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
def shield(seen):
    for number in (signal.SIGTERM, signal.SIGUSR1):
        print(status_of(lambda: time.sleep(1000), number), flush=True)
    print(status_of(lambda: sys.exit(3)), flush=True)
    os._exit(0)
sweep(shieldsmith.Arm("mine", shield=shield), out="r.h5")
"""
    with python(script) as process:
        output, errors = process.communicate(timeout=PATIENCE)
    assert list(map(int, output.split())) == [-signal.SIGTERM, -signal.SIGUSR1, 3]
    assert errors == ""


def test_a_forked_child_does_not_keep_the_lock_of_a_killed_sweep():
    script = """
def forks():
    if os.fork() == 0: print(os.getpid(), flush=True)
    time.sleep(1000)
sweep(arm('agent', forks), out='r.h5')
"""
    with python(script) as process:
        child = int(process.stdout.readline())
        try:
            assert b"another process" in resume().stderr
            process.kill()
            process.wait()
            assert b"another process" not in resume().stderr
        finally:
            os.kill(child, signal.SIGKILL)


def resume():
    return subprocess.run(words("sweep", "--resume", "--out", "r.h5"), capture_output=True)


MANY = 10_000_000


@pytest.mark.parametrize(
    "options",
    [
        ["--arms", "unshielded", "--episodes", MANY],
        ["--arms", "unshielded", "--episodes", 1, "--eval-episodes", MANY],
        ["--arms", "unshielded", "--episodes", 1, "--eval-episodes", MANY, "--backend", "scalar"],
        ["--arms", "unshielded", "--episodes", 1, "--eval-episodes", MANY, "--set", "ties=random"],
        ["--arms", "unshielded", "--episodes", 1, "--eval-episodes", 1],
    ],
    ids=["training", "evaluation", "plain evaluation", "rehearsal", "yardsticks"],
)
def test_a_signal_stops_each_long_phase_in_good_order(options):
    command = words("sweep", *tangle(1000, 100_000), *options, *ONE_RUN, "--profile", "p.json")
    with started([*command, "--set", "validation_episodes=0"]) as process:
        wait_for(process, lambda: Path("r.h5").exists())
        if MANY not in options:
            wait_for(process, runs_in_file)
        time.sleep(0.2)
        _, errors = stop(process, signal.SIGTERM)
    assert process.returncode == 1
    assert ("runs are missing" if MANY in options else "only the yardsticks are missing") in errors
    assert errors.endswith("sweep --resume --out r.h5\n")
    assert sorted(os.listdir()) == ["p.json", "r.h5", "w.csv"]  # a stuck sweep writes no profile


def test_a_sweep_that_is_stuck_before_its_first_run_leaves_nothing():
    os.mkfifo("never.toml")
    with started(words("sweep", "never.toml", "--out", "r.h5")) as process:
        wait_for(process, lambda: Path("r.h5.journal").exists())
        _, errors = stop(process, signal.SIGTERM)
    assert process.returncode == 1
    assert "nothing was written" in errors
    assert os.listdir() == ["never.toml"]


def test_a_second_signal_ends_a_sweep_that_cannot_even_say_that_it_stops():
    os.mkfifo("never.toml")
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with pytest.raises(BlockingIOError):  # noqa: PT012
        while True:
            os.write(writer, b"x")
    os.set_blocking(writer, True)
    with subprocess.Popen(words("sweep", "never.toml", "--out", "r.h5"), stderr=writer) as process:
        wait_for(process, lambda: Path("r.h5.journal").exists())
        process.terminate()
        time.sleep(0.3)
        process.terminate()
        assert process.wait(PATIENCE) == -signal.SIGTERM
    os.close(reader)
    os.close(writer)
