"""What a table holds, apart from how HTML, LaTeX and CSV write it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .statistics import Estimate

Spelling = Callable[[float], str]


@dataclass(frozen=True)
class Cell:
    text: str = "-"
    note: str = ""  # in small type, such as an interval
    # For CSV, unrounded, by what follows the heading in the column's name. Empty for plain text.
    numbers: Mapping[str, float] = field(default_factory=dict)
    is_prose: bool = False  # it may take several lines

    @property
    def is_empty(self) -> bool:
        return self.text in ("", "-")


@dataclass(frozen=True)
class Group:
    """Rows by their name, under a title such as a world's name."""

    rows: Sequence[tuple[str, Sequence[Cell]]]
    title: str = ""
    facts: Mapping[str, Cell] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    caption: str
    headings: Sequence[str]  # the first is that of the rows' names
    groups: Sequence[Group]

    @property
    def row_count(self) -> int:
        return sum(len(group.rows) + bool(group.title) for group in self.groups)


def describe_facts(group: Group) -> str:
    return ", ".join(f"{name} {cell.text}" for name, cell in group.facts.items())


def spell(value: float) -> str:
    """Three digits, but a whole number is never rounded further."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def spell_return(value: float) -> str:
    """Enough digits to tell a return from its optimum, on any scale."""
    size = abs(value)
    if size >= 1e9 or 0 < size < 0.01:
        return f"{value:.3g}"
    return f"{value:,.{1 if size >= 100 else 2 if size >= 10 else 3}f}"


def spell_score(value: float) -> str:
    return f"{value:.3f}" if abs(value) < 10 else spell(value)


def spell_p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def number_cell(value: float, spelling: Spelling = spell, prefix: str = "") -> Cell:
    if not math.isfinite(value):
        return Cell()
    return Cell(prefix + spelling(value), numbers={"": value})


def estimate_cell(value: Estimate, spelling: Spelling = spell, least: float = -math.inf) -> Cell:
    """A mean with its interval. Seeds that all agree say nothing of how far another may lie."""
    if not math.isfinite(value.mean):
        return Cell()
    has_interval = value.high - value.low > 1e-12 * abs(value.mean)
    low, high = (max(value.low, least), value.high) if has_interval else (math.nan, math.nan)
    note = f"{spelling(low)} to {spelling(high)}" if has_interval else ""
    return Cell(spelling(value.mean), note, {"": value.mean, "low": low, "high": high})


def seeds_cell(seeds: Iterable[int], values: Iterable[float], spelling: Spelling = spell) -> Cell:
    numbers = {str(seed): value for seed, value in zip(seeds, values, strict=True)}
    if not any(map(math.isfinite, numbers.values())):
        return Cell()
    text = "; ".join(number_cell(value, spelling).text for value in numbers.values())
    return Cell(text, numbers=numbers, is_prose=True)
