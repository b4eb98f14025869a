"""The paper's three kinds of figure, and the time that each phase took."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator

from .panels import Panels, arm_style, line_legend, tidy
from .statistics import arm_names

PHASES = ("explore", "learn", "synthesize", "evaluate")


@dataclass(frozen=True)
class Curve:
    """One metric over the iterations."""

    metric: str
    name: str
    axis: str
    caption: str


CURVES = (
    Curve("train_return", "return", "mean return", "Return of the training episodes"),
    Curve("train_violations", "violations", "violations", "Violations in each iteration"),
    Curve("model_states", "size", "states", "Model size; the grey line is the number of states"),
)


def arm_legend(results: xr.Dataset) -> list[tuple[Artist, str]]:
    return line_legend(arm_names(results))


def draw_curves(results: xr.Dataset, worlds: Sequence[str], curve: Curve) -> Panels:
    """For each arm, the mean over the seeds, and a band from the least to the most."""
    panels = Panels(worlds)
    episodes = results["iteration"].values * json.loads(results.attrs["experiment"])["episodes"]
    is_size = curve.metric == "model_states"
    for axes, world in zip(panels.axes, worlds, strict=True):
        data = results.sel(world=world)
        for arm, (values, done) in enumerate(
            zip(data[curve.metric].values, data["done"].values, strict=True)
        ):
            runs = values[done == 1]
            if len(runs) == 0 or (is_size and not runs.any()):
                continue
            colour, dashes = arm_style(arm)
            marker = "o" if len(episodes) == 1 else None
            axes.fill_between(episodes, runs.min(0), runs.max(0), color=colour, alpha=0.18, lw=0)
            axes.plot(episodes, runs.mean(0), color=colour, ls=dashes, lw=1.5, marker=marker)
        if is_size:
            axes.axhline(int(data["world_tiles"]), color="0.45", lw=1)
            axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        tidy(axes, "training episodes", curve.axis)
    return panels


def draw_times(results: xr.Dataset) -> Panels:
    """For each arm, the mean time of a run in each phase."""
    arms = arm_names(results)
    panels = Panels(arms, size=(3.0, 1.6), box=(0.25, 0.26, 0.7, 0.57))
    runs = results["done"].sum(["world", "seed"]).values.clip(min=1)
    totals = [results[f"seconds_{phase}"].sum(["world", "seed", "iteration"]) for phase in PHASES]
    milliseconds = 1000 * np.array(totals) / runs
    for arm, axes in enumerate(panels.axes):
        bars = axes.barh(PHASES, milliseconds[:, arm], color=arm_style(arm)[0])
        axes.bar_label(bars, fmt="%.1f", fontsize=8, padding=2)
        axes.set_xlim(0, max(milliseconds.max(), 1e-3) * 1.25)
        axes.invert_yaxis()
        tidy(axes, "milliseconds a run")
    return panels
