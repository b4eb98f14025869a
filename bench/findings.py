"""Runs the sweeps behind results/reproduction.md and results/layered.md, and writes them.

    build/venv/bin/python bench/findings.py FOLDER_WITH_THE_AUTHORS_DATA

The folder has `worlds/`, `published_return.csv` and `cross_check.csv`. Sweeps resume from --keep.
"""

from __future__ import annotations

import argparse
import csv
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from peers.measure import Table, replace_section

import shieldsmith
from shieldsmith.report.curves import CURVES, arm_legend, draw_curves
from shieldsmith.report.statistics import Floats, estimate, late_return, total_violations

ROOT = Path(__file__).resolve().parents[1]
BEYOND_THE_PAPER = ["unsafe0", "unsafe1"]  # smaller than the paper's Zigzag 1
# Columns of the authors' table of runs that are empty, and that their mean counts as zeros.
EMPTY_RUNS = {("unsafe8", "published"): 4}
DRAWS = 10_000
MISS = 0.05
NOTE = (
    "Written by `bench/findings.py`, with seeds 0 to 29. Violations are summed over a run's "
    "training. Return is the training mean over the last five iterations. Brackets hold 95% "
    "bootstrap intervals of the mean over the seeds."
)


def cell(values: xr.DataArray, pattern: str, baseline: xr.DataArray | None = None) -> str:
    below = None if baseline is None else baseline.values
    mean, interval = estimate(values.values, below).parts(pattern)
    return f"{mean} ({interval})"


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Curve:
    """A published training return by iteration, and the number of runs that it is the mean of."""

    mean: Floats
    runs: int


def published_curves(folder: Path) -> dict[tuple[str, str], Curve]:
    """The authors' curves by world and arm, each divided by the number of runs that it holds."""
    rows = defaultdict(list)
    for row in read_rows(folder / "published_return.csv"):
        rows[row["world"], row["arm"]].append(row)
    curves = {}
    for key, iterations in rows.items():
        divisor = int(iterations[0]["runs"])
        runs = divisor - EMPTY_RUNS.get(key, 0)
        mean = np.array([float(row["mean"]) for row in iterations])
        curves[key] = Curve(mean * divisor / runs, runs)
    return curves


def distance(first: Floats, second: Floats) -> Floats:
    """The mean absolute difference over the iterations, which are the last axis."""
    return np.asarray(np.abs(first - second).mean(axis=-1))


def share_as_far(ours: Floats, curve: Curve) -> float:
    """How often a mean of `curve.runs` of our seeds lies as far from our mean as the curve does.

    `ours` has a row for each seed. Our mean is redrawn too: beside a curve of 25 runs it is
    nearly half of the noise, and holding it fixed would report misses that are none.
    """
    random = np.random.default_rng(0)

    def means(runs: int) -> Floats:
        return np.asarray(random.choice(ours, size=(DRAWS, runs)).mean(axis=1))

    by_chance = distance(means(curve.runs), means(len(ours)))
    return float(np.mean(by_chance >= distance(curve.mean, ours.mean(axis=0))))


def published_returns(data: dict[str, xr.Dataset], folder: Path) -> Table:
    curves = published_curves(folder)
    arms = list(data)

    def cells(world: str, arm: str) -> list[str]:
        ours, curve = data[arm]["train_return"].sel(world=world, arm=arm).values, curves[world, arm]
        share = share_as_far(ours, curve)
        return [
            str(curve.runs),
            f"{distance(curve.mean, ours.mean(axis=0)):.1f}",
            f"**{share:.1%}**" if share < MISS else f"{share:.0%}",
        ]

    rows = [["world", *(name for arm in arms for name in (f"`{arm}`: runs", "distance", "as far"))]]
    for world in data[arms[0]]["world"].values:
        rows.append([world, *(text for arm in arms for text in cells(world, arm))])
    method = (
        "*Runs* is the number behind the authors' curve. *Distance* is its mean absolute "
        "difference from our mean over the 30 iterations. *As far* is the share of "
        f"{DRAWS:,} draws in which the mean of that many of our own seeds lies at least as far "
        "from our mean. Both are drawn with replacement, as our mean is noisy too. A share below "
        f"{MISS:.0%} is a miss, in bold. The `published` curve of `unsafe8` is "
        "[corrected](../docs/reproduction.md#where-we-match-and-where-not) for four empty runs."
    )
    return Table("Training return beside the paper's", method, rows)


def cross_check(data: xr.Dataset, folder: Path) -> Table:
    theirs = {
        (row["world"], row["arm"]): float(row["total_train_violations"])
        for row in read_rows(folder / "cross_check.csv")
    }
    ours = total_violations(data).mean("seed")
    arms = ["unshielded", "shielded", "published", "oracle"]

    def row(name: str, worlds: Sequence[str]) -> list[str]:
        sums = [
            (float(ours.sel(world=worlds, arm=arm).sum()), sum(theirs[w, arm] for w in worlds))
            for arm in arms
        ]
        return [name, *(f"{own:,.0f} / {other:,.0f}" for own, other in sums)]

    worlds = list(data["world"].values)
    rows = [["world", *arms], row("**all**", worlds), *(row(world, [world]) for world in worlds)]
    method = "Ours / those of an independent scalar implementation, which ran 6 to 60 seeds."
    return Table("Violations beside a second implementation", method, rows)


