"""Turns arrays and Gymnasium's transition tables into the text of a table world."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence, Set, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._common import label_of
from ._core import InputError, canonical_name, csv_text

Labeller = Callable[..., Any]
Labels = Labeller | Mapping[int, Any] | Sequence[Any]


class Outcome(NamedTuple):
    state: int
    action: int
    next_state: int
    probability: float
    reward: float
    terminal: bool
    label: str


class Start(NamedTuple):
    state: int
    probability: float
    label: str


class _Labelling:
    """Labels starts and outcomes by a user's function, with as many arguments as that takes."""

    def __init__(self, label: Labeller) -> None:
        self._label = label
        parameters = inspect.signature(label).parameters.values()
        required = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        takes_any = any(p.kind == p.VAR_POSITIONAL for p in parameters)
        self._count = 5 if takes_any else len(required)
        if self._count not in (1, 3, 4, 5):
            raise InputError(
                "label takes the state arrived in, or (state, action, next_state, reward, "
                "terminated), or the first three or four of those"
            )

    def start(self, state: int, probability: float) -> Start:
        return Start(state, probability, self._text(state) if self._count == 1 else "")

    def outcome(
        self, state: int, action: int, target: int, chance: float, reward: float, ends: bool
    ) -> Outcome:
        told = (target,) if self._count == 1 else (state, action, target, reward, ends)
        return Outcome(
            state, action, target, chance, reward, ends, self._text(*told[: self._count])
        )

    def _text(self, *arguments: object) -> str:
        answer = self._label(*arguments)
        return "" if answer is None else label_of(answer)


def read_gymnasium(env: Any, label: Labeller) -> tuple[list[Start], list[Outcome]]:
    """Read the starts and outcomes of a Gymnasium table `P`, for the reachable states only."""
    inner = env.unwrapped
    if not hasattr(inner, "P") or not hasattr(inner, "initial_state_distrib"):
        raise InputError(
            f"{inner} has no transition table P with an initial_state_distrib; give its "
            "probabilities to World.from_arrays, or learn it with LearnedShield"
        )
    if getattr(inner, "fickle_passenger", False):
        raise InputError("a fickle passenger is not in Taxi's table P, so the world would be wrong")
    labelling = _Labelling(label)
    starts = _starts(np.asarray(inner.initial_state_distrib, float), labelling)
    queue = [start.state for start in starts]
    reached, outcomes = set(queue), []
    for state in queue:
        choices = inner.P[state]
        for action, rows in choices.items() if isinstance(choices, Mapping) else enumerate(choices):
            for chance, target, reward, ends in rows:
                if chance == 0:
                    continue
                row = int(action), int(target), float(chance), float(reward), bool(ends)
                outcomes.append(labelling.outcome(state, *row))
                if not ends and int(target) not in reached:
                    reached.add(int(target))
                    queue.append(int(target))
    return starts, sorted(outcomes)


def read_arrays(
    transitions: Any, rewards: ArrayLike, start: ArrayLike, terminal: ArrayLike, labels: Labels
) -> tuple[list[Start], list[Outcome]]:
    shape, places, chances = _nonzero(transitions)
    labelling = _Labelling(labels if callable(labels) else _look_up(labels, shape[0]))
    first = _numbers("start", start)
    if first.ndim == 0 and np.asarray(start).dtype.kind in "iu" and 0 <= first < shape[0]:
        first = np.arange(shape[0]) == first
    if first.shape != shape[:1]:
        raise InputError(f"start is a state below {shape[0]}, or a probability for each state")
    columns = (
        *places,
        chances,
        _per_outcome("rewards", _dense("rewards", rewards), shape, places),
        _per_outcome("terminal", _truths(terminal), shape, places),
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return _starts(first.astype(float), labelling), sorted(labelling.outcome(*row) for row in rows)


def table_text(
    starts: Iterable[Start],
    outcomes: Sequence[Outcome],
    states: Sequence[str] | None,
    actions: Sequence[str] | None,
    spec: str,
    max_steps: int | None,
    observations: Sequence[str] | None = None,
) -> str:
    """`observations` are by state: what the agent sees on arriving there, in place of the state."""
    state = _namer("states", states, "s{}")
    action = _namer("actions", actions, "{}")
    cell = functools.cache(csv_text)

    def arrival(state: int, label: str) -> str:
        return f"{cell(label)},{cell(observations[state])}" if observations else cell(label)

    lines = [f"# spec = {' '.join(spec.splitlines())}"] if spec else []
    if max_steps is not None:
        lines.append(f"# max_steps = {max_steps}")
    columns = "state,action,next_state,probability,reward,terminal,label"
    lines.append(f"{columns},observation" if observations else columns)
    lines += (
        f",,{state(row.state)},{row.probability},,,{arrival(row.state, row.label)}"
        for row in starts
    )
    # A table numbers named actions as they first appear, so the rows are sorted by action.
    lines += (
        f"{state(row.state)},{action(row.action)},{state(row.next_state)},{row.probability},"
        f"{row.reward},{int(row.terminal)},{arrival(row.next_state, row.label)}"
        for row in (sorted(outcomes, key=lambda row: row.action) if actions else outcomes)
    )
    return "\n".join(lines) + "\n"


def _namer(kind: str, names: Sequence[str] | None, pattern: str) -> Callable[[int], str]:
    if names is None:
        return pattern.format
    cells = [csv_text(str(name)) for name in names]
    if len({canonical_name(str(name).strip()) for name in names} - {""}) < len(cells):
        raise InputError(
            f"the names of the {kind} must differ, as 1 and 1.0 do not, and none may be empty"
        )

    def name_of(index: int) -> str:
        if index >= len(cells):
            raise InputError(f"there are more {kind} than the {len(cells)} names")
        return cells[index]

    return name_of


def _starts(chances: NDArray[np.float64], labelling: _Labelling) -> list[Start]:
    return [labelling.start(int(i), float(chances[i])) for i in np.flatnonzero(chances)]


def _look_up(labels: Mapping[int, Any] | Sequence[Any], count: int) -> Labeller:
    is_list = isinstance(labels, Sized) and not isinstance(labels, Mapping | Set)
    if is_list and len(labels) in (0, count):
        labels = dict(enumerate(labels))
    if not isinstance(labels, Mapping) or not all(state in range(count) for state in labels):
        raise InputError(
            f"labels has one label for each of the {count} states, or is a dict by state"
        )
    by_state = dict(labels)
    return lambda state: by_state.get(state)


def _numbers(name: str, values: Any) -> NDArray[np.float64]:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a dense array of numbers, with rows of one length ({error})"
        ) from error


