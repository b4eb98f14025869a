"""Means over seeds with confidence intervals, and the figures of each run that they rest on."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

from .. import _core
from .._experiment import labels
from .._runs import late as late
from .._runs import total
from ..scoring import Floats as Floats

FEW_SEEDS = 9  # up to this many, the report shows each seed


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
    """The mean with Student's interval, or its ratio to the baseline's mean with Fieller's.

    Seeds are paired, and those that either side lacks are left out. A ratio has no interval if the
    baseline's mean may be 0.
    """
    below = np.ones_like(values) if baseline is None else baseline
    present = np.isfinite(values) & np.isfinite(below)
    values, below = values[present], below[present]
    if below.sum() == 0:
        return Estimate(math.nan, math.nan, math.nan)
    mean, count = float(values.sum() / below.sum()), len(values)
    if count < 2:
        return Estimate(mean, math.nan, math.nan)

    # The interval holds each ratio r for which a t-test finds no mean in values - r * below. With
    # r = mean + d, that is a quadratic inequality in d. For a constant `below` it is Student's.
    covariance = np.cov(values - mean * below, below) * stats.t.ppf(0.975, count - 1) ** 2 / count
    leading = below.mean() ** 2 - covariance[1, 1]
    if leading <= 0:
        return Estimate(mean, math.nan, math.nan)
    centre = mean - covariance[0, 1] / leading
    margin = math.sqrt(covariance[0, 1] ** 2 + leading * covariance[0, 0]) / leading
    return Estimate(mean, float(centre - margin), float(centre + margin))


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
    return labels(results, "arm")


def total_violations(results: xr.Dataset) -> xr.DataArray:
    return total(results, "train_violations")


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
