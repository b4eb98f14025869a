"""Metrics over the course of training, and the time that each phase took."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from .panels import Legend, Panels, shortened, tidy
from .statistics import FEW_SEEDS, Floats, arm_names
from .styles import Style, arm_styles, line_legend

PHASES = ("explore", "learn", "synthesize", "evaluate")


@dataclass(frozen=True)
class Curve:
    """One metric over the iterations."""

    metric: str
    name: str
    axis: str
    caption: str
    is_size: bool = False  # an arm that lacks the part has zeros, and is not drawn


RETURN = Curve("train_return", "return", "mean return", "Return of the training episodes")
VIOLATIONS = Curve("train_violations", "violations", "violations", "Violations in each iteration")
MODEL_SIZE = Curve(
    "model_states", "size", "states", "Model size; a grey line is the world's", is_size=True
)
MEMORY_SIZE = Curve("memory_states", "memory", "states", "Memory size", is_size=True)


def recorded_curves(results: xr.Dataset) -> list[Curve]:
    return [
        Curve(name, f"recorded-{name}", shortened(name, 22), f"{name}, as the method recorded it")
        for name in results.attrs.get("recorded", "").split()
        if name in results
    ]


def arm_legend(results: xr.Dataset) -> Legend:
    return line_legend(arm_names(results), arm_styles(results))


def draw_curves(results: xr.Dataset, worlds: Sequence[str], curve: Curve) -> Panels:
    """A panel for each world."""
    return draw_mean_curves(results, {world: [world] for world in worlds}, curve)


def draw_mean_curves(
    results: xr.Dataset, groups: Mapping[str, Sequence[str]], curve: Curve
) -> Panels:
    """A panel for each group of worlds. A seed's curve is its mean over all of those worlds."""
    panels = Panels(list(groups))
    episodes = results["iteration"].values * json.loads(results.attrs["experiment"])["episodes"]
    finished = results[curve.metric].where(results["done"] == 1)
    styles = arm_styles(results)
    for axes, worlds in zip(panels.axes, groups.values(), strict=True):
        for runs, style in zip(finished.sel(world=worlds).values.mean(0), styles, strict=True):
            if not curve.is_size or (runs > 0).any():
                _draw_runs(axes, episodes, runs, style)
        if curve is MODEL_SIZE and (states := results["world_tiles"].sel(world=worlds).mean()) > 0:
            axes.axhline(float(states), color="0.45", lw=1)
        if curve.is_size:
            axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="y", scilimits=(-3, 4), useOffset=False)
        tidy(axes, "training episodes", curve.axis)
    return panels


def _draw_runs(axes: Axes, episodes: Floats, runs: Floats, style: Style) -> None:
    """The mean over the seeds, with each seed if they are few, and else with their range."""
    has_value = np.isfinite(runs).any(axis=0)
    if not has_value.any():
        return
    episodes, runs = episodes[has_value], runs[:, has_value]
    colour, dashes = style
    marker = "o" if len(episodes) == 1 else None
    if len(runs) <= FEW_SEEDS:
        axes.plot(episodes, runs.T, color=colour, alpha=0.35, lw=0.5, marker=marker, ms=2)
    else:
        least, most = np.nanmin(runs, 0), np.nanmax(runs, 0)
        axes.fill_between(episodes, least, most, color=colour, alpha=0.18, lw=0)
    axes.plot(episodes, np.nanmean(runs, 0), color=colour, ls=dashes, lw=1.3, marker=marker, ms=4)


def draw_times(results: xr.Dataset) -> Panels:
    """For each arm, the mean time of a run in each phase."""
    panels = Panels(arm_names(results), size=(2.25, 1.25), box=(0.28, 0.28, 0.67, 0.53))
    runs = results["done"].sum(["world", "seed"]).values.clip(min=1)
    totals = [results[f"seconds_{phase}"].sum(["world", "seed", "iteration"]) for phase in PHASES]
    milliseconds = 1000 * np.array(totals) / runs
    for axes, times, style in zip(panels.axes, milliseconds.T, arm_styles(results), strict=True):
        bars = axes.barh(PHASES, times, color=style.colour)
        axes.bar_label(bars, fmt="%.1f", fontsize=7, padding=2)
        axes.set_xlim(0, max(milliseconds.max(), 1e-3) * 1.3)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.invert_yaxis()
        tidy(axes, "milliseconds a run")
    return panels
