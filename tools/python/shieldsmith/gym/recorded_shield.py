"""The engine's shield together with its history, from which it can be built again."""

from __future__ import annotations

from typing import Any

from .. import _core
from .history import RESET, Event, History

# The arguments of _core.OnlineShield.
Recipe = tuple[int, str, str, int, list[tuple[str, str]]]


class RecordedShield:
    """A copy or a pickle of it gives the same masks, in the middle of an episode too."""

    def __init__(self, recipe: Recipe, history: History) -> None:
        self.recipe = recipe
        self.history = history
        self.is_frozen = False
        self.is_conservative = False
        self.rebuilt_at = len(history)
        self._frozen_episode = History()
        self._replay()

    def see(self, event: Event) -> tuple[bool, bool]:
        """Return whether the event violated the formula, and whether a rebuild is due."""
        verdict = self._play(event)  # first, so that an event that is refused leaves no trace
        if not self.is_frozen:
            self.history.add(event)
            self.episodes += event[0] == RESET
            return verdict
        if event[0] == RESET:
            self._frozen_episode = History()
        self._frozen_episode.add(event)
        return verdict

    def rebuild(self) -> None:
        self.engine.rebuild(self.is_conservative)
        self.rebuilt_at = len(self.history)

    def freeze(self, is_conservative: bool) -> None:
        self.is_frozen, self.is_conservative = True, is_conservative
        self.engine.set_learning(False)
        self.rebuild()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "engine"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._replay()

    def _replay(self) -> None:
        self.engine = _core.OnlineShield(*self.recipe)
        self.episodes = 0
        for count, event in enumerate(self.history, 1):
            self._play(event)
            self.episodes += event[0] == RESET
            if count == self.rebuilt_at and not self.is_frozen:
                self.engine.rebuild(False)
        if self.is_frozen:
            self.freeze(self.is_conservative)
            for event in self._frozen_episode:
                self._play(event)

    def _play(self, event: Event) -> tuple[bool, bool]:
        action, state, label, is_final, mask = event
        if action == RESET:
            verdict = self.engine.begin(state, label), False
        else:
            verdict = self.engine.step(action, state, label, is_final)
        if mask:
            self.engine.offer(mask)
        return verdict
