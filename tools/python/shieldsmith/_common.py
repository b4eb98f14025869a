"""Helpers that the modules share."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def setting_text(value: object) -> str:
    """Spell a value as the engine reads settings."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple | range):
        return "[" + ",".join(map(setting_text, value)) + "]"
    return str(value)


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
