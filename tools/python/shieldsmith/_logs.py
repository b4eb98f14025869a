"""Step logs that are held in memory."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def columns_text(columns: Mapping[str, str] | None) -> str:
    return ",".join(f"{role}={name}" for role, name in (columns or {}).items())


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "isna")


def _cell(value: object) -> str:
    """pandas turns a column of whole numbers into floats as soon as one is missing."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def rows_of_frame(frame: Any) -> list[list[str]]:
    """A pandas DataFrame with its header, and with the levels of its index that have names."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    return [list(map(str, frame.columns)), *(list(map(_cell, row)) for row in rows)]
