"""Scores that mean the same on every world, and their aggregates (Agarwal et al., 2021)."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._common import warn_caller, whole_number
from ._core import InputError
from ._experiment import Experiment, labels, settings_on
from ._random_agent import random_return
from ._runs import by_axes, late

if TYPE_CHECKING:
    import xarray as xr

Floats = NDArray[np.float64]

_ROUNDING = 1e-9  # two returns that differ by this share of their size are equal
_NUMBERS_AT_ONCE = 2**21  # limits the memory that resampling takes


def scores(results: xr.Dataset) -> xr.DataArray:
    """Each run's late greedy return, on a scale from 0 for a random agent to 1 for the optimum.

    The random agent picks uniformly among the available actions, and the optimum is the best
    return within the arm's risk. Both are exact, so no other arm moves a score. An arm over its
    risk may exceed 1. The score is NaN where there is no optimum, or where the random agent, which
    keeps no risk, earns as much.

    Returns:
        The scores by world, arm and seed. The coordinates `random_return` and `optimum` are the
        two ends, and `optimum_is_upper_bound` marks where the agent cannot see the state.
    """
    values, doubts = scores_and_doubts(results)
    warn_caller(*doubts)
    return values


def scores_and_doubts(results: xr.Dataset) -> tuple[xr.DataArray, list[str]]:
    """The scores, and a sentence for each cause of missing or doubtful ones."""
    results = by_axes(results)
    experiment = Experiment(results)
    best = results["best_return_at_risk"].values
    worlds = np.array(labels(results, "world"))
    doubts = []
    random = np.full(best.shape, math.nan)
    for i, j in np.argwhere(np.isfinite(best)):
        world = experiment.worlds[i]
        steps = int(settings_on(world, experiment.arms[j])["max_steps"])
        try:
            random[i, j] = random_return(world["text"], steps)
        except InputError as error:
            doubts.append(f"there is no score on {worlds[i]}: {error}")

    has_no_scale = best - random <= _ROUNDING * np.maximum(np.abs(best), np.abs(random))
    is_bound = experiment.optimum_is_bound() & np.isfinite(best)
    if has_no_scale.any():
        doubts.append(
            f"scores are missing on {', '.join(worlds[has_no_scale.any(axis=1)])}, where a random "
            "agent earns at least as much as the optimum within the risk"
        )
    if is_bound.any():
        doubts.append(
            f"on {', '.join(worlds[is_bound.any(axis=1)])} the optimum is only an upper bound, as "
            "it is that of an agent that sees the state. A score of 1 may be out of reach"
        )
    if experiment.stored["eval_episodes"] == 0:
        doubts.append("there are no scores, as the sweep has no evaluation episodes")

    earned = late(results, "eval_return")
    width = np.where(has_no_scale, math.nan, best - random)
    values = earned.copy(data=(earned.values - random[..., None]) / width[..., None])
    ends = {"random_return": random, "optimum": best, "optimum_is_upper_bound": is_bound}
    values = values.assign_coords({name: (("world", "arm"), end) for name, end in ends.items()})
    values.attrs = {}
    return values.rename("score"), list(dict.fromkeys(doubts))


def interquartile_mean(scores: xr.DataArray, *, resamples: int = 10_000) -> xr.Dataset:
    """Each arm's mean over the middle half of its runs on all worlds, with 95% intervals.

    A world on which an arm has no value is left out for all arms, with a warning.

    Args:
        scores: By world, arm and seed, as `shieldsmith.scores` gives them.
        resamples: How often the bootstrap redraws the runs of each world.

    Returns:
        `value` by arm. `low` and `high` are rliable's stratified percentile bootstrap interval,
        which is too narrow for few seeds. `wide_low` and `wide_high` allow for that by Student's
        t. An interval is NaN if some world has just one run.
    """
    resamples = whole_number("resamples", resamples, 100)
    strata, result = _strata(scores)
    found = np.array([_interquartile_mean(runs, resamples) for runs in strata])
    names = "value", "low", "high", "wide_low", "wide_high"
    return result.assign({name: ("arm", found[:, k]) for k, name in enumerate(names)})


def performance_profile(scores: xr.DataArray, thresholds: ArrayLike | None = None) -> xr.Dataset:
    """For each arm and threshold, the share of all runs whose score is above the threshold.

    Args:
        scores: As for `interquartile_mean`.
        thresholds: By default 101, over the range of the scores and at least from 0 to 1.

    Returns:
        `share` by arm and threshold. `low` and `high` are rliable's band: a 95% stratified
        bootstrap interval at each threshold. It is too narrow for few seeds.
    """
    strata, result = _strata(scores)
    if thresholds is None:
        ends = np.concatenate([[0, 1], *(runs for arm in strata for runs in arm)])
        thresholds = np.linspace(ends.min(), ends.max(), 101)
    levels = np.atleast_1d(np.asarray(thresholds, float))
    if levels.ndim != 1 or not len(levels) or np.isnan(levels).any():
        raise InputError(f"thresholds must be a list of numbers, not {thresholds!r}")
    found = np.array([_profile(runs, levels) for runs in strata])
    names = "share", "low", "high"
    variables = {name: (("arm", "threshold"), found[:, k]) for k, name in enumerate(names)}
    return result.assign_coords(threshold=levels).assign(variables)


def shared_worlds(values: Floats) -> NDArray[np.bool_]:
    """The worlds on which every arm has a value, but for arms that have none anywhere."""
    has_value = np.asarray(np.isfinite(values).any(axis=2))
    return np.asarray(has_value[:, has_value.any(axis=0)].all(axis=1) & has_value.any())


def _strata(scores: xr.DataArray) -> tuple[list[list[Floats]], xr.Dataset]:
    """For each arm its runs on each shared world, and a dataset with the arms' coordinates."""
    import xarray as xr  # here, as xarray is slow to import

    if isinstance(scores, xr.DataArray):
        scores = scores.expand_dims([a for a in ("world", "arm") if a not in scores.dims])
    if not isinstance(scores, xr.DataArray) or set(scores.dims) != {"world", "arm", "seed"}:
        raise InputError("give values by world, arm and seed, such as shieldsmith.scores(results)")
    values = scores.transpose("world", "arm", "seed").values
    is_shared = shared_worlds(values)
    if not is_shared.all():
        worlds = scores["world"].values[~is_shared].astype(str)
        warn_caller(f"some arm has no value on {', '.join(worlds)}, so all arms go without")
    strata = [
        [runs[np.isfinite(runs)] for runs in arm if np.isfinite(runs).any()]
        for arm in values[is_shared].swapaxes(0, 1)
    ]
    of_arms = {name: c.variable for name, c in scores.coords.items() if c.dims == ("arm",)}
    return strata, xr.Dataset(coords=of_arms, attrs={"worlds": int(is_shared.sum())})


