"""A shield that is learned while any agent trains."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, SupportsFloat

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common import PathLike, setting_text
from .history import RESET, History

Abstraction = Callable[[Any, float, dict[str, Any]], str | Iterable[str]]

_ARM_OF_MODEL = {"ioalergia": "shielded", "layered": "layered"}


class LearnedShield(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Learns which actions risk violating `spec`, in any environment with discrete actions.

    Args:
        env: The environment.
        abstraction: Maps `(observation, reward, info)` to a label such as `"ice__hole_left"`, or to
            its propositions. After a reset the reward is 0.
        spec: A safety formula over those propositions.
        model: `"layered"` also uses the agent's state, and `"ioalergia"` the labels alone.
        mode: `"pre"` offers `action_masks()` and `info["action_mask"]`, and leaves the choice to
            the agent. `"post"` replaces a blocked action with the safest one.
        relearn_every: Episodes between rebuilds. The layered model is also rebuilt after each of
            the first episodes, and after violations that are news to it.
        state: Maps an observation to what the layered model counts as one state.
        goal: An episode that ends with this proposition has solved the task.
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
        goal: str = "goal",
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
        settings = {
            "spec": spec,
            "horizon": horizon,
            "lambda": lambda_,
            "keep_route": keep_route,
            "alergia_eps": eps,
        }
        self._settings = [(k, setting_text(v)) for k, v in settings.items() if v is not None]
        self._first_action = int(env.action_space.start)
        self._action_count = int(env.action_space.n)
        self._abstraction = abstraction
        self._state = state
        self._model = model
        self._mode = mode
        self._goal = goal
        self._relearn_every = relearn_every
        self._history = History()
        self._shield = self._new_shield()
        self._is_frozen = False
        self._episodes = 0
        self.violations = 0
        """Steps that violated the spec."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._shield.begin(*self._record(RESET, observation, 0.0, False, info))
        is_early = self._model == "layered" and self._episodes <= _core.EAGER_EPISODES
        if not self._is_frozen and (is_early or self._episodes % self._relearn_every == 0):
            self.relearn()
        self._episodes += 1
        return observation, {**info, "action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take a step. `info` also gains `violation`, and `action`: the one that was taken."""
        index = int(action) - self._first_action
        if not 0 <= index < self._action_count:
            raise _core.InputError(f"{action} is not in {self.action_space}")
        if self._mode == "post":
            index = self._shield.correct(index)
        taken = index + self._first_action
        observation, reward, terminated, truncated, info = self.env.step(taken)
        seen = self._record(index, observation, float(reward), bool(terminated), info)
        violated, rebuild_is_due = self._shield.step(index, *seen, bool(terminated))
        self.violations += violated
        if rebuild_is_due:
            self.relearn()
        mask = self.action_masks().astype(np.int8)  # as Discrete.sample takes it
        info = {**info, "action_mask": mask, "violation": violated, "action": taken}
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are allowed now. At least one always is."""
        return np.array(self._shield.mask())

    def relearn(self) -> None:
        """Rebuild the shield now."""
        self._shield.rebuild(False)

    def freeze(self, *, conservative: bool = False) -> None:
        """Rebuild once more and stop learning. A conservative shield blocks untried actions."""
        self._is_frozen = True
        self._shield.set_learning(False)
        self._shield.rebuild(conservative)

    def save(self, path: PathLike) -> None:
        """Write all that the shield has learned from."""
        self._history.save(path, self._setup())

    def load(self, path: PathLike) -> None:
        """Replace what the shield has learned with a saved one's. Call `reset` afterwards."""
        history, setup = History.load(path)
        if setup != self._setup():
            raise _core.InputError(f"{path}: it was saved for {setup}, not for {self._setup()}")
        shield, episodes = self._new_shield(), 0
        for action, state, label, is_final in history:
            if action == RESET:
                shield.begin(state, label)
                episodes += 1
            else:
                shield.step(action, state, label, is_final)
        self._history, self._shield, self._episodes = history, shield, episodes
        self._is_frozen = False
        self.relearn()

    def _setup(self) -> dict[str, Any]:
        return {"actions": self._action_count, "model": self._model}

    def _new_shield(self) -> _core.OnlineShield:
        arm = _ARM_OF_MODEL[self._model]
        return _core.OnlineShield(self._action_count, arm, self._goal, self._settings)

    def _record(
        self, action: int, observation: Any, reward: float, is_final: bool, info: dict[str, Any]
    ) -> tuple[int, str]:
        names = self._abstraction(observation, reward, info)
        label = names if isinstance(names, str) else "__".join(sorted(names))
        state = 0
        if self._model == "layered":
            state = self._history.state_number(
                self._state(observation) if self._state else observation
            )
        if not self._is_frozen:
            self._history.add(action, state, label, is_final)
        return state, label
