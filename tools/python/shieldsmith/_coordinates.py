"""Adds the arms' settings to results. Coordinates survive arithmetic, reductions and renaming."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._common import setting_text
from ._experiment import Experiment, free_name, labels

if TYPE_CHECKING:
    import xarray as xr

# A resume of a saved copy keeps what a user has added to it, and by this tells that these are not.
_MARK = {"added_by_load": 1}
_PARTS = "model", "shield", "agent", "memory"


def with_settings(results: xr.Dataset, sources: list[str] | None = None) -> xr.Dataset:
    """`results` must have no coordinates but their axes. `sources` has each arm's sweep."""
    added: dict[str, tuple[Any, ...]] = {}

    def add(name: str, axes: str | tuple[str, str], values: Any) -> None:
        added[free_name(name, {*results.variables, *added})] = axes, values, _MARK

    add("stored_world", "world", labels(results, "world"))
    add("stored_arm", "arm", labels(results, "arm"))
    if sources:
        add("source", "arm", sources)
    for key, values in Experiment(results).settings().items():
        if key == "risk":  # the file has it as a variable
            continue
        if key in _PARTS:  # a user's part has its digests after an @
            values = np.frompyfunc(lambda part: part and str(part).partition("@")[0], 1, 1)(values)
        if (values == values[0]).all():
            add(key, "arm", _of_one_type(values[0]))
        else:
            add(key, ("world", "arm"), _of_one_type(values))
    return results.assign_coords(added)


def _of_one_type(values: NDArray[np.object_]) -> NDArray[Any]:
    """Numbers with NaN for None, or else text with "" for None, so that netCDF can store them."""
    if any(isinstance(value, str) and value != "None" for value in values.flat):
        plain: list[Any] = ["" if value is None else setting_text(value) for value in values.flat]
    else:
        plain = [math.nan if value in (None, "None") else value for value in values.flat]
    typed = np.reshape(plain, values.shape)
    return typed.astype(float) if typed.dtype == object else typed  # integers of over 64 bits
