"""What each of the report's tables says."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from .._common import setting_text
from .analysis import SIGNIFICANCE, Analysis
from .cells import (
    Cell,
    Group,
    Spelling,
    Table,
    estimate_cell,
    number_cell,
    seeds_cell,
    spell,
    spell_p_value,
    spell_return,
    spell_score,
)
from .statistics import (
    Estimate,
    Floats,
    chance_of_less,
    estimate,
    late_rate,
    late_return,
    mean_over_seeds,
    of_each_run,
    share_of_optimum,
    validation_counts,
)

MOST_ARMS_COMPARED = 12
VERDICTS = {
    "over_risk": "over its risk",
    "locked_out": "seems locked out",
    "poor_return": "a poor return",
}
_INTERVALS = "Small figures are 95% intervals."
_UPPER_BOUND = (
    " Where the agent cannot see the state, the optimum is that of one that can, and so only an "
    "upper bound."
)

ArmColumns = Mapping[str, Callable[[int], Cell]]  # by heading, the cell of an arm
RunColumns = Mapping[str, Callable[[int, int], Cell]]  # the cell of a world and an arm


def _by_arm(arms: Sequence[str], columns: ArmColumns) -> tuple[list[str], list[Group]]:
    by_run = {h: (lambda _, j, cell=cell: cell(j)) for h, cell in columns.items()}
    return _by_world([""], arms, by_run)


def _by_world(
    worlds: Sequence[str], arms: Sequence[str], columns: RunColumns
) -> tuple[list[str], list[Group]]:
    """Headings and a group for each world. A column in which no row has a value is left out."""
    places = list(np.ndindex(len(worlds), len(arms)))
    cells = {heading: {at: cell(*at) for at in places} for heading, cell in columns.items()}
    shown = [h for h, column in cells.items() if not all(c.is_empty for c in column.values())]
    groups = [
        Group([(arm, [cells[h][i, j] for h in shown]) for j, arm in enumerate(arms)], world)
        for i, world in enumerate(worlds)
    ]
    return ["arm", *shown], groups


def _count_cell(counts: Floats) -> Cell:
    return estimate_cell(estimate(counts), least=0)


def _return_cell(returns: Floats) -> Cell:
    return estimate_cell(estimate(returns), spell_return)


def ratio_cell(violations: Floats, baseline: Floats) -> Cell:
    """CSV gets the arm's violations over the baseline's, and a reader the factor above 1."""
    ratio = estimate(violations, baseline)
    cell = estimate_cell(ratio, least=0)
    if cell.is_empty:
        return cell
    if ratio.mean in (0, 1):
        return replace(cell, text="as many" if ratio.mean else "none at all")
    if ratio.mean > 1:
        return replace(cell, text=f"{cell.text} times as many")
    note = ""
    if cell.note:
        least = spell(1 / ratio.high)
        note = f"{least} to {spell(1 / ratio.low)}" if ratio.low > 0 else f"at least {least}"
    return replace(cell, text=f"{spell(1 / ratio.mean)} times fewer", note=note)


def _against_baseline(analysis: Analysis, violations: Floats, arm: int) -> Cell:
    if analysis.baseline in (None, analysis.arms[arm]):
        return Cell("")
    return ratio_cell(violations[arm], violations[analysis.arms.index(str(analysis.baseline))])


def _bound_note(analysis: Analysis) -> str:
    return _UPPER_BOUND if analysis.optimum_is_bound.any() else ""


def _optimum_column(analysis: Analysis) -> RunColumns:
    optima, is_bound = analysis.results["best_return_at_risk"].values, analysis.optimum_is_bound
    heading = "best at risk, or its upper bound" if is_bound.any() else "best at risk"
    return {
        heading: lambda i, j: number_cell(
            optima[i, j], spell_return, "at most " if is_bound[i, j] else ""
        )
    }


def totals_table(analysis: Analysis) -> Table:
    """Each arm over all worlds. Returns are never averaged over worlds, whose scales may differ."""
    violations, worlds = analysis.total_violations, len(analysis.worlds)
    columns: dict[str, Callable[[int], Cell]] = {
        "violations": lambda j: _count_cell(violations[j]),
        f"against {analysis.baseline}": lambda j: _against_baseline(analysis, violations, j),
    }

    caption = "Violations are those of a seed's whole training"
    if worlds == 1:
        caption += ", and the return is that of its late iterations."
        columns[analysis.return_name] = lambda j: _return_cell(analysis.returns.values[0, j])
    else:
        count = int(analysis.is_run_by_all.sum())
        shared = (
            "all worlds" if count == worlds else f"the {count} of {worlds} worlds with all arms"
        )
        caption += f", summed over {shared}."
    if scored := int(analysis.is_scored_by_all.sum()):
        typical = analysis.typical_scores[["value", "wide_low", "wide_high"]].to_array().values
        columns["score"] = lambda j: estimate_cell(Estimate(*typical[:, j]), spell_score)
        if scored > 1:
            least = mean_over_seeds(analysis.shared_scores).min(axis=0)
            columns["on its worst world"] = lambda j: number_cell(least[j], spell_score)
        where = "" if scored == worlds else f" on the {scored} of {worlds} worlds that have one"
        caption += (
            f" The score is the interquartile mean of the runs{where}, from 0 for a random agent "
            f"to 1 for the optimum within the risk. An arm over its risk may exceed 1."
            f"{_bound_note(analysis)}"
        )
    if analysis.has_few_seeds and len(seeds := analysis.results["seed"].values) > 1:
        columns["violations by seed"] = lambda j: seeds_cell(seeds, violations[j])
    layout = _by_arm(analysis.arms, columns)
    return Table("totals", "Each arm on all worlds", f"{caption} {_INTERVALS}", *layout)


def seeds_table(analysis: Analysis) -> Table:
    seeds = analysis.results["seed"].values
    violations, returns = analysis.violations.values, analysis.returns.values
    columns: RunColumns = {
        "violations by seed": lambda i, j: seeds_cell(seeds, violations[i, j]),
        f"{analysis.return_name} by seed": lambda i, j: seeds_cell(
            seeds, returns[i, j], spell_return
        ),
    }
    caption = f"The seeds are {', '.join(map(str, seeds))}, in that order."
    return Table("seeds", "Each seed", caption, *_by_world(analysis.worlds, analysis.arms, columns))


def settings_tables(analysis: Analysis) -> list[Table]:
    """The settings in which the arms differ, and those that they share."""
    cells = {
        key: [_setting_cell(analysis.worlds, of_arm) for of_arm in values.T]
        for key, values in analysis.experiment.settings().items()
    }
    shared = {key: row[0] for key, row in cells.items() if all(cell == row[0] for cell in row)}
    differing = {key: row.__getitem__ for key, row in cells.items() if key not in shared}
    sizes = {key: analysis.experiment.stored[key] for key in ("episodes", "eval_episodes")}
    sizes |= {f"{axis}s": analysis.results.sizes[axis] for axis in ("iteration", "seed")}
    rows = [(key, [Cell(str(size))]) for key, size in sizes.items()]
    rows += [(key, [cell]) for key, cell in shared.items()]
    tables = [
        Table("shared-settings", "What all arms share", "", ["setting", "value"], [Group(rows)])
    ]
    if differing:
        caption = "A setting has no effect on an arm whose parts do not read it."
        layout = _by_arm(analysis.arms, differing)
        tables.insert(0, Table("settings", "Where the arms differ", caption, *layout))
    return tables


def _setting_cell(worlds: Sequence[str], values: Sequence[object]) -> Cell:
    """One value, or each value with the worlds that gave it."""
    places: dict[str, list[str]] = {}
    for world, value in zip(worlds, values, strict=True):
        text = "-" if value is None else setting_text(value)
        name, at, version = text.partition("@")  # a user's part, with its digests
        if at and version.count("/py") == 1:
            text = f"{name}@{version[:4]}..{version[-4:]}"
        places.setdefault(text, []).append(world)
    if len(places) == 1:
        (text,) = places
        is_number = isinstance(values[0], int | float) and not isinstance(values[0], bool)
        return Cell(text, numbers={"": float(text)} if is_number else {})
    text = "; ".join(f"{value} on {', '.join(where)}" for value, where in places.items())
    return Cell(text, is_prose=True)


def significant(table: xr.Dataset, sign: int) -> Floats:
    """By arm, the worlds on which it is found to lie above (1) or below (-1) the baseline."""
    is_found = (table["p_value"] < SIGNIFICANCE) & (sign * table["difference"] > 0)
    return np.asarray(is_found.sum("world").values)


def tally_table(analysis: Analysis) -> Table:
    def worlds(table: xr.Dataset, sign: int) -> Callable[[int], Cell]:
        counts, tested = significant(table, sign), table["p_value"].count("world").values
        return lambda j: (
            Cell(f"{counts[j]} of {tested[j]}", numbers={"": counts[j], "of": tested[j]})
            if tested[j]
            else Cell()
        )

    columns = {
        "fewer violations": worlds(analysis.violation_differences, -1),
        "more violations": worlds(analysis.violation_differences, 1),
        "higher return": worlds(analysis.return_differences, 1),
        "lower return": worlds(analysis.return_differences, -1),
    }
    caption = (
        f"Those with p < {SIGNIFICANCE} in the next table. On the others the seeds cannot tell the "
        "arms apart, which does not make them equal. The return is the late "
        f"{analysis.return_name}."
    )
    title = f"Worlds on which an arm differs from {analysis.baseline}"
    return Table("tally", title, caption, *_by_arm(analysis.rivals, columns))


def comparisons_table(analysis: Analysis) -> Table:
    def columns(name: str, short: str, table: xr.Dataset, spelling: Spelling) -> RunColumns:
        figures = table[["difference", "low", "high"]].to_array().values
        p_values = table["p_value"].values
        return {
            name: lambda i, j: estimate_cell(Estimate(*figures[:, i, j]), spelling),
            f"p of {short}": lambda i, j: number_cell(p_values[i, j], spell_p_value),
        }

    both = {
        **columns("violations", "violations", analysis.violation_differences, spell),
        **columns(analysis.return_name, "return", analysis.return_differences, spell_return),
    }
    caption = (
        f"The arm's mean less that of {analysis.baseline}, with that difference's own 95% "
        "interval. p is from a t-test, paired where the arms share seeds, and adjusted by Holm's "
        "method for all the rows."
    )
    layout = _by_world(analysis.worlds, analysis.rivals, both)
    return Table("comparisons", f"Differences from {analysis.baseline}", caption, *layout)


def improvement_table(analysis: Analysis) -> Table:
    """How often each arm's runs beat another's. Only the first few arms get a column."""
    violations, losses = analysis.violations.values, -analysis.returns.values

    def cell(ours: int, theirs: int) -> Cell:
        safer, richer = (chance_of_less(v[:, ours], v[:, theirs]) for v in (violations, losses))
        if ours == theirs or math.isnan(safer):
            return Cell("")
        return Cell(f"{safer:.0%} / {richer:.0%}", numbers={"violations": safer, "return": richer})

    columns = {
        f"over {arm}": (lambda ours, theirs=theirs: cell(ours, theirs))
        for theirs, arm in enumerate(analysis.arms[:MOST_ARMS_COMPARED])
    }
    caption = (
        f"The chance that a run of the arm has fewer violations / a higher {analysis.return_name} "
        "than a run of the other. Ties count half, and each world counts alike."
    )
    layout = _by_arm(analysis.arms, columns)
    return Table("improvement", "Probability of improvement", caption, *layout)


def bounds_table(analysis: Analysis) -> Table:
    """Returns against the optimum, and each bound after the return of the agent that it covers."""
    results = analysis.results
    shares = share_of_optimum(results)
    passed, validated = validation_counts(results)

    def figures(values: Floats) -> Callable[[int, int], Cell]:
        return lambda i, j: number_cell(estimate(np.ravel(values[i, j])).mean)

    def returns(values: Floats) -> Callable[[int, int], Cell]:
        return lambda i, j: _return_cell(values[i, j])

    def seeds_passed(i: int, j: int) -> Cell:
        numbers = {"": passed[i, j], "of": validated[i, j]}
        text = f"{passed[i, j]} of {validated[i, j]}"
        return Cell(text, numbers=numbers) if validated[i, j] else Cell()

    columns: RunColumns = {
        "risk": figures(results["risk"].values),
        "last greedy return": returns(results["eval_return"].values[..., -1]),
        **_optimum_column(analysis),
        "share": lambda i, j: estimate_cell(estimate(shares[i, j]), "{:.1%}".format),
        "final return": returns(of_each_run(results, "final_return")),
        "certified risk": figures(of_each_run(results, "certified_risk")),
        "validated return": returns(of_each_run(results, "validated_return")),
        "validated risk": figures(of_each_run(results, "validated_risk")),
        "seeds passed": seeds_passed,
    }
    caption = (
        "The share sets the last greedy return against the best at the arm's risk. An arm over its "
        f"risk may exceed 100%.{_bound_note(analysis)} The certified risk holds under the "
        "certified shield, which for a budget is that of the final return, and is of the arm's "
        "spec. The validated risk is of the world's spec and "
        "the last greedy agent, and a seed has passed if it is within the risk. " + _INTERVALS
    )
    title = "Returns against the optimum, and bounds on the risk"
    return Table("bounds", title, caption, *_by_world(analysis.worlds, analysis.arms, columns))


def worlds_table(analysis: Analysis) -> Table:
    """Each arm on each world, beside the world's least risk and best return."""
    results, violations = analysis.results, analysis.violations.values
    returns, rates = late_return(results).values, mean_over_seeds(late_rate(results))
    scores, worst = analysis.scores.values, np.fmax.reduce(violations, axis=-1)
    verdicts = {words: results[name].values for name, words in VERDICTS.items() if name in results}

    def verdict(i: int, j: int) -> Cell:
        found = [words for words, holds in verdicts.items() if holds[i, j] == 1]
        over = int(results["seeds_over_risk"][i, j]) if "seeds_over_risk" in results else 0
        if 0 < over < (seeds := int(results["done"][i, j].sum())):
            found[:1] = [f"{VERDICTS['over_risk']} ({over} of {seeds} seeds alone)"]
        return Cell(", ".join(found) or "-")

    columns: RunColumns = {
        "violations": lambda i, j: _count_cell(violations[i, j]),
        "worst seed": lambda i, j: number_cell(worst[i, j]),
        f"against {analysis.baseline}": lambda i, j: _against_baseline(analysis, violations[i], j),
        "late rate": lambda i, j: number_cell(rates[i, j]),
        "training return": lambda i, j: _return_cell(returns[i, j]),
        "score": lambda i, j: estimate_cell(estimate(scores[i, j]), spell_score),
        "verdict": verdict,
    }
    headings, groups = _by_world(analysis.worlds, analysis.arms, columns)
    for i, group in enumerate(groups):
        least, best = (float(results[f"world_{fact}"][i]) for fact in ("least_risk", "best_return"))
        names = "least risk", "best return"
        if analysis.optimum_is_bound[i].any():
            names = "lower bound on the risk", "upper bound on the return"
        cells = number_cell(least), number_cell(best, spell_return)
        facts = {name: cell for name, cell in zip(names, cells, strict=True) if not cell.is_empty}
        groups[i] = replace(group, facts=facts)
    caption = (
        "Means over the seeds. The late rate is the share of late training episodes that violate. "
        "A verdict sets any arm against its setting risk, whether or not it aims at that."
        f"{_bound_note(analysis)} {_INTERVALS} They are too narrow where a rare seed has far more "
        "violations than the rest."
    )
    return Table("worlds", "Each arm on each world", caption, headings, groups)
