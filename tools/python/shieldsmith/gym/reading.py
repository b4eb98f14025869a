"""Reads a step's label and the environment's own mask, in the forms in which people give them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._core import InputError


def label_of(answer: Any) -> str:
    """An abstraction answers with a label, its propositions, or a truth value for each."""
    if isinstance(answer, str):
        return answer
    names = None
    if isinstance(answer, Mapping):
        if all(value is None or isinstance(value, Real | np.bool_) for value in answer.values()):
            names = [name for name, holds in answer.items() if holds]
    elif isinstance(answer, Iterable):
        names = list(answer)
    if names is None or not all(isinstance(name, str) for name in names):
        raise InputError(
            "the abstraction must return a label, a list of propositions, or a dict from "
            f"propositions to truth values, not {answer!r}"
        )
    return "__".join(sorted(names))


def masks_in(observation: Any, info: dict[str, Any]) -> list[Any]:
    masks = [info.get("action_mask"), info.get("action_masks")]
    if isinstance(observation, dict):
        masks.append(observation.get("action_mask"))
    return [mask for mask in masks if mask is not None]
