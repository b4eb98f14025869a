"""What one run of a sweep has learned, as Python objects."""

from __future__ import annotations

import functools
import json
import os
import tempfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from ._budget_shield import BudgetShield
from ._common import PathLike, warn_caller, whole_number
from ._experiment import stored_name
from .methods import Arm
from .models import Model
from .policies import Policy
from .results import Code, load, name_of, repeat_run
from .shields import Shield
from .simulators import Simulator
from .worlds import World

if TYPE_CHECKING:
    import xarray as xr


class LearnedRun:
    """What `load_run` returns. A part that the arm does not have is None."""

    def __init__(self, compressed: bytes, *, was_kept: bool) -> None:
        try:
            self._document: dict[str, Any] = json.loads(zlib.decompress(compressed))
        except zlib.error as error:
            raise _core.InputError(
                f"what the file has kept of this run is damaged: {error}"
            ) from None
        self.was_kept = was_kept
        """Whether this was read from the file. If not, the run was repeated."""

    @property
    def visits(self) -> xr.DataArray:
        """The steps of training, by state and action. With a memory, by observation and action."""
        return self._counts("visits")

    @property
    def violations(self) -> xr.DataArray:
        """Those of the steps that were their episode's first to break the world's spec."""
        return self._counts("violations")

    @functools.cached_property
    def policy(self) -> Policy | None:
        """The last greedy agent, with its shield and memory. If there is none, it warns why."""
        if self._document["policy"] is None:
            warn_caller(f"this run has no policy: {self._document['why_no_policy']}")
            return None
        policy = Policy(json.dumps(self._document["policy"]))
        warn_caller(*policy.warnings)
        return policy

    @functools.cached_property
    def shield(self) -> Shield | BudgetShield | dict[str, Any] | None:
        """The last shield. One of your own rule is the JSON that `export --shield` writes."""
        shield: dict[str, Any] | None = self._document["shield"]
        if shield is None:
            return None
        warn_caller(*self._document["warnings"])
        if self._document["model"] is None:
            return shield
        text = json.dumps(shield)
        return BudgetShield(text) if shield.get("kind") == "budget" else Shield(text)

    @functools.cached_property
    def model(self) -> Model | None:
        """The last model."""
        if self._document["model"] is None:
            return None
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.dot")
            path.write_text(self._document["model"], encoding="utf-8")
            return Model.load(path)

    @property
    def memory(self) -> dict[str, Any] | None:
        """The last memory, as the JSON that `export --memory` writes."""
        memory: dict[str, Any] | None = self._document["memory"]
        return memory

    def _counts(self, name: str) -> xr.DataArray:
        import xarray as xr  # here, as xarray is slow to import

        axes = {"state": self._document["states"], "action": self._document["actions"]}
        return xr.DataArray(self._document[name], axes, list(axes), name)


def load_run(
    results: PathLike | xr.Dataset,
    world: str | World | Simulator,
    arm: str | Arm,
    seed: int,
    *,
    code: Code = (),
) -> LearnedRun:
    """What one run has learned: read if the sweep had `keep="learned"`, and else repeated.

    The arguments are those of `export`. A run that was kept goes by the names alone.
    """
    seed = whole_number("seed", seed)
    if isinstance(results, str | os.PathLike):
        if kept := _stored(results).learned(name_of(world), name_of(arm), seed):
            return LearnedRun(kept, was_kept=True)
        results = load(results)
    if run := kept_run(results, name_of(world), name_of(arm), seed):
        return run
    return LearnedRun(repeat_run(results, world, arm, seed, code).learned(), was_kept=False)


def kept_run(results: xr.Dataset, world: str, arm: str, seed: int) -> LearnedRun | None:
    """The run from the file that `results` were read from, if that still holds their experiment."""
    try:
        stored = _stored(results.encoding["source"])
        if json.loads(stored.json()) != json.loads(results.attrs["experiment"]):
            return None
        names = stored_name(results, "world", world), stored_name(results, "arm", arm)
        kept = stored.learned(*names, seed)
    except (KeyError, _core.InputError):
        return None
    return LearnedRun(kept, was_kept=True) if kept else None


def _stored(path: PathLike) -> _core.StoredResults:
    path = os.path.realpath(path)
    files = [os.stat(name) for name in (path, f"{path}.journal") if os.path.exists(name)]
    return _read(path, tuple((f.st_ino, f.st_size, f.st_mtime_ns) for f in files))


@functools.lru_cache(maxsize=1)
def _read(path: str, version: object) -> _core.StoredResults:
    """A loop over the runs of one file reads it once."""
    return _core.StoredResults(path)
