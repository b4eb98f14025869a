"""The calls on a C++ shield other than learned steps, so that a copy can replay them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from .history import RESET, Event


class Call(NamedTuple):
    after: int
    """The number of events in the history when the call was made."""
    method: str
    arguments: tuple[Any, ...]


class CallLog:
    """Keeps calls in order, and drops those that no longer affect the C++ shield's state."""

    def __init__(self) -> None:
        self._calls: dict[int, Call] = {}
        self._count = 0
        self._replaceable: dict[Hashable, list[int]] = {}
        self._symbols: set[tuple[int, str, bool]] = set()
        self._is_lasting: dict[int, bool] = {}  # by environment: keep its current episode?

    def __iter__(self) -> Iterator[Call]:
        return iter(self._calls.values())

    def add(self, call: Call, *, replaces_last: bool = False) -> None:
        """Log a call. With `replaces_last`, the previous call of the same method is dropped."""
        self._count += 1
        self._calls[self._count] = call
        if replaces_last:
            self._forget(call.method)
            self._replaceable[call.method] = [self._count]

    def add_unlearned(self, after: int, event: Event) -> None:
        """Log an event that the shield does not learn from, until its episode is over.

        The episode is kept for good if its start was learned from, or if it has a new pair of an
        action and a label: the C++ shield numbers such pairs by their first appearance.
        """
        action, _, label, is_final, _, environment, _ = event
        if action == RESET:
            if not self._is_lasting.get(environment, True):
                self._forget(environment)
            self._is_lasting[environment], self._replaceable[environment] = False, []
        if (action, label, is_final) not in self._symbols:
            self._symbols.add((action, label, is_final))
            self._is_lasting[environment] = True
        own = self._replaceable.setdefault(environment, [])
        if not own or own[-1] != self._count or self._calls[self._count].after != after:
            self.add(Call(after, "see", ([],)))
            own.append(self._count)
        self._calls[self._count].arguments[0].append(event)  # steps in a row share one call

    def _forget(self, group: Hashable) -> None:
        for number in self._replaceable.pop(group, ()):
            del self._calls[number]
