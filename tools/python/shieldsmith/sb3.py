"""One learned shield for all environments of a Stable-Baselines3 vector environment."""

from __future__ import annotations

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ._env_wrappers import explain_step, longest_episode
from .gym.fleet import Fleet
from .gym.shared import Abstraction


def _observation_of(observations: Any, index: int) -> Any:
    if isinstance(observations, dict):
        return {key: values[index] for key, values in observations.items()}
    if isinstance(observations, tuple):
        return tuple(values[index] for values in observations)
    return observations[index]


class VecShield(Fleet, VecEnvWrapper):  # type: ignore[misc]
    """Like `LearnedShield`, whose arguments it takes. MaskablePPO finds its masks by itself.

    The shield lives in this process, so it serves `SubprocVecEnv` too.
    """

    def __init__(
        self, venv: VecEnv, abstraction: Abstraction, spec: str = "G !pit", **options: Any
    ) -> None:
        VecEnvWrapper.__init__(self, venv)
        steps = longest_episode(
            venv.unwrapped, lambda name: venv.get_attr(name) if venv.has_attr(name) else ()
        )
        spaces = venv.action_space, venv.observation_space
        self._set_up(*spaces, steps, venv.num_envs, abstraction=abstraction, spec=spec, **options)
        self._has_own_masks = venv.has_attr("action_masks")
        self._taken: list[int] = []

    def reset(self) -> Any:
        seeds = list(getattr(self.unwrapped, "_seeds", None) or [None] * self.num_envs)
        observations = self.venv.reset()
        for i, (client, mask) in enumerate(zip(self._clients, self._own_masks(), strict=True)):
            info = self.unwrapped.reset_infos[i]
            client.reset(_observation_of(observations, i), info, mask, seeds[i])
        pairs = zip(self.unwrapped.reset_infos, self._info_masks(), strict=True)
        self.reset_infos = [{**info, "action_mask": mask} for info, mask in pairs]
        return observations

    def step_async(self, actions: Any) -> None:
        pairs = zip(self._clients, actions, strict=True)
        self._taken = [client.stepper.choose(action) for client, action in pairs]
        self.venv.step_async(np.array(self._taken))

    def step_wait(self) -> tuple[Any, Any, Any, list[dict[str, Any]]]:
        try:
            observations, rewards, dones, infos = self.venv.step_wait()
        except ValueError as error:
            explain_step(error)
            raise
        for i, (client, mask) in enumerate(zip(self._clients, self._own_masks(), strict=True)):
            seen, info, action = _observation_of(observations, i), infos[i], self._taken[i]
            if dones[i]:
                is_final = not info.get("TimeLimit.truncated", False)
                last = info["terminal_observation"]
                violated = client.stepper.observe(
                    action, last, float(rewards[i]), is_final, info, None
                )
                violated = client.reset(seen, self.unwrapped.reset_infos[i], mask) or violated
            else:
                violated = client.stepper.observe(
                    action, seen, float(rewards[i]), False, info, mask
                )
            info.setdefault("cost", float(bool(violated)))
            info.update(violation=violated, action=action)
        # The masks are read last, as any environment's step may have rebuilt the shield.
        for i, mask in enumerate(self._info_masks()):
            infos[i]["action_mask"] = mask
            if dones[i]:
                self.reset_infos[i] = {**self.unwrapped.reset_infos[i], "action_mask": mask}
        return observations, rewards, dones, infos

    def has_attr(self, attr_name: str) -> bool:
        return attr_name == "action_masks" or bool(self.venv.has_attr(attr_name))

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name == "action_masks":
            return [self._clients[i].stepper.allowed() for i in self._get_indices(indices)]
        return self.venv.env_method(method_name, *args, indices=indices, **kwargs)

    def close(self) -> None:
        self.venv.close()
        self._review()

    def _info_masks(self) -> Any:
        return self.action_masks().view(np.int8)

    def _own_masks(self) -> Any:
        return (
            self.venv.env_method("action_masks") if self._has_own_masks else [None] * self.num_envs
        )
