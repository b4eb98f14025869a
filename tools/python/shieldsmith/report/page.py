"""One self-contained HTML page."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

import xarray as xr
from matplotlib.artist import Artist

from .._common import PathLike, write_text
from .._core import late_iterations
from .._pictures import TILES
from ..results import has_users_code, is_simulator, with_yardsticks
from .curves import CURVES, PHASES, arm_legend, draw_curves, draw_times
from .maps import draw_maps, draw_shield, has_map
from .overview import MOST_ARMS_DRAWN, draw_answer, draw_frontiers, risk_families
from .panels import Panels, arm_style, line_legend
from .statistics import arm_names
from .tables import (
    bounds_table,
    improvement_table,
    totals_table,
    validation_notices,
    verdict_notices,
    worlds_table,
)

WORLDS_PER_FIGURE = 12
SECONDS_WORTH_A_REPLAY = 2
_SVG_DASHES = {"solid": "none", "dashed": "7 3", "dashdot": "9 3 2 3", "dotted": "2 3"}


def write_report(
    results: xr.Dataset, path: PathLike, *, figures: PathLike | None = None, title: str = "results"
) -> None:
    """Write the page. Each figure also goes into the folder `figures`, as PDF and PNG."""
    if "risk" not in results:  # a file of format 1 that xarray opened by itself
        results = with_yardsticks(results)
    folder = None if figures is None else Path(figures)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    body = "\n".join(_Page(results, folder).sections(title))
    style = (files(__package__) / "page.css").read_text()
    write_text(
        path,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>shieldsmith: {escape(title)}</title><style>{style}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n",
    )


def families(worlds: Sequence[str]) -> dict[str, list[str]]:
    """Group the worlds whose names differ only in a final number."""
    grouped: dict[str, list[str]] = {}
    for world in worlds:
        grouped.setdefault(re.sub(r"[-_ ]?\d+$", "", world), []).append(world)
    alone = [name for name, members in grouped.items() if len(members) == 1 or not name]
    others = [world for name in alone for world in grouped.pop(name)]
    if others:
        grouped.setdefault("other worlds" if grouped else "worlds", []).extend(others)
    return {
        name if start == 0 else f"{name} from {members[start]}": members[start:][:WORLDS_PER_FIGURE]
        for name, members in grouped.items()
        for start in range(0, len(members), WORLDS_PER_FIGURE)
    }


def _image(png: bytes, description: str, style: str = "") -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img class="{style}" alt="{escape(description)}" src="{source}">'


def _legend(keys: Sequence[tuple[str, str]]) -> str:
    spans = "".join(f"<span>{mark} {escape(name)}</span>" for mark, name in keys)
    return f'<div class="legend">{spans}</div>'


def _line_mark(arm: int) -> str:
    colour, dashes = arm_style(arm)
    stroke = f'stroke="{colour}" stroke-width="3" stroke-dasharray="{_SVG_DASHES[dashes]}"'
    return f'<svg width="34" height="6"><path d="M0 3H34" {stroke}/></svg>'


class _Page:
    def __init__(self, results: xr.Dataset, folder: Path | None) -> None:
        self._results = results
        self._folder = folder
        self._stems: set[str] = set()
        self._arms = arm_names(results)

    def sections(self, title: str) -> Iterator[str]:
        results = self._results
        done, runs = int(results["done"].sum()), results["done"].size
        shape = " &times; ".join(f"{results.sizes[n]} {n}s" for n in ("world", "arm", "seed"))
        yield f'<h1>shieldsmith: {escape(title)}</h1><p class="muted">{shape}</p>'
        if done < runs:
            yield (
                f'<p class="notice">{runs - done} of {runs} runs are missing. '
                "Tables and figures show the finished ones.</p>"
            )
        if notices := verdict_notices(results) + validation_notices(results):
            yield f'<p class="notice">{"<br>".join(notices)}</p>'
        yield from self._answer()
        for family, worlds in families([str(world) for world in results["world"].values]).items():
            yield from self._family(family, worlds)
        yield "<h2>Time per phase</h2>"
        yield self._panels(draw_times(results), "time", "Time per phase")
        facts = "shieldsmith {program_version}, {backend}, on {processor}".format(**results.attrs)
        yield f'<p class="muted">{escape(facts)}; {results.attrs["wall_seconds"]:.1f} s in all.</p>'

    def _answer(self) -> Iterator[str]:
        results = self._results
        yield self._panels(draw_answer(results), "answer", "Each arm on each world", style="answer")
        late = late_iterations(results.sizes["iteration"])
        left_out = len(self._arms) - MOST_ARMS_DRAWN
        yield (
            '<p class="muted">A dot is a world, and the bar their median. '
            + (f"The last {left_out} arms are in the tables only. " if left_out > 0 else "")
            + "Violations are the episodes that broke the world's spec, over the whole training of "
            f"a run. Late figures are means over the last {late} of its iterations.</p>"
        )
        yield "<h3>All worlds: violations summed, return averaged, with 95% intervals</h3>"
        yield totals_table(results)
        if len(self._arms) > 1:
            yield "<h3>Chance that a run of the arm has fewer violations / a higher return</h3>"
            yield improvement_table(results)
        yield (
            "<details><summary>Each world, beside its exact optima</summary>"
            f"{worlds_table(results)}</details>"
        )
        yield (
            "<details open><summary>Returns against the optimum, and bounds on the risk</summary>"
            f"{bounds_table(results)}"
            '<p class="muted">The share sets the last greedy return against the best at the '
            "arm's risk. An arm over its risk may exceed 100%. The certified risk holds under the "
            "certified shield, which for a budget is that of the final return. The validated risk "
            "is that of the last greedy agent, and a seed has passed if it is within the risk."
            "</p></details>"
        )

    def _frontiers(self, family: str, worlds: list[str]) -> Iterator[str]:
        names = list(risk_families(self._results))
        if len(names) == len(self._arms):
            return
        caption = "Return against violation rate"
        yield f"<h3>{caption}, for each risk; the grey line is the exact optimum</h3>"
        yield _legend([(_line_mark(i), name) for i, name in enumerate(names)])
        panels = draw_frontiers(self._results, worlds)
        yield self._panels(panels, f"{family}-risks", caption, line_legend(names))

    def _family(self, family: str, worlds: list[str]) -> Iterator[str]:
        yield f"<h2>{escape(family)}</h2>"
        yield from self._frontiers(family, worlds)
        yield '<p class="muted">A line is the mean over the seeds, and its band their range.</p>'
        for curve in CURVES:
            yield f"<h3>{curve.caption}</h3>"
            yield _legend([(_line_mark(i), arm) for i, arm in enumerate(self._arms)])
            panels = draw_curves(self._results, worlds, curve)
            yield self._panels(
                panels, f"{family}-{curve.name}", curve.caption, arm_legend(self._results)
            )
        if grids := [world for world in worlds if has_map(self._results, world)]:
            yield "<h3>Maps; an arrow shows where a tile slips to</h3>"
            yield _legend(
                [(f'<i style="background:{TILES[s][1]}"></i>', TILES[s][0]) for s in "EGT~+#"]
            )
            yield self._panels(draw_maps(self._results, grids), f"{family}-maps", "Map")
        yield from self._shield_picture(family, worlds[len(worlds) // 2])

    def _shield_picture(self, family: str, world: str) -> Iterator[str]:
        """Draw the shield of the last arm that has one and whose first run is quick to repeat."""
        first = self._results.sel(world=world).isel(seed=0)
        seconds = sum(first[f"seconds_{phase}"].values.sum(-1) for phase in PHASES)
        fits = (first["model_states"].values[:, -1] > 0) & (seconds < SECONDS_WORTH_A_REPLAY)
        fits &= [not has_users_code(self._results, arm) for arm in self._arms]
        if not fits.any() or is_simulator(self._results, world):
            return
        arm = self._arms[fits.nonzero()[0][-1]]
        figure = draw_shield(self._results, world, arm, int(first["seed"]))
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=150)
        if self._folder:
            stem = self._stem(self._folder, f"{family}-shield")
            Path(f"{stem}.png").write_bytes(image.getvalue())
            figure.savefig(f"{stem}.pdf")
        yield "<h3>One shield</h3>" + _image(image.getvalue(), f"{arm} on {world}", "picture")

    def _panels(
        self,
        panels: Panels,
        name: str,
        caption: str,
        legend: Sequence[tuple[Artist, str]] = (),
        style: str = "panels",
    ) -> str:
        pairs = zip(panels.cut(), panels.names, strict=True)
        images = "".join(_image(png, f"{caption}: {title}") for png, title in pairs)
        if self._folder:
            panels.save(self._stem(self._folder, name), legend)
        return f'<div class="{style}">{images}</div>'

    def _stem(self, folder: Path, name: str) -> Path:
        """A file name that is safe and unused, whatever the worlds are called."""
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[-50:]
        while stem.lower() in self._stems:
            stem += "_"
        self._stems.add(stem.lower())
        return folder / stem
