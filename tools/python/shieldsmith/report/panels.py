"""Figures made of equal panels, which a web page can rearrange to fit the screen."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.lines import Line2D

from .._common import replacing

COLUMNS = 4
DPI = 160

# Okabe and Ito's palette. Line styles tell arms apart too, and keep doing so in grey print.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
Dashes = Literal["dashed", "dashdot", "solid", "dotted"]
_DASHES: tuple[Dashes, ...] = ("dashed", "dashdot", "solid", "dotted")


def arm_style(index: int) -> tuple[str, Dashes]:
    """The colour and line style of an arm."""
    return _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]


def line_legend(names: Sequence[str]) -> list[tuple[Artist, str]]:
    styles = map(arm_style, range(len(names)))
    lines = [Line2D([], [], color=colour, linestyle=dashes) for colour, dashes in styles]
    return list(zip(lines, names, strict=True))


def tidy(axes: Axes, x_label: str, y_label: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8, length=2)
    axes.set_xlabel(x_label, fontsize=8, labelpad=2)
    axes.set_ylabel(y_label, fontsize=8, labelpad=2)


def set_title(axes: Axes, text: str) -> None:
    """Set a title, in which matplotlib must not read a user's $ signs as mathematics."""
    axes.set_title(text, fontsize=10, parse_math=False, y=1)


class Panels:
    """A grid with one titled panel for each name."""

    def __init__(
        self,
        names: Sequence[str],
        size: tuple[float, float] = (3.0, 2.25),
        box: tuple[float, float, float, float] = (0.2, 0.19, 0.76, 0.69),
    ) -> None:
        self.names = names
        self._columns = min(COLUMNS, len(names))
        self._rows = math.ceil(len(names) / self._columns)
        self.figure = Figure((size[0] * self._columns, size[1] * self._rows), dpi=DPI)
        self.axes: list[Axes] = []
        left, bottom, width, height = box
        for index, name in enumerate(names):
            row, column = divmod(index, self._columns)
            x, y = (column + left) / self._columns, (self._rows - 1 - row + bottom) / self._rows
            axes = self.figure.add_axes((x, y, width / self._columns, height / self._rows))
            set_title(axes, name)
            self.axes.append(axes)

    def cut(self) -> list[bytes]:
        """Each panel as a PNG. Drawing once and cutting is much quicker than a figure for each."""
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        strips = np.array_split(pixels, self._rows)
        cells = [cell for strip in strips for cell in np.array_split(strip, self._columns, axis=1)]
        images = []
        for cell in cells[: len(self.names)]:
            image = io.BytesIO()
            imsave(image, np.ascontiguousarray(cell), format="png")
            images.append(image.getvalue())
        return images

    def save(self, stem: Path, legend: Sequence[tuple[Artist, str]] = ()) -> None:
        """Write PDF and PNG, with the legend below."""
        if legend:
            handles, labels = zip(*legend, strict=True)
            box = self.figure.legend(
                handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False
            )
            for text in box.get_texts():
                text.set_parse_math(False)
        extent = self.figure.get_tightbbox().padded(0.05)
        for suffix in (".pdf", ".png"):
            with replacing(f"{stem}{suffix}") as scratch:
                self.figure.savefig(scratch, bbox_inches=extent)
