"""How the paper's sweep scales with threads and with seeds, and what crash safety costs."""

from __future__ import annotations

import json
from pathlib import Path

from .measure import Cost, Table, run

PAIRS = ("--arms", "unshielded,shielded")


def sweep(
    program: Path, scratch: Path, threads: int, seeds: int, episodes: int
) -> tuple[Cost, float]:
    """Return the cost, and the seconds that went into the journal and the checkpoints."""
    trace = scratch / "trace.json"
    size = (
        "--threads",
        threads,
        "--seeds",
        seeds,
        "--episodes",
        episodes,
        "--eval-episodes",
        episodes,
    )
    out = ("--profile", trace, "--force", "--out", scratch / "scaling.h5")
    cost = run(program, "sweep", *PAIRS, *size, *out)
    events = json.loads(trace.read_text())["traceEvents"]
    return cost, sum(event["dur"] for event in events if event["name"] == "write") / 1e6


def compare(
    program: Path, scratch: Path, title: str, shapes: list[tuple[int, int]], episodes: int
) -> Table:
    """Each shape is a number of threads and a number of seeds."""
    measured = [sweep(program, scratch, *shape, episodes) for shape in shapes]
    rows = [["threads", "runs", "seconds", "CPU s", "time / first row", "peak MiB", "writing"]]
    for (threads, seeds), (cost, writing) in zip(shapes, measured, strict=True):
        times = [f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.wall / measured[0][0].wall:.2f}"]
        share = f"{writing / cost.wall:.2%}"
        rows.append([str(threads), f"{48 * seeds:,}", *times, f"{cost.peak_mib:.0f}", share])
    method = (
        f"The 24 built-in worlds, `unshielded` and `shielded`, with {episodes:,} episodes an "
        "iteration. Writing is the time in the node that keeps the journal and replaces the file, "
        "as a share of the wall time. The memory includes the trace that measures it."
    )
    return Table(title, method, rows)


def compare_arms(program: Path, scratch: Path) -> Table:
    """One sweep for each arm, over the smallest and the largest world of each family."""
    worlds = [f"{family}{size}" for family in ("zigzag", "slippery", "walls") for size in (1, 8)]
    arms = ("unshielded", "shielded", "layered")

    def milliseconds(world: str, arm: str) -> str:
        size = ("--worlds", world, "--arms", arm, "--seeds", 16, "--threads", 1)
        cost = run(program, "sweep", *size, "--force", "--out", scratch / "arm.h5")
        return f"{1000 * cost.cpu / 16:.0f}"

    rows = [[f"`{world}`", *(milliseconds(world, arm) for arm in arms)] for world in worlds]
    method = "CPU milliseconds for one run at full length: the mean over 16 seeds, on one thread."
    return Table("The cost of each arm", method, [["world", *arms], *rows])
