"""Helpers that the modules share."""

from __future__ import annotations

import inspect
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from ._core import InputError, read_text

PathLike = str | os.PathLike[str]


def warn_caller(*messages: str) -> None:
    """Warn at the user's line that called into this package. Python warns once for each line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("shieldsmith."):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, stacklevel=level)


def setting_text(value: object) -> str:
    """Spell a value as the engine reads settings. Any collection, such as an array, is a list."""
    if hasattr(value, "__array__"):
        value = np.asarray(value)[()]  # [()] unwraps an array without axes
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return str(value)
    items = map(setting_text, value)
    return "[" + ",".join(sorted(items) if isinstance(value, Set) else items) + "]"


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Convert a count of any numeric type, or raise. NumPy and pandas often hold 4 as 4.0."""
    number: Any = np.asarray(value)[()] if hasattr(value, "__array__") else value
    is_real = isinstance(number, Real) and not isinstance(number, bool)
    if is_real and least <= number < 2**63 and number % 1 == 0:
        return int(number)
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def label_of(answer: Any) -> str:
    """The label for an abstraction's answer: a string, propositions, or their truth values."""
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


class _HasWarnings(Protocol):
    warnings: list[str]


Document = TypeVar("Document", bound=_HasWarnings)


def load_document(path: PathLike, parse: Callable[[str], Document]) -> Document:
    """Parse a saved shield or policy, and repeat the warnings stored in it, with the file name."""
    text = read_text(os.fspath(path))
    try:
        document = parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warn_caller(*(f"{path}: {message}" for message in document.warnings))
    return document


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is whole."""
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        scratch = Path(folder) / target.name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
