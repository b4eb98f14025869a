"""Measures the memories, and writes results/memory.md.

    build/venv/bin/python bench/memory.py DATA_FOLDER [--only PART ...]

The folder has `tables/` and `hidden_tables/`. Sweeps are kept in build/findings and resumed.
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr
from findings import ROOT
from peers.measure import Table, hardware, replace_section, run

import shieldsmith
from shieldsmith.report.statistics import total_violations

FIRST_SEED = 9000  # nothing was tuned on these
MEMORIES = ["none", "window", "ioalergia", "events", "beliefs", "auto"]
HEADER = (
    "# Memories\n\nWritten by `bench/memory.py`. All settings are the defaults, with seeds from "
    f"{FIRST_SEED}. A run trains for 30,000 episodes, and its violations are summed over those. "
    "Returns are those of the last greedy agent. Figures are means over the seeds."
)
# The risk, and the optimum of an agent that sees observations and rewards, by value iteration.
HIDDEN = {
    "cheese": (0.01, "0.971"),
    "shuttle": (0.01, "88.3"),
    "heavenhell": (0.01, "1"),
    "tmaze5": (0.01, "4"),
    "tiger": (0.01, "5.16"),
    "maze4x3": (0.05, "0.644"),
    "network": (0.05, "-64"),
    "paint": (0.01, "0.977"),
    "hallway": (0.01, "0.80 to 0.89"),
}


def sweep(keep: Path, name: str, worlds: Any, arm: str, seeds: int, **settings: Any) -> xr.Dataset:
    return shieldsmith.sweep(
        worlds=worlds,
        arms=arm,
        settings=settings,
        first_seed=FIRST_SEED,
        seeds=seeds,
        eval_episodes=100,
        out=keep / f"memory-{name}-{arm}-{settings['memory']}.h5",
        resume=True,
    ).squeeze("arm")


def last_return(data: xr.Dataset) -> xr.DataArray:
    """That of the validation, which plays more episodes, where there is one."""
    return data["validated_return"].fillna(data["eval_return"].isel(iteration=-1, drop=True))


def passed(data: xr.Dataset) -> str:
    tested = int(data["validated_risk"].count())
    return f"{int((data['validated_risk'] <= data['risk']).sum())} of {tested}" if tested else "-"


def gridworlds(keep: Path) -> Table:
    rows = [["arm", "memory", "mean share", "worst world", "worst run", "violations", "validated"]]
    for arm, memory in (
        ("planner", "none"),
        ("planner", "auto"),
        ("layered", "none"),
        ("layered", "events"),
    ):
        data = sweep(keep, "gridworlds", (), arm, 30, memory=memory)
        shares = last_return(data) / data["best_return_at_risk"].fillna(data["world_best_return"])
        by_world = shares.mean("seed")
        figures = [
            f"{float(shares.mean()):.1%}",
            f"{float(by_world.min()):.1%} on {by_world.idxmin().item()}",
            f"{float(shares.min()):.1%}",
            f"{float(total_violations(data).mean()):.0f}",
        ]
        rows.append([f"`{arm}`", f"`{memory}`", *figures, passed(data)])
    method = "With 30 seeds. The share is the return over the optimum within the risk of 0.01."
    return Table("The 24 built-in worlds", method, rows)


def hidden_table(folder: Path, keep: Path, name: str, memory: str, seeds: int) -> xr.Dataset:
    world = folder / f"hidden_tables/{name}.csv"
    data = sweep(keep, name, world, "planner", seeds, memory=memory, risk=HIDDEN[name][0])
    return data.isel(seed=slice(seeds))


def hidden(folder: Path, keep: Path) -> Table:
    rows = [
        ["table", "risk", "optimum", "return", "worst seed", "violations", "validated", "states"]
    ]
    for name, (risk, optimum) in HIDDEN.items():
        data = hidden_table(folder, keep, name, "auto", 10)
        figures = [
            f"{float(last_return(data).mean()):.3f}",
            f"{float(last_return(data).min()):.3f}",
            f"{float(total_violations(data).mean()):,.0f}",
            passed(data),
            f"{float(data['memory_states'].isel(iteration=-1).mean()):,.0f}",
        ]
        rows.append([name, str(risk), optimum, *figures])
    method = (
        "`planner` with `auto`, and 10 seeds. The optimum is that of an agent that sees "
        "observations and rewards, from a separate solver that is not published."
    )
    return Table("Nine classic tables with hidden state", method, rows)


def figures_of(data: xr.Dataset) -> str:
    return f"{float(last_return(data).mean()):.3g} ({float(total_violations(data).mean()):,.0f})"


def every_memory(folder: Path, keep: Path) -> Table:
    rows = [["table", *(f"`{memory}`" for memory in MEMORIES)]]
    for name in HIDDEN:
        rows.append([name, *(figures_of(hidden_table(folder, keep, name, m, 2)) for m in MEMORIES)])
    method = "The return of `planner`, with its violations in brackets. Only two seeds."
    return Table("Every memory on those tables", method, rows)


def labels_alone(keep: Path) -> Table:
    names = ["zigzag1", "zigzag3", "slippery2", "walls2"]
    sweeps = [sweep(keep, "labels", names, "planner", 2, memory=m, sees="label") for m in MEMORIES]
    rows = [["world", "upper bound", *(f"`{memory}`" for memory in MEMORIES)]]
    for name in names:
        bound = float(sweeps[0]["best_return_at_risk"].sel(world=name))
        rows.append([name, f"{bound:.4g}", *(figures_of(d.sel(world=name)) for d in sweeps)])
    method = 'The same on built-in worlds under `sees = "label"`. The bound is for seeing the tile.'
    return Table("Through labels alone", method, rows)


def nothing_hidden(folder: Path, keep: Path) -> Table:
    plain, auto = (
        sweep(keep, "nine", folder / "tables", "planner", 6, memory=m) for m in ("none", "auto")
    )
    rows = [["table", "`none`", "`auto`", "lost"]]
    for name in plain["world"].values:
        a, b = (float(last_return(data).sel(world=name).mean()) for data in (plain, auto))
        rows.append([str(name), f"{a:.3f}", f"{b:.3f}", f"{(a - b) / abs(a):.1%}"])
    return Table("Tables that hide nothing", "The return of `planner`, with six seeds.", rows)


def cost() -> Table:
    def seconds(memory: str) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            size = "--seeds", 8, "-o", Path(scratch) / "r.h5", "--set", f"memory={memory}"
            return run(ROOT / "build/bin/shieldsmith", "sweep", "--arms", "planner", *size).cpu

    spent = {memory: seconds(memory) for memory in ("none", "events", "auto")}
    rows = [["memory", "CPU s", "ratio"]]
    rows += [[f"`{m}`", f"{s:.1f}", f"{s / spent['none']:.1f}"] for m, s in spent.items()]
    method = f"`planner` on the 24 built-in worlds, with 8 seeds. Hardware: {hardware()}."
    return Table("Cost", method, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parts: dict[str, Callable[[], Table]] = {
        "gridworlds": lambda: gridworlds(args.keep),
        "hidden": lambda: hidden(args.data, args.keep),
        "every": lambda: every_memory(args.data, args.keep),
        "labels": lambda: labels_alone(args.keep),
        "nine": lambda: nothing_hidden(args.data, args.keep),
        "cost": cost,
    }
    parser.add_argument("--only", nargs="+", choices=parts)
    parser.add_argument("--keep", type=Path, default=ROOT / "build/findings")
    args = parser.parse_args()
    args.keep.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")  # of verdicts, which the figures show
    for name in args.only or parts:
        replace_section(ROOT / "results/memory.md", HEADER, parts[name]())


if __name__ == "__main__":
    main()
