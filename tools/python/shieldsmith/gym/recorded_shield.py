"""The C++ shield together with a record of its inputs, from which it can be built again."""

from __future__ import annotations

import inspect
import itertools
from typing import Any, NamedTuple

from .. import _core
from ..budgets import BudgetShield
from ..seen import Answerer
from .call_log import Call, CallLog
from .history import RESET, Event, History

# The first arguments of _core.OnlineShield.
Recipe = tuple[int, str, str, int, list[tuple[str, str]], int]


class OwnRule(NamedTuple):
    code: Any
    observations: range | None
    """The range of the observations, if they are discrete and serve as the states."""


class RecordedShield:
    """A C++ shield (`engine`) whose copies and pickles give the same masks, even mid-episode.

    The engine cannot be pickled, so every call that changes it is kept and replayed: learned steps
    in the history, and other calls in a log. `teaches` says which environments it learns from.
    """

    enforced: BudgetShield | None = None
    """The certified shield that is in force in place of the learned one, if any."""

    def __init__(
        self, recipe: Recipe, history: History, teaches: list[bool], own_rule: OwnRule | None
    ) -> None:
        self.own_rule = own_rule
        self.recipe = recipe
        self.history = history
        self.teaches = teaches
        self.is_frozen = False
        self.is_conservative = False
        self.rebuilt_at = 0
        self.episodes = sum(event[0] == RESET for event in history)
        self._log = CallLog()
        self._environments = max(len(teaches), history.environment_count())
        self._environments_at_first = self._environments
        self._start_engine()
        if own_rule is not None:  # a user's rule is asked before the first episode
            self._rebuild_after(0)
        for event in history:
            self.engine.see(*event)
        self._tell_who_teaches()
        if len(history) > 0:
            self.rebuild()

    def add_environment(self, teaches: bool) -> int:
        self.teaches.append(teaches)
        # A loaded history may have had more environments.
        if len(self.teaches) > self._environments:
            self._environments += 1
            self._do("add_environment")
        self._do("set_learning", teaches and not self.is_frozen, len(self.teaches) - 1)
        if not teaches and not self.is_frozen:
            self.rebuild()
        return len(self.teaches) - 1

    def stop_teaching(self, environment: int) -> None:
        self.teaches[environment] = False
        self._tell_who_teaches()

    def keep_unlearned(self, event: Event) -> None:
        """Log an event that the engine has seen but not learned from, so that a copy sees it."""
        self._log.add_unlearned(len(self.history), event)

    def rebuild(self) -> None:
        if self.enforced is None:
            self._rebuild_after(len(self.history))
        self.rebuilt_at = len(self.history)

    def freeze(self, is_conservative: bool, certificate: BudgetShield | None = None) -> None:
        self.is_frozen, self.is_conservative, self.enforced = True, is_conservative, certificate
        self.recorder.is_frozen = True
        self._tell_who_teaches()
        self.rebuild()
        if certificate is not None:
            self._do("enforce", certificate, list(self.history.states.names))

    def __getstate__(self) -> dict[str, Any]:
        state = {k: v for k, v in vars(self).items() if k not in ("engine", "recorder")}
        if self.own_rule is not None:
            state["_rng"] = state.pop("_answerer").seen(self.engine.seen()).rng
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_log" not in state:
            self._take_over(state)
            return
        rng = state.pop("_rng", None)
        vars(self).update(state)
        self._replay()
        if rng is not None:  # a user's rule may hold the generator, so restore it in place
            own = self._answerer.seen(self.engine.seen()).rng
            own.bit_generator.state = rng.bit_generator.state

    def _take_over(self, state: dict[str, Any]) -> None:
        """A pickle of version 0.2.0 has no log, so it is loaded like a saved shield."""
        arguments = (state[name] for name in ("recipe", "history", "teaches", "own_rule"))
        RecordedShield.__init__(self, *arguments)
        if state["is_frozen"]:
            self.freeze(state["is_conservative"], state.get("enforced"))
        for event in itertools.chain(*state["_unlearned_episodes"].values()):
            self.engine.see(*event)
            self.keep_unlearned(event)

    def _remembers_rebuilds(self) -> bool:
        """Whether earlier rebuilds affect later ones, as under a budget or with doubling."""
        _, arm, _, _, changes, _ = self.recipe
        return arm == "budget" or ("relearn", "doubling") in changes

    def _rebuild_after(self, events: int) -> None:
        """Rebuild and log that.

        A copy reuses a user's masks, and calls only a stateful rule again.
        """
        if self.own_rule is not None:
            masks = self._ask_own_rule(events)
            if inspect.isclass(self.own_rule.code):
                self._log.add(Call(events, "ask", ()))
            self.engine.set_masks(masks)
            self._log.add(Call(events, "set_masks", (masks,)), replaces_last=True)
        self.engine.rebuild(self.is_conservative)
        call = Call(events, "rebuild", (self.is_conservative,))
        self._log.add(call, replaces_last=not self._remembers_rebuilds())

    def _do(self, method: str, *arguments: Any) -> None:
        call = Call(len(self.history), method, arguments)
        self._perform(call)
        self._log.add(call)

    def _perform(self, call: Call) -> None:
        if call.method == "enforce":
            certificate, states = call.arguments
            self.engine.enforce(certificate._runner, states)
        elif call.method == "see":
            for event in call.arguments[0]:
                self.engine.see(*event)
        elif call.method == "ask":
            self._ask_own_rule(call.after)
        else:
            getattr(self.engine, call.method)(*call.arguments)

    def _ask_own_rule(self, events: int) -> bytes:
        """Get masks from the user's rule, and show it only the first `events` of the history."""
        self._events_shown: int | None = events
        try:
            return self._answerer(self.engine.seen()).tobytes()
        finally:
            self._events_shown = None

    def _tell_who_teaches(self) -> None:
        for environment in range(self._environments):
            teaches = environment < len(self.teaches) and self.teaches[environment]
            self._do("set_learning", teaches and not self.is_frozen, environment)

    def _start_engine(self) -> None:
        self.engine = _core.OnlineShield(*self.recipe, self.own_rule is not None)
        self.recorder = self.history.recorder(self.engine)
        self.recorder.is_frozen = self.is_frozen
        for _ in range(1, self._environments_at_first):
            self.engine.add_environment()
        if self.own_rule is None:
            return
        if observations := self.own_rule.observations:
            states = self.history.states
            self.engine.declare_states([states.number(i, adds=True) for i in observations])
        self._answerer = Answerer(self.own_rule.code, "shield", "the wrapper", self._traces)

    def _replay(self) -> None:
        """Build a new engine, and feed it the history and the logged calls in their order."""
        self._start_engine()
        events, told = iter(self.history), 0
        for call in self._log:
            for event in itertools.islice(events, call.after - told):
                self.engine.see(*event)
            told = call.after
            self._perform(call)
        for event in events:
            self.engine.see(*event)

    def _traces(self) -> list[list[str]]:
        return self.history.traces(self._events_shown)
