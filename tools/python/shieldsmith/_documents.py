"""Saved files that carry the warnings with which they were made."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Protocol, TypeVar

from . import _core
from ._common import PathLike, warn_caller


class _HasWarnings(Protocol):
    warnings: list[str]


Document = TypeVar("Document", bound=_HasWarnings)


def load_document(path: PathLike, parse: Callable[[str], Document]) -> Document:
    """Errors and warnings name the file, and warnings point at whoever called `load`."""
    text = _core.read_text(os.fspath(path))
    try:
        document = parse(text)
    except _core.InputError as error:
        raise _core.InputError(f"{path}: {error}") from None
    warn_caller(*(f"{path}: {message}" for message in document.warnings))
    return document
