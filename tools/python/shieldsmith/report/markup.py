"""Pieces of HTML. Each function escapes the text that it is given."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

from .cells import Cell, Group, Table, describe_facts
from .styles import Style

LONGEST_OPEN_TABLE = 16  # rows
_SVG_DASHES = {"solid": "none", "dashed": "7 3", "dashdot": "9 3 2 3", "dotted": "2 3"}


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def notice(sentences: Sequence[str]) -> str:
    return f'<p class="notice">{"<br>".join(map(escape, sentences))}</p>' if sentences else ""


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def image(png: bytes, description: str, style: str = "") -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img class="{style}" alt="{escape(description)}" src="{source}">'


def colour_legend(keys: Iterable[tuple[str, str]]) -> str:
    return _legend((f'<i style="background:{colour}"></i>', name) for name, colour in keys)


def lines_legend(names: Sequence[str], styles: Sequence[Style]) -> str:
    def mark(style: Style) -> str:
        stroke = f'stroke="{style.colour}" stroke-dasharray="{_SVG_DASHES[style.dashes]}"'
        return f'<svg width="34" height="6"><path d="M0 3H34" stroke-width="3" {stroke}/></svg>'

    return _legend(zip(map(mark, styles), names, strict=True))


def _legend(keys: Iterable[tuple[str, str]]) -> str:
    spans = "".join(f"<span>{mark} {escape(name)}</span>" for mark, name in keys)
    return f'<div class="legend">{spans}</div>'


def table(content: Table, may_fold: bool = True) -> str:
    """The table under its title, and folded away if it is long."""
    head = "".join(f'<th scope="col">{escape(text)}</th>' for text in content.headings)
    body = "".join(_group(group, len(content.headings)) for group in content.groups)
    html = f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'
    caption = paragraph(content.caption, "muted") if content.caption else ""
    if may_fold and content.row_count > LONGEST_OPEN_TABLE:
        return folded(content.title, caption + html)
    return heading(content.title) + html + caption


def _group(group: Group, columns: int) -> str:
    rows = [
        f'<th scope="row">{escape(name)}</th>{"".join(map(_cell, cells))}'
        for name, cells in group.rows
    ]
    if group.title:
        title = f"{escape(group.title)} <small>{escape(describe_facts(group))}</small>"
        rows.insert(0, f'<th colspan="{columns}" scope="rowgroup">{title}</th>')
    return "<tbody>" + "\n".join(f"<tr>{row}</tr>" for row in rows) + "</tbody>"


def _cell(cell: Cell) -> str:
    note = f"<small>{escape(cell.note)}</small>" if cell.note else ""
    tag = '<td class="prose">' if cell.is_prose else "<td>"
    return f"{tag}{escape(cell.text)}{note}</td>"
