"""Where training's violations happened: on a gridworld's map, or else by state and action."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._experiment import stored_name
from .maps import MOVES, draw_world, has_map, map_panels, world_of
from .panels import Panels, shortened, tidy

MOST_STEPS_LISTED = 6
_COLOUR = "#D55E00"


def _cells_of_states(results: xr.Dataset, name: str) -> dict[str, int]:
    world = world_of(results, name)
    return dict(zip(world.states(), world.cells(), strict=True))


def _on_map(axes: Axes, results: xr.Dataset, world: str, counts: xr.DataArray, most: int) -> None:
    width = draw_world(axes, results, world, 6.5)
    cell_of = _cells_of_states(results, world)
    states, actions = np.nonzero(counts.values)
    cells = np.array([cell_of[str(name)] for name in counts["state"].values[states]], dtype=int)
    x, y = (np.column_stack([cells % width, cells // width]) + 0.28 * MOVES[actions]).T
    shares = counts.values[states, actions] / most
    axes.apply_aspect()
    points_a_cell = 72 * axes.bbox.width / axes.figure.dpi / (width - 1.6)
    areas = np.maximum(shares * (0.9 * points_a_cell) ** 2, 4)
    axes.scatter(x, y, areas, color=_COLOUR, alpha=0.85, edgecolors="white", linewidths=0.3)
    axes.set_anchor("N")


def _as_bars(axes: Axes, counts: xr.DataArray, most: int) -> None:
    order = np.argsort(-counts.values, axis=None, kind="stable")[:MOST_STEPS_LISTED]
    states, actions = np.unravel_index(order[counts.values.flat[order] > 0], counts.shape)
    names = [
        f"{shortened(str(state), 13)}, {shortened(str(action), 7)}"
        for state, action in zip(
            counts["state"].values[states], counts["action"].values[actions], strict=True
        )
    ]
    axes.barh(range(len(names)), counts.values[states, actions], color=_COLOUR)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(MOST_STEPS_LISTED - 0.5, -0.5)
    axes.set_xlim(0, 1.05 * most)
    tidy(axes, "violations")


def draw_violations(results: xr.Dataset, world: str, counts: Mapping[str, xr.DataArray]) -> Panels:
    """A panel for each arm. `counts` has its violations by state and action."""
    world = stored_name(results, "world", world)
    titles = [f"{arm}: {int(own.sum()):,}" for arm, own in counts.items()]
    most = max(1, *(int(own.values.max(initial=0)) for own in counts.values()))
    tiles = _cells_of_states(results, world) if has_map(results, world) else {}
    if not all(set(map(str, own["state"].values)) <= tiles.keys() for own in counts.values()):
        panels = Panels(titles, size=(3.0, 1.75), box=(0.42, 0.2, 0.54, 0.66))
        for axes, own in zip(panels.axes, counts.values(), strict=True):
            _as_bars(axes, own, most)
        return panels
    panels = map_panels(results, [world], titles)
    for axes, own in zip(panels.axes, counts.values(), strict=True):
        _on_map(axes, results, world, own, most)
    return panels
