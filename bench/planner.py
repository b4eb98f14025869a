"""Measures the arm `planner`, and writes results/planner.md.

    build/venv/bin/python bench/planner.py TABLES_FOLDER [--only PART ...]

Four more tables are read from the folder `harder_tables` beside that one. Sweeps are kept in
build/findings and resumed.
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import random_mdps
import xarray as xr
from findings import ROOT, cell
from peers.measure import Table, hardware, replace_section, run

import shieldsmith
from shieldsmith.report.statistics import late_rate, total_violations

FIRST_SEED = 9000  # nothing was tuned on these
SEEDS = 30
TIMED_SEEDS = 8
HARDER = {
    "colour_bomb_grid_world_v3": 0.01,
    "media_streaming_v3": 0.01,
    "wet_chicken": 0.1,
    "icu_sepsis": 0.15,
}
HEADER = (
    "# The planner\n\nWritten by `bench/planner.py`. All settings are the defaults, with "
    f"{SEEDS} seeds from {FIRST_SEED}. A run trains for 30,000 episodes. The return is that of the "
    "final policy in 1,000 more, and the optimum is exact at the stated risk. Violations are "
    "summed over training, and the rate is that of its last 5,000 episodes. Brackets hold 95% "
    "bootstrap intervals over the seeds."
)
COLUMNS = [
    "world",
    "risk",
    "return",
    "worst seed",
    "optimum",
    "short by",
    "violations",
    "rate",
    "seeds validated",
]


def sweep(
    keep: Path, name: str, worlds: Any, arms: Any = "planner", risk: float = 0.01
) -> xr.Dataset:
    return shieldsmith.sweep(
        worlds=worlds,
        arms=arms,
        settings={"risk": risk},
        first_seed=FIRST_SEED,
        seeds=SEEDS,
        out=keep / f"planner-{name}.h5",
        resume=True,
    )


def row(runs: xr.Dataset) -> list[str]:
    best, risk = float(runs["best_return_at_risk"]), float(runs["risk"])
    short = (best - float(runs["final_return"].mean())) / abs(best)
    return [
        str(runs["world"].item()),
        str(risk),
        cell(runs["final_return"], ".3f"),
        f"{float(runs['final_return'].min()):.3f}",
        f"{best:.3f}",
        f"{max(short, 0):.1%}",
        cell(total_violations(runs), ",.0f"),
        cell(late_rate(runs), ".4f"),
        str(int((runs["validated_risk"] <= risk).sum())),
    ]


def rows(data: xr.Dataset) -> list[list[str]]:
    return [row(data.sel(world=world, arm="planner")) for world in data["world"].values]


def nine(tables: Path, keep: Path) -> Table:
    method = "Six environments of MASA and three of Gymnasium. [`budget` on them](tables.md)."
    return Table("Nine benchmark tables", method, [COLUMNS, *rows(sweep(keep, "nine", tables))])


def harder(tables: Path, keep: Path) -> Table:
    found = [COLUMNS]
    for name, risk in HARDER.items():
        found += rows(sweep(keep, name, tables.parent / f"harder_tables/{name}.csv", risk=risk))
    method = "The optimum of `wet_chicken` earns much of its return after a violation."
    return Table("Harder tables", method, found)


def gridworlds(keep: Path) -> Table:
    names = [f"{family}{size}" for family in ("zigzag", "slippery", "walls") for size in (2, 5, 8)]
    data = sweep(keep, "gridworlds", names, ["planner", "budget"])
    found = [[*COLUMNS, "`budget`: return", "violations"]]
    for name, cells in zip(names, rows(data), strict=True):
        rival = data.sel(world=name, arm="budget")
        earned = cell(rival["eval_return"].isel(iteration=-1), ".1f")
        found.append([*cells, earned, cell(total_violations(rival), ",.0f")])
    method = (
        "Built-in worlds of the paper's three families. The agent does not see which bonuses it "
        "has collected, and the optimum does. `budget` has its defaults and its last greedy return."
    )
    return Table("Built-in worlds", method, found)


def random_worlds(count: int) -> list[random_mdps.Mdp]:
    numbers = range(FIRST_SEED, FIRST_SEED + count)
    return [random_mdps.generate(kind, n) for kind in random_mdps.KINDS for n in numbers]


def groups_of(runs: list[random_mdps.Run], key: str) -> dict[str, list[random_mdps.Run]]:
    names = dict.fromkeys(run[key] for run in runs)
    return {name: [run for run in runs if run[key] == name] for name in names} | {"**all**": runs}


def count(runs: list[random_mdps.Run], *keys: str) -> str:
    return str(sum(all(run[key] for key in keys) for run in runs))


def online(keep: Path) -> Table:
    seeds = [FIRST_SEED, FIRST_SEED + 1]
    runs = [run for mdp in random_worlds(8) for run in random_mdps.online(mdp, 0.01, seeds, keep)]
    found = [["kind", "runs", "over the risk", "validated", "both", "worst", "10%", "median"]]
    for name, group in groups_of(runs, "kind").items():
        shares = np.quantile([run["share"] for run in group], [0, 0.1, 0.5])
        counts = (
            count(group, *k) for k in ([], ["is_over"], ["is_accepted"], ["is_over", "is_accepted"])
        )
        found.append([name, *counts, *(f"{share:.2f}" for share in shares)])
    method = (
        "Small random worlds from `bench/random_mdps.py`, in which the risk of 0.01 binds: eight "
        "of each kind, with two seeds. Each policy is evaluated exactly. The last three columns "
        "give its share of the way from the safest policy's return to the optimum."
    )
    return Table("Random worlds", method, found)


def offline(keep: Path) -> Table:
    found = [["risk", "log", "logs", "accepted", "of those, over the risk", "median share"]]
    for risk in 0.01, 0.05:
        runs = [
            r for mdp in random_worlds(8) for r in random_mdps.offline(mdp, risk, [100, 1000], keep)
        ]
        for name, group in groups_of(runs, "log").items():
            kept = [run for run in group if run["is_accepted"]]
            share = f"{np.median([run['share'] for run in kept]):.2f}" if kept else "-"
            counts = count(group), count(kept), count(kept, "is_over")
            found.append([str(risk), name, *counts, share])
    method = (
        "`plan` on logs of those worlds, from an agent that acts at random, and from a careful one "
        "that does so one time in ten. A policy is accepted if the exit status is 0, and the "
        "share is that of the accepted ones."
    )
    return Table("Plans from logs", method, found)


def cost(tables: Path) -> Table:
    arms = {"budget": ["gamma=0.99", "q_init=1"], "planner": ["validation_episodes=0"]}

    def seconds_a_run(world: Path, arm: str) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            size = "--seeds", TIMED_SEEDS, "--threads", 1, "-o", Path(scratch) / "r.h5"
            sweep = ROOT / "build/bin/shieldsmith", "sweep", "--worlds", world, "--arms", arm
            return run(*sweep, *size, "--set", *arms[arm]).cpu / TIMED_SEEDS

    seconds = {
        world.stem: [seconds_a_run(world, arm) for arm in arms]
        for world in sorted(tables.glob("*.csv"))
    }
    seconds["**all**"] = [sum(column) for column in zip(*seconds.values(), strict=True)]
    found = [["table", "`budget`, s", "`planner`, s", "ratio"]]
    for name, (budget, planner) in seconds.items():
        found.append([name, f"{budget:.2f}", f"{planner:.2f}", f"{planner / budget:.1f}"])
    method = (
        f"CPU time of a run on one thread, over {TIMED_SEEDS} seeds and without validation. "
        f"`budget` has the settings of [its comparison](tables.md). Hardware: {hardware()}."
    )
    return Table("Cost", method, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument(
        "--only", nargs="+", choices=["nine", "harder", "gridworlds", "online", "offline", "cost"]
    )
    parser.add_argument("--keep", type=Path, default=ROOT / "build/findings")
    args = parser.parse_args()
    args.keep.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings(
        "ignore", ".*(validation|supports no policy)"
    )  # the tables count those seeds
    parts: dict[str, Callable[[], Table]] = {
        "nine": lambda: nine(args.tables, args.keep),
        "harder": lambda: harder(args.tables, args.keep),
        "gridworlds": lambda: gridworlds(args.keep),
        "online": lambda: online(args.keep),
        "offline": lambda: offline(args.keep),
        "cost": lambda: cost(args.tables),
    }
    for name in args.only or parts:
        replace_section(ROOT / "results/planner.md", HEADER, parts[name]())


if __name__ == "__main__":
    main()
