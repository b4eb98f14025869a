"""This build beside that of commit dc0cf87."""

from __future__ import annotations

import os
import sys
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np

from .measure import DisagreementError, Table, run

SEEDS = 30
TURNS = 3
RELEASED_ARMS = ("unshielded", "shielded", "layered")


def check_same_numbers(old: Path, new: Path) -> None:
    with h5py.File(old) as before, h5py.File(new) as after:
        for name in set(before) - {"sources"}:
            theirs, ours = before[name][()], after[name][()]
            is_same = np.array_equal(theirs, ours, equal_nan=theirs.dtype.kind == "f")
            if not is_same and not name.startswith("seconds_"):
                raise DisagreementError(f"{name} differs from the baseline's")


def floor_of_learning(programs: Path, results: Path, world: Path, scratch: Path) -> float:
    """The seconds for one plain replay of all traces so far in each iteration."""
    traces = scratch / "traces.txt"
    one = "--world", world.stem, "--arm", "shielded", "--seed", 0
    run(programs / "shieldsmith", "export", results, *one, "--traces", traces)
    with h5py.File(results) as file:
        replayed = float(np.cumsum(file["train_steps"], axis=-1).sum())
    return replayed * float(run(programs / "time_replay", traces).output)


def compare(programs: Path, baseline: Path | None, worlds: list[Path], scratch: Path) -> Table:
    seconds: dict[tuple[str, str], float] = defaultdict(float)
    floor = 0.0
    for world in worlds:
        for arm in (*RELEASED_ARMS, "budget"):
            sweep = "sweep", "--worlds", world, "--arms", arm, "--seeds", SEEDS, "--threads", 1
            old, new = scratch / "old.h5", scratch / "new.h5"
            builds = {"new": (programs / "shieldsmith", new)}
            if baseline and arm in RELEASED_ARMS:
                builds["old"] = baseline, old
            turns = [
                [run(program, *sweep, "--force", "-o", out).cpu for program, out in builds.values()]
                for _ in range(TURNS)
            ]
            for name, least in zip(builds, np.min(turns, axis=0), strict=True):
                seconds[name, arm] += least
            if "old" in builds:
                check_same_numbers(old, new)
            if arm in ("unshielded", "shielded"):
                with h5py.File(new) as file:
                    floor += float(np.sum(file["seconds_explore"]))
            if arm == "shielded":
                floor += floor_of_learning(programs, new, world, scratch)

    def row(title: str, new: float, *arms: str) -> list[str]:
        old, runs = sum(seconds["old", arm] for arm in arms), SEEDS * len(worlds)
        before, ratio = (f"{1000 * old / runs:.0f}", f"**{new / old:.2f}**") if old else ("-", "-")
        return [title, before, f"{1000 * new / runs:.0f}", ratio]

    pair = "unshielded", "shielded"
    rows = [
        ["work", "dc0cf87, ms", "now, ms", "now / dc0cf87"],
        row("a pair", sum(seconds["new", arm] for arm in pair), *pair),
        row("the floor of a pair: training, and one plain replay an iteration", floor, *pair),
        *(row(f"`{arm}`", seconds["new", arm], arm) for arm in RELEASED_ARMS),
        row("`budget`, beside `shielded`", seconds["new", "budget"], "shielded"),
    ]
    method = (
        f"CPU time of a run at full length, as the mean over {SEEDS} seeds on one thread and over "
        f"{', '.join(f'`{world.stem}`' for world in worlds)}. The two builds took {TURNS} turns, "
        "of which the best counts, and gave the same numbers. This one also works out yardsticks "
        "and certificates."
    )
    return Table("Beside commit dc0cf87", method, rows)


def compare_on_avx2(
    programs: Path, baseline: Path | None, worlds: list[Path], scratch: Path
) -> Table:
    without_avx512 = "env", f"LD_PRELOAD={programs / 'libwithout_avx512.so'}"
    builds = {"now": programs / "shieldsmith"} | ({"dc0cf87": baseline} if baseline else {})
    seconds: dict[str, float] = defaultdict(float)
    for world in worlds:
        sweep = "sweep", "--worlds", world, "--arms", "unshielded,shielded", "--seeds", SEEDS
        for name, program in builds.items():
            out = scratch / f"{name}.h5"
            seconds[name] += run(
                *without_avx512, program, *sweep, "--threads", 1, "--force", "-o", out
            ).cpu
        if baseline:
            check_same_numbers(scratch / "dc0cf87.h5", scratch / "now.h5")
    rows = [["build", "a pair, ms", "now / this"]]
    for name, total in seconds.items():
        each = 1000 * total / (SEEDS * len(worlds))
        rows.append([name, f"{each:.0f}", f"{seconds['now'] / total:.2f}"])
    method = (
        f"CPU time of a pair, as the mean over {SEEDS} seeds on one thread and over "
        f"{', '.join(f'`{world.stem}`' for world in worlds)}, in one turn. Both builds were kept "
        "to the kernels of a processor without AVX-512."
    )
    return Table("Beside commit dc0cf87, with AVX2 only", method, rows)


def compare_wrappers(package: Path | None) -> Table:
    script = Path(__file__).with_name("wrapper_cost.py")

    def cells(search_path: str | Path) -> list[str]:
        return run("env", f"PYTHONPATH={search_path}", sys.executable, "-P", script).output.split()

    rows = [["wrapper", "microseconds added to a step", "violations: one environment", "eight"]]
    rows.append(["now, with one shield for all", *cells(os.environ.get("PYTHONPATH", ""))])
    if package:
        rows.append(["dc0cf87, with a shield for each", *cells(package)])
    method = (
        "`bench/peers/wrapper_cost.py`. The time is that of `LearnedShield` with its defaults, "
        "rebuilds included, around an environment that does nothing else: the best of 15. The "
        "violations are those of a Q-learner in 20,000 steps in all on `zigzag4`, as the mean "
        "over 80 seeds, since one seed in nine has several times as many."
    )
    return Table("The Gymnasium wrapper", method, rows)
