"""Shields that keep a stated risk. docs/budget.md says what they guarantee."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from . import _core, _logs
from ._budget_shield import BudgetShield
from ._common import PathLike, warn_caller, whole_number
from .models import Model
from .shields import as_model

__all__ = ["BudgetShield", "certify", "synthesize_budget"]


def shield_of(document: tuple[str, list[str]]) -> BudgetShield:
    text, messages = document
    warn_caller(*messages)
    return BudgetShield(text)


def certify(
    log: PathLike | Iterable[Iterable[object]],
    spec: str = "G !pit",
    *,
    steps: int,
    risk: float = 0.01,
    confidence: float = 0.99,
    columns: Mapping[str, str] | None = None,
    ends: Iterable[object] = (),
    transition_labels: bool = False,
) -> BudgetShield:
    """Bound the risk from a step log, and give the shield that keeps that bound.

    With `confidence`, every agent under that shield violates in an episode with a chance of at
    most the greater of `risk` and the shield's `certified_risk`.

    Args:
        log: A file, rows with their header, a dict for each step, or a DataFrame.
        spec: The formula that must hold.
        steps: The most steps that an episode has.
        columns: The log's own names, as in `{"observation": "cell"}`.
        ends: The states in which an episode is over for good.
        transition_labels: Labels belong to steps, so a start has none, and a blank is no gap.
    """
    read = _logs.step_log(log, columns, ends, transition_labels)
    return shield_of(_core.certify(read, spec, max(steps, 0), risk, confidence))


def synthesize_budget(
    model: Model | PathLike | Any,
    spec: str | None = None,
    *,
    steps: int | None = None,
    risk: float = 0.01,
) -> BudgetShield:
    """The budget shield of a known model, as `shieldsmith shield --risk` builds it.

    A table world brings its own `spec` and `steps`. For other models the spec is `G !pit`.
    """
    known = as_model(model, spec)
    spec = known.spec if spec is None else spec
    steps = (known.max_steps or 0) if steps is None else steps
    return shield_of(_core.synthesize_budget(known._core, spec, whole_number("steps", steps), risk))
