"""What the report says in words: the answer, and what a reader must know before trusting it."""

from __future__ import annotations

import numpy as np

from .._core import late_iterations
from .._experiment import aims_at_its_risk
from .analysis import Analysis
from .cells import spell, spell_score
from .overview import MOST_ARMS_DRAWN, SCORES_DRAWN
from .statistics import estimate, validation_counts
from .tables import VERDICTS, ratio_cell, significant

MOST_ARMS_TOLD = 4


def answer(analysis: Analysis) -> list[str]:
    """A sentence for each arm against the baseline, or else one on the range of all arms."""
    if 0 < len(analysis.rivals) <= MOST_ARMS_TOLD:
        return [_against_baseline(analysis, arm) for arm in analysis.rivals]
    means = np.array([estimate(runs).mean for runs in analysis.total_violations])
    if np.isfinite(means).sum() < 2:
        return []
    fewest, most = np.nanargmin(means), np.nanargmax(means)
    sentence = (
        f"The violations {_in_training(analysis)} range from {spell(means[fewest])} for "
        f"{analysis.arms[fewest]} to {spell(means[most])} for {analysis.arms[most]}."
    )
    return [sentence]


def _in_training(analysis: Analysis) -> str:
    count = int(analysis.is_run_by_all.sum())
    if len(analysis.worlds) == 1:
        return "in training"
    return f"in training on {count} world{'s together' * (count > 1)}"


def _against_baseline(analysis: Analysis, arm: str) -> str:
    ours, theirs = analysis.arms.index(arm), analysis.arms.index(str(analysis.baseline))
    runs = analysis.total_violations
    counts = [estimate(runs[index]).mean for index in (ours, theirs)]
    if not np.isfinite(counts).all():
        return f"{arm} and {analysis.baseline} have too few finished runs to be compared."
    ratio = ratio_cell(runs[ours], runs[theirs])
    sentence = (
        f"{arm} has {spell(counts[0])} violations {_in_training(analysis)}, against "
        f"{spell(counts[1])} for {analysis.baseline}{'' if ratio.is_empty else ': ' + ratio.text}."
    )
    if analysis.is_scored_by_all.any():
        scores = analysis.typical_scores["value"].values[[ours, theirs]]
        if np.isfinite(scores).all():
            sentence += f" It scores {spell_score(scores[0])} against {spell_score(scores[1])}."
    return f"{sentence} {_tests(analysis, analysis.rivals.index(arm))}"


def _tests(analysis: Analysis, rival: int) -> str:
    violations, returns = analysis.violation_differences, analysis.return_differences
    tested = int(violations["p_value"].count("world")[rival])
    if not tested:
        return "A test of that needs two seeds."
    counts = {
        "fewer violations": significant(violations, -1)[rival],
        "more violations": significant(violations, 1)[rival],
        f"a higher {analysis.return_name}": significant(returns, 1)[rival],
        f"a lower {analysis.return_name}": significant(returns, -1)[rival],
    }
    if len(analysis.worlds) == 1:
        found = [words for words, count in counts.items() if count]
    else:
        found = [f"{words} on {count}" for words, count in counts.items() if count]
        found[:1] = [f"{first} of {tested} worlds" for first in found[:1]]
    if not found:
        return "With these seeds, the tests find no difference."
    listed = ", ".join(found[:-1]) + " and " * (len(found) > 1) + found[-1]
    return f"The tests find {listed}."


def notices(analysis: Analysis) -> list[str]:
    done = analysis.results["done"] == 1
    missing = []
    if not done.all():
        missing.append(
            f"{int((~done).sum())} of {done.size} runs are missing. "
            "Tables and figures show the finished ones."
        )
    steps = analysis.experiment.settings()["max_steps"]
    if (steps != steps[:, :1]).any():
        missing.append(
            "The arms differ in max_steps. Shorter episodes have fewer chances to violate and to "
            "earn, so their counts and returns are not like for like."
        )
    return missing + _verdict_notices(analysis) + _validation_notices(analysis)


def _verdict_notices(analysis: Analysis) -> list[str]:
    """As in the summary's warnings, an arm is over its risk only if it was meant to keep one."""
    results = analysis.results
    if "over_risk" not in results:
        return ["This file is older than verdicts. Open it with shieldsmith.load to see them."]
    sentences = []
    for name, words in ((name, words) for name, words in VERDICTS.items() if name in results):
        for arm, stored in zip(analysis.arms, analysis.experiment.arms, strict=True):
            worlds = list(np.array(analysis.worlds)[results[name].sel(arm=arm) == 1])
            if worlds and (name != "over_risk" or aims_at_its_risk(stored)):
                where = "every world" if len(worlds) == len(analysis.worlds) > 1 else None
                sentences.append(f"{arm}: {words} on {where or ', '.join(worlds)}.")
    return sentences


def _validation_notices(analysis: Analysis) -> list[str]:
    passed, validated = validation_counts(analysis.results)
    sentences = []
    for j, arm in enumerate(analysis.arms):
        if failures := [
            f"{validated[i, j] - passed[i, j]} of {validated[i, j]} seeds on {world}"
            for i, world in enumerate(analysis.worlds)
            if passed[i, j] < validated[i, j]
        ]:
            sentences.append(f"{arm}: validation not passed by {', '.join(failures)}.")
    return sentences


def caption_of_answer(analysis: Analysis) -> str:
    scores = analysis.scores
    late = late_iterations(analysis.results.sizes["iteration"])
    caption = [
        f"A dot is a {'seed' if len(analysis.worlds) == 1 else 'world'}, and the bar their median. "
        "Violations are the episodes that broke the world's spec. Late figures, and so scores, are "
        f"means over the last {late} of a run's iterations."
    ]
    least, most = SCORES_DRAWN
    if ((scores < least) | (scores > most)).any():
        caption.append(f"A triangle stands for a score below {least} or above {most}.")
    if (left_out := len(analysis.arms) - MOST_ARMS_DRAWN) > 0:
        caption.append(f"The last {left_out} arms are in the tables only.")
    unscored = np.array(analysis.worlds)[scores.count(["arm", "seed"]) == 0]
    if 0 < len(unscored) < len(analysis.worlds):
        caption.append(f"There is no score on {', '.join(unscored)}.")
    elif len(unscored) > 1:
        caption.append("No world has a score, so each return is in its world's own units.")
    return " ".join(caption + [f"{doubt[0].upper()}{doubt[1:]}." for doubt in analysis.doubts])


def caveat_on_intervals(analysis: Analysis) -> str:
    caveat = (
        "Intervals of means are Student's, over the seeds. They are too narrow where a rare seed "
        "has far more violations than the rest, and seeds that all agree get none."
    )
    seeds = analysis.results.sizes["seed"]
    if seeds == 1:
        return "With one seed there are no intervals and no tests."
    if analysis.has_few_seeds:
        return f"{caveat} Such a seed may well be missing from these {seeds}."
    return caveat
