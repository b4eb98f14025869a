"""One environment's way through its episodes, under a shield that it may share."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import label_of
from .history import RESET, Event
from .reports import reported_violation, reports_any_violation
from .shared import SharedShield

# The attributes of _core.Stepper that a copy needs.
_PROGRESS = ("violations", "interventions", "_needs_reset", "_blocks", "_steps")


class Walker(_core.Stepper):
    """The base class takes the steps, and calls the private methods for all that is rare."""

    def __init__(self, shared: SharedShield, actions: gymnasium.Space[Any], teaches: bool) -> None:
        self._shared = shared
        self._number = shared.add_walker(actions, teaches)
        self._teaches = self._began_learning = bool(teaches)
        self._abstraction, self._state = shared.options.abstraction, shared.options.state
        self._first_action, self._action_count = int(shared.actions.start), int(shared.actions.n)
        self._setup = (
            self._number,
            self._teaches,
            self._first_action,
            self._action_count,
            shared.options.mode == "post",
            shared.counts_states,
            shared.state_arguments,
            shared.max_steps,
        )
        super().__init__(self, *self._setup)

    @property
    def learns(self) -> bool:
        return self._teaches and not self._shared.recorded.is_frozen

    def reset(
        self, observation: Any, info: dict[str, Any], own_mask: Any = None, seed: int | None = None
    ) -> bool | None:
        """Return whether the start violates, as `see` does for a step."""
        shared = self._shared
        learns = self.learns
        shared.verdicts.add(self._close_episode(), self._began_learning)
        self._began_learning = learns
        self._steps = 0
        violated = self.see(RESET + self._first_action, observation, 0.0, False, info, own_mask)
        if learns:
            shared.recorded.episodes += 1
            shared.recorded.history.note_seed(seed)
            shared.assumptions.review(shared.recorded)
            shared.assumptions.review_spellings(shared.options.spec, shared.recorded)
        return violated

    def risks(self) -> NDArray[np.float64]:
        return np.array(self._shared.recorded.engine.risks(self._number))

    def allowed_for_exploring(self) -> NDArray[np.bool_]:
        return np.array(self._shared.recorded.engine.mask_for_exploring(self._number), bool)

    def slack(self) -> float:
        return self._shared.recorded.engine.slack(self._number)

    def __reduce__(self) -> tuple[Any, ...]:
        progress = {name: getattr(self, name) for name in _PROGRESS}
        return _blank_walker, self._setup, (vars(self), progress)

    _label_of = staticmethod(label_of)

    def _recorder(self) -> _core.Recorder:
        return self._shared.recorded.recorder

    def _keep_unlearned(self, event: Event) -> None:
        self._shared.recorded.keep_unlearned(event)

    def _heed(self, info: dict[str, Any]) -> bool | None:
        """The environment's own report of a step that does not violate the spec."""
        warn = self._shared.assumptions.warn
        if reports_any_violation(info):
            warn(
                "own report",
                "the environment reports a 'violation' or a 'cost' at a step whose label keeps the "
                "spec. validate counts that, but the shield and its certificate go by the spec "
                "alone. If they should not, let the abstraction label such steps",
            )
        violated = reported_violation(info, "violation")
        if violated is None:
            warn(
                "no report",
                f"the environment's info['violation'] is {info['violation']!r}, and no truth value",
            )
        return violated

    def _number_of(self, state: Any, learns: bool) -> int:
        return self._shared.recorded.history.states.number(state, adds=learns)

    def _rebuild_when_due(self, is_for_news: bool) -> None:
        if not is_for_news or self._shared.is_worth_a_rebuild():
            self._shared.recorded.rebuild()
            self._look()

    def _review_length(self, learns: bool) -> None:
        shared, recorded = self._shared, self._shared.recorded
        if shared.options.risk is not None and self._steps - 1 > (shared.max_steps or 0):
            shared.assumptions.warn(
                "length",
                f"an episode is longer than max_steps = {shared.max_steps}, and beyond that the "
                "risk is not kept. Raise max_steps=",
            )
        if learns:
            shared.assumptions.review(recorded)
            unlearned = len(recorded.history) - recorded.rebuilt_at
            shared.assumptions.review_long_episode(min(self._steps, unlearned))

    def _permitted(self, observation: Any, info: dict[str, Any], own_mask: Any) -> bytes:
        """What all of the environment's own masks permit."""
        masks = [info.get("action_mask"), info.get("action_masks"), own_mask]
        if isinstance(observation, dict):
            masks.append(observation.get("action_mask"))
        permitted = None
        for mask in (np.asarray(given, bool).ravel() for given in masks if given is not None):
            if mask.size == self._action_count:
                permitted = mask if permitted is None else permitted & mask
                continue
            self._shared.assumptions.warn(
                "mask",
                f"the environment's own mask has {mask.size} entries for {self._action_count} "
                "actions, so the shield ignores it. Give it one entry for each action",
            )
        return b"" if permitted is None else permitted.tobytes()


def _blank_walker(*setup: Any) -> Walker:
    """For a copy, which must not join the shield as one more walker."""
    walker = Walker.__new__(Walker)
    _core.Stepper.__init__(walker, walker, *setup)
    return walker
