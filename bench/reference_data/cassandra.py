"""Reads Anthony Cassandra's `.POMDP` format, without its `reset`, `include` and `exclude`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# A later statement overwrites an earlier one. These are the axes of the array that each fills.
AXES = {
    "T": ("actions", "states", "states"),
    "O": ("actions", "states", "observations"),
    "R": ("actions", "states", "states", "observations"),
}
KEYWORD = re.compile(r"(?<!\S)(discount|values|states|actions|observations|start[ \w]*?|[TOR])\s*:")
NAMES = ("states", "actions", "observations")


class Pomdp(NamedTuple):
    """Chances are as the file gives them: their sums are not checked."""

    states: list[str]
    actions: list[str]
    observations: list[str]
    start: NDArray[np.float64]
    transition: NDArray[np.float64]  # by action, state and next state
    emission: NDArray[np.float64]  # by action, next state and observation
    reward: NDArray[np.float64]  # by action, state, next state and observation


def read_pomdp(text: str) -> Pomdp:
    """Raises ValueError. The discount is not kept, and costs become negative rewards."""
    statements = _statements(text)
    header = {keyword: body.split() for keyword, body in statements if keyword not in AXES}
    if unknown := header.keys() - {"discount", "values", "start", *NAMES}:
        raise ValueError(f"'{min(unknown)}:' is not supported")
    if missing := [kind for kind in NAMES if not header.get(kind)]:
        raise ValueError(f"the file declares no {missing[0]}")
    if header.get("values", ["reward"]) not in (["reward"], ["cost"]):
        raise ValueError("'values:' must be reward or cost")
    names = {kind: _names(header[kind]) for kind in NAMES}
    arrays = {key: np.zeros([len(names[axis]) for axis in axes]) for key, axes in AXES.items()}
    for keyword, body in statements:
        if keyword in AXES:
            try:
                _fill(arrays[keyword], [names[axis] for axis in AXES[keyword]], body)
            except ValueError as error:
                raise ValueError(f"'{keyword}: {' '.join(body.split()):.60}': {error}") from None
    return Pomdp(
        states=names["states"],
        actions=names["actions"],
        observations=names["observations"],
        start=_start(header.get("start", ["uniform"]), names["states"]),
        transition=arrays["T"],
        emission=arrays["O"],
        reward=0 - arrays["R"] if header.get("values") == ["cost"] else arrays["R"],
    )


def _statements(text: str) -> list[tuple[str, str]]:
    before, *parts = KEYWORD.split(re.sub("#.*", "", text))
    if before.strip():
        raise ValueError(f"expected a statement such as 'states:', not {before.split()[0]!r}")
    return list(zip(parts[::2], parts[1::2], strict=True))


def _names(words: list[str]) -> list[str]:
    is_count = len(words) == 1 and words[0].isdigit()
    return [str(number) for number in range(int(words[0]))] if is_count else words


def _start(words: list[str], states: list[str]) -> NDArray[np.float64]:
    if len(words) == 1 and words[0] in states and len(states) > 1:
        return np.array([float(state == words[0]) for state in states])
    return _values(words, (len(states),))


def _fill(array: NDArray[np.float64], axes: Sequence[list[str]], body: str) -> None:
    """A statement names places on the first axes, and gives the values along the others."""
    *places, rest = (part.strip() for part in body.split(":"))
    last, *words = rest.split() or [""]
    places.append(last)
    if len(places) > len(axes):
        raise ValueError("it has too many colons")
    index = tuple(map(_index, places, axes))
    array[index] = _values(words, array.shape[len(index) :])


def _index(word: str, names: list[str]) -> int | slice:
    if word == "*":
        return slice(None)
    if word.isdigit() and int(word) < len(names):
        return int(word)
    if word not in names:
        raise ValueError(f"{word!r} is not declared")
    return names.index(word)


def _values(words: list[str], shape: tuple[int, ...]) -> NDArray[np.float64]:
    if words == ["uniform"] and shape:
        return np.full(shape, 1 / shape[-1])
    if words == ["identity"] and len(shape) == 2 and shape[0] == shape[1]:
        return np.identity(shape[0])
    numbers = np.array([float(word) for word in words])
    if numbers.size != np.prod(shape):
        raise ValueError(f"expected {np.prod(shape):.0f} numbers, not {numbers.size}")
    return numbers.reshape(shape)
