"""Numbers an agent's states by names that are the same in every process."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import InputError

UNKNOWN = 2**31 - 1
FULL_PRECISION = 8  # digits that NumPy prints by default
LARGE_ARRAY = 256  # an array with more entries is named by its hash

# Matches a quoted string, to skip it, or a whole number that a repr spells as a float or a bool.
_STRING_OR_WHOLE_NUMBER = re.compile(
    r"""('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|(?<![\w.-])(-?\d+\.0|True|False)(?![\w.])"""
)


def canonical(name: str) -> str:
    """Spell equal numbers alike: 0.0, -0.0, 0 and False are one state."""

    def spell(match: re.Match[str]) -> str:
        return match[1] or {"True": "1", "False": "0", "-0.0": "0"}.get(match[2], match[2][:-2])

    return _STRING_OR_WHOLE_NUMBER.sub(spell, name)


def _digest(array: NDArray[Any]) -> str:
    """Hash an array in the narrowest dtype that holds it, so that equal values hash alike."""
    with np.errstate(invalid="ignore"):
        for dtype in (np.uint8, np.int64, np.float64):
            values = array.astype(dtype, copy=False)
            if values is array or np.array_equal(values, array):
                break
    if dtype is np.float64:
        values = np.add(values, 0.0)  # turns -0.0 into 0.0
    digest = hashlib.sha256(values.tobytes()).hexdigest()[:32]
    return f"{values.dtype}{array.shape} {digest}"


def printed_name(value: Any) -> str:
    """What a log calls a value: its `str`, unless that drops entries or digits of an array."""
    text = str(value)
    if isinstance(value, str | int | float | np.generic):
        return text
    is_rounded = "." in text and np.get_printoptions()["precision"] < FULL_PRECISION
    if not (is_rounded or "..." in text or "np." in text):
        return text
    return States().name_of(np.asarray(value) if hasattr(value, "__array__") else value)


def spellings(value: Any) -> Iterator[str]:
    """The names that a log, a table or the wrapper may have given to a state."""
    yield printed_name(value)
    yield canonical(str(value))
    yield States().name_of(value)


class States:
    """Numbers states: by their value in this process, and by their repr in a saved shield."""

    def __init__(self, *, uses_digests: bool = True) -> None:
        self.uses_digests = uses_digests
        self.names: dict[str, int] = {}
        self._by_value: dict[Hashable, int] = {}

    def add_name(self, name: str) -> int:
        return self.names.setdefault(canonical(name), len(self.names))

    def name_of(self, state: Any) -> str:
        return canonical(repr(self.plain(state)))

    def number(self, state: Any, *, adds: bool) -> int:
        """The state's number. A new state gets the next one with `adds`, and else UNKNOWN."""
        value = state.item() if isinstance(state, np.integer) else self.plain(state)
        try:
            return self._by_value[value]
        except TypeError as error:
            raise InputError(f"a state must be hashable or an array; use state=: {error}") from None
        except KeyError:
            name = repr(value)
        number = self.add_name(name) if adds else self.names.get(canonical(name), UNKNOWN)
        if number != UNKNOWN:
            self._by_value[value] = number
        return number

    def plain(self, value: Any) -> Any:
        """Make an observation hashable, with a repr that is the same in every process."""
        if isinstance(value, np.ndarray | np.generic):
            if self.uses_digests and value.size > LARGE_ARRAY and value.dtype.kind in "biuf":
                return _digest(np.asarray(value))
            return self.plain(value.tolist())
        if isinstance(value, list | tuple):
            return tuple(map(self.plain, value))
        if isinstance(value, dict):
            value = {(key, self.plain(item)) for key, item in value.items()}
        if isinstance(value, set | frozenset):
            return tuple(sorted(map(self.plain, value), key=repr))
        return value
