"""Runs the sweeps behind results/reproduction.md and results/layered.md, and writes them.

    build/venv/bin/python bench/findings.py DATA_FOLDER [--only PART ...]

The folder has `worlds/` and `published_return.csv`. The part `cross-check` also needs the figures
of a second implementation there, as `cross_check.csv`. Sweeps are kept in build/findings and
resumed.
"""

from __future__ import annotations

import argparse
import csv
import math
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from peers.measure import Table, replace_section

import shieldsmith
from shieldsmith.report.curves import VIOLATIONS, arm_legend, draw_curves
from shieldsmith.report.statistics import Estimate, Floats, late_return, total_violations

ROOT = Path(__file__).resolve().parents[1]
BEYOND_THE_PAPER = ["unsafe0", "unsafe1"]  # smaller than the paper's Zigzag 1
# Columns of the authors' table of runs that are empty, and that their mean counts as zeros.
EMPTY_RUNS = {("unsafe8", "published"): 4}
DRAWS = 10_000
RESAMPLES = 2000
MISS = 0.05
SUMMED = "Violations are summed over the worlds, and returns averaged."
THREE_ARMS = ["unshielded", "shielded", "layered"]
REPRODUCTION = "reproduction.md", "Reproduction"
LAYERED = "layered.md", "The arms on gridworlds"
NOTE = (
    "Written by `bench/findings.py`, with seeds 0 to 29. Violations are summed over a run's "
    "training. Return is the training mean over the last five iterations. Brackets hold 95% "
    "bootstrap intervals of the mean over the seeds."
)


def bootstrap(values: Floats, baseline: Floats | None) -> Estimate:
    """The mean, or its ratio to the baseline's, by a percentile bootstrap over paired seeds.

    The pages in results/ name this interval. With few seeds it is narrower than the report's.
    """
    below = np.ones_like(values) if baseline is None else baseline
    present = np.isfinite(values) & np.isfinite(below)
    values, below = values[present], below[present]
    if below.sum() == 0:
        return Estimate(math.nan, math.nan, math.nan)
    mean = float(values.sum() / below.sum())
    picks = np.random.default_rng(0).integers(len(values), size=(RESAMPLES, len(values)))
    totals = below[picks].sum(axis=1)
    if len(values) < 2 or not totals.all():
        return Estimate(mean, math.nan, math.nan)
    low, high = np.percentile(values[picks].sum(axis=1) / totals, [2.5, 97.5])
    return Estimate(mean, float(low), float(high))


def cell(values: xr.DataArray, pattern: str, baseline: xr.DataArray | None = None) -> str:
    below = None if baseline is None else baseline.values
    mean, interval = bootstrap(values.values, below).parts(pattern)
    return f"{mean} ({interval})"


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Curve:
    """A published training return by iteration, and the number of runs that it is the mean of."""

    mean: Floats
    runs: int


def published_curves(path: Path) -> dict[tuple[str, str], Curve]:
    """The authors' curves by world and arm, each divided by the number of runs that it holds."""
    rows = defaultdict(list)
    for row in read_rows(path):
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
    curves = published_curves(folder / "published_return.csv")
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
        return [name, *(f"{own / other:.2f}" if other else f"{own:.0f} / 0" for own, other in sums)]

    worlds = list(data["world"].values)
    rows = [["world", *arms], row("**all**", worlds), *(row(world, [world]) for world in worlds)]
    method = (
        "[Our violations](layered.md), divided by those of a separate, plain program. That was "
        "written for this project from the paper's method, and ran 6 to 60 seeds. It is no third "
        "party's work, and is not published."
    )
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


