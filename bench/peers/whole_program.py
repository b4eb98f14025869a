"""A pair of runs beside the authors' program."""

from __future__ import annotations

import csv
import io
import os
import re
import shlex
from pathlib import Path
from statistics import fmean

from .measure import Cost, DisagreementError, Table, run

SEEDS = 30
STAND_INS = Path(__file__).resolve().parent / "stand_ins"
TITLE = "A pair of runs beside the authors' program"


def ours(program: Path, world: Path, scratch: Path) -> list[float]:
    """The seconds of a pair with the default settings, and with doubling."""
    sweep = "sweep", "--worlds", world, "--arms", "unshielded,shielded", "--seeds", SEEDS
    out = "--threads", 1, "--force", "--out", scratch / f"{world.stem}.h5"
    doubling = "--set", "shielded.relearn=doubling"
    return [run(program, *sweep, *out, *more).cpu / SEEDS for more in ((), doubling)]


def authors(command: str, world: Path) -> Cost:
    """Runs their pair with the stand-in for `gym` ahead of any that is installed."""
    search_path = os.pathsep.join(filter(None, [str(STAND_INS), os.environ.get("PYTHONPATH")]))
    words = (word.replace("{world}", str(world)) for word in shlex.split(command))
    return run("env", f"PYTHONPATH={search_path}", *words)


def check_first_return(program: Path, world: Path, output: str, scratch: Path) -> str:
    """Both programs start unshielded, so their first 1,000 episodes must earn about the same."""
    theirs = re.search(r"Avg\. reward:\s+(\S+)", output)
    if theirs is None:
        raise DisagreementError("the authors' command printed no 'Avg. reward:' line")
    out = scratch / f"{world.stem}-first.h5"
    arms = ("--arms", "unshielded", "--iterations", 1)
    run(program, "sweep", "--worlds", world, *arms, "--force", "--out", out)
    (row,) = csv.DictReader(io.StringIO(run(program, "summary", out, "--csv").output))
    own, other = float(row["last_train_return"]), float(theirs.group(1))
    if abs(own - other) > 25:  # a single run of theirs is that noisy
        raise DisagreementError(f"{world.stem}: first return {own:.1f} against {other:.1f}")
    return f"{other:.0f}, {own:.0f}"


def compare(program: Path, worlds: list[Path], command: str, scratch: Path) -> Table:
    def measure(world: Path) -> tuple[list[float], str]:
        """Their seconds, which are 0 if they are absent, and then ours."""
        before = ours(program, world, scratch)
        if not command:
            return [0, *before], "-"
        theirs = authors(command, world)
        after = ours(program, world, scratch)
        first = check_first_return(program, world, theirs.output, scratch)
        return [theirs.cpu, *map(fmean, zip(before, after, strict=True))], first

    def row(name: str, seconds: list[float], first: str) -> list[str]:
        theirs, *own = seconds
        cells = [name, f"{theirs:.0f}" if theirs else "absent"]
        for one in own:
            cells += [f"{one:.4f}", f"{theirs / one:,.0f}" if theirs else "-"]
        return [*cells, first]

    # One at a time: sharing the machine would count against their program.
    costs = [measure(world) for world in worlds]
    headings = "authors, CPU s", "shieldsmith, CPU s", "ratio", "with doubling, CPU s", "ratio"
    rows = [["world", *headings, "first return (both)"]]
    rows += [row(world.stem, *cost) for world, cost in zip(worlds, costs, strict=True)]
    means = [fmean(column) for column in zip(*(seconds for seconds, _ in costs), strict=True)]
    rows.append(row("**mean**", means, "-"))
    method = (
        "A pair is one unshielded and one shielded run at full length. Theirs is one pair, with "
        "its child processes and a minimal stand-in for `gym`. Ours is the mean over "
        f"{SEEDS} seeds, with evaluation, on one thread, measured just before and just after "
        "theirs. One world ran at a time. "
        "[Doubling](../docs/performance.md#long-runs-and-large-worlds) "
        "relearns the model less often than they do."
    )
    return Table(TITLE, method, rows)
