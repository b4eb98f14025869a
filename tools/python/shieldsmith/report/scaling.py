"""Each phase's time against the size that drives it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.ticker import NullFormatter

from .._runs import total
from .cells import Cell, Group, Table, number_cell
from .panels import Panels, tidy
from .statistics import Floats, arm_names
from .styles import arm_styles

# A slope needs three worlds, whose sizes differ by this factor at least.
LEAST_SPREAD = 2
MOST_ARMS_DRAWN = 12


@dataclass(frozen=True)
class Scaling:
    """Both arrays are by world and arm, and hold means over the seeds."""

    phase: str
    driver: str
    sizes: Floats
    seconds: Floats

    def points(self, arm: int) -> tuple[Floats, Floats]:
        sizes, seconds = self.sizes[:, arm], self.seconds[:, arm]
        is_measured = (sizes > 0) & (seconds > 0)
        return sizes[is_measured], seconds[is_measured]

    def fit(self, arm: int) -> tuple[float, float]:
        """The exponent and the logarithm of the factor, by least squares on logarithms, or NaN."""
        sizes, seconds = self.points(arm)
        if len(sizes) < 3 or sizes.max() < LEAST_SPREAD * sizes.min():
            return math.nan, math.nan
        exponent, offset = np.polyfit(np.log(sizes), np.log(seconds), 1)
        return float(exponent), float(offset)


def scalings(results: xr.Dataset) -> list[Scaling]:
    def mean(metric: str) -> Floats:
        if metric not in results:
            return np.full(results["done"].shape[:2], np.nan)
        runs = total(results, metric)
        return np.asarray((runs.sum("seed") / runs.count("seed").clip(min=1)).values)

    steps = mean("train_steps")
    learns = (results["model_states"].max(["seed", "iteration"]) > 0).values
    if "model_edges" in results:
        learns = learns | (results["model_edges"].max(["seed", "iteration"]) > 0).values
    drivers = {
        "explore": ("training steps", steps),
        "learn": ("training steps", np.where(learns, steps, np.nan)),
        "synthesize": ("value updates", mean("value_updates")),
    }
    return [Scaling(phase, *driver, mean(f"seconds_{phase}")) for phase, driver in drivers.items()]


def draw_scalings(results: xr.Dataset) -> Panels:
    found = scalings(results)
    panels = Panels([scaling.phase for scaling in found], box=(0.27, 0.22, 0.68, 0.64))
    for axes, scaling in zip(panels.axes, found, strict=True):
        for arm, (colour, dashes) in enumerate(arm_styles(results)[:MOST_ARMS_DRAWN]):
            sizes, seconds = scaling.points(arm)
            if not len(sizes):
                continue
            axes.loglog(sizes, seconds, "o", color=colour, ms=2.5, alpha=0.7)
            exponent, offset = scaling.fit(arm)
            ends = np.array([sizes.min(), sizes.max()])
            axes.plot(ends, np.exp(offset + exponent * np.log(ends)), color=colour, ls=dashes, lw=1)
        for axis, (low, high) in (axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim()):
            axis.set_minor_formatter(NullFormatter())
            if axis.get_scale() == "log":  # whole decades, so that each axis has two labels
                decades = math.floor(math.log10(low)), math.ceil(math.log10(high))
                axes.set(**{f"{axis.axis_name}lim": [10.0**decade for decade in decades]})
        tidy(axes, scaling.driver, "seconds a run")
    return panels


def exponents_table(results: xr.Dataset) -> Table:
    found = scalings(results)
    rows: list[tuple[str, list[Cell]]] = [
        (name, [number_cell(scaling.fit(arm)[0], "{:.2f}".format) for scaling in found])
        for arm, name in enumerate(arm_names(results))
    ]
    caption = (
        "The time of a run grows as the size to this power, by a fit over the worlds. Above 1, "
        "each unit of work costs more on larger worlds. A fit needs three worlds whose sizes "
        f"differ by a factor of {LEAST_SPREAD}."
    )
    headings = ["arm", *(f"{scaling.phase}, by {scaling.driver}" for scaling in found)]
    return Table("exponents", "How the time grows", caption, headings, [Group(rows)])