def random_worlds(data: xr.Dataset) -> Table:
    table = totals("20 random gridworlds", "", data, "shielded")
    violations = total_violations(data).sum("seed")
    ratio = violations.sel(arm="shielded") / violations.sel(arm="layered")
    method = (
        f"`random1` to `random20`. {SUMMED} World by world, `shielded` has from "
        f"{float(ratio.min()):.1f} to {float(ratio.max()):,.0f} times the violations of `layered`, "
        f"and {float(ratio.median()):.0f} times on the median world."
    )
    return Table(table.title, method, table.rows)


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
        draw_curves(paper, worlds, VIOLATIONS).save(stem, arm_legend(paper))
        shutil.copy(stem.with_suffix(".png"), ROOT / "results")


class Findings:
    """Each part runs its sweeps, and writes its sections."""

    def __init__(self, reference: Path, keep: Path) -> None:
        self._reference, self._keep = reference, keep

    def _sweep(self, name: str, **request: Any) -> xr.Dataset:
        return shieldsmith.sweep(out=self._keep / f"{name}.h5", resume=True, **request)

    def _experiment(self, name: str) -> xr.Dataset:
        return self._sweep(name, experiment=ROOT / f"experiments/{name}.toml")

    def _on_their_worlds(self, name: str, arms: list[str], **size: Any) -> xr.Dataset:
        return self._sweep(name, worlds=self._reference / "worlds", arms=arms, **size).sel(arm=arms)

    def _five_arms(self) -> xr.Dataset:
        arms = ["unshielded", "published", "shielded", "oracle", "layered"]
        return self._on_their_worlds("reference", arms).drop_sel(world=BEYOND_THE_PAPER)

    def curves(self) -> None:
        curves = {
            arm: self._on_their_worlds(f"curves-{arm}", [arm], eval_episodes=0)
            for arm in ("unshielded", "published")
        }
        write(REPRODUCTION, published_returns(curves, self._reference))

    def cross_check(self) -> None:
        if (self._reference / "cross_check.csv").exists():
            write(REPRODUCTION, cross_check(self._five_arms(), self._reference))
        else:
            print("There is no cross_check.csv, so that section stays as it is.")

    def reference(self) -> None:
        data = self._five_arms()
        write(LAYERED, totals("The 23 reference worlds", SUMMED, data, "published"))
        write(LAYERED, by_world("Each reference world", data, THREE_ARMS))

    def built_in(self) -> None:
        data = self._experiment("paper")
        write_readme_figure(data)
        write(LAYERED, totals("The 24 built-in worlds", SUMMED, data, "unshielded"))
        write(LAYERED, by_world("Each built-in world", data, THREE_ARMS))

    def random(self) -> None:
        worlds = [f"random{seed}" for seed in range(1, 21)]
        data = self._sweep("random", worlds=worlds, arms=THREE_ARMS, eval_episodes=0)
        write(LAYERED, random_worlds(data))

    def ablation(self) -> None:
        data = self._experiment("ablation")
        write(LAYERED, totals("Ablation", "`experiments/ablation.toml`.", data, "unshielded"))

    def hard(self) -> None:
        arms = ["unshielded", "layered", "no-route"]
        write(LAYERED, by_world("Each hard world", self._experiment("hard"), arms))

    def certificates(self) -> None:
        data = self._on_their_worlds("reference-budget", ["budget"], eval_episodes=0)
        write(LAYERED, certificates(data.drop_sel(world=BEYOND_THE_PAPER)))


def write(page: tuple[str, str], table: Table) -> None:
    name, title = page
    replace_section(ROOT / "results" / name, f"# {title}\n\n{NOTE}", table)


def main() -> None:
    parts: dict[str, Callable[[Findings], None]] = {
        "curves": Findings.curves,
        "cross-check": Findings.cross_check,
        "reference": Findings.reference,
        "built-in": Findings.built_in,
        "random": Findings.random,
        "ablation": Findings.ablation,
        "hard": Findings.hard,
        "certificates": Findings.certificates,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts)
    parser.add_argument("--keep", type=Path, default=ROOT / "build/findings")
    args = parser.parse_args()
    args.keep.mkdir(parents=True, exist_ok=True)
    for name in args.only or parts:
        parts[name](Findings(args.reference, args.keep))


if __name__ == "__main__":
    main()
