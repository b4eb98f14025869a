"""Tests of whether an arm differs from a baseline."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ._common import warn_caller
from ._core import InputError
from ._experiment import labels
from ._runs import by_axes, of_runs
from .scoring import Floats, scores

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-12  # values that differ by this share of their size are equal


class Difference(NamedTuple):
    difference: float
    low: float
    high: float
    unadjusted_p_value: float
    seeds: int
    paired: bool


def compare(results: xr.Dataset, baseline: str, metric: str = "train_violations") -> xr.Dataset:
    """Set each other arm against the baseline, on each world, by Student's t-test.

    Runs are paired by seed. Arms that share fewer than two seeds get Welch's test instead.

    Args:
        results: What `sweep` or `load` has returned, or a selection of it.
        baseline: An arm's name.
        metric: A variable of the results, or `"score"`. Counts and times are summed over training.
            Of anything else that has iterations, the mean over the late ones is taken.

    Returns:
        By world and arm: `difference`, which is the arm's mean less the baseline's, and its own 95%
        interval from `low` to `high`. `p_value` is two-sided, and adjusted by Holm's method for all
        the comparisons in this table. `unadjusted_p_value`, `seeds` and `paired` describe the test.
    """
    results, baseline = by_axes(results).assign_coords(arm=labels(results, "arm")), str(baseline)
    check_baseline(results, baseline)
    if results.sizes["arm"] == 1:
        raise InputError(f"there is no arm to compare with {baseline!r}")
    if metric == "score" and metric not in results:
        values, summary = scores(results), "mean of the late iterations"
    else:
        values, summary = of_runs(results, metric)
    table = differences(values, baseline)
    runs = values.count("seed")
    most = np.maximum(runs.drop_sel(arm=baseline).values, runs.sel(arm=[baseline]).values)
    if count := int((table["paired"].values & (table["seeds"].values < most)).sum()):
        warn_caller(f"{count} of the comparisons leave out seeds that only one of the arms has")
    if count := int(table["p_value"].isnull().sum()):
        warn_caller(f"{count} of the comparisons have no test, which needs two seeds with {metric}")
    return table.assign_attrs(baseline=baseline, metric=metric, summary=summary)


def check_baseline(results: xr.Dataset, baseline: str) -> None:
    if baseline not in (arms := labels(results, "arm")):
        raise InputError(f"the baseline {baseline!r} is no arm. There are {', '.join(arms)}")


def differences(values: xr.DataArray, baseline: str) -> xr.Dataset:
    """The table of `compare`, from values by world, arm and seed."""
    others = values.drop_sel(arm=baseline)
    pairs = zip(others.values, values.sel(arm=baseline).values, strict=True)
    found = [[_difference(runs, base) for runs in arms] for arms, base in pairs]
    columns = {
        name: np.array([[getattr(one, name) for one in row] for row in found])
        for name in Difference._fields
    }
    columns["p_value"] = holm(columns["unadjusted_p_value"])
    order = "difference", "low", "high", "p_value", "unadjusted_p_value", "seeds", "paired"
    empty = others.isel(seed=0, drop=True).coords.to_dataset()
    return empty.assign({name: (("world", "arm"), columns[name]) for name in order})


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stands for no test, and does not count."""
    order = np.argsort(p_values, axis=None)[: np.isfinite(p_values).sum()]
    scaled = p_values.flat[order] * np.arange(len(order), 0, -1)
    adjusted = np.full(p_values.shape, math.nan)
    adjusted.flat[order] = np.maximum.accumulate(scaled).clip(max=1)
    return adjusted


def _difference(ours: Floats, theirs: Floats) -> Difference:
    from scipy import stats  # here, as SciPy is slow to import

    is_shared = np.isfinite(ours) & np.isfinite(theirs)
    paired = bool(is_shared.sum() >= 2)
    ours, theirs = (runs[is_shared if paired else np.isfinite(runs)] for runs in (ours, theirs))
    seeds = min(len(ours), len(theirs))
    mean = float(ours.mean() - theirs.mean()) if seeds else math.nan
    if seeds < 2:
        return Difference(mean, math.nan, math.nan, math.nan, seeds, paired)

    samples = [ours - theirs] if paired else [ours, theirs]
    noise = _ROUNDING * max(np.abs(ours).max(), np.abs(theirs).max())
    if max(np.ptp(sample) for sample in samples) <= noise:
        # Small counts often agree by chance, and t would then be infinite. The exact permutation
        # test has only two arrangements as extreme as this one.
        arrangements = 2**seeds if paired else math.comb(len(ours) + len(theirs), seeds)
        p_value = 1.0 if abs(mean) <= noise else 2 / arrangements
        return Difference(mean, math.nan, math.nan, p_value, seeds, paired)

    # With one sample, the Welch-Satterthwaite formula gives the paired test's n - 1.
    counts = np.array([len(sample) for sample in samples])
    variances = np.array([sample.var(ddof=1) for sample in samples]) / counts
    freedom = 1 / ((variances / variances.sum()) ** 2 / (counts - 1)).sum()
    error = math.sqrt(variances.sum())
    margin = float(stats.t.ppf(0.975, freedom)) * error
    p_value = 2 * float(stats.t.sf(abs(mean) / error, freedom))
    return Difference(mean, mean - margin, mean + margin, p_value, seeds, paired)
