"""Yardsticks keep within the memory budget, and readers within theirs."""

import resource
from pathlib import Path

import h5py
import numpy as np
import pytest

import shieldsmith
from support import run

SIZE = ["--arms", "unshielded", "--iterations", 1, "--episodes", 20, "--threads", 1]


def with_bonuses(count):
    """Each bonus doubles the memory of the yardsticks: 12 take 32 MiB, and 18 take 2 GiB."""
    tiles = ("a" * count).ljust(19)
    Path("b.world").write_text(
        "===Layout===\n#########\n#E      #\n#       #\n#  T    #\n#      G#\n#########\n\n"
        f"===Rewards===\n#########\n# {tiles[:6]}#\n#{tiles[6:13]}#\n"
        f"#{tiles[13:15]} {tiles[15:]}#\n#       #\n#########\na:1\n"
    )
    return ["--worlds", "b.world", "zigzag1", *SIZE, "--set", "max_steps=10"]


def stored(path, name):
    with h5py.File(path) as file:
        return file.attrs[name] if name in file.attrs else file[name][:]


def test_yardsticks_that_do_not_fit_stay_nan_until_a_resume_has_room():
    sweep = "sweep", *with_bonuses(12), "--seeds", 1
    assert "yardsticks" not in run(*sweep, "--memory", "40M", "-o", "roomy.h5").stderr
    assert "yardsticks of b need" in run(*sweep, "--memory", "5M", "-o", "r.h5").stderr
    assert np.isnan(stored("r.h5", "world_best_return")).tolist() == [True, False]
    assert np.array_equal(
        stored("r.h5", "world_least_risk"), stored("roomy.h5", "world_least_risk")
    )

    before = Path("r.h5").stat().st_ino
    assert "yardsticks of b need" in run("sweep", "--resume", "--memory", "5M", "-o", "r.h5").stderr
    assert Path("r.h5").stat().st_ino == before
    run("sweep", "--resume", "-o", "r.h5")
    for name in ("has_yardsticks", "world_best_return", "best_return_at_risk"):
        np.testing.assert_array_equal(stored("r.h5", name), stored("roomy.h5", name))


def test_python_warns_of_them_too():
    with_bonuses(12)
    with pytest.warns(UserWarning, match="yardsticks of b need"):
        results = shieldsmith.sweep(
            worlds="b.world", arms="unshielded", seeds=1, iterations=1, memory_bytes=5 << 20
        )
    assert np.isnan(results["world_best_return"].item())


@pytest.mark.parametrize("memory", ["100M", "100G"])
def test_every_reader_opens_runs_whose_yardsticks_did_not_fit(memory):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    sweep = "sweep", *with_bonuses(18), "--seeds", 1, "--memory", memory, "-o", "r.h5"
    assert "yardsticks of b need" in run(*sweep, preexec_fn=limit).stderr
    assert "yardsticks of b are NaN" in run("summary", "r.h5", preexec_fn=limit).stdout
    assert "yardsticks of b are NaN" in run("merge", "r.h5", "-o", "m.h5", preexec_fn=limit).stderr
    one_run = "--world", "b", "--arm", "unshielded", "--seed", 0
    run("export", "r.h5", *one_run, "--traces", "t.txt", preexec_fn=limit)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        results = shieldsmith.load("m.h5")
    assert any("yardsticks of b are NaN" in str(warning.message) for warning in caught)
    assert results["done"].all()
    assert np.isnan(results["world_best_return"]).values.tolist() == [True, False]


def test_a_merge_keeps_the_yardsticks_of_its_parts():
    Path("grid.toml").write_text(
        '[arm.short]\nbase = "unshielded"\nmax_steps = 20\nrisk = 0.3\n'
        '[arm.long]\nbase = "unshielded"\nmax_steps = 60\n'
    )
    sweep = "sweep", "grid.toml", "--seeds", 1, "--iterations", 1, "--episodes", 5
    worlds, arms = ["slippery1", "walls1"], ["long", "short"]
    run(*sweep, "--worlds", *worlds, "--arms", *arms, "-o", "whole.h5")
    parts = [f"{world}-{arm}.h5" for world in worlds for arm in arms]
    for part in parts:
        world, arm = part.removesuffix(".h5").split("-")
        run(*sweep, "--worlds", world, "--arms", arm, "-o", part)
        with h5py.File(part, "r+") as file:  # so that a value worked out anew would show
            file["world_best_return"][:] += 1000
    run("merge", *parts, "-o", "m.h5")
    for name in ("has_yardsticks", "world_least_risk", "best_return_at_risk"):
        np.testing.assert_array_equal(stored("m.h5", name), stored("whole.h5", name))
    best = stored("whole.h5", "world_best_return")
    np.testing.assert_array_equal(stored("m.h5", "world_best_return"), best + 1000)


def test_worlds_works_out_large_yardsticks_only_on_request():
    """The monitor remembers the last 7 labels, so the problem is 128 times the table."""
    states = 13_000
    rows = ["# spec = G (a -> X X X X X X X !b)", "# max_steps = 2"]
    rows += ["state,action,next_state,probability,reward,terminal,label", ",,0,1,,,"]
    rows += [f"{s},go,{(s + 1) % states},1,1,0,{['a', 'b', 'a&b'][s % 3]}" for s in range(states)]
    Path("w.csv").write_text("\n".join(rows))
    quick = run("worlds", "w.csv")
    assert "best return unknown" in quick.stdout
    assert "--yardsticks works them out" in quick.stderr
    assert "best return 2," in run("worlds", "w.csv", "--yardsticks").stdout
