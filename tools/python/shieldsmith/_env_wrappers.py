"""Inspects a Gymnasium environment and its wrappers, for step limits and changed dynamics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import gymnasium
from gymnasium import wrappers

from ._core import InputError

Env = gymnasium.Env[Any, Any]

_WRAPPER_LIMIT = "_max_episode_steps"
_OWN_LIMITS = ("max_steps", "_max_steps")

# These wrappers leave the dynamics alone, but for TimeLimit, which `step_limit` reads.
_FAITHFUL_WRAPPERS = (
    gymnasium.Wrapper,
    wrappers.HumanRendering,
    wrappers.OrderEnforcing,
    wrappers.PassiveEnvChecker,
    wrappers.RecordEpisodeStatistics,
    wrappers.RecordVideo,
    wrappers.RenderCollection,
    wrappers.TimeLimit,
)


def wrappers_of(env: Env) -> list[Env]:
    """The wrappers around an environment, the outermost first."""
    return [env, *wrappers_of(env.env)] if isinstance(env, gymnasium.Wrapper) else []


def step_limit(env: Env) -> int | None:
    """The most steps that an episode can have, if the environment or its wrappers declare it."""
    limits = [getattr(env.unwrapped, name, None) for name in _OWN_LIMITS]
    limits += [vars(wrapper).get(_WRAPPER_LIMIT) for wrapper in wrappers_of(env)]
    return _first_to_end(limits, env.unwrapped.spec)


def longest_episode(vector: Any, read: Callable[[str], Sequence[Any]]) -> int | None:
    """The greatest `step_limit` in an unwrapped vector environment.

    `read` gives an attribute of each environment, or nothing if one lacks it. Of an environment in
    another process it shows only the outermost time limit, which errs on the long side.
    """
    envs = getattr(vector, "envs", None)
    if isinstance(envs, list) and all(isinstance(env, gymnasium.Env) for env in envs):
        limits = [step_limit(env) for env in envs]
    elif specs := read("spec"):
        declared = filter(None, map(read, (_WRAPPER_LIMIT, *_OWN_LIMITS)))
        limits = [_first_to_end(own, spec) for spec, *own in zip(specs, *declared, strict=True)]
    else:  # a natively vectorised environment
        own = getattr(vector, "max_episode_steps", None)
        limits = [_first_to_end([own], getattr(vector, "spec", None))]
    return max(filter(None, limits)) if all(limits) else None


def _first_to_end(limits: Iterable[Any], spec: Any) -> int | None:
    counts = [int(limit) for limit in limits if isinstance(limit, Integral) and int(limit) > 0]
    return min(counts, default=spec.max_episode_steps if spec else None)


def beyond_the_table(env: Env) -> list[str]:
    """The wrappers and subclasses that may make episodes differ from the transition table `P`."""
    faithful = [(kind.step, kind.reset) for kind in _FAITHFUL_WRAPPERS]
    kinds = [type(wrapper) for wrapper in wrappers_of(env)]
    kinds = [kind for kind in kinds if (kind.step, kind.reset) not in faithful]
    own = [k for k in type(env.unwrapped).__mro__ if k is not gymnasium.Env and "step" in vars(k)]
    return [kind.__name__ for kind in kinds + own[:-1]]


def explain_step(error: ValueError) -> None:
    """Raise a better error if a step had other than five values, here or in an inner wrapper."""
    if "values to unpack (expected 5" in str(error):
        raise InputError(
            "step must return (observation, reward, terminated, truncated, info). If it also "
            "returns a cost, as in Safety-Gymnasium, first wrap the environment in "
            "safety_gymnasium.wrappers.SafetyGymnasium2Gymnasium. For the four values of the "
            "old Gym, use shimmy.GymV21CompatibilityV0"
        ) from error
