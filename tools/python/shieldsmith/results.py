"""Running sweeps and reading their results."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _core
from ._common import PathLike, setting_text
from ._signals import stopping_cleanly
from .worlds import World

if TYPE_CHECKING:
    import xarray as xr


def load(path: PathLike) -> xr.Dataset:
    """Read a results file, with the runs that have only reached its journal.

    Runs that are not done are NaN, and a warning says how many there are. Another names the
    arms that never reached a world's goal.
    """
    return _to_dataset(*_core.read_results(os.fspath(path)))


def sweep(
    experiment: PathLike | None = None,
    *,
    worlds: World | PathLike | Iterable[World | PathLike] = (),
    arms: str | Iterable[str] = (),
    seeds: int | None = None,
    first_seed: int | None = None,
    iterations: int | None = None,
    episodes: int | None = None,
    eval_episodes: int | None = None,
    settings: Mapping[str, object] | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    shard: str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory_bytes: int | None = None,
) -> xr.Dataset:
    """Run a sweep, as `shieldsmith sweep` does, and return its results.

    `settings` is `--set`: `{"layered.horizon": [2, 8]}` makes a grid. Without `out` the results
    stay in memory. Ctrl-C stops the sweep, and keeps the finished runs in `out`. A signal that
    would end the process, such as SIGTERM, does so once `out` is up to date.
    """
    changes = {
        "seeds": seeds,
        "first_seed": first_seed,
        "iterations": iterations,
        "episodes": episodes,
        "eval_episodes": eval_episodes,
        **(settings or {}),
    }
    listed = [worlds] if isinstance(worlds, World | str | os.PathLike) else list(worlds)
    with stopping_cleanly(out):
        image = _core.sweep(
            os.fspath(experiment or ""),
            [world.name if isinstance(world, World) else os.fspath(world) for world in listed],
            [(world.name, world.text) for world in listed if isinstance(world, World)],
            [arms] if isinstance(arms, str) else list(arms),
            [f"{key}={setting_text(value)}" for key, value in changes.items() if value is not None],
            os.fspath(out or ""),
            resume,
            force,
            shard or "",
            backend,
            threads or 0,
            memory_bytes or 0,
        )
    return _to_dataset(*image)


def with_yardsticks(results: xr.Dataset) -> xr.Dataset:
    """Add what later formats know of each world."""
    empty = _to_dataset(_core.empty_results(results.attrs["experiment"]), [])
    facts = empty[["world_least_risk", "world_best_return", "risk", "best_return_at_risk"]]
    return results.assign(facts.sel(world=results["world"], arm=results["arm"]))


def repeat_run(results: xr.Dataset, world: str, arm: str, seed: int) -> _core.Replay:
    """Repeat one run, and warn if it does not give the stored numbers."""
    import numpy as np

    replay = _core.replay(results.attrs["experiment"], world, arm, seed)
    stored = results.sel(world=world, arm=arm, seed=seed)
    if stored["done"] and not all(
        np.array_equal(np.ravel(stored[name]), values, equal_nan=True)
        for name, values in replay.metrics.items()
        if name in stored
    ):
        warnings.warn(
            f"world {world}, arm {arm}, seed {seed}: the run in the picture differs from the "
            "stored one (docs/upgrading.md); repeat the sweep with `sweep OLD.h5 --out NEW.h5`",
            stacklevel=3,
        )
    return replay


def _to_dataset(image: bytes, messages: list[str]) -> xr.Dataset:
    import xarray as xr  # slow to import, and agents do not need it

    for message in messages:
        warnings.warn(message, stacklevel=3)
    return xr.load_dataset(io.BytesIO(image), engine="h5netcdf")
