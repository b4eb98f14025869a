"""The colour and dashes of each arm. They follow from its name, so they last between reports."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import xarray as xr
from matplotlib.lines import Line2D

from .._experiment import Experiment, original_name
from .panels import Legend

Dashes = Literal["solid", "dashed", "dashdot", "dotted"]
_DASHES: tuple[Dashes, ...] = ("solid", "dashed", "dashdot", "dotted")


class Style(NamedTuple):
    colour: str
    dashes: Dashes  # tells arms apart in grey print too


# From the palettes of Okabe and Ito and of Tol, which suit colour-blind readers.
_BUILT_IN = {
    "unshielded": Style("#D55E00", "dashed"),
    "shielded": Style("#0072B2", "dashdot"),
    "layered": Style("#009E73", "solid"),
    "budget": Style("#CC79A7", "dotted"),
    "planner": Style("#332288", "solid"),
    "oracle": Style("#000000", "dotted"),
    "published": Style("#56B4E9", "dashed"),
    "as-printed": Style("#999933", "dotted"),
    "penalised": Style("#E69F00", "dashdot"),
    "lagrangian": Style("#882255", "dashed"),
}
_OTHER_COLOURS: tuple[str, ...] = (
    "#AA4499",
    "#117733",
    "#DDAA33",
    "#33BBEE",
    "#EE3377",
    "#666666",
    "#8C510A",
)
_OTHER_COLOURS += "#004488", "#99CC44", "#FF9999", "#550022", "#AAAAEE"


def styles_of(names: Sequence[str]) -> list[Style]:
    """A built-in arm has its own style. Any other takes the first free colour from its hash on."""
    styles = dict(_BUILT_IN)
    uses: Counter[str] = Counter()
    for name in sorted(set(names) - styles.keys()):
        digest = zlib.crc32(name.encode())
        first = digest % len(_OTHER_COLOURS)
        colour = min(_OTHER_COLOURS[first:] + _OTHER_COLOURS[:first], key=uses.__getitem__)
        dashes = _DASHES[(_OTHER_COLOURS.index(colour) + uses[colour]) % len(_DASHES)]
        styles[name] = Style(colour, dashes)
        uses[colour] += 1
    return [styles[name] for name in names]


def arm_styles(results: xr.Dataset) -> list[Style]:
    """Renaming does not change a style. In joined sweeps, the dashes tell which sweep it is."""
    arms = Experiment(results).arms
    styles = styles_of([original_name(arm) for arm in arms])
    sources = list(dict.fromkeys(arm.get("source") for arm in arms))
    if len(sources) == 1:
        return styles
    return [
        Style(style.colour, _DASHES[sources.index(arm.get("source")) % len(_DASHES)])
        for style, arm in zip(styles, arms, strict=True)
    ]


def line_legend(names: Sequence[str], styles: Sequence[Style]) -> Legend:
    lines = [Line2D([], [], color=colour, linestyle=dashes) for colour, dashes in styles]
    return list(zip(lines, names, strict=True))
