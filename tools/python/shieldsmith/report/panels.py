"""Figures made of equal panels, which a web page can rearrange to fit the screen."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.transforms import Bbox

from .._common import PathLike, replacing

# Three panels fill the width of a printed page, 6.75 inches, so the type needs no scaling there.
COLUMNS = 3
PANEL_INCHES = 2.25, 1.75
SCREEN_DPI, PRINT_DPI = 220, 300

Legend = Sequence[tuple[Artist, str]]


def save_figure(figure: Figure, path: PathLike, extent: Bbox | None = None) -> None:
    """Write a figure with TrueType fonts, as publishers refuse matplotlib's Type 3."""
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), replacing(path) as scratch:
        figure.savefig(scratch, dpi=PRINT_DPI, bbox_inches=extent)


def tidy(axes: Axes, x_label: str, y_label: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7, length=2)
    axes.set_xlabel(x_label, fontsize=8, labelpad=2)
    axes.set_ylabel(y_label, fontsize=8, labelpad=2, parse_math=False)
    axes.yaxis.get_offset_text().set_fontsize(7)


def set_title(axes: Axes, text: str) -> None:
    """Set a title, in which matplotlib must not read a user's $ signs as mathematics."""
    axes.set_title(text, fontsize=9, parse_math=False, y=1)


def shortened(name: str, length: int) -> str:
    """The name without its middle, as the names of a grid or a family differ at the end."""
    half = (length - 3) // 2
    return name if len(name) <= length else f"{name[:half]}...{name[-half:]}"


class Panels:
    """A grid with one titled panel for each name."""

    def __init__(
        self,
        names: Sequence[str],
        size: tuple[float, float] = PANEL_INCHES,
        box: tuple[float, float, float, float] = (0.23, 0.2, 0.72, 0.66),
    ) -> None:
        self.names = names
        self._columns = 2 if len(names) == 4 else min(COLUMNS, len(names))
        self._rows = math.ceil(len(names) / self._columns)
        self.figure = Figure((size[0] * self._columns, size[1] * self._rows), dpi=SCREEN_DPI)
        self.axes: list[Axes] = []
        left, bottom, width, height = box
        for index, name in enumerate(names):
            row, column = divmod(index, self._columns)
            x, y = (column + left) / self._columns, (self._rows - 1 - row + bottom) / self._rows
            axes = self.figure.add_axes((x, y, width / self._columns, height / self._rows))
            set_title(axes, shortened(name, int(12 * size[0])))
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

    def save(self, stem: Path, legend: Legend = ()) -> None:
        """Write PDF and PNG, with the legend below."""
        if legend:
            handles, labels = zip(*legend, strict=True)
            inches_each = 0.6 + 0.065 * max(map(len, labels))
            box = self.figure.legend(
                handles,
                [""] * len(labels),  # matplotlib would drop a name that starts with _
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=max(1, int(self.figure.get_figwidth() / inches_each)),
                fontsize=8,
                frameon=False,
            )
            for text, label in zip(box.get_texts(), labels, strict=True):
                text.set(text=label, parse_math=False)
        extent = self.figure.get_tightbbox().padded(0.03)
        for suffix in (".pdf", ".png"):
            save_figure(self.figure, f"{stem}{suffix}", extent)
