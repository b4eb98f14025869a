"""One environment's connection to a learned shield, which other environments may share."""

from __future__ import annotations

from typing import Any, NoReturn

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import label_of
from .history import RESET
from .reports import reported_violation, reports_any_violation
from .shared import SharedShield

# The attributes of _core.Stepper that a copy needs.
_PROGRESS = ("violations", "interventions", "needs_reset", "blocks", "steps")


class ShieldClient:
    """Begins the episodes of one environment, and owns the C++ `stepper` that takes their steps.

    A wrapper calls `reset`, and then `stepper.choose` before each step of the environment and
    `stepper.observe` after it. The stepper reaches Python only through the callbacks that
    `_make_stepper` hands over. tools/python/bind_steps.cc says when each is called.
    """

    def __init__(self, shared: SharedShield, actions: gymnasium.Space[Any], teaches: bool) -> None:
        self._shared = shared
        self._number = shared.add_environment(actions, teaches)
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
        self._make_stepper()

    @property
    def learns(self) -> bool:
        return self._teaches and not self._shared.recorded.is_frozen

    def reset(
        self, observation: Any, info: dict[str, Any], own_mask: Any = None, seed: int | None = None
    ) -> bool | None:
        """Begin an episode. Return whether its start violates, as `observe` does for a step."""
        shared, stepper, learns = self._shared, self.stepper, self.learns
        shared.verdicts.add(stepper.close_episode(), self._began_learning)
        self._began_learning = learns
        action = RESET + self._first_action
        violated = stepper.observe(action, observation, 0.0, False, info, own_mask)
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

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        own = {name: value for name, value in vars(self).items() if name != "stepper"}
        return own, {name: getattr(self.stepper, name) for name in _PROGRESS}

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        own, progress = state
        vars(self).update(own)
        self._make_stepper()
        for name, value in progress.items():
            setattr(self.stepper, name.lstrip("_"), value)  # release 0.2.0 pickled "_steps"

    def _make_stepper(self) -> None:
        """Build the stepper without reading `_shared`, which may be empty during unpickling."""
        self.stepper = _core.Stepper(*self._setup)
        self.stepper.set_callbacks(
            abstraction=self._abstraction,
            state=self._state,
            label_of=label_of,
            current_recorder=lambda: self._shared.recorded.recorder,
            number_state=self._number_state,
            combine_masks=self._combine_masks,
            keep_unlearned=lambda event: self._shared.recorded.keep_unlearned(event),
            rebuild=self._rebuild,
            review_length=self._review_length,
            read_own_report=self._read_own_report,
            refuse_action=self._refuse_action,
        )

    def _refuse_action(self, action: Any) -> NoReturn:
        raise _core.InputError(f"{action} is not in {self._shared.actions}")

    def _read_own_report(self, info: dict[str, Any]) -> bool | None:
        """Return info["violation"] for a step that keeps the spec, and warn if they disagree."""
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

    def _number_state(self, state: Any, learns: bool) -> int:
        return self._shared.recorded.history.states.number(state, adds=learns)

    def _rebuild(self, is_optional: bool) -> None:
        if not is_optional or self._shared.is_worth_a_rebuild():
            self._shared.recorded.rebuild()
            self.stepper.refresh_mask()

    def _review_length(self, learns: bool) -> None:
        shared, recorded = self._shared, self._shared.recorded
        if shared.options.risk is not None and self.stepper.steps - 1 > (shared.max_steps or 0):
            shared.assumptions.warn(
                "length",
                f"an episode is longer than max_steps = {shared.max_steps}, and beyond that the "
                "risk is not kept. Raise max_steps=",
            )
        if learns:
            shared.assumptions.review(recorded)
            unlearned = len(recorded.history) - recorded.rebuilt_at
            shared.assumptions.review_long_episode(min(self.stepper.steps, unlearned))

    def _combine_masks(self, observation: Any, info: dict[str, Any], own_mask: Any) -> bytes:
        """Intersect the action masks that the environment gives. Empty if it gives none."""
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
