"""A shield that is learned while any agent trains."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, SupportsFloat

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import PathLike, label_of, setting_text
from .assumptions import Assumptions
from .history import RESET, History
from .recorded_shield import RecordedShield

Abstraction = Callable[[Any, float, dict[str, Any]], str | Iterable[str]]

_ARM_OF_MODEL = {"ioalergia": "shielded", "layered": "layered"}


def masks_in(observation: Any, info: dict[str, Any]) -> list[Any]:
    masks = [info.get("action_mask"), info.get("action_masks")]
    if isinstance(observation, dict):
        masks.append(observation.get("action_mask"))
    return [mask for mask in masks if mask is not None]


class LearnedShield(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Learns which actions risk violating `spec`, in any environment with discrete actions.

    Args:
        env: The environment.
        abstraction: Maps `(observation, reward, info)` to a label such as `"ice__hole_left"`, to
            its propositions, or to a dict of their truth values. After a reset the reward is 0.
        spec: A safety formula over those propositions.
        model: `"layered"` also uses the agent's state, and `"ioalergia"` the labels alone.
        mode: `"pre"` offers `action_masks()` and `info["action_mask"]`, and leaves the choice to
            the agent. `"post"` replaces a blocked action with the safest one.
        relearn_every: Episodes between rebuilds. The layered model is also rebuilt after each of
            the first episodes, and after violations that are news to it.
        state: Maps an observation to what the layered model counts as one state.
        goal: An episode that ends with this proposition has solved the task. None if there is none.
        patience: Until a goal is found, an action that has always ended in a violation is tried
            five times, and all such actions together this many times more.
        horizon, lambda_, keep_route, eps: As in the arms `layered` and `shielded`.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        abstraction: Abstraction,
        spec: str = "G !pit",
        *,
        model: Literal["layered", "ioalergia"] = "layered",
        mode: Literal["pre", "post"] = "pre",
        relearn_every: int = 100,
        state: Callable[[Any], Any] | None = None,
        goal: str | None = "goal",
        patience: int = _core.PATIENCE,
        horizon: int | None = None,
        lambda_: float | None = None,
        keep_route: bool | None = None,
        eps: float | None = None,
    ) -> None:
        arguments = {k: v for k, v in locals().items() if k not in ("self", "env", "__class__")}
        gymnasium.utils.RecordConstructorArgs.__init__(self, _disable_deepcopy=True, **arguments)
        super().__init__(env)
        if not isinstance(env.action_space, gymnasium.spaces.Discrete):
            raise _core.InputError(f"a shield needs discrete actions, not {env.action_space}")
        if model not in _ARM_OF_MODEL or mode not in ("pre", "post") or relearn_every < 1:
            raise _core.InputError(
                "model is 'layered' or 'ioalergia', mode is 'pre' or 'post', and relearn_every >= 1"
            )
        if not isinstance(patience, int) or not 0 <= patience < 2**63:
            raise _core.InputError(f"patience is a number of violations, not {patience!r}")
        settings = {
            "spec": spec,
            "horizon": horizon,
            "lambda": lambda_,
            "keep_route": keep_route,
            "alergia_eps": eps,
        }
        changes = [(k, setting_text(v)) for k, v in settings.items() if v is not None]
        self._first_action = int(env.action_space.start)
        self._action_count = int(env.action_space.n)
        self._abstraction = abstraction
        self._state = state
        self._model = model
        self._mode = mode
        self._relearn_every = relearn_every
        recipe = self._action_count, _ARM_OF_MODEL[model], goal or "", patience, changes
        self._shield = RecordedShield(recipe, History())
        searches = model == "layered" and keep_route is not False and patience > 0
        self._assumptions = Assumptions(model, goal if searches else None)
        if expiry := _core.expiry_warning(spec):
            self._assumptions.warn("expiry", expiry)
        self._has_own_masks = env.has_wrapper_attr("action_masks")
        self._needs_reset = False
        self._steps = 0  # of this episode
        self.violations = 0
        """Labels that violated the spec, those at a reset too."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. `info` gains `action_mask` and `violation`."""
        observation, info = self.env.reset(seed=seed, options=options)
        episodes, self._steps = self._shield.episodes, 0
        violated, _ = self._see(RESET, observation, 0.0, False, info)
        if not self._shield.is_frozen:
            is_early = self._model == "layered" and episodes <= _core.EAGER_EPISODES
            if is_early or episodes % self._relearn_every == 0:
                self.relearn()
            self._assumptions.review(self._shield)
        return observation, {**info, "action_mask": self._info_mask(), "violation": violated}

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take a step. `info` also gains `action`: the one that was taken."""
        index = int(action) - self._first_action
        if not 0 <= index < self._action_count:
            raise _core.InputError(f"{action} is not in {self.action_space}")
        if self._needs_reset:
            raise _core.InputError("a step needs an episode that has begun and not ended")
        if self._mode == "post":
            index = self._shield.engine.correct(index)
        taken = index + self._first_action
        observation, reward, terminated, truncated, info = self.env.step(taken)
        violated, is_news = self._see(index, observation, float(reward), bool(terminated), info)
        if is_news and self._is_worth_a_rebuild():
            self.relearn()
        self._steps += 1
        if self._steps % 1000 == 0 and not self._shield.is_frozen:
            self._assumptions.review(self._shield)
            unlearned = len(self._shield.history) - self._shield.rebuilt_at
            self._assumptions.review_long_episode(min(self._steps, unlearned))
        info = {**info, "action_mask": self._info_mask(), "violation": violated, "action": taken}
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are allowed now: at least one of those that the environment permits."""
        return np.array(self._shield.engine.mask())

    def relearn(self) -> None:
        """Rebuild the shield now."""
        self._shield.rebuild()

    def freeze(self, *, conservative: bool = False) -> None:
        """Rebuild once more and stop learning. A conservative shield blocks untried actions."""
        self._shield.freeze(conservative)
        self._assumptions.review(self._shield, is_last_chance=True)

    def save(self, path: PathLike) -> None:
        """Write all that the shield has learned from."""
        self._shield.history.save(path, self._setup())
        self._assumptions.review_saved_states(self._shield)
        self._assumptions.review(self._shield, is_last_chance=True)

    def load(self, path: PathLike) -> None:
        """Replace what the shield has learned with a saved one's. Call `reset` afterwards.

        A frozen shield stays frozen, and a conservative one conservative.
        """
        history, setup = History.load(path)
        if setup != self._setup():
            raise _core.InputError(f"{path}: it was saved for {setup}, not for {self._setup()}")
        try:
            shield = RecordedShield(self._shield.recipe, history)
        except _core.InputError as error:
            raise _core.InputError(f"{path}: {error}") from error
        if self._shield.is_frozen:
            shield.freeze(self._shield.is_conservative)
        self._shield = shield
        self._assumptions.review(shield, is_last_chance=True)

    def close(self) -> None:
        super().close()
        self._assumptions.review(self._shield, is_last_chance=True)

    def _setup(self) -> dict[str, Any]:
        return {"actions": self._action_count, "model": self._model}

    def _info_mask(self) -> NDArray[np.int8]:
        return np.array(self._shield.engine.mask(), np.int8)  # as Discrete.sample takes it

    def _is_worth_a_rebuild(self) -> bool:
        """Where states do not repeat every violation is news, at a quadratic cost."""
        known = self._shield.rebuilt_at
        has_grown = len(self._shield.history) > 1.1 * known
        return known < 1000 or has_grown or self._assumptions.states_repeat(self._shield)

    def _see(
        self, action: int, observation: Any, reward: float, is_final: bool, info: dict[str, Any]
    ) -> tuple[bool, bool]:
        self._needs_reset = True  # if this fails, the shield has lost track of the episode
        label = label_of(self._abstraction(observation, reward, info))
        state = 0
        if self._model == "layered":
            state = self._shield.history.states.number(
                self._state(observation) if self._state else observation,
                adds=not self._shield.is_frozen,
            )
        mask = self._own_mask(observation, info)
        violated, is_news = self._shield.see((action, state, label, is_final, mask))
        self._needs_reset = is_final
        self.violations += violated
        return violated, is_news

    def _own_mask(self, observation: Any, info: dict[str, Any]) -> bytes:
        masks = masks_in(observation, info)
        if self._has_own_masks:
            own = self.env.get_wrapper_attr("action_masks")
            masks.append(own() if callable(own) else own)
        permitted = None
        for given in masks:
            mask = np.asarray(given, bool).ravel()
            if mask.size == self._action_count:
                permitted = mask if permitted is None else permitted & mask
                continue
            self._assumptions.warn(
                "mask",
                f"the environment's own mask has {mask.size} entries for {self._action_count} "
                "actions, so the shield ignores it. Give it one entry for each action",
            )
        return b"" if permitted is None else permitted.tobytes()
