"""Runs the shield that a policy's file holds. docs/formats.md has the format."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import _core
from ._budget_shield import UnknownStateError


@dataclass(frozen=True)
class Position:
    """Where one episode stands."""

    node: int
    row: int
    slack: float


class FoldedShield:
    def __init__(self, document: dict[str, Any], actions: Sequence[str]) -> None:
        self._index = {action: index for index, action in enumerate(actions)}
        self._reads_actions, self._rows = document["reads_actions"], document["rows"]
        self._share, self._threshold = document.get("share"), document.get("threshold")
        node, row = document["start"]
        self.start = Position(node, row, float(document.get("slack", 0)))
        self._inputs: dict[str, dict[str | None, int]] = {}
        for state, label, symbol in document["arrivals"]:
            self._inputs.setdefault(state, {})[label] = symbol
        self._moves = {
            (move[0], move[1], move[2]): (move[3], move[4]) for move in document["moves"]
        }
        if not all(0 <= used < len(self._rows) for _, used in [(node, row), *self._moves.values()]):
            raise ValueError("its shield names a row that it lacks")
        for one in self._rows:
            if not self._is_row(one):
                raise ValueError("a row of its shield does not fit its actions")

    def _is_row(self, row: dict[str, Any]) -> bool:
        count = len(self._index)
        if self._share is None:
            has_safety = self._threshold is None or len(row["safety"]) == count
            return has_safety and set(row["allowed"]) <= self._index.keys()
        steps = [step for step, _ in row["costs"]]
        is_ordered = steps[:1] == [0] and steps == sorted(set(steps))
        return is_ordered and all(len(c) == count and min(c) >= 0 for _, c in row["costs"])

    def arrive(self, at: Position, action: str | None, state: str, label: str | None) -> Position:
        inputs = self._inputs.get(state, {})
        if label is None and len(inputs) > 1:
            raise _core.InputError(
                "this policy's shield reads labels, so call agent(observation, step, label=...)"
            )
        fitting = [its for known, its in inputs.items() if known == label or None in (known, label)]
        if not fitting:
            raise UnknownStateError(
                f"the policy's shield has never met the state {state!r} with the label {label!r}"
            )
        key = at.node, action if self._reads_actions else None, fitting[0]
        return Position(*self._moves.get(key, (at.node, at.row)), at.slack)

    def allowed(self, at: Position, step: int, available: list[str]) -> list[str]:
        """Some of the available actions, and never none."""
        if self._share is not None:
            costs = [self._cost(at, step, action) for action in available]
            fits = _core.affordable(costs, self._share, at.slack)
            return [action for action, does in zip(available, fits, strict=True) if does]
        row = self._rows[at.row]
        allowed = set(row["allowed"])
        if self._threshold is not None:
            safety = {action: row["safety"][self._index[action]] for action in available}
            bar = self._threshold * max(safety.values())
            allowed |= {action for action in available if safety[action] >= bar}
        return [action for action in available if action in allowed] or available

    def spend(self, at: Position, step: int, action: str) -> Position:
        if self._share is None:
            return at
        return Position(at.node, at.row, _core.slack_after(at.slack, self._cost(at, step, action)))

    def _cost(self, at: Position, step: int, action: str) -> float:
        rules = self._rows[at.row]["costs"]
        costs = rules[bisect.bisect_right(rules, step, key=lambda rule: rule[0]) - 1][1]
        return float(costs[self._index[action]])
