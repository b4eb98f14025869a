"""What the tests of the program and of the package share."""

import os
import random
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SHIELDSMITH_BUILD", ROOT / "build"))
PROGRAM = BUILD / "bin/shieldsmith"
SMALL = ["--iterations", 3, "--episodes", 60, "--eval-episodes", 10]


def reference(name):
    """A file or folder of third-party data. The test is skipped without it."""
    folder = os.environ.get("SHIELDSMITH_REFERENCE")
    if not folder or not (ROOT / folder / name).exists():
        pytest.skip(f"SHIELDSMITH_REFERENCE names no folder with {name}; see docs/benchmarks.md")
    return ROOT / folder / name


def words(*arguments):
    return [str(PROGRAM), *map(str, arguments)]


def run(*arguments, status=0, **options):
    result = subprocess.run(words(*arguments), capture_output=True, text=True, **options)
    assert result.returncode == status, result.stderr
    return result


def refusal(*arguments):
    """The message with which the program refuses."""
    result = run(*arguments, status=2)
    assert result.stdout == ""
    assert "HDF5-DIAG" not in result.stderr
    return result.stderr


def assert_same_results(first, second):
    """The second file may be of a later format, and then have more datasets."""
    with h5py.File(first) as a, h5py.File(second) as b:
        assert (
            a.keys() ^ b.keys() <= {"learned"}
            or a.attrs["format_version"] < b.attrs["format_version"]
        )
        assert np.all(a["done"])
        for name in a:
            if name not in ("sources", "learned") and not name.startswith("seconds_"):
                np.testing.assert_array_equal(a[name], b[name], err_msg=name)


def random_mdp(seed, states, labels=("a", "b", "c", "pit")):
    """An MDP of AALpy's in which an action's outcomes have different labels."""
    from aalpy.automata import Mdp, MdpState

    chance = random.Random(seed)
    nodes = [MdpState(f"q{i}", labels[i % len(labels)]) for i in range(states)]
    actions = ["x", "y", "z"][: chance.randint(1, 3)]
    for node in nodes:
        for action in actions:
            targets = {t.output: t for t in chance.choices(nodes, k=chance.randint(1, 4))}
            weights = [chance.randint(1, 9) for _ in targets]
            for target, weight in zip(targets.values(), weights, strict=True):
                node.transitions[action].append((target, weight / sum(weights)))
    return Mdp(nodes[0], nodes)


def sample_traces(mdp, seed, count, longest):
    chance = random.Random(seed)
    traces = []
    for _ in range(count):
        state, cells = mdp.initial_state, [mdp.initial_state.output]
        for _ in range(chance.randint(1, longest)):
            action = chance.choice(list(state.transitions))
            (state,) = chance.choices(*zip(*state.transitions[action], strict=True))
            cells += [action, state.output]
        traces.append(cells)
    return traces
