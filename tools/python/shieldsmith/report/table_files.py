"""Writes a table as LaTeX and as CSV. In both, a user's names stay text."""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._common import warn_caller, write_text
from .._core import csv_text
from .cells import Cell, Table, describe_facts

_LINES_ON_A_PAGE = 40
_CHARACTERS_IN_A_LINE = 80
_LONGEST_PROSE = 34  # characters, beyond which a column wraps
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # after \\ they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
_ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0327", '"rHvc', strict=True))
_IN_EVERY_LATEX = "ßæÆœŒøØłŁ°±\u00d7\u2013\u2014\u2018\u2019\u201c\u201d"
_GREEK_CAPITALS = "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"


def write_table(table: Table, folder: Path) -> None:
    write_text(folder / f"{table.name}.tex", as_latex(table))
    write_text(folder / f"{table.name}.csv", as_csv(table))


def as_csv(table: Table) -> str:
    """A row for each of the table's. Numbers are unrounded, and an interval takes two columns."""
    records = []
    for group in table.groups:
        for name, cells in group.rows:
            named = [("world", Cell(group.title))] if group.title else []
            named += [(table.headings[0], Cell(name))]
            named += [*zip(table.headings[1:], cells, strict=True), *group.facts.items()]
            record = {}
            for place, (heading, cell) in enumerate(named):
                is_name = place <= bool(group.title)
                at = min(place, len(table.headings) + bool(group.title))  # facts come last
                for part, number in cell.numbers.items():
                    record[at, f"{heading} {part}".strip()] = _csv_number(number)
                if not cell.numbers and (is_name or not cell.is_empty):
                    record[at, heading] = csv_text(cell.text)
            records.append(record)
    columns = sorted(dict.fromkeys(key for r in records for key in r), key=lambda key: key[0])
    lines = [[csv_text(heading) for _, heading in columns]]
    lines += [[record.get(key, "") for key in columns] for record in records]
    return "".join(",".join(line) + "\n" for line in lines)


def _csv_number(number: float) -> str:
    return "" if math.isnan(number) else repr(float(number)).removesuffix(".0")


def as_latex(table: Table) -> str:
    """A `tabular` for booktabs, or a `longtable` if it needs more than a page."""
    rows = [row for group in table.groups for row in group.rows]
    columns = list(zip(*([Cell(name), *cells] for name, cells in rows), strict=True))
    inline_width = sum(
        2 + max(len(heading), *(len(cell.text) + 0.7 * len(cell.note) for cell in column))
        for heading, column in zip(table.headings, columns, strict=True)
    )
    is_wide = inline_width > _CHARACTERS_IN_A_LINE
    kinds = "l" + "".join(map(_column_kind, columns[1:]))
    body = list(_latex_body(table, is_wide))
    is_long = len(body) > _LINES_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    comment = f"{table.title}. {table.caption} Needs booktabs{' and longtable' * is_long}."
    headings = [_stacked(h) if is_wide else latex_text(h) for h in table.headings]
    lines = [
        *(f"% {line}" for line in textwrap.wrap(comment, 98)),
        *([r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"] if is_wide else []),
        rf"\begin{{{environment}}}{{{kinds}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule" + r"\endhead" * is_long,
        *body,
        r"\bottomrule",
        rf"\end{{{environment}}}",
        *([r"\endgroup"] if is_wide else []),
    ]
    return "\n".join(lines) + "\n"


def _column_kind(cells: Sequence[Cell]) -> str:
    if any(cell.is_prose and len(cell.text) > _LONGEST_PROSE for cell in cells):
        return r"p{0.33\linewidth}"
    return "r" if any(cell.numbers for cell in cells) else "l"


def _stacked(heading: str) -> str:
    lines = textwrap.wrap(heading, 11, break_long_words=False, break_on_hyphens=False)
    text = r"\\".join(map(latex_text, lines))
    return text if len(lines) == 1 else rf"\shortstack[r]{{{text}}}"


def _latex_body(table: Table, is_wide: bool) -> Iterator[str]:
    """In a wide table the intervals get a line of their own."""
    for index, group in enumerate(table.groups):
        if index:
            yield r"\addlinespace"
        if group.title:
            title = rf"\textbf{{{latex_text(group.title)}}}"
            if group.facts:
                title += rf" {{\scriptsize {_latex_figures(describe_facts(group))}}}"
            yield rf"\multicolumn{{{len(table.headings)}}}{{l}}{{{title}}} \\*"
        for name, cells in group.rows:
            texts = [_latex_cell(cell) for cell in cells]
            notes = [c.note and rf"{{\scriptsize ({_latex_figures(c.note)})}}" for c in cells]
            if is_wide and any(notes):
                yield " & ".join([latex_text(name), *texts]) + r" \\*"
                yield " & ".join(["", *notes]) + r" \\"
            else:
                joined = (f"{text} {note}".strip() for text, note in zip(texts, notes, strict=True))
                yield " & ".join([latex_text(name), *joined]) + r" \\"


def _latex_cell(cell: Cell) -> str:
    if cell.text == "-":
        return "--"
    return _latex_figures(cell.text) if cell.numbers else latex_text(cell.text)


def _latex_figures(text: str) -> str:
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", latex_text(text))


def latex_text(text: str) -> str:
    """Text that pdflatex prints as it stands, with no package."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # a pair of these would be a ligature


def _latex_character(character: str) -> str:
    if " " <= character <= "~" or character in _IN_EVERY_LATEX:
        return _SIGNS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        if "\u03b1" <= character <= "\u03c9" and greek[2] != "OMICRON":
            return f"$\\{greek[2].lower()}$"
        if greek[2].title() in _GREEK_CAPITALS:
            return f"$\\{greek[2].title()}$"
    warn_caller(f"pdflatex has no {character!r}, so the LaTeX tables give its code point")
    return f"(U+{ord(character):04X})"
