"""Reads what an environment's `info` says of violations, by the rules for a step log's cells."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .. import _core

Info = dict[str, Any]

# Where Gymnasium 1, Gymnasium 0.29 and Stable-Baselines3 put an episode's last observation.
_FINAL_OBSERVATIONS = ("final_obs", "final_observation", "terminal_observation")


def cell_of(value: Any) -> str:
    """A value as the text of a log's cell. `str` would shorten a long array."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{str(k)!r}: {cell_of(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(cell_of, value)) + "]"
    return str(value)


def reported_violation(info: Info, key: str) -> bool | None:
    """Whether `info[key]`, a violation flag or a cost, reports a violation. None if unreadable."""
    try:
        return _core.reports_a_violation(key, cell_of(info.get(key, False)))
    except _core.InputError:
        return None


def reports_any_violation(info: Info) -> bool:
    return bool(reported_violation(info, "violation") or reported_violation(info, "cost"))


def before_the_reset(observation: Any, info: Info) -> tuple[Any, Info]:
    """The observation and info of an episode's last step, even if that step has auto-reset."""
    final = (info[key] for key in _FINAL_OBSERVATIONS if info.get(key) is not None)
    last = {**info, **(info.get("final_info") or {})}
    if reported_violation(info, "violation"):  # an inner shield sets it outside of final_info
        last["violation"] = True
    return next(final, observation), last
