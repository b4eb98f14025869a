"""What a learned shield has seen, in a form that can be saved and played again."""

from __future__ import annotations

import json
import zipfile
from array import array
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .._common import PathLike, replacing
from .._core import InputError

FORMAT_VERSION = 1
RESET = -1  # in place of an action


def plain(value: Any) -> Any:
    """Make an observation hashable, with a repr that is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(plain, value))
    if isinstance(value, dict):
        return plain(frozenset((key, plain(item)) for key, item in value.items()))
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(plain, value), key=repr))
    return value


class History:
    """Events of four numbers each: action, state, label, and whether the episode ended."""

    def __init__(self) -> None:
        self._events = array("i")
        self._labels: dict[str, int] = {}
        self._states_by_repr: dict[str, int] = {}
        self._states: dict[Hashable, int] = {}

    def state_number(self, state: Any) -> int:
        key = plain(state)
        if key not in self._states:
            known = self._states_by_repr
            self._states[key] = known.setdefault(repr(key), len(known))
        return self._states[key]

    def add(self, action: int, state: int, label: str, is_final: bool) -> None:
        number = self._labels.setdefault(label, len(self._labels))
        self._events.extend((action, state, number, is_final))

    def __iter__(self) -> Iterator[tuple[int, int, str, bool]]:
        labels = list(self._labels)
        numbers = iter(self._events)
        for action, state, label, is_final in zip(*[numbers] * 4, strict=True):
            yield action, state, labels[label], bool(is_final)

    def save(self, path: PathLike, setup: dict[str, Any]) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "setup": setup,
            "labels": list(self._labels),
            "states": list(self._states_by_repr),
        }
        with replacing(path) as scratch, scratch.open("wb") as file:
            text = np.frombuffer(json.dumps(header).encode(), np.uint8)
            np.savez_compressed(file, header=text, events=np.array(self._events, np.int32))

    @classmethod
    def load(cls, path: PathLike) -> tuple[History, dict[str, Any]]:
        """Return the history, and the setup that it was saved with."""
        history = cls()
        try:
            with open(path, "rb") as stream, np.load(stream) as file:
                header = json.loads(file["header"].tobytes())
                if header["format_version"] != FORMAT_VERSION:
                    raise ValueError(f"it has format version {header['format_version']}")
                history._events = array("i", file["events"].tolist())
            history._labels = {label: i for i, label in enumerate(header["labels"])}
            history._states_by_repr = {state: i for i, state in enumerate(header["states"])}
            return history, header["setup"]
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: not a shield that this version can load: {error}") from error
