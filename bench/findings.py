"""Runs the sweeps behind results/reproduction.md and results/layered.md, and writes them.

    build/venv/bin/python bench/findings.py FOLDER_WITH_THE_AUTHORS_DATA

The folder has `worlds/`, `published_return.csv` and `cross_check.csv`. Sweeps resume from --keep.
"""

from __future__ import annotations

import argparse
import csv
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from peers.measure import Table

import shieldsmith
from shieldsmith.report.curves import CURVES, arm_legend, draw_curves
from shieldsmith.report.statistics import estimate, late_return, total_violations

ROOT = Path(__file__).resolve().parents[1]
BEYOND_THE_PAPER = ["unsafe0", "unsafe1"]  # smaller than the paper's Zigzag 1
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


def published_returns(data: xr.Dataset, folder: Path) -> Table:
    published = read_rows(folder / "published_return.csv")

    def difference(world: str, arm: str) -> str:
        theirs = [float(r["mean"]) for r in published if (r["world"], r["arm"]) == (world, arm)]
        ours = data["train_return"].sel(world=world, arm=arm).mean("seed").values
        return f"{np.abs(ours - theirs).mean():.1f}"

    arms = ["unshielded", "published"]
    rows = [[world, *(difference(world, arm) for arm in arms)] for world in data["world"].values]
    method = "The mean absolute difference from the authors' curves over the 30 iterations."
    return Table("Training return beside the paper's", method, [["world", *arms], *rows])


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


def write_readme_figure(paper: xr.Dataset) -> None:
    worlds = [f"zigzag{size}" for size in (2, 4, 6, 8)]
    with tempfile.TemporaryDirectory() as folder:
        stem = Path(folder) / "zigzag-violations"
        draw_curves(paper, worlds, CURVES[1]).save(stem, arm_legend(paper))
        shutil.copy(stem.with_suffix(".png"), ROOT / "results")


def write(name: str, title: str, tables: Iterable[Table]) -> None:
    sections = "\n".join(table.markdown() for table in tables)
    (ROOT / "results" / name).write_text(f"# {title}\n\n{NOTE}\n\n{sections}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--keep", type=Path, default=ROOT / "build/findings")
    args = parser.parse_args()
    args.keep.mkdir(parents=True, exist_ok=True)

    def experiment(name: str) -> xr.Dataset:
        path = ROOT / f"experiments/{name}.toml"
        return shieldsmith.sweep(path, out=args.keep / f"{name}.h5", resume=True)

    arms = ["unshielded", "published", "shielded", "oracle", "layered"]
    out = args.keep / "reference.h5"
    authors = shieldsmith.sweep(worlds=args.reference / "worlds", arms=arms, out=out, resume=True)
    authors = authors.sel(arm=arms)
    reference = authors.drop_sel(world=BEYOND_THE_PAPER)
    paper = experiment("paper")
    write_readme_figure(paper)
    write(
        "reproduction.md",
        "Reproduction",
        [published_returns(authors, args.reference), cross_check(reference, args.reference)],
    )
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
