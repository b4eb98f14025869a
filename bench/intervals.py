"""Prints how often the report's intervals and tests are right, as docs/results.md gives it.

    build/venv/bin/python bench/intervals.py

Many seeds of an arm stand for all possible ones, and small sweeps are drawn from them.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

import shieldsmith
from shieldsmith.comparisons import differences
from shieldsmith.report.statistics import Floats, estimate, total_violations

WORLDS = ["slippery3", "zigzag3", "zigzag7"]
POPULATION = 200
SEEDS = 2, 3, 5, 10, 30
DRAWS = 2000
SWEEPS = 500


def coverage(runs: Floats, seeds: int) -> float:
    """Seeds that all agree show no interval, and count as a miss unless they are right."""
    draws = np.random.default_rng(seeds).choice(runs, (DRAWS, seeds))
    return float(np.mean([one.low <= runs.mean() <= one.high for one in map(estimate, draws)]))


def false_findings(runs: Floats, seeds: int, *, paired: bool) -> float:
    """The share of sweeps in which two sets of seeds differ on some world. `runs` is by world."""
    random = np.random.default_rng(seeds)
    found = 0
    for _ in range(SWEEPS):
        chosen = runs[:, random.choice(runs.shape[1], (2, seeds), replace=False)]
        if not paired:
            chosen = np.concatenate([chosen, chosen], axis=-1)
            chosen[:, 0, seeds:] = chosen[:, 1, :seeds] = np.nan
        values = xr.DataArray(chosen, {"arm": ["a", "b"]}, ("world", "arm", "seed"))
        found += bool((differences(values, "a")["p_value"].values < 0.05).any())
    return found / SWEEPS


def coverage_of_interquartile_mean(worlds: int, seeds: int) -> tuple[float, float]:
    """Of rliable's interval and of the wide one. Each arm stands for one sweep."""
    scores = np.random.default_rng(seeds).normal(size=(worlds, 1000, seeds))
    found = shieldsmith.interquartile_mean(
        xr.DataArray(scores, dims=("world", "arm", "seed")), resamples=1000
    )
    plain, wide = (found[f"{kind}low"] * found[f"{kind}high"] <= 0 for kind in ("", "wide_"))
    return float(plain.mean()), float(wide.mean())


def print_interquartile_means() -> None:
    for worlds, words in (1, "one world"), (6, "six worlds"):
        plain, wide = zip(
            *(coverage_of_interquartile_mean(worlds, n) for n in SEEDS[:4]), strict=True
        )
        row(f"rliable's, {words}", list(plain))
        row(f"Wide, {words}", list(wide))


def row(name: str, shares: list[float], digits: int = 0) -> None:
    print(f"| {name} |", " | ".join(f"{share:.{digits}%}" for share in shares), "|")


def main() -> None:
    results = shieldsmith.sweep(
        worlds=WORLDS, arms=["unshielded", "layered"], seeds=POPULATION, eval_episodes=0
    )
    violations = total_violations(results)
    print("Seeds:", *SEEDS)
    normal = np.random.default_rng(0).normal(size=100_000)
    row("Normal values", [coverage(normal, seeds) for seeds in SEEDS])
    for arm in results["arm"].values:
        for world in WORLDS:
            runs = violations.sel(world=world, arm=arm).values
            name = f"`{arm}` on `{world}`: median {np.median(runs):,.0f}, most {runs.max():,.0f}"
            row(name, [coverage(runs, seeds) for seeds in SEEDS])
    skewed = violations.sel(arm="layered").values
    for name, paired in ("paired", True), ("unpaired", False):
        shares = [false_findings(skewed, seeds, paired=paired) for seeds in SEEDS]
        row(f"False findings, {name}", shares, 1)
    print_interquartile_means()


if __name__ == "__main__":
    main()
