"""Runs a policy, which knows names, in an environment, which takes and gives numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from ._core import InputError, logged_name
from .gym.environment import WorldEnv
from .gym.layers import Env

if TYPE_CHECKING:
    from .policies import Policy


class PolicyAgent:
    """`agent(observation, step)` gives an action that the environment's `step` takes as it is.

    `Policy.agent` makes one, and `validate` runs a policy through this very class.
    """

    def __init__(
        self, policy: Policy, env: Env, by_name: bool | None, rng: np.random.Generator
    ) -> None:
        if not isinstance(space := env.action_space, gymnasium.spaces.Discrete):
            raise InputError(f"a policy needs discrete actions, not {space}")
        self.policy, self._rng = policy, rng
        self._states: Sequence[str] | None = None
        numbers = range(int(space.start), int(space.start + space.n))
        names: Sequence[str] = list(map(str, numbers))
        if isinstance(env.unwrapped, WorldEnv):
            world = env.unwrapped.world
            if by_name is None and policy.estimated_return is None:  # so it comes from no log
                by_name = True if _are_among(policy.actions, world.actions) else None
            if _goes_by_name(policy.states, world.states, by_name):
                self._states = world.states
            if _goes_by_name(policy.actions, world.actions, by_name):
                names = world.actions
        number_of = {
            logged_name(name): number for name, number in zip(names, numbers, strict=False)
        }
        number_of |= dict(zip(names, numbers, strict=False))
        self._actions = {
            name: number_of.get(name, number_of.get(logged_name(name))) for name in policy.actions
        }
        if unknown := [name for name, number in self._actions.items() if number is None]:
            raise InputError(
                f"the policy has the action {unknown[0]!r}, and the environment {list(names)[:8]}"
            )

    def __call__(self, observation: Any, step: int) -> Any:
        state = observation if self._states is None else self._states[observation]
        return self._actions[self.policy.act(state, step, self._rng)]


def _are_among(known: Sequence[str], names: Sequence[str]) -> bool:
    return set(map(logged_name, known)) <= set(map(logged_name, names))


def _goes_by_name(known: Sequence[str], names: Sequence[str], by_name: bool | None) -> bool:
    """A log of a world's environment may have the names, or their places in the world's list."""
    if by_name is not None:
        return by_name
    places = list(map(str, range(len(names))))
    if not _are_among(known, places):
        return True
    if not _are_among(known, names):
        return False
    if all(logged_name(names[int(place)]) == place for place in map(logged_name, known)):
        return True
    raise InputError(
        f"the policy's {known[0]!r} and its like may be names in the world, or the numbers that "
        "its environment gives and takes. Say which with policy.agent(env, by_name=True or False)"
    )