def _dense(name: str, values: Any) -> NDArray[np.float64]:
    """An array whose first axis is the state. A list of square arrays is taken as by action."""
    dense = _numbers(name, values)
    is_list = isinstance(values, list | tuple) and any(hasattr(each, "shape") for each in values)
    if not is_list or dense.ndim != 3 or dense.shape[1] != dense.shape[2]:
        return dense
    swapped = dense.swapaxes(0, 1)
    if swapped.shape == dense.shape and not np.array_equal(swapped, dense, equal_nan=True):
        raise InputError(
            f"{name} is a list of {len(dense)} matrices of {len(dense)} x {len(dense)}, which may "
            f"be one for each action or one for each state. Pass np.stack({name}, axis=1) if it "
            f"is by action, and np.stack({name}) if it is by state"
        )
    return swapped


def _nonzero(transitions: Any) -> tuple[tuple[int, ...], tuple[NDArray[Any], ...], NDArray[Any]]:
    """The shape of `transitions`, the indices of its nonzero entries, and those entries."""
    if (
        isinstance(transitions, np.ndarray)
        and transitions.dtype == object
        and transitions.ndim == 1
    ):
        transitions = list(transitions)
    if isinstance(transitions, list | tuple) and any(hasattr(m, "tocoo") for m in transitions):
        return _nonzero_of_sparse(transitions)
    dense = _dense("transitions", transitions)
    if dense.ndim != 3 or dense.shape[0] != dense.shape[2]:
        raise InputError(
            f"transitions is by [state, action, next_state], not of shape {dense.shape}"
        )
    return dense.shape, np.nonzero(dense), dense[np.nonzero(dense)]


def _nonzero_of_sparse(
    by_action: Sequence[Any],
) -> tuple[tuple[int, ...], tuple[NDArray[Any], ...], NDArray[Any]]:
    count = next(matrix.shape[0] for matrix in by_action if hasattr(matrix, "tocoo"))
    columns = []
    for action, given in enumerate(by_action):
        if not hasattr(given, "tocoo") or given.shape != (count, count):
            raise InputError(
                "each action needs a square matrix by [state, next_state], all of one size, and "
                "all sparse or all dense"
            )
        matrix = given.tocoo()
        kept = matrix.data != 0
        rows = matrix.row[kept]
        columns.append((rows, np.full(len(rows), action), matrix.col[kept], matrix.data[kept]))
    *places, chances = map(np.concatenate, zip(*columns, strict=True))
    return (count, len(by_action), count), tuple(places), chances.astype(float)


def _truths(terminal: ArrayLike) -> NDArray[np.bool_]:
    values = _dense("terminal", terminal)
    if not np.isin(values, (0, 1)).all():
        raise InputError("terminal holds truth values, not the numbers of states")
    return values.astype(bool)


def _per_outcome(
    name: str, values: NDArray[Any], shape: tuple[int, ...], places: tuple[NDArray[Any], ...]
) -> NDArray[Any]:
    if values.ndim == 0:
        return np.full(len(places[0]), values)
    if values.shape != shape[: values.ndim]:
        raise InputError(
            f"{name} has the shape {values.shape}, not {shape[:1]}, {shape[:2]} or {shape}"
        )
    return np.asarray(values[places[2]] if values.ndim == 1 else values[places[: values.ndim]])
