"""Reads from a user's code which settings and hooks it has, and calls it accordingly."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from . import _core
from ._common import setting_text, warn_caller
from .seen import STREAMS, Answerer, Seen

_WORDS = {"true": True, "false": False, "None": None}
_BY_KEYWORD = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
_NAMES_OF_PARTS = "model", "shield", "agent", "memory"


def value_of(text: str) -> object:
    """The value that a setting's stored text stands for."""
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text, text)


def check_own_value(key: str, value: Any, owner: str) -> None:
    """The file stores a setting as text, so the part must get the same value back from that."""
    is_grid = setting_text(value).startswith("[") and not isinstance(value, str)
    for one in value if is_grid else [value]:
        text = setting_text(one)
        if isinstance(one, str):
            is_kept = value_of(text) == one == one.strip() and not set(one) & set("[],'\"")
        else:
            is_kept = not isinstance(value_of(text), str)
        if not is_kept:
            raise _core.InputError(
                f"{owner}: {key} cannot be {one!r}. A setting is a number, a truth value, None or "
                "a plain word, and a list of those makes a grid. Bind anything else to the part "
                "with functools.partial"
            )


def _keywords(code: Any, given: int) -> list[str]:
    """The parameters that can be named in a call with so many positional arguments."""
    try:
        signature = inspect.signature(code)
        bound = signature.bind_partial(*[None] * given).arguments
    except (TypeError, ValueError):
        return []
    return [n for n, p in signature.parameters.items() if p.kind in _BY_KEYWORD and n not in bound]


def _keywords_of_part(code: Any, role: str) -> tuple[list[str], list[str]]:
    """The keywords for making the part, and those for each call of it."""
    if role == "agent":
        return _keywords(code, 3), []
    given = 4 if role == "memory" else 1
    if inspect.isclass(code):
        return _keywords(code, 0), _keywords(code.__call__, 1 + given)
    return [], _keywords(code, given)


def settings_of(code: Any, role: str) -> list[str]:
    names = {name.removesuffix("_") for names in _keywords_of_part(code, role) for name in names}
    return sorted(names.difference(_NAMES_OF_PARTS))


def _arguments(names: list[str], own: Mapping[str, str]) -> dict[str, object]:
    return {n: value_of(own[n.removesuffix("_")]) for n in names if n.removesuffix("_") in own}


def _with_settings(code: Any, role: str, own: Mapping[str, str]) -> Callable[..., Any]:
    making, calling = (_arguments(names, own) for names in _keywords_of_part(code, role))
    made: Any = code(**making) if inspect.isclass(code) else code
    return functools.partial(made, **calling)


def make_answerer(code: Any, role: str, owner: str, own: Mapping[str, str]) -> Answerer:
    return Answerer(_with_settings(code, role, own), role, owner)


class Contents:
    """Numbers what a user's memory holds. The engine asks once for each transition."""

    def __init__(self, code: Any, owner: str, own: Mapping[str, str]) -> None:
        self._next, self._owner = _with_settings(code, "memory", own), owner
        self._values: list[Hashable] = [None]
        self._numbers: dict[Hashable, int] = {None: 0}

    def next(self, content: int, action: int | None, observation: Any, reward: float) -> int:
        value = self._next(self._values[content], action, observation, reward)
        try:
            number = self._numbers.setdefault(value, len(self._values))
        except TypeError:
            raise _core.InputError(
                f"{self._owner}: a memory must be hashable, such as a tuple, not {value!r:.80}"
            ) from None
        if number == len(self._values):
            self._values.append(value)
        return number

    def describe(self, content: int) -> str:
        return f"{self._values[content]!r:.200}"


def _can_take(method: Any, count: int) -> bool:
    try:
        inspect.signature(method).bind(*[None] * count)
    except (TypeError, ValueError):
        return False
    return True


def reviews(code: Any) -> bool:
    """Whether an agent's class has `review(seen)`."""
    made = getattr(code, "func", code)  # of a partial
    return inspect.isclass(made) and _can_take(getattr(made, "review", None), 2)


def warn_of_unfit_hooks(code: Any, owner: str) -> None:
    for name, parameters in ("begin", ["state", "label"]), ("review", ["seen"]):
        hook = getattr(getattr(code, "func", code), name, None)
        if inspect.isfunction(hook) and not _can_take(hook, 1 + len(parameters)):
            warn_caller(
                f"{owner}: the agent's {name} is never called, as it is not "
                f"{name}(self, {', '.join(parameters)})"
            )


class AgentHooks:
    """One run's agent, with the attributes that the engine calls."""

    def __init__(
        self, code: Any, own: Mapping[str, str], states: int, actions: int, seed: int
    ) -> None:
        rng = np.random.default_rng([seed, STREAMS["agent"]])
        self._agent = code(states, actions, rng, **_arguments(_keywords(code, 3), own))
        if not reviews(code) and _can_take(getattr(self._agent, "review", None), 1):
            warn_caller("an agent's review is called only if the agent is given as a class")
        self._seen: Seen | None = None
        self.act = self._agent.act
        begin = getattr(self._agent, "begin", None)
        self.begin = begin if _can_take(begin, 2) else None
        learn = self._agent.learn
        self.learns_labels = "label" in _keywords(learn, 6)
        self.learn: Callable[..., Any] = learn
        if self.learns_labels:
            self.learn = lambda *step: learn(*step[:6], label=step[6])

    def review(self, core: _core.Experience) -> None:
        self._seen = self._seen or Seen(core, "review")
        self._agent.review(self._seen)
