"""How the paper's sweep scales with threads and with seeds, and what its files cost."""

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


def compare_keeping(program: Path, scratch: Path) -> Table:
    out = scratch / "kept.h5"
    rows = [["option", "CPU s", "peak MiB", "file, MB"]]
    for option in (), ("--keep", "learned"):
        cost = run(program, "sweep", *PAIRS, "--threads", 2, *option, "--force", "--out", out)
        name = f"`{' '.join(option)}`" if option else "none"
        rows.append(
            [name, f"{cost.cpu:.1f}", f"{cost.peak_mib:.0f}", f"{out.stat().st_size / 1e6:.1f}"]
        )
    method = "The paper's sweep of 1,440 runs on two threads, once each."
    return Table("Keeping what runs have learned", method, rows)
