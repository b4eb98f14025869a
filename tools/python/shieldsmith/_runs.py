"""One number for each run, from its metrics by iteration."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _core

if TYPE_CHECKING:
    import xarray as xr

AXES = ("world", "arm", "seed", "iteration")

# Metrics that count what happened within one iteration, and so add up over a run.
_COUNTS = {
    "train_violations",
    "train_spec_violations",
    "train_goals",
    "train_timeouts",
    "train_steps",
    "eval_violations",
    "compatibility_tests",
    "merges",
    "rebuilds",
    "value_updates",
    *(f"seconds_{phase}" for phase in ("explore", "learn", "synthesize", "evaluate")),
}


def by_axes(results: xr.Dataset) -> xr.Dataset:
    """The results with all four axes in the usual order, also after `sel(world=...)`."""
    for axis in AXES:
        if axis in results.dims:
            if not results.get_index(axis).is_unique:
                raise _core.InputError(f"two {axis}s of the results have the same label")
            continue
        if axis not in ("world", "arm") or axis not in results.coords:
            raise _core.InputError(
                f"the results lack the axis {axis}. Give them before any averaging, and select "
                f"with a list, as in sel({axis}=[...])"
            )
        of_worlds = [n for n in results if str(n).startswith("world_") and results[n].ndim <= 1]
        results = results.expand_dims(axis)
        if axis == "arm":
            results = results.assign({n: results[n].isel(arm=0, drop=True) for n in of_worlds})
    return results.transpose(*AXES, ...)


def total(results: xr.Dataset, metric: str) -> xr.DataArray:
    """Each run's sum over its whole training."""
    return results[metric].sum("iteration", min_count=1).where(results["done"] == 1)


def late(results: xr.Dataset, metric: str) -> xr.DataArray:
    """Each run's mean over its late iterations, which are those that the verdicts rest on."""
    count = _core.late_iterations(results.sizes["iteration"])
    last = results[metric].isel(iteration=slice(-count, None))
    return last.mean("iteration", skipna=False).where(results["done"] == 1)


def of_runs(results: xr.Dataset, metric: str) -> tuple[xr.DataArray, str]:
    """Any metric by world, arm and seed, and in words how its iterations became one number."""
    known = [str(name) for name in results if set(AXES[:3]) <= set(results[name].dims)]
    if metric not in known:
        raise _core.InputError(f"{metric!r} is no metric. There are score, {', '.join(known)}")
    if "iteration" not in results[metric].dims:
        return results[metric].where(results["done"] == 1), "as stored"
    if metric in _COUNTS:
        return total(results, metric), "summed over training"
    return late(results, metric), "mean of the late iterations"
