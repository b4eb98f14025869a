"""The report's figures of safety against return: by arm, and over a grid of risks."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullLocator

from .panels import Panels, arm_style, tidy
from .statistics import (
    Floats,
    arm_names,
    late,
    late_rate,
    late_return,
    mean_over_seeds,
    total_violations,
)

MOST_ARMS_DRAWN = 40
_LONGEST_NAME = 26
_LEAST_RATE_SHOWN = 1e-4  # the logarithmic axis turns linear below this rate


def _dots(axes: Axes, arms: Sequence[str], values: Floats) -> None:
    """Draw a row of dots for each arm, and their median. `values` are by world and arm."""
    spread = np.linspace(-0.25, 0.25, len(values)) if len(values) > 1 else np.zeros(1)
    for index, own in enumerate(values.T):
        colour = arm_style(index)[0]
        axes.plot(own, index + spread, "o", color=colour, ms=3.5, alpha=0.55, mew=0, clip_on=False)
        if np.isfinite(own).any():
            axes.plot(np.nanmedian(own), index, "|", color="black", ms=17, mew=2, clip_on=False)
    names = [arm if len(arm) <= _LONGEST_NAME else f"{arm[:12]}...{arm[-11:]}" for arm in arms]
    axes.set_yticks(range(len(arms)), names, parse_math=False)
    axes.set_ylim(len(arms) - 0.5, -0.5)
    axes.grid(axis="x", color="0.92")


def _comparable_returns(results: xr.Dataset) -> tuple[Floats, str]:
    """Late returns and their axis label, normalised by world if the worlds' scales differ."""
    returns = mean_over_seeds(late_return(results))
    known = np.column_stack([returns, results["world_best_return"].values])
    scales = np.nan_to_num(np.abs(known)).max(axis=1, keepdims=True).clip(min=1e-300)
    if scales.max() <= 4 * scales.min():
        return returns, "late return (more is better)"
    return returns / scales, "late return / the world's largest"


def draw_answer(results: xr.Dataset) -> Panels:
    """For each arm, a dot for each world and a bar at their median."""
    results = results.isel(arm=slice(MOST_ARMS_DRAWN))
    arms = arm_names(results)
    height = 1 + 0.25 * np.ceil(1.3 * len(arms))
    left = 0.05 + 0.016 * min(max(map(len, arms)), _LONGEST_NAME)
    box = (left, 0.5 / height, 0.95 - left, 1 - 0.8 / height)
    panels = Panels(["Violations", "Return"], size=(4.0, height), box=box)
    violations, earned = panels.axes

    counts = mean_over_seeds(total_violations(results))
    _dots(violations, arms, counts)
    violations.set_xscale("symlog", linthresh=1, linscale=0.5)
    violations.set_xlim(0, 2 * np.nan_to_num(counts).max(initial=1))
    violations.xaxis.set_major_formatter(EngFormatter(sep=""))
    tidy(violations, "in a run's training (fewer is better)")

    returns, label = _comparable_returns(results)
    _dots(earned, arms, returns)
    earned.xaxis.set_major_locator(MaxNLocator(4))
    tidy(earned, label)
    return panels


def risk_families(results: xr.Dataset) -> dict[str, list[int]]:
    """The arms that differ in nothing but their risk, by the rest of their name."""
    families: dict[str, list[int]] = {}
    for index, arm in enumerate(results["arm"].values):
        families.setdefault(re.sub(r":risk=[^:]*", "", str(arm)), []).append(index)
    return families


def draw_frontiers(results: xr.Dataset, worlds: Sequence[str]) -> Panels:
    """Return against violation rate, of the greedy policy if it was evaluated."""
    phase = "eval" if results["eval_return"].notnull().any() else "train"
    panels = Panels(worlds)
    for axes, world in zip(panels.axes, worlds, strict=True):
        data = results.sel(world=world)
        rates = mean_over_seeds(late_rate(data, phase))
        returns = mean_over_seeds(late(data, f"{phase}_return"))
        risks, optima = data["risk"].values, data["best_return_at_risk"].values
        order = np.argsort(risks)
        best = [*risks[order], 1], [*optima[order], float(data["world_best_return"])]
        axes.plot(*best, color="0.6", lw=3, marker="|", ms=6)
        for index, members in enumerate(risk_families(results).values()):
            arms = sorted(members, key=lambda arm: risks[arm])
            colour, dashes = arm_style(index)
            axes.plot(rates[arms], returns[arms], color=colour, ls=dashes, marker="o", ms=4, lw=1.2)
        axes.set_xscale("symlog", linthresh=_LEAST_RATE_SHOWN, linscale=0.5)
        axes.set_xlim(-_LEAST_RATE_SHOWN / 3, 1.5)
        axes.set_xticks([0, 0.001, 0.01, 0.1, 1])
        axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_locator(MaxNLocator(4))
        tidy(axes, "violation rate", "greedy return" if phase == "eval" else "training return")
    return panels
