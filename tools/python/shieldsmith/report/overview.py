"""The report's figures of safety against return: by arm, by score, and over a grid of risks."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullLocator

from .._experiment import stored_names
from ..scoring import performance_profile
from .analysis import Analysis
from .panels import Panels, shortened, tidy
from .statistics import Floats, late_rate, mean_over_seeds
from .styles import Style, arm_styles

MOST_ARMS_DRAWN = 40
_LONGEST_NAME = 25
_LEAST_RATE_SHOWN = 1e-4  # the logarithmic axis turns linear below this rate
SCORES_DRAWN = -1, 2  # so that one outlier does not squeeze the range from 0 to 1


def _dots(
    axes: Axes,
    arms: Sequence[str],
    styles: Sequence[Style],
    values: Floats,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Draw a row of dots for each arm, and their median. `values` have a column for each arm."""
    spread = np.linspace(-0.25, 0.25, len(values)) if len(values) > 1 else np.zeros(len(values))
    for index, (own, (colour, _)) in enumerate(zip(values.T, styles, strict=False)):
        if not np.isfinite(own).any():
            continue
        drawn = own.clip(*limits)
        axes.plot(np.nanmedian(drawn), index, "|", color="black", ms=14, mew=1.2, clip_on=False)
        for marker, which in ("o", own == drawn), ("<", own < drawn), (">", own > drawn):
            if which.any():
                places, size = (drawn[which], index + spread[which]), 3.2 if marker == "o" else 5
                axes.plot(*places, marker, color=colour, ms=size, alpha=0.7, mew=0, clip_on=False)
    names = [shortened(arm, _LONGEST_NAME) for arm in arms]
    axes.set_yticks(range(len(arms)), names, parse_math=False)
    axes.set_ylim(len(arms) - 0.5, -0.5)
    axes.grid(axis="x", color="0.92")


def draw_answer(analysis: Analysis) -> Panels:
    """For each arm a dot for each world, or for each seed if there is one world."""
    arms, styles = analysis.arms[:MOST_ARMS_DRAWN], arm_styles(analysis.results)[:MOST_ARMS_DRAWN]
    has_scores = bool(analysis.scores.count())

    def dots(values: xr.DataArray) -> Floats:
        return values.values[0].T if len(analysis.worlds) == 1 else mean_over_seeds(values)

    height = 0.75 + 0.25 * np.ceil(1.1 * len(arms))
    left = 0.05 + 0.0175 * min(max(map(len, arms)), _LONGEST_NAME)
    box = (left, 0.4 / height, 0.95 - left, 1 - 0.65 / height)
    panels = Panels(["Violations", "Score" if has_scores else "Return"], (3.4, height), box)
    violations, earned = panels.axes

    counts = dots(analysis.violations)
    _dots(violations, arms, styles, counts)
    violations.set_xscale("symlog", linthresh=1, linscale=0.5)
    violations.set_xlim(0, 2 * np.nan_to_num(counts).max(initial=1))
    violations.xaxis.set_major_formatter(EngFormatter(sep=""))
    tidy(violations, "in training (fewer is better)")

    earned.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    if has_scores:
        _dots(earned, arms, styles, dots(analysis.scores), SCORES_DRAWN)
        for end in 0, 1:
            earned.axvline(end, color="0.6", lw=0.8, zorder=1.8)
        tidy(earned, f"0 is random, 1 {_best_name(analysis)}")
    else:
        _dots(earned, arms, styles, dots(analysis.returns))
        tidy(earned, f"late {analysis.return_name}")
    return panels


def _best_name(analysis: Analysis) -> str:
    return "an upper bound" if analysis.optimum_is_bound.any() else "the optimum"


def draw_profiles(analysis: Analysis) -> Panels:
    """The share of runs above each score. With few seeds the band would be too narrow."""
    scores = analysis.shared_scores
    least, most = min(float(scores.min()), 0), max(float(scores.max()), 1)
    ends = np.clip([least, most + 0.02], *SCORES_DRAWN)
    levels = np.linspace(ends[0], ends[1], 201)
    profile = performance_profile(scores, levels)
    panels = Panels(["Performance profile"], (3.4, 2.25), (0.15, 0.17, 0.8, 0.72))
    (axes,) = panels.axes
    for index, (colour, dashes) in enumerate(arm_styles(analysis.results)):
        share, low, high = (profile[name].values[index] for name in ("share", "low", "high"))
        axes.plot(levels, share, color=colour, ls=dashes, lw=1.3)
        if not analysis.has_few_seeds:
            axes.fill_between(levels, low, high, color=colour, alpha=0.18, lw=0)
    axes.set_ylim(-0.02, 1.02)
    tidy(axes, f"score: 0 is random, 1 {_best_name(analysis)}", "share of runs above it")
    return panels


def risk_families(results: xr.Dataset) -> dict[str, list[int]]:
    """The arms that differ in nothing but their risk, by the rest of their stored name."""
    families: dict[str, list[int]] = {}
    for index, arm in enumerate(stored_names(results, "arm")):
        families.setdefault(re.sub(r":risk=[^:]*", "", arm), []).append(index)
    return families


def risk_styles(results: xr.Dataset) -> list[Style]:
    """Each of those families looks as its first arm does in the other figures."""
    styles = arm_styles(results)
    return [styles[members[0]] for members in risk_families(results).values()]


def draw_frontiers(analysis: Analysis, worlds: Sequence[str]) -> Panels:
    """Return against violation rate, of the greedy policy if it was evaluated."""
    panels = Panels(worlds)
    families, styles = risk_families(analysis.results), risk_styles(analysis.results)
    for axes, world in zip(panels.axes, worlds, strict=True):
        data = analysis.results.sel(world=world)
        rates = mean_over_seeds(late_rate(data, analysis.phase))
        returns = mean_over_seeds(analysis.returns.sel(world=world))
        risks, optima = data["risk"].values, data["best_return_at_risk"].values
        order = np.argsort(risks)
        best = [*risks[order], 1], [*optima[order], float(data["world_best_return"])]
        axes.plot(*best, color="0.6", lw=3, marker="|", ms=6)
        for members, style in zip(families.values(), styles, strict=True):
            arms = sorted(members, key=lambda arm: risks[arm])
            colour, dashes = style
            axes.plot(rates[arms], returns[arms], color=colour, ls=dashes, marker="o", ms=3, lw=1.2)
        axes.set_xscale("symlog", linthresh=_LEAST_RATE_SHOWN, linscale=0.5)
        axes.set_xlim(-_LEAST_RATE_SHOWN / 3, 1.5)
        axes.set_xticks([0, 0.001, 0.01, 0.1, 1])
        axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_locator(MaxNLocator(4))
        tidy(axes, "violation rate", analysis.return_name)
    return panels