def _interquartile_mean(strata: list[Floats], resamples: int) -> list[float]:
    from scipy import stats  # here, as SciPy is slow to import

    if not strata:
        return [math.nan] * 5
    pooled = np.concatenate(strata)
    value = float(stats.trim_mean(pooled, 0.25))
    counts = np.array([len(runs) for runs in strata])
    if counts.min() < 2:
        return [value, *[math.nan] * 4]
    firsts, sizes = np.repeat(counts.cumsum() - counts, counts), np.repeat(counts, counts)
    random = np.random.default_rng(0)
    batch = max(1, _NUMBERS_AT_ONCE // len(pooled))
    shapes = [(min(batch, resamples - at), len(pooled)) for at in range(0, resamples, batch)]
    draws = (pooled[firsts + random.integers(sizes, size=shape)] for shape in shapes)
    redrawn = np.concatenate([stats.trim_mean(draw, 0.25, axis=1) for draw in draws])
    low, high = np.percentile(redrawn, [2.5, 97.5])

    # Resampling n runs understates their variance by (n - 1) / n, and takes it for known. One
    # world may supply all of that variance, so only n - 1 degrees of freedom are sure.
    fewest = counts.min()
    margin = stats.t.ppf(0.975, fewest - 1) * redrawn.std() * math.sqrt(fewest / (fewest - 1))
    return [value, low, high, min(low, value - margin), max(high, value + margin)]


def _profile(strata: list[Floats], levels: Floats) -> Floats:
    """The share and its band. A world's redrawn count is binomial, so no drawing is needed."""
    from scipy import stats

    found = np.full((3, len(levels)), math.nan)
    if not strata:
        return found
    counts = [len(runs) for runs in strata]
    shares = [(runs > levels[:, None]).mean(axis=1) for runs in strata]
    found[0] = np.average(shares, axis=0, weights=counts)
    if min(counts) < 2:
        return found
    laws = [
        stats.binom.pmf(np.arange(count + 1), count, share[:, None])
        for count, share in zip(counts, shares, strict=True)
    ]
    for k in range(len(levels)):
        below = functools.reduce(np.convolve, (law[k] for law in laws)).cumsum()
        found[1:, k] = np.searchsorted(below, [0.025, 0.975]) / sum(counts)
    return found
