"""One learned shield for all environments of a Gymnasium vector environment."""

from __future__ import annotations

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import iterate

from .fleet import Fleet
from .shared import Abstraction, Options

Info = dict[str, Any]


def _info_of(infos: Info, index: int) -> Info:
    """Undo Gymnasium's batching, in which `_key` says which environments have `key`."""
    own = {}
    for key, values in infos.items():
        is_flag = key.startswith("_") and key[1:] in infos
        if not is_flag and (f"_{key}" not in infos or infos[f"_{key}"][index]):
            own[key] = _info_of(values, index) if isinstance(values, dict) else values[index]
    return own


class VectorShield(Fleet, VectorWrapper):
    """Like `LearnedShield`, whose arguments it takes, for a sync or async vector environment.

    The abstraction sees one environment at a time. Any autoreset mode works.
    """

    def __init__(
        self, env: VectorEnv, abstraction: Abstraction, spec: str = "G !pit", **options: Any
    ) -> None:
        VectorWrapper.__init__(self, env)
        self._mode = AutoresetMode(env.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP))
        self._ask = getattr(env.unwrapped, "call", None)  # which environments of its own kind lack
        specs = [*(self._ask("spec") if self._ask else ()), env.spec]
        limits = [spec.max_episode_steps for spec in specs if spec and spec.max_episode_steps]
        shield = Options(abstraction, spec, **options)
        self._set_up(shield, env.single_action_space, env.num_envs, max(limits, default=None))
        if self._ask and not all(self._ask("has_wrapper_attr", "action_masks")):
            self._ask = None
        self._is_over = np.zeros(env.num_envs, bool)  # and reset by the next step

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        """`info` gains `action_mask` and `violation`."""
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        observations, infos = self.env.reset(seed=seed, options=options)
        violated = np.zeros(self.num_envs, bool)
        for i, seen in enumerate(self._split(observations, infos)):
            if chosen[i]:
                violated[i], self._is_over[i] = self._walkers[i].reset(*seen), False
        return observations, self._with(infos, violation=violated)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        """`info` also gains `action`, those taken, and `cost` if it has none."""
        taken = np.array(actions)
        for i in np.flatnonzero(~self._is_over).tolist():
            taken[i] = self._walkers[i].choose(taken[i])
        observations, rewards, terminated, truncated, infos = self.env.step(taken)
        ended = np.logical_or(terminated, truncated)
        violated = np.zeros(self.num_envs, bool)
        for i, (observation, info, own_mask) in enumerate(self._split(observations, infos)):
            walker, action = self._walkers[i], int(taken[i])
            outcome = float(rewards[i]), bool(terminated[i])
            if self._is_over[i]:
                violated[i] = walker.reset(observation, info, own_mask)
            elif ended[i] and self._mode == AutoresetMode.SAME_STEP:
                last, last_info = info.pop("final_obs"), info.pop("final_info", {})
                violated[i] = walker.see(action, last, *outcome, last_info, None)
                violated[i] |= walker.reset(observation, info, own_mask)
            else:
                violated[i] = walker.see(action, observation, *outcome, info, own_mask)
        self._is_over = ended & (self._mode == AutoresetMode.NEXT_STEP)
        added = {"violation": violated, "action": taken}
        if "cost" not in infos:
            added["cost"] = violated.astype(float)
        return observations, rewards, terminated, truncated, self._with(infos, **added)

    def close(self, **kwargs: Any) -> None:
        VectorWrapper.close(self, **kwargs)
        self._review()

    def _split(self, observations: Any, infos: Info) -> list[tuple[Any, Info, Any]]:
        is_numbers = isinstance(observations, np.ndarray) and observations.ndim == 1
        each = (
            observations.tolist() if is_numbers else iterate(self.observation_space, observations)
        )
        masks = self._ask("action_masks") if self._ask else [None] * self.num_envs
        return [(seen, _info_of(infos, i), masks[i]) for i, seen in enumerate(each)]

    def _with(self, infos: Info, **added: Any) -> Info:
        added["action_mask"] = self.action_masks().view(np.int8)
        return infos | added | {f"_{key}": np.ones(self.num_envs, bool) for key in added}
