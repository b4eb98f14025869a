"""Tests one frozen agent on fresh episodes. docs/validation.md says what that shows."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium

from . import _core
from .gym.layers import Env, explain_step, wrappers_of
from .gym.wrapper import LearnedShield

__all__ = ["Verdict", "validate"]

Act = Callable[[Any, dict[str, Any]], Any]


@dataclass(frozen=True)
class Verdict:
    """What `validate` found. It counts as true if `passed`, which means `upper <= risk`.

    `upper` and `lower` bound the chance of a violation in an episode, each with the confidence.
    """

    passed: bool
    upper: float
    lower: float
    episodes: int
    violations: int
    mean_return: float

    def __bool__(self) -> bool:
        return self.passed


def validate(
    env: Env,
    act: Act,
    *,
    risk: float = 0.01,
    confidence: float = 0.99,
    max_episodes: int = 30_000,
    seed: int | None = None,
) -> Verdict:
    """Play episodes until it is clear whether the chance of a violation is at most `risk`.

    `act(observation, info)` gives an action, and must not learn. An episode violates if some `info`
    has a true `"violation"` or a positive `"cost"`. `seed` goes to the first reset.
    """
    _check(env, max_episodes)
    test = _core.Validation(risk, confidence, math.ceil(min(max_episodes, 2**63)))
    total, is_judged = 0.0, False
    while test.episodes < max_episodes:
        reports, earned = _play(env, act, None if test.episodes else seed)
        total += earned
        is_judged |= bool(reports)
        if test.add(True in reports):
            break
    if not is_judged:
        raise _core.InputError(
            "no info has a 'violation' or a 'cost', so a violation would not show. Report one of "
            "them at each step, or wrap the environment in a frozen LearnedShield, which does"
        )
    _warn_of_unseen_propositions(env)
    upper, episodes = test.upper, test.episodes
    return Verdict(upper <= risk, upper, test.lower, episodes, test.violations, total / episodes)


def _check(env: Env, max_episodes: int) -> None:
    if not isinstance(env, gymnasium.Env):
        raise _core.InputError(f"validate needs one gymnasium.Env, not a {type(env).__name__}")
    if not max_episodes >= 1:
        raise _core.InputError(f"max_episodes must be at least 1, not {max_episodes}")
    if any(shield._walker.learns for shield in _shields_of(env)):
        raise _core.InputError(
            "the shield still learns, so its episodes would not be alike. Call freeze() first"
        )


def _shields_of(env: Env) -> list[LearnedShield]:
    return [wrapper for wrapper in wrappers_of(env) if isinstance(wrapper, LearnedShield)]


def _warn_of_unseen_propositions(env: Env) -> None:
    """A wrapper says so itself only after some training, and one that only judges has none."""
    for shield in _shields_of(env):
        if unseen := shield._shared.recorded.engine.unseen_propositions():
            warnings.warn(
                f"the formula names {', '.join(map(repr, unseen))}, which no label has had. If "
                "the abstraction never gives that, no violation can show and this verdict means "
                "nothing. Check spec=",
                stacklevel=3,
            )


def _play(env: Env, act: Act, seed: int | None) -> tuple[set[bool], float]:
    """All that one episode's infos say of violations, and its return."""
    observation, info = env.reset(seed=seed)
    reports, earned, is_over = _reports(info), 0.0, False
    while not is_over:
        action = act(observation, info)
        try:
            observation, reward, terminated, truncated, info = env.step(action)
        except ValueError as error:
            explain_step(error)
            raise
        reports |= _reports(info)
        earned += float(reward)
        is_over = terminated or truncated
    return reports, earned


def _reports(info: dict[str, Any]) -> set[bool]:
    reports = {bool(info["violation"])} if "violation" in info else set()
    if "cost" in info:
        reports.add(not info["cost"] <= 0)  # NaN violates
    return reports
