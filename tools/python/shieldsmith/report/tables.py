"""The answer that a report opens with, as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np
import xarray as xr

from .statistics import BASELINE, Estimate, Floats, estimate, late_return, total_violations


def _cell(value: Estimate, pattern: str) -> str:
    mean, interval = value.parts(pattern)
    return f"<td>{mean}<small>{interval}</small></td>"


def _rows(title: str, arms: Sequence[str], violations: Floats, returns: Floats) -> str:
    """`violations` and `returns` are by arm and seed."""
    baseline = violations[arms.index(BASELINE)] if BASELINE in arms else None
    rows = [f'<tr><th colspan="4" scope="rowgroup">{escape(title)}</th></tr>']
    for arm, pits, earned in zip(arms, violations, returns, strict=True):
        has_ratio = baseline is not None and arm != BASELINE
        ratio = _cell(estimate(pits, baseline), ".3g") if has_ratio else "<td></td>"
        cells = _cell(estimate(pits), ",.0f") + ratio + _cell(estimate(earned), ".1f")
        rows.append(f'<tr><th scope="row">{escape(arm)}</th>{cells}</tr>')
    return "<tbody>" + "\n".join(rows) + "</tbody>"


def answer_table(results: xr.Dataset) -> str:
    """Violations and return for each world and arm, below the totals over all worlds."""
    arms = [str(arm) for arm in results["arm"].values]
    violations, returns = total_violations(results).values, late_return(results).values
    groups = [
        _rows(str(world), arms, violations[i], returns[i])
        for i, world in enumerate(results["world"].values)
    ]
    if len(groups) > 1:
        title = f"All {len(groups)} worlds (violations summed, return averaged)"
        groups.insert(0, _rows(title, arms, np.sum(violations, 0), np.mean(returns, 0)))
    headings = ("arm", "violations", f"ratio to {BASELINE}", "return")
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{"".join(groups)}</table></div>'
    )
