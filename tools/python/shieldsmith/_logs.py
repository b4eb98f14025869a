"""Step logs that are held in memory."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._core import InputError, StepLog
from ._states import printed_name


def columns_text(columns: Mapping[str, str] | None) -> str:
    return ",".join(f"{role}={name}" for role, name in (columns or {}).items())


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "isna")


def _cell(value: object) -> str:
    """A value as a cell, with 4.0 as "4": pandas makes floats of integers if one is missing."""
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else printed_name(value)
    )


def rows_of_frame(frame: Any) -> list[list[str]]:
    """A pandas DataFrame with its header, and with the levels of its index that have names."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    return [list(map(str, frame.columns)), *(list(map(_cell, row)) for row in rows)]


def _texts(row: Any) -> list[str]:
    return list(map(printed_name, row))


def _by_column(log: Any) -> Any:
    """Records with named fields become a dict of columns. Other rows become a list."""
    if is_frame(log) or isinstance(log, Mapping):
        return log
    if fields := getattr(getattr(log, "dtype", None), "names", None):
        return {name: log[name] for name in fields}
    rows = list(log)
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    return _members(records) if rows and all(isinstance(r, Mapping) for r in records) else rows


def _members(values: Iterable[Any]) -> dict[Any, list[Any]]:
    records = [value if isinstance(value, Mapping) else {} for value in values]
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name, "") for record in records] for name in names}


def _info_columns(columns: Any) -> dict[str, list[Any]]:
    """A column "info.key" for each key of the dicts in an `info` column, as in JSON Lines."""
    found = {
        f"{name}.{key}": member
        for name, column in columns.items()
        if str(name).endswith(("info", "infos"))
        for key, member in _members(column).items()
    }
    return found and found | _info_columns(found)


def rows_of(log: Any, cells_of: Callable[[Any], list[str]] = _texts) -> list[list[str]]:
    """Rows of text from a DataFrame, a dict of columns, records, or rows that `cells_of` reads."""
    log = _by_column(log)
    if is_frame(log):
        return rows_of_frame(log)
    if isinstance(log, Mapping):
        lengths = {name: len(column) for name, column in log.items()}
        if len(set(lengths.values())) > 1:
            raise InputError(f"the columns of a log must be equally long, unlike {lengths}")
        return [_texts(log), *map(_texts, zip(*log.values(), strict=True))]
    return list(map(cells_of, log))


def step_log(
    log: Any, columns: Mapping[str, str] | None, ends: Iterable[object], transition_labels: bool
) -> StepLog:
    """Read a step log from a file, or from anything that `rows_of` takes."""
    names = columns_text(columns)
    if isinstance(log, str | os.PathLike):
        read = StepLog.read(os.fspath(log), names)
    else:
        log = _by_column(log)
        if not isinstance(log, list):
            added = {name: cells for name, cells in _info_columns(log).items() if name not in log}
            log = log.assign(**added) if is_frame(log) else {**log, **added}
        read = StepLog.of_rows(rows_of(log), names)
    read.final_states = [ends] if isinstance(ends, str) else _texts(ends)
    read.has_transition_labels = transition_labels
    return read
