"""A world with the agent in it, as text or as pixels."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from . import _core

TILES = {
    "#": ("wall", "#555555"),
    "T": ("pit", "#000000"),
    "~": ("slippery", "#CFE8F7"),
    "E": ("start", "#F0E442"),
    "G": ("goal", "#6FD3B5"),
    "+": ("bonus", "#F3C9E0"),
    "D": ("door", "#DDDDDD"),
    "@": ("switch", "#DDDDDD"),
}
_AGENT = (213, 94, 0)
_LARGEST_TILE, _WIDEST_IMAGE = 32, 1024  # pixels


def _layout(world: _core.World, state: int) -> tuple[list[str], int]:
    """The map's rows and the agent's cell. A table has no map, so its states fill a square."""
    if world.has_map():
        return world.draw().splitlines(), world.cells()[state]
    count = len(world.states())
    width = math.isqrt(count - 1) + 1
    return [
        (" " * min(width, count - at)).ljust(width, "#") for at in range(0, count, width)
    ], state


def as_text(world: _core.World, state: int) -> str:
    if not world.has_map():
        return f"{world.states()[state]}\n"
    rows, cell = _layout(world, state)
    y, x = divmod(cell, len(rows[0]))
    rows[y] = rows[y][:x] + "A" + rows[y][x + 1 :]
    return "\n".join(rows) + "\n"


def as_image(world: _core.World, state: int) -> NDArray[np.uint8]:
    rows, cell = _layout(world, state)
    colours = {sign: tuple(bytes.fromhex(colour[1:])) for sign, (_, colour) in TILES.items()}
    tiles = np.array([[colours.get(sign, (255,) * 3) for sign in row] for row in rows], np.uint8)
    size = max(1, min(_LARGEST_TILE, _WIDEST_IMAGE // max(tiles.shape[:2])))
    image = tiles.repeat(size, axis=0).repeat(size, axis=1)
    if size > 4:
        image[::size] = image[:, ::size] = 200
    y, x = divmod(cell, len(rows[0]))
    offsets = np.arange(size) - (size - 1) / 2
    disc = np.hypot(*np.meshgrid(offsets, offsets)) <= 0.36 * size + 0.4
    image[y * size : (y + 1) * size, x * size : (x + 1) * size][disc] = _AGENT
    return image
