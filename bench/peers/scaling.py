"""How the paper's sweep scales with threads and with seeds, and what crash safety costs."""

from __future__ import annotations

import json
from pathlib import Path

from .measure import Cost, Table, run

PAIRS = ("--arms", "unshielded,shielded")


def sweep(program: Path, scratch: Path, threads: int, seeds: int) -> tuple[Cost, float]:
    """Return the cost, and the seconds that went into the journal and the checkpoints."""
    trace = scratch / "trace.json"
    size = ("--threads", threads, "--seeds", seeds, "--profile", trace)
    cost = run(program, "sweep", *PAIRS, *size, "--force", "--out", scratch / "scaling.h5")
    events = json.loads(trace.read_text())["traceEvents"]
    return cost, sum(event["dur"] for event in events if event["name"] == "write") / 1e6


def compare(program: Path, scratch: Path) -> Table:
    shapes = [(1, 30), (2, 30), (2, 300)]
    measured = {shape: sweep(program, scratch, *shape) for shape in shapes}
    usual = measured[2, 30][0]
    rows = [["threads", "runs", "seconds", "CPU s", "time / row 2", "peak MiB", "writing"]]
    for (threads, seeds), (cost, writing) in measured.items():
        times = [f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.wall / usual.wall:.2f}"]
        share = f"{writing / cost.wall:.2%}"
        rows.append([str(threads), f"{48 * seeds:,}", *times, f"{cost.peak_mib:.0f}", share])
    method = (
        "The 24 built-in worlds, `unshielded` and `shielded`. Writing is the time in the node that "
        "keeps the journal and replaces the file, as a share of the wall time. The memory includes "
        "the trace that measures it."
    )
    return Table("Scaling", method, rows)