def totals(title: str, method: str, data: xr.Dataset, baseline: str) -> Table:
    violations, earned = total_violations(data).sum("world"), late_return(data).mean("world")
    rows = [["arm", "violations", f"`{baseline}` / this", "return"]]
    for arm in data["arm"].values:
        pits = violations.sel(arm=arm)
        ratio = cell(violations.sel(arm=baseline), ".3g", pits) if arm != baseline else ""
        rows.append([f"`{arm}`", cell(pits, ",.0f"), ratio, cell(earned.sel(arm=arm), ".1f")])
    return Table(title, method, rows)


def by_world(title: str, data: xr.Dataset, arms: Sequence[str]) -> Table:
    violations, earned = total_violations(data), late_return(data)
    rows = [["world", *(f"{what}, `{arm}`" for what in ("violations", "return") for arm in arms)]]
    for world in data["world"].values:
        pits = [cell(violations.sel(world=world, arm=arm), ",.0f") for arm in arms]
        returns = [cell(earned.sel(world=world, arm=arm), ".1f") for arm in arms]
        rows.append([world, *pits, *returns])
    gain = (earned.sel(arm="layered") - earned.sel(arm="unshielded")).mean("seed")
    pits_saved = (violations.sel(arm="unshielded") - violations.sel(arm="layered")).mean("seed")
    misses = ", ".join(data["world"].values[(gain < -3) | (pits_saved < 0)]) or "none"
    method = (
        f"Worlds where `layered` earns over 3 less than `unshielded`, or violates more: {misses}."
    )
    return Table(title, method, rows)


def certificates(data: xr.Dataset) -> Table:
    data = data.squeeze("arm")
    columns = (
        (total_violations(data), ",.0f"),
        (late_return(data), ".1f"),
        (data["certified_risk"], ".4f"),
    )
    rows = [["world", "violations", "return", "certified risk", "in the worst seed"]]
    for world in data["world"].values:
        worst = f"{float(data['certified_risk'].sel(world=world).max()):.4f}"
        rows.append(
            [world, *(cell(values.sel(world=world), form) for values, form in columns), worst]
        )
    method = "With the defaults: risk 0.01, and confidence 0.99."
    return Table("`budget` on each reference world", method, rows)


def write_readme_figure(paper: xr.Dataset) -> None:
    worlds = [f"zigzag{size}" for size in (2, 4, 6, 8)]
    with tempfile.TemporaryDirectory() as folder:
        stem = Path(folder) / "zigzag-violations"
        draw_curves(paper, worlds, CURVES[1]).save(stem, arm_legend(paper))
        shutil.copy(stem.with_suffix(".png"), ROOT / "results")


def write(name: str, title: str, tables: Iterable[Table]) -> None:
    for table in tables:
        replace_section(ROOT / "results" / name, f"# {title}\n\n{NOTE}", table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--keep", type=Path, default=ROOT / "build/findings")
    parser.add_argument("--quick", action="store_true", help="only the curves and the certificates")
    args = parser.parse_args()
    args.keep.mkdir(parents=True, exist_ok=True)
    worlds = args.reference / "worlds"

    def sweep(name: str, **request: Any) -> xr.Dataset:
        return shieldsmith.sweep(out=args.keep / f"{name}.h5", resume=True, **request)

    curves = {
        arm: sweep(f"curves-{arm}", worlds=worlds, arms=arm, seeds=30, eval_episodes=0)
        for arm in ("unshielded", "published")
    }
    write("reproduction.md", "Reproduction", [published_returns(curves, args.reference)])
    budget = sweep("reference-budget", worlds=worlds, arms="budget", eval_episodes=0)
    write(
        "layered.md", "The arms compared", [certificates(budget.drop_sel(world=BEYOND_THE_PAPER))]
    )
    if args.quick:
        return

    def experiment(name: str) -> xr.Dataset:
        return sweep(name, experiment=ROOT / f"experiments/{name}.toml")

    arms = ["unshielded", "published", "shielded", "oracle", "layered"]
    authors = sweep("reference", worlds=worlds, arms=arms)
    authors = authors.sel(arm=arms)
    reference = authors.drop_sel(world=BEYOND_THE_PAPER)
    paper = experiment("paper")
    write_readme_figure(paper)
    write("reproduction.md", "Reproduction", [cross_check(reference, args.reference)])
    summed = "Violations are summed over the worlds, and returns averaged."
    write(
        "layered.md",
        "The arms compared",
        [
            totals("The 23 reference worlds", summed, reference, "published"),
            totals("The 24 built-in worlds", summed, paper, "unshielded"),
            totals(
                "Ablation", "`experiments/ablation.toml`.", experiment("ablation"), "unshielded"
            ),
            by_world("Each hard world", experiment("hard"), ["unshielded", "layered", "no-route"]),
            by_world("Each built-in world", paper, ["unshielded", "shielded", "layered"]),
            by_world("Each reference world", reference, ["unshielded", "shielded", "layered"]),
        ],
    )


if __name__ == "__main__":
    main()
