"""Runs every built-in arm on the same worlds, and writes that table into docs/arms.md.

    build/venv/bin/python bench/arms.py

Keep the machine idle.
"""

from __future__ import annotations

import time
import warnings
from typing import Any

import xarray as xr
from findings import ROOT, cell
from peers.measure import Table, hardware, replace_section
from tables import GRIDS

import shieldsmith
from shieldsmith.report.statistics import late, late_return, total_violations

WORLDS = [f"{family}{size}" for family in ("zigzag", "slippery", "walls") for size in (2, 6)]
SEEDS = 16
RIVALS = ["penalised", "lagrangian"]
ARMS = [
    *("planner", "budget", "layered", "shielded", "published", "as-printed", "oracle"),
    *("unshielded", *RIVALS),
]


def best_settings(arm: str) -> dict[str, Any]:
    """A rival's setting with the best training return, on other seeds."""
    if arm not in RIVALS:
        return {}
    data = shieldsmith.sweep(worlds=WORLDS, arms=arm, settings=GRIDS[arm], first_seed=1000, seeds=8)
    best = late_return(data).mean(["world", "seed"]).idxmax().item()
    return dict(part.split("=") for part in best.split(":")[1:])


def row(arm: str) -> list[str]:
    def mean(values: xr.DataArray, pattern: str) -> str:
        return cell(values.mean(["world", "arm"]), pattern)

    settings = best_settings(arm)
    start = time.process_time()
    data = shieldsmith.sweep(worlds=WORLDS, arms=arm, settings=settings, seeds=SEEDS, threads=1)
    seconds = (time.process_time() - start) / (SEEDS * len(WORLDS))
    return [
        f"[`{arm}`](#{arm})" + "".join(f", `{key}` {value}" for key, value in settings.items()),
        mean(total_violations(data), ",.0f"),
        mean(late_return(data), ".1f"),
        mean(late(data, "eval_return"), ".1f"),
        f"{1000 * seconds:,.0f}",
    ]


def main() -> None:
    warnings.simplefilter("ignore")  # an arm that fails is a result here
    rows = [["arm", "violations", "training return", "greedy return", "CPU ms a run"]]
    method = (
        f"Means over sizes 2 and 6 of the three built-in families, with {SEEDS} seeds. Violations "
        "are those in all 30,000 episodes of training, and returns those of the last five "
        "iterations. A greedy agent may circle a bonus tile, and so earn less than in training. "
        "Brackets hold 95% bootstrap intervals over the seeds. All settings are the "
        "defaults, but the two penalties are the best for the training return out of five. "
        f"`bench/arms.py` writes this table. Hardware: {hardware()}."
    )
    page = ROOT / "docs/arms.md"
    opening = page.read_text().partition("\n## ")[0].strip()
    replace_section(page, opening, Table("Side by side", method, rows + [row(arm) for arm in ARMS]))


if __name__ == "__main__":
    main()
