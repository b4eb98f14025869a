"""The report's tables, as HTML."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape

import numpy as np
import xarray as xr

from .statistics import (
    BASELINE,
    Estimate,
    Floats,
    arm_names,
    chance_of_less,
    estimate,
    late_rate,
    late_return,
    of_each_run,
    share_of_optimum,
    total_violations,
    validation_counts,
)

MOST_ARMS_COMPARED = 12
_EMPTY_CELLS = {"<td>-</td>", "<td>-<small></small></td>"}


def _cell(value: Estimate, pattern: str) -> str:
    mean, interval = value.parts(pattern)
    return f"<td>{mean}<small>{interval}</small></td>"


def _return_cell(returns: Floats) -> str:
    value = estimate(returns)
    return _cell(value, ".1f" if abs(value.mean) >= 10 else ".3f")


def _figure(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _ratio_cell(violations: Floats, baseline: Floats) -> str:
    ratio = estimate(violations, baseline)
    if not math.isfinite(ratio.mean) or ratio.mean in (0, 1):
        return f"<td>{ {0.0: 'none at all', 1.0: 'as many'}.get(ratio.mean, '-') }</td>"
    words = "times as many"
    if ratio.mean < 1:
        ratio, words = estimate(baseline, violations), "times fewer"
    interval = f"{_figure(ratio.low)} to {_figure(ratio.high)}" if ratio.low > 0 else ""
    return f"<td>{_figure(ratio.mean)} {words}<small>{interval}</small></td>"


def _arm_headings(arms: Sequence[str]) -> list[str]:
    return ["arm", "violations", *([f"against {BASELINE}"] if BASELINE in arms else []), "return"]


def _arm_rows(arms: Sequence[str], violations: Floats, returns: Floats) -> list[str]:
    """One table row for each arm, from `violations` and `returns` by arm and seed."""
    rows = []
    for arm, own, earned in zip(arms, violations, returns, strict=True):
        ratio = "<td></td>" if arm == BASELINE else ""
        if BASELINE in arms and arm != BASELINE:
            ratio = _ratio_cell(own, violations[arms.index(BASELINE)])
        cells = _cell(estimate(own), ",.0f") + ratio + _return_cell(earned)
        rows.append(f'<th scope="row">{escape(arm)}</th>{cells}')
    return rows


def _group(rows: Iterable[str]) -> str:
    return "<tbody>" + "\n".join(f"<tr>{row}</tr>" for row in rows) + "</tbody>"


def _table(headings: Iterable[str], body: str) -> str:
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def totals_table(results: xr.Dataset) -> str:
    """Violations summed over the worlds, and returns averaged."""
    violations, returns = total_violations(results).values, late_return(results).values
    rows = _arm_rows(arm_names(results), np.sum(violations, 0), np.mean(returns, 0))
    return _table(_arm_headings(arm_names(results)), _group(rows))


def improvement_table(results: xr.Dataset) -> str:
    """How often each arm's runs beat another's. Only the first few arms get a column."""
    arms = arm_names(results)
    violations, losses = total_violations(results).values, -late_return(results).values

    def cell(ours: int, theirs: int) -> str:
        safer, richer = (chance_of_less(v[:, ours], v[:, theirs]) for v in (violations, losses))
        is_blank = ours == theirs or math.isnan(safer)
        return "<td></td>" if is_blank else f"<td>{safer:.0%} / {richer:.0%}</td>"

    rivals = arms[:MOST_ARMS_COMPARED]
    rows = (
        f'<th scope="row">{escape(arm)}</th>' + "".join(cell(i, j) for j in range(len(rivals)))
        for i, arm in enumerate(arms)
    )
    return _table(("arm", *(f"over {arm}" for arm in rivals)), _group(rows))


VERDICTS = {"over_risk": "over its risk", "locked_out": "seems locked out"}


def verdict_notices(results: xr.Dataset) -> list[str]:
    """A sentence for each arm and verdict, with the worlds on which the verdict holds."""
    if not all(name in results for name in VERDICTS):
        return ["This file is older than verdicts. Open it with shieldsmith.load to see them."]
    notices = []
    for name, words in VERDICTS.items():
        for arm in arm_names(results):
            worlds = [str(w) for w in results["world"].values[results[name].sel(arm=arm) == 1]]
            everywhere = len(worlds) == results.sizes["world"] > 1
            if worlds:
                where = "every world" if everywhere else ", ".join(worlds)
                notices.append(escape(f"{arm}: {words} on {where}."))
    return notices


def validation_notices(results: xr.Dataset) -> list[str]:
    """A sentence for each arm with seeds that did not pass their validation."""
    passed, validated = validation_counts(results)
    notices = []
    for j, arm in enumerate(arm_names(results)):
        if failures := [
            f"{validated[i, j] - passed[i, j]} of {validated[i, j]} seeds on {world}"
            for i, world in enumerate(results["world"].values)
            if passed[i, j] < validated[i, j]
        ]:
            notices.append(escape(f"{arm}: validation not passed by {', '.join(failures)}."))
    return notices


def bounds_table(results: xr.Dataset) -> str:
    """Returns against the optimum, and each bound after the return of the agent that it covers."""
    arms, shares = arm_names(results), share_of_optimum(results)
    passed, validated = validation_counts(results)

    def figures(values: Floats) -> Callable[[int, int], str]:
        return lambda i, j: f"<td>{_figure(estimate(np.ravel(values[i, j])).mean)}</td>"

    def returns(values: Floats) -> Callable[[int, int], str]:
        return lambda i, j: _return_cell(values[i, j])

    columns: dict[str, Callable[[int, int], str]] = {
        "risk": figures(results["risk"].values),
        "greedy return": returns(results["eval_return"].values[..., -1]),
        "best at risk": figures(results["best_return_at_risk"].values),
        "share": lambda i, j: _cell(estimate(shares[i, j]), ".1%"),
        "final return": returns(of_each_run(results, "final_return")),
        "certified risk": figures(of_each_run(results, "certified_risk")),
        "validated return": returns(of_each_run(results, "validated_return")),
        "validated risk": figures(of_each_run(results, "validated_risk")),
        "seeds passed": lambda i, j: (
            f"<td>{passed[i, j]} of {validated[i, j]}</td>" if validated[i, j] else "<td>-</td>"
        ),
    }
    places = list(np.ndindex(passed.shape))
    cells = {heading: {at: cell(*at) for at in places} for heading, cell in columns.items()}
    shown = [heading for heading, column in cells.items() if set(column.values()) - _EMPTY_CELLS]
    groups = []
    for i, world in enumerate(results["world"].values):
        rows = [f'<th colspan="{len(shown) + 1}" scope="rowgroup">{escape(world)}</th>']
        for j, arm in enumerate(arms):
            row = "".join(cells[heading][i, j] for heading in shown)
            rows.append(f'<th scope="row">{escape(arm)}</th>{row}')
        groups.append(_group(rows))
    return _table(("arm", *shown), "".join(groups))


def worlds_table(results: xr.Dataset) -> str:
    """A table of each arm on each world, beside the world's least risk and best return."""
    violations, returns = total_violations(results).values, late_return(results).values
    rates = late_rate(results).values
    risks, optima = results["risk"].values, results["best_return_at_risk"].values
    headings = *_arm_headings(arm_names(results)), "late rate", "risk", "best there", "verdict"
    groups = []
    for i, world in enumerate(results["world"].values):
        least, best = (float(results[f"world_{fact}"][i]) for fact in ("least_risk", "best_return"))
        facts = f"<small>least risk {_figure(least)}, best return {_figure(best)}</small>"
        rows = [f'<th colspan="{len(headings)}" scope="rowgroup">{escape(world)} {facts}</th>']
        for j, row in enumerate(_arm_rows(arm_names(results), violations[i], returns[i])):
            figures = estimate(rates[i, j]).mean, risks[i, j], optima[i, j]
            said = [words for k, words in VERDICTS.items() if k in results and results[k][i, j]]
            cells = *map(_figure, figures), ", ".join(said) or "-"
            rows.append(row + "".join(f"<td>{cell}</td>" for cell in cells))
        groups.append(_group(rows))
    return _table(headings, "".join(groups))
