"""One environment's way through its episodes, under a shield that it may share."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import label_of
from .history import RESET
from .shared import SharedShield

STEPS_BETWEEN_REVIEWS = 1000


class Walker:
    def __init__(self, shared: SharedShield, actions: gymnasium.Space[Any], teaches: bool) -> None:
        self._shared = shared
        self._number = shared.add_walker(actions, teaches)
        self._teaches = teaches
        self._first_action, self._action_count = int(shared.actions.start), int(shared.actions.n)
        self._corrects = shared.options.mode == "post"
        self._needs_reset = False
        self._steps = 0  # of this episode
        self._offered = b""
        self.mask = b""  # as of the last step or reset
        self.violations = 0
        self.interventions = 0

    def reset(self, observation: Any, info: dict[str, Any], own_mask: Any = None) -> bool:
        """Return whether the first label violates."""
        shared = self._shared
        episodes, self._steps = shared.recorded.episodes, 0
        violated = self.see(RESET + self._first_action, observation, 0.0, False, info, own_mask)
        if self._teaches and not shared.recorded.is_frozen:
            is_early = shared.counts_states and episodes <= _core.EAGER_EPISODES
            if is_early or episodes % shared.options.relearn_every == 0:
                self._rebuild()
            shared.assumptions.review(shared.recorded)
        return violated

    def choose(self, action: Any) -> int:
        """The action that is to be taken."""
        index = int(action) - self._first_action
        if not 0 <= index < self._action_count:
            raise _core.InputError(f"{action} is not in {self._shared.actions}")
        if self._needs_reset:
            raise _core.InputError("a step needs an episode that has begun and not ended")
        if self._corrects:
            corrected = self._shared.recorded.engine.correct(index, self._number)
            self.interventions += corrected != index
            return corrected + self._first_action
        if 0 in self.mask and self.mask != self._offered:
            self.interventions += 1
        return index + self._first_action

    def see(
        self,
        action: int,
        observation: Any,
        reward: float,
        is_final: bool,
        info: dict[str, Any],
        own_mask: Any = None,
    ) -> bool:
        """Take in what an action brought about. Return whether it violates."""
        self._needs_reset = True  # if this fails, the shield has lost track of the episode
        shared = self._shared
        options, recorded = shared.options, shared.recorded
        learns = self._teaches and not recorded.is_frozen
        label = options.abstraction(observation, reward, info)
        if type(label) is not str:
            label = label_of(label)
        state = 0
        if shared.counts_states:
            seen = observation
            if options.state:
                seen = options.state(seen, info) if shared.state_takes_info else options.state(seen)
            state = recorded.history.states.number(seen, adds=learns)
        offered = b""
        has_masks = "action_mask" in info or "action_masks" in info or isinstance(observation, dict)
        if has_masks or own_mask is not None:
            offered = self._permitted(observation, info, own_mask)
        event = action - self._first_action, state, label, is_final, offered, self._number
        violated, is_news, self.mask = recorded.see(event, learns)
        self._needs_reset, self._offered = is_final, offered
        if violated:
            self.violations += 1
            if is_news and shared.is_worth_a_rebuild():
                self._rebuild()
        self._steps += 1
        if self._steps % STEPS_BETWEEN_REVIEWS == 0 or self._steps - 2 == shared.max_steps:
            self._review_length(learns)
        return violated

    def allowed(self) -> NDArray[np.bool_]:
        return np.frombuffer(self._shared.recorded.engine.mask(self._number), np.bool_).copy()

    def risks(self) -> NDArray[np.float64]:
        return np.array(self._shared.recorded.engine.risks(self._number))

    def slack(self) -> float:
        return self._shared.recorded.engine.slack(self._number)

    def _rebuild(self) -> None:
        self._shared.recorded.rebuild()
        self.mask = self._shared.recorded.engine.mask(self._number)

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
