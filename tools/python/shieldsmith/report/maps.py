"""Pictures of worlds, and of what a shield blocked in one."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import _core
from .._pictures import TILES
from ..results import is_simulator
from .panels import Panels, set_title

MOVES = np.array([(0, -1), (0, 1), (-1, 0), (1, 0)])  # up, down, left and right, as x and y
_ROUTE_COLOUR = "#0072B2"
_MOST_STATES = 48
_SHARE_BLOCKED = "share of the visits in which the action was blocked (%)"


def world_of(results: xr.Dataset, name: str) -> _core.World:
    worlds = json.loads(results.attrs["experiment"])["worlds"]
    return _core.World(name, next(world["text"] for world in worlds if world["name"] == name))


def has_map(results: xr.Dataset, world: str) -> bool:
    return not is_simulator(results, world) and world_of(results, world).has_map()


def draw_world(axes: Axes, results: xr.Dataset, name: str, font_size: float) -> int:
    """Draw a gridworld's map on `axes`, and return its width in cells."""
    world = world_of(results, name)
    rows = world.draw().splitlines()
    width = len(rows[0])
    colours = {sign: to_rgb(colour) for sign, (_, colour) in TILES.items()}
    pixels = [[colours.get(sign, (1, 1, 1)) for sign in row] for row in rows]
    axes.imshow(pixels, interpolation="nearest")
    size = min(font_size, 26 * font_size / max(width, 1.4 * len(rows)))
    signs = "".join(rows)
    for cell, sign in enumerate(signs):
        if sign in "EG+D@":
            axes.text(cell % width, cell // width, sign, ha="center", va="center", fontsize=size)
    pits = np.flatnonzero([sign == "T" for sign in signs])
    axes.plot(pits % width, pits // width, "x", color="white", ms=0.6 * size, mew=0.8)

    slips = np.array(world.slips())
    cells = np.flatnonzero(slips.any(axis=1) & np.array([sign not in "#TG" for sign in signs]))
    drift = slips[cells] @ MOVES
    length = np.linalg.norm(drift, axis=1, keepdims=True)
    drift *= (0.3 + 0.7 * length) / length.clip(min=1e-9)  # a slight slip must still show
    if len(cells):
        arrows = (cells % width, cells // width, *drift.T)
        axes.quiver(
            *arrows, pivot="middle", color="0.3", angles="xy", units="xy", scale=1, width=0.06
        )
    axes.set(xlim=(0.3, width - 1.3), ylim=(len(rows) - 1.3, 0.3))
    axes.set_axis_off()
    return width


def map_panels(results: xr.Dataset, worlds: Sequence[str], titles: Sequence[str]) -> Panels:
    """Panels that any of these worlds fits in."""
    shapes = [world_of(results, world).draw() for world in worlds]
    tallest = max(shape.count("\n") / shape.index("\n") for shape in shapes)
    height = round(4 * (0.4 + 2.5 * min(tallest, 1))) / 4
    return Panels(titles, size=(3.0, height), box=(0.03, 0.03, 0.94, 0.95 - 0.28 / height))


def draw_maps(results: xr.Dataset, worlds: Sequence[str]) -> Panels:
    panels = map_panels(results, worlds, worlds)
    for axes, world in zip(panels.axes, worlds, strict=True):
        draw_world(axes, results, world, 6.5)
        axes.set_anchor("N")
    return panels


def _draw_blocks_by_state(replay: _core.Replay, title: str) -> Figure:
    visits, states, actions = np.array(replay.state_visits), replay.state_names, replay.action_names
    shown = np.sort(np.argsort(-visits, kind="stable")[: min(_MOST_STATES, (visits > 0).sum())])
    shares = np.reshape(replay.state_blocked, (len(states), -1))[shown] / visits[shown, None]
    figure = Figure((8, 2.6 + 0.22 * len(actions)), layout="constrained")
    axes = figure.add_subplot()
    cells = axes.imshow(100 * shares.T, cmap="Oranges", vmin=0, vmax=100, aspect="auto")
    names = [states[state][:20] for state in shown]
    axes.set_xticks(range(len(shown)), names, rotation=90, fontsize=8, parse_math=False)
    axes.set_yticks(range(len(actions)), [a[:20] for a in actions], fontsize=8, parse_math=False)
    axes.set_xlabel("the most visited states", fontsize=9)
    set_title(axes, title)
    figure.colorbar(cells, ax=axes, location="bottom", shrink=0.6, aspect=40, label=_SHARE_BLOCKED)
    return figure


def draw_replay(
    results: xr.Dataset, replay: _core.Replay, world: str, arm: str, seed: int
) -> Figure:
    title = f"{world}, {arm}, seed {seed}"
    if not has_map(results, world):
        return _draw_blocks_by_state(replay, title)
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    width = draw_world(axes, results, world, 12)
    visits = np.array(replay.visits)
    figure.set_size_inches(8, 1.5 + 7.8 * min((len(visits) // width - 1.6) / (width - 1.6), 1))

    shares = np.array(replay.blocked) / visits.clip(min=1)[:, None]
    cells, actions = np.nonzero(shares)
    centres = np.column_stack([cells % width, cells // width])
    ahead, aside = MOVES[actions], MOVES[actions][:, ::-1]
    corners = [0.48 * ahead, 0.24 * ahead + 0.22 * aside, 0.24 * ahead - 0.22 * aside]
    wedges = PolyCollection(
        list(np.stack([centres + corner for corner in corners], axis=1)),
        array=100 * shares[cells, actions],
        cmap="Oranges",
        clim=(0, 100),
    )
    axes.add_collection(wedges, autolim=False)
    route = np.array(replay.greedy_route)
    axes.plot(route % width, route // width, color=_ROUTE_COLOUR, lw=2, alpha=0.8)
    set_title(axes, title)

    figure.colorbar(wedges, ax=axes, location="bottom", shrink=0.6, aspect=40, label=_SHARE_BLOCKED)
    keys = [Patch(color=TILES[sign][1], label=TILES[sign][0]) for sign in "T~+"]
    route_key = Line2D([], [], color=_ROUTE_COLOUR, lw=2, label="greedy route")
    figure.legend(handles=[*keys, route_key], loc="outside lower center", ncols=4, frameon=False)
    return figure
