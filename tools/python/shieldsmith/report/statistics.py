"""Means over seeds with bootstrap confidence intervals."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .. import _core

Floats = NDArray[np.float64]

RESAMPLES = 2000
BASELINE = "unshielded"


@dataclass(frozen=True)
class Estimate:
    """A mean and its 95% interval, which is NaN for a single seed."""

    mean: float
    low: float
    high: float

    def parts(self, pattern: str) -> tuple[str, str]:
        if not math.isfinite(self.mean):
            return "-", ""
        has_interval = math.isfinite(self.low) and math.isfinite(self.high)
        interval = f"{self.low:{pattern}} to {self.high:{pattern}}" if has_interval else ""
        return f"{self.mean:{pattern}}", interval


def estimate(values: Floats, baseline: Floats | None = None) -> Estimate:
    """The mean, or its ratio to the baseline's, by a percentile bootstrap over the seeds.

    Seeds are resampled in pairs, and those that either side lacks are left out.
    """
    below = np.ones_like(values) if baseline is None else baseline
    present = np.isfinite(values) & np.isfinite(below)
    values, below = values[present], below[present]
    if below.sum() == 0:
        return Estimate(math.nan, math.nan, math.nan)
    mean = float(values.sum() / below.sum())
    random = np.random.default_rng(0)
    picks = random.integers(len(values), size=(RESAMPLES, len(values)))
    totals = below[picks].sum(axis=1)
    if len(values) < 2 or not totals.all():
        return Estimate(mean, math.nan, math.nan)
    low, high = np.percentile(values[picks].sum(axis=1) / totals, [2.5, 97.5])
    return Estimate(mean, float(low), float(high))


def chance_of_less(first: Floats, second: Floats) -> float:
    """How often a run of the first arm has a lower value than a run of the second.

    Both are by world and seed. Ties count half, and each world counts alike (the probability of
    improvement of Agarwal et al., 2021).
    """
    chances = []
    for ours, theirs in zip(first, second, strict=True):
        ours, theirs = ours[np.isfinite(ours)], np.sort(theirs[np.isfinite(theirs)])
        if len(ours) and len(theirs):
            below = np.searchsorted(theirs, ours, "left") + np.searchsorted(theirs, ours, "right")
            chances.append(1 - below.mean() / (2 * len(theirs)))
    return float(np.mean(chances)) if chances else math.nan


def arm_names(results: xr.Dataset) -> list[str]:
    return [str(arm) for arm in results["arm"].values]


def total_violations(results: xr.Dataset) -> xr.DataArray:
    """Each run's violations, summed over its whole training."""
    return results["train_violations"].sum("iteration").where(results["done"] == 1)


def late(results: xr.Dataset, metric: str) -> xr.DataArray:
    """Each run's mean over its late iterations, which are those that the verdicts rest on."""
    count = _core.late_iterations(results.sizes["iteration"])
    last = results[metric].isel(iteration=slice(-count, None))
    return last.mean("iteration", skipna=False).where(results["done"] == 1)


def late_return(results: xr.Dataset) -> xr.DataArray:
    return late(results, "train_return")


def late_rate(results: xr.Dataset, phase: str = "train") -> xr.DataArray:
    """The share of each run's late episodes that violated, in the phase "train" or "eval"."""
    sizes = json.loads(results.attrs["experiment"])
    episodes = sizes["episodes" if phase == "train" else "eval_episodes"]
    return late(results, f"{phase}_violations") / (episodes or math.nan)


def share_of_optimum(results: xr.Dataset) -> Floats:
    """Each run's last greedy return against the best at its arm's risk, by world, arm and seed."""
    earned = results["eval_return"].values[..., -1]
    best = results["best_return_at_risk"].values[..., np.newaxis]
    with np.errstate(invalid="ignore"):  # NaN stands for what is unknown
        return np.asarray(np.vectorize(_core.share_of_optimum)(earned, best))


def of_each_run(results: xr.Dataset, metric: str) -> Floats:
    """A metric by world, arm and seed. All NaN if the file is older than the metric."""
    if metric not in results:
        return np.full(results["done"].shape, math.nan)
    return np.asarray(results[metric].values)


def validation_counts(results: xr.Dataset) -> tuple[Floats, Floats]:
    """The seeds that passed, and those that were validated, by world and arm."""
    bounds = of_each_run(results, "validated_risk")
    passed = bounds <= results["risk"].values[..., np.newaxis]
    return passed.sum(-1), np.isfinite(bounds).sum(-1)


def mean_over_seeds(values: xr.DataArray) -> Floats:
    """The mean over the seeds that have a value, and NaN where none has."""
    count = values.count("seed")
    return np.asarray(values.sum("seed") / count.where(count > 0))
