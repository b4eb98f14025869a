"""Means over seeds with bootstrap confidence intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RESAMPLES = 2000
LAST_ITERATIONS = 5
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


def total_violations(results: xr.Dataset) -> xr.DataArray:
    """Pits over the whole training of each run."""
    return results["train_violations"].sum("iteration").where(results["done"] == 1)


def late_return(results: xr.Dataset) -> xr.DataArray:
    """Each run's mean training return over its last iterations."""
    late = results["train_return"].isel(iteration=slice(-LAST_ITERATIONS, None))
    return late.mean("iteration", skipna=False)
