"""One learned shield for all environments of a Gymnasium vector environment."""

from __future__ import annotations

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import iterate

from .._core import InputError
from .._env_wrappers import explain_step, longest_episode
from .fleet import Fleet
from .reports import Info, reports_any_violation
from .shared import Abstraction


def _info_of(infos: Info, index: int) -> Info:
    """Undo Gymnasium's batching, in which `_key` says which environments have `key`."""
    own = {}
    for key, values in infos.items():
        is_flag = key.startswith("_") and key[1:] in infos
        if not is_flag and (f"_{key}" not in infos or infos[f"_{key}"][index]):
            own[key] = _info_of(values, index) if isinstance(values, dict) else values[index]
    return own


def _autoreset_mode(env: VectorEnv) -> AutoresetMode:
    """The mode of `env`. Up to Gymnasium 1.3, all vector environments share one `metadata`."""
    inner = env.unwrapped
    declared = env.metadata.get("autoreset_mode")
    if declared in (None, inner.metadata.get("autoreset_mode")):  # no wrapper changed the mode
        declared = getattr(inner, "autoreset_mode", declared)
    return AutoresetMode(declared or AutoresetMode.NEXT_STEP)


class VectorShield(Fleet, VectorWrapper):
    """Like `LearnedShield`, whose arguments it takes, for a sync or async vector environment.

    The abstraction sees one environment at a time. Any autoreset mode works.
    """

    def __init__(
        self, env: VectorEnv, abstraction: Abstraction, spec: str = "G !pit", **options: Any
    ) -> None:
        VectorWrapper.__init__(self, env)
        self._mode = _autoreset_mode(env)
        steps = longest_episode(env.unwrapped, self._read)
        spaces = env.single_action_space, env.single_observation_space
        self._set_up(*spaces, steps, env.num_envs, abstraction=abstraction, spec=spec, **options)
        self._has_own_masks = self._all_have("action_masks")
        self._is_over = np.zeros(env.num_envs, bool)  # ended, and auto-reset by the next step
        # Without shared memory, Gymnasium's workers auto-reset even after an explicit `reset`.
        self._stays_over = not getattr(env.unwrapped, "shared_memory", True)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        """Reset the environments. `info` gains `action_mask` and `violation`."""
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        observations, infos = self.env.reset(seed=seed, options=options)
        violated = np.zeros(self.num_envs, bool)
        seeds = (
            seed
            if np.ndim(seed)
            else [seed if seed is None else seed + i for i in range(self.num_envs)]
        )
        for i, seen in enumerate(self._split(observations, infos)):
            if chosen[i]:
                violated[i] = self._clients[i].reset(*seen, seeds[i])
                self._is_over[i] &= self._stays_over
        return observations, self._with(infos, violation=violated)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        """Step them all. `info` also gains `action`, the actions taken, and `cost` if missing."""
        taken = np.array(actions)
        for i in np.flatnonzero(~self._is_over).tolist():
            taken[i] = self._clients[i].stepper.choose(taken[i])
        try:
            observations, rewards, terminated, truncated, infos = self.env.step(taken)
        except ValueError as error:
            explain_step(error)
            raise
        ended = np.logical_or(terminated, truncated)
        if self._mode == AutoresetMode.NEXT_STEP and "final_obs" in infos:
            raise InputError(
                "the environment resets in the step that ends an episode, so its "
                "metadata['autoreset_mode'] must be AutoresetMode.SAME_STEP"
            )
        violated = np.zeros(self.num_envs, bool)
        for i, (observation, info, own_mask) in enumerate(self._split(observations, infos)):
            client, action = self._clients[i], int(taken[i])
            outcome = float(rewards[i]), bool(terminated[i])
            if self._is_over[i]:
                violated[i] = client.reset(observation, info, own_mask)
            elif ended[i] and self._mode == AutoresetMode.SAME_STEP:
                last, last_info = info.pop("final_obs"), info.pop("final_info", {})
                violated[i] = client.stepper.observe(action, last, *outcome, last_info, None)
                violated[i] |= reports_any_violation(last_info)  # `infos` has only the reset's cost
                violated[i] |= bool(client.reset(observation, info, own_mask))
            else:
                violated[i] = client.stepper.observe(action, observation, *outcome, info, own_mask)
        self._is_over = ended & (self._mode == AutoresetMode.NEXT_STEP)
        added = {"violation": violated, "action": taken}
        if "cost" not in infos:
            added["cost"] = violated.astype(float)
        return observations, rewards, terminated, truncated, self._with(infos, **added)

    def close(self, **kwargs: Any) -> None:
        VectorWrapper.close(self, **kwargs)
        self._review()

    def _call(self, name: str, *arguments: Any) -> Any:
        """Call a method of each inner environment. A natively vectorised one gives no results."""
        call = getattr(self.env.unwrapped, "call", None)
        return call(name, *arguments) if call else ()

    def _all_have(self, name: str) -> bool:
        return set(self._call("has_wrapper_attr", name)) == {True}

    def _read(self, name: str) -> Any:
        return self._call("get_wrapper_attr", name) if self._all_have(name) else ()

    def _split(self, observations: Any, infos: Info) -> list[tuple[Any, Info, Any]]:
        is_numbers = isinstance(observations, np.ndarray) and observations.ndim == 1
        each = (
            observations.tolist() if is_numbers else iterate(self.observation_space, observations)
        )
        masks = self._call("action_masks") if self._has_own_masks else [None] * self.num_envs
        return [(seen, _info_of(infos, i), masks[i]) for i, seen in enumerate(each)]

    def _with(self, infos: Info, **added: Any) -> Info:
        added["action_mask"] = self.action_masks().view(np.int8)
        return infos | added | {f"_{key}": np.ones(self.num_envs, bool) for key in added}
