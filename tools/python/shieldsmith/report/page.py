"""One self-contained HTML page."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._common import PathLike, write_text
from .._experiment import stored_name
from .._pictures import TILES
from ..learned import kept_run, load_run
from ..results import has_users_code, is_simulator
from . import curves, markup, overview, scaling, sentences, tables
from .analysis import Analysis
from .cells import Table
from .maps import draw_maps, has_map
from .panels import Legend, Panels, save_figure, set_title
from .shield_picture import draw_shield
from .styles import arm_styles, line_legend
from .table_files import write_table
from .violation_maps import draw_violations

WORLDS_PER_FIGURE = 12
MOST_RECORDED_DRAWN = 12
SECONDS_WORTH_A_REPLAY = 2
MOST_ARMS_MAPPED = 6
_UNRELATED = "worlds", "other worlds"


def write_report(
    results: xr.Dataset,
    path: PathLike,
    *,
    figures: PathLike | None = None,
    tables: PathLike | None = None,
    baseline: str | None = None,
    title: str = "results",
) -> None:
    """Write the page, as `shieldsmith report` does.

    Args:
        results: What `sweep` or `load` has returned. You may select from it, and rename its worlds
            and arms.
        figures: A folder that also gets each figure, as PDF and PNG.
        tables: A folder that also gets each table, as LaTeX and CSV.
        baseline: The arm with which the others are compared: `unshielded`, if there is one.
    """
    analysis = Analysis(results, baseline)
    body = "\n".join(_Page(analysis, _folder(figures), _folder(tables)).parts(title))
    style = (files(__package__) / "page.css").read_text()
    write_text(
        path,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>shieldsmith: {escape(title)}</title><style>{style}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n",
    )


def _folder(path: PathLike | None) -> Path | None:
    if path is None:
        return None
    Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)


def families(worlds: Sequence[str]) -> dict[str, list[str]]:
    """Group the worlds whose names differ only in a final number."""
    grouped: dict[str, list[str]] = {}
    for world in worlds:
        grouped.setdefault(re.sub(r"([-_ ]v|[-_ ])?\d+$", "", world), []).append(world)
    alone = [name for name, members in grouped.items() if len(members) == 1 or not name]
    others = [world for name in alone for world in grouped.pop(name)]
    if others:
        grouped.setdefault(_UNRELATED[bool(grouped)], []).extend(others)
    return grouped


def _in_figures(grouped: dict[str, list[str]]) -> dict[str, list[str]]:
    return {
        name if start == 0 else f"{name} from {members[start]}": members[start:][:WORLDS_PER_FIGURE]
        for name, members in grouped.items()
        for start in range(0, len(members), WORLDS_PER_FIGURE)
    }


def _added(counts: list[xr.DataArray]) -> xr.DataArray:
    """Runs of a simulator may have met different states, in different orders."""
    return xr.concat(
        [one.groupby("state").sum() for one in counts], "run", join="outer", fill_value=0
    ).sum("run")


class _Page:
    def __init__(self, analysis: Analysis, figures: Path | None, tables: Path | None) -> None:
        self._analysis, self._results = analysis, analysis.results
        self._figure_folder, self._table_folder = figures, tables
        self._stems: set[str] = set()
        self._families = families(analysis.worlds)
        self._stored = {w: stored_name(self._results, "world", w) for w in analysis.worlds}
        self._gridworlds = {w for w, name in self._stored.items() if has_map(self._results, name)}
        self._overview = dict(list(self._comparable_worlds().items())[:WORLDS_PER_FIGURE])
        self._is_whole = (
            self._results.sizes["iteration"] == analysis.experiment.stored["iterations"]
        )
        self._legend = markup.lines_legend(analysis.arms, arm_styles(self._results))

    def parts(self, title: str) -> Iterator[str]:
        results = self._results
        sizes = ((results.sizes[axis], axis) for axis in ("world", "arm", "seed"))
        shape = " &times; ".join(f"{size} {axis}{'s' * (size != 1)}" for size, axis in sizes)
        yield f'<h1>shieldsmith: {escape(title)}</h1><p class="muted">{shape}</p>'
        yield from self._answer()
        yield from self._training()
        sections = [
            ("Settings", self._settings()),
            *([("Comparisons", self._comparisons())] if len(self._analysis.arms) > 1 else []),
            ("Where violations happened", self._violation_maps()),
            ("Tables by world", self._by_world()),
            *(
                (f"Figures: {name}", self._family(name, worlds))
                for name, worlds in _in_figures(self._families).items()
            ),
            ("Time per phase", self._times()),
        ]
        links = (f'<li><a href="#s{i}">{escape(n)}</a></li>' for i, (n, _) in enumerate(sections))
        yield f"<nav><h2>Contents</h2><ul>{''.join(links)}</ul></nav>"
        for index, (name, section) in enumerate(sections):
            yield f'<h2 id="s{index}">{escape(name)}</h2>'
            yield from section
        facts = "shieldsmith {program_version}, {backend}, on {processor}".format(**results.attrs)
        yield markup.paragraph(f"{facts}; {results.attrs['wall_seconds']:.1f} s in all.", "muted")

    def _answer(self) -> Iterator[str]:
        analysis = self._analysis
        yield from (markup.paragraph(text, "lead") for text in sentences.answer(analysis))
        yield markup.notice(sentences.notices(analysis))
        yield self._panels(overview.draw_answer(analysis), "answer", "Each arm", style="answer")
        yield markup.paragraph(sentences.caption_of_answer(analysis), "muted")
        yield self._table(tables.totals_table(analysis), may_fold=False)
        yield markup.paragraph(sentences.caveat_on_intervals(analysis), "muted")

    def _comparable_worlds(self) -> dict[str, list[str]]:
        """Groups whose returns may be averaged: only gridworlds are known to share one scale."""
        groups = {}
        for name, worlds in self._families.items():
            is_whole = (self._results["done"].sel(world=worlds) == 1).all("world").any("seed").all()
            if name not in _UNRELATED and is_whole and self._gridworlds.issuperset(worlds):
                groups[f"{name} ({len(worlds)} worlds)"] = worlds
            else:
                groups |= {world: [world] for world in worlds}
        return groups

    def _training(self) -> Iterator[str]:
        """The paper's two figures, with a panel for each family."""
        for curve in curves.RETURN, curves.VIOLATIONS:
            panels = curves.draw_mean_curves(self._results, self._overview, curve)
            yield self._curves(panels, f"training-{curve.name}", curve.caption)
        spread = "a thin line is a seed" if self._analysis.has_few_seeds else "a band their range"
        caption = f"A line is the mean over the seeds, and {spread}."
        if any(len(worlds) > 1 for worlds in self._overview.values()):
            caption += " A family's panel is the mean over its worlds."
        if sum(map(len, self._overview.values())) < len(self._analysis.worlds):
            caption += " The other worlds follow below."
        yield markup.paragraph(caption, "muted")

    def _settings(self) -> Iterator[str]:
        yield from map(self._table, tables.settings_tables(self._analysis))
        if warnings := self._results.attrs.get("warnings", "").splitlines():
            yield markup.heading("What the sweep warned of") + markup.notice(warnings)

    def _comparisons(self) -> Iterator[str]:
        analysis = self._analysis
        if analysis.baseline is None:
            yield markup.paragraph("For tests of the differences, name an arm as the baseline.")
        else:
            if len(analysis.worlds) > 1 and analysis.violation_differences["p_value"].count():
                yield self._table(tables.tally_table(analysis))
            yield self._table(tables.comparisons_table(analysis))
        yield self._table(tables.improvement_table(analysis))
        if analysis.is_scored_by_all.any():
            caption = "Share of all runs above each score"
            yield self._curves(overview.draw_profiles(analysis), "profile", caption, "single")
            if not analysis.has_few_seeds:
                band = "A band is a 95% stratified bootstrap interval at each score."
                yield markup.paragraph(band, "muted")

    def _by_world(self) -> Iterator[str]:
        yield self._table(tables.worlds_table(self._analysis))
        if self._analysis.has_few_seeds:
            yield self._table(tables.seeds_table(self._analysis))
        yield self._table(tables.bounds_table(self._analysis))

    def _family(self, family: str, worlds: list[str]) -> Iterator[str]:
        def figure(curve: curves.Curve) -> str:
            panels = curves.draw_curves(self._results, worlds, curve)
            return self._curves(panels, f"{family}-{curve.name}", curve.caption)

        yield from self._frontiers(family, worlds)
        is_shown_above = all([world] in self._overview.values() for world in worlds)
        for curve in curves.RETURN, curves.VIOLATIONS:
            if not is_shown_above:
                yield figure(curve)
            elif self._figure_folder:
                figure(curve)  # for its files
        data = self._results.sel(world=worlds)
        for curve in curves.MODEL_SIZE, curves.MEMORY_SIZE:
            if curve.metric in data and (data[curve.metric] > 0).any():
                yield figure(curve)
        recorded = [c for c in curves.recorded_curves(data) if data[c.metric].count()]
        yield from map(figure, recorded[:MOST_RECORDED_DRAWN])
        if rest := [curve.metric for curve in recorded[MOST_RECORDED_DRAWN:]]:
            yield markup.paragraph(f"Also recorded, but not drawn: {', '.join(rest)}.", "muted")
        yield from self._maps(family, [world for world in worlds if world in self._gridworlds])
        yield from self._shield_picture(family, worlds[len(worlds) // 2])

    def _frontiers(self, family: str, worlds: list[str]) -> Iterator[str]:
        analysis = self._analysis
        names = list(overview.risk_families(self._results))
        if len(names) == len(analysis.arms):
            return
        caption = "Return against violation rate"
        is_bound = analysis.optimum_is_bound[[analysis.worlds.index(w) for w in worlds]].any()
        line = "an upper bound on the optimum" if is_bound else "the exact optimum"
        yield markup.heading(f"{caption}, for each risk; a grey line is {line}")
        styles = overview.risk_styles(self._results)
        yield markup.lines_legend(names, styles)
        panels = overview.draw_frontiers(analysis, worlds)
        yield self._panels(panels, f"{family}-risks", caption, line_legend(names, styles))

    def _maps(self, family: str, worlds: list[str]) -> Iterator[str]:
        if not worlds:
            return
        panels = draw_maps(self._results, [self._stored[world] for world in worlds])
        panels.names = worlds
        for axes, world in zip(panels.axes, worlds, strict=True):
            set_title(axes, world)
        yield markup.heading("Maps; an arrow shows where a tile slips to")
        yield markup.colour_legend(TILES[sign] for sign in "EGT~+#")
        yield self._panels(panels, f"{family}-maps", "Map")

    def _is_quick_to_repeat(self, world: str) -> NDArray[np.bool_]:
        """By arm, for the first seed."""
        results, arms = self._results, self._analysis.experiment.arms
        first = results.sel(world=world).isel(seed=0)
        seconds = sum(first[f"seconds_{phase}"].values.sum(-1) for phase in curves.PHASES)
        has_code = np.array([has_users_code(results, arm["name"]) for arm in arms])
        can_run = self._is_whole and not is_simulator(results, self._stored[world])
        return np.asarray((seconds < SECONDS_WORTH_A_REPLAY) & ~has_code & can_run)

    def _violation_maps(self) -> Iterator[str]:
        """One world of each family. Runs that were kept cost nothing, so all their seeds count."""
        yield markup.paragraph(
            "Each episode's first violation in training, by the state and the action that led to "
            "it. On a map, a dot lies towards that action, and its area is the count against the "
            "greatest of any arm, but a dot never vanishes. Elsewhere the commonest are listed. A "
            f"title has the arm's total. At most the first {MOST_ARMS_MAPPED} arms are shown.",
            "muted",
        )
        shown = [members[len(members) // 2] for members in self._overview.values()]
        for world in shown:
            counts, seeds = self._violations_on(world)
            if not counts:
                yield markup.paragraph(
                    f"{world}: its runs cannot be repeated here quickly. Sweep with "
                    'keep="learned" to see its violations.'
                )
                continue
            yield markup.heading(f"{world}, {seeds}")
            panels = draw_violations(self._results, world, counts)
            yield self._panels(panels, f"{world}-where", f"Violations on {world}")

    def _violations_on(self, world: str) -> tuple[dict[str, xr.DataArray], str]:
        """By arm, and in words which runs they cover."""
        results, arms = self._results, self._analysis.arms[:MOST_ARMS_MAPPED]
        seeds = [int(seed) for seed in results["seed"].values]
        kept = {arm: [kept_run(results, world, arm, seed) for seed in seeds] for arm in arms}
        if self._is_whole and all(map(all, kept.values())):
            totals = {
                arm: _added([run.violations for run in runs if run]) for arm, runs in kept.items()
            }
            return totals, f"all {len(seeds)} seeds together" if len(
                seeds
            ) > 1 else f"seed {seeds[0]}"
        counts = {
            arm: load_run(results, world, arm, seeds[0]).violations
            for arm, is_quick in zip(arms, self._is_quick_to_repeat(world), strict=False)
            if is_quick or (self._is_whole and kept[arm][0])
        }
        return counts, f"seed {seeds[0]}"

    def _shield_picture(self, family: str, world: str) -> Iterator[str]:
        """Draw the shield of the last arm that has one and whose first run is quick to repeat."""
        results, analysis = self._results, self._analysis
        first = results.sel(world=world).isel(seed=0)
        fits = (first["model_states"].values[:, -1] > 0) & self._is_quick_to_repeat(world)
        if not fits.any():
            return
        arm = analysis.arms[fits.nonzero()[0][-1]]
        figure = draw_shield(results, world, arm, int(first["seed"]))
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=150)
        if self._figure_folder:
            stem = self._stem(self._figure_folder, f"{family}-shield")
            for suffix in ".pdf", ".png":
                save_figure(figure, f"{stem}{suffix}")
        yield markup.heading("One shield")
        yield markup.image(png.getvalue(), f"{arm} on {world}", "picture")

    def _times(self) -> Iterator[str]:
        yield self._panels(curves.draw_times(self._results), "time", "Time per phase")
        if len(self._analysis.worlds) > 1:
            caption = "Time against size; a dot is a world, and a line the fit"
            yield self._curves(scaling.draw_scalings(self._results), "scaling", caption)
            yield self._table(scaling.exponents_table(self._results))

    def _table(self, table: Table, may_fold: bool = True) -> str:
        if self._table_folder:
            write_table(table, self._table_folder)
        return markup.table(table, may_fold)

    def _curves(self, panels: Panels, name: str, caption: str, style: str = "panels") -> str:
        images = self._panels(panels, name, caption, curves.arm_legend(self._results), style)
        return markup.heading(caption) + self._legend + images

    def _panels(
        self, panels: Panels, name: str, caption: str, legend: Legend = (), style: str = "panels"
    ) -> str:
        pairs = zip(panels.cut(), panels.names, strict=True)
        images = "".join(markup.image(png, f"{caption}: {title}") for png, title in pairs)
        if self._figure_folder:
            panels.save(self._stem(self._figure_folder, name), legend)
        return f'<div class="{style}">{images}</div>'

    def _stem(self, folder: Path, name: str) -> Path:
        """A file name that is safe and unused, whatever the worlds are called."""
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[-50:]
        while stem.lower() in self._stems:
            stem += "_"
        self._stems.add(stem.lower())
        return folder / stem
