"""How the paper's sweep scales with threads and with seeds, and what crash safety costs."""

from __future__ import annotations

import json
from pathlib import Path

from .measure import Cost, Table, run

PAIRS = ("--arms", "unshielded,shielded")
THREADS_AND_SEEDS = (2, 30), (1, 30), (2, 300)


def sweep(program: Path, scratch: Path, threads: int, seeds: int) -> tuple[Cost, float]:
    """Return the cost, and the seconds that went into the journal and the checkpoints."""
    trace = scratch / "trace.json"
    out = ("--profile", trace, "--force", "--out", scratch / "scaling.h5")
    cost = run(program, "sweep", *PAIRS, "--threads", threads, "--seeds", seeds, *out)
    events = json.loads(trace.read_text())["traceEvents"]
    return cost, sum(event["dur"] for event in events if event["name"] == "write") / 1e6


def compare(program: Path, scratch: Path) -> Table:
    measured = [sweep(program, scratch, *shape) for shape in THREADS_AND_SEEDS]
    rows = [["threads", "seeds", "runs", "seconds", "time / first row", "peak MiB", "writing"]]
    for (threads, seeds), (cost, writing) in zip(THREADS_AND_SEEDS, measured, strict=True):
        size = str(threads), str(seeds), f"{48 * seeds:,}"
        times = f"{cost.wall:.1f}", f"{cost.wall / measured[0][0].wall:.2f}"
        rows.append([*size, *times, f"{cost.peak_mib:.0f}", f"{writing / cost.wall:.2%}"])
    method = (
        "The 24 built-in worlds with `unshielded` and `shielded`, at full length. The first row "
        "has the paper's size. Writing is the share of the time that goes into the results file "
        "and its journal. The memory includes the profile that measures it."
    )
    return Table("The paper's sweep, and how it scales", method, rows)
