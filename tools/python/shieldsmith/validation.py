"""Tests one frozen agent on fresh episodes. docs/validation.md says what that shows."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

from . import _core
from ._common import label_of
from .gym.environment import WorldEnv
from .gym.layers import Env, explain_step, wrappers_of
from .gym.shared import Abstraction
from .gym.wrapper import LearnedShield
from .policies import Policy
from .worlds import World

__all__ = ["Verdict", "validate"]

Info = dict[str, Any]
Act = Callable[[Any, Info], Any]
ActAtStep = Callable[[Any, Info, int], Any]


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
    env: Env | World,
    act: Act | Policy,
    *,
    risk: float = 0.01,
    confidence: float = 0.99,
    max_episodes: int = 30_000,
    seed: int | None = None,
    spec: str | None = None,
    abstraction: Abstraction | None = None,
) -> Verdict:
    """Play episodes until it is clear whether the chance of a violation is at most `risk`.

    An episode violates if some `info` has a true `"violation"` or a positive `"cost"`, or if its
    labels break `spec`.

    Args:
        env: An environment, or a `World`, whose own spec is then the default.
        act: `act(observation, info)` gives an action, and must not learn. Or a `Policy`.
        seed: For the first reset, and for the coins of a `Policy`.
        spec: A formula over the labels, for an environment that does not report its violations.
        abstraction: Gives those labels, as for `LearnedShield`. By default `info["label"]`.
    """
    known_labels: list[str] = []
    if isinstance(env, World):
        spec = env.spec if spec is None else spec
        if spec == env.spec and abstraction is None:
            known_labels = env._compiled.labels()  # also those that the agent avoids
        env = env.env()
    _check(env, max_episodes)
    judge = _Judge(spec, abstraction, known_labels)
    choose = _choice_of(act, env, seed)
    test = _core.Validation(risk, confidence, math.ceil(min(max_episodes, 2**63)))
    total, is_judged = 0.0, False
    while test.episodes < max_episodes:
        reports, earned = _play(env, choose, judge, None if test.episodes else seed)
        total += earned
        is_judged |= bool(reports)
        if test.add(True in reports):
            break
    if not is_judged:
        raise _core.InputError(
            "no info has a 'violation' or a 'cost', so a violation would not show. Report one of "
            "them at each step, or say what violates with spec= and abstraction="
        )
    _warn_of_unseen_propositions(env, judge.unseen_propositions())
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


def _warn_of_unseen_propositions(env: Env, of_the_spec: list[str]) -> None:
    """A wrapper says so itself only after some training, and one that only judges has none."""
    engines = (shield._shared.recorded.engine for shield in _shields_of(env))
    for unseen in filter(None, [of_the_spec, *(one.unseen_propositions() for one in engines)]):
        warnings.warn(
            f"the formula names {', '.join(map(repr, unseen))}, which no label has had. If "
            "the abstraction never gives that, no violation can show and this verdict means "
            "nothing. Check spec=",
            stacklevel=3,
        )


class _Judge:
    """Collects what a step says of violations: by its info, and by the spec if there is one."""

    def __init__(
        self, spec: str | None, abstraction: Abstraction | None, known_labels: list[str]
    ) -> None:
        if spec is None and abstraction is not None:
            raise _core.InputError("an abstraction needs a spec=, which says what labels violate")
        if spec is not None and (expiry := _core.expiry_warning(spec)):
            warnings.warn(expiry, stacklevel=3)
        self._labels = None if spec is None else _core.LabelJudge(spec)
        if self._labels is not None:
            for label in known_labels:  # so that their propositions do not count as unseen
                self._labels.violates(label, True)
        self._abstraction = abstraction or _label_in_info

    def reports(self, observation: Any, reward: float, info: Info, is_start: bool) -> set[bool]:
        reports = {bool(info["violation"])} if "violation" in info else set()
        if "cost" in info:
            reports.add(not info["cost"] <= 0)  # NaN violates
        if self._labels is not None:
            label = label_of(self._abstraction(observation, reward, info))
            reports.add(self._labels.violates(label, is_start))
        return reports

    def unseen_propositions(self) -> list[str]:
        return [] if self._labels is None else self._labels.unseen_propositions()


def _label_in_info(observation: Any, reward: float, info: Info) -> Any:
    if "label" not in info:
        raise _core.InputError("the info has no 'label', so spec= needs an abstraction=")
    return info["label"]


def _choice_of(act: Act | Policy, env: Env, seed: int | None) -> ActAtStep:
    """A policy goes by names: those of a world, or else the observations and actions as printed."""
    if not isinstance(act, Policy):
        return lambda observation, info, _: act(observation, info)
    states = None
    if isinstance(env.unwrapped, WorldEnv):
        states, names = env.unwrapped.world.states, env.unwrapped.world.actions
        actions = {name: number for number, name in enumerate(names)}
    elif isinstance(space := env.action_space, gymnasium.spaces.Discrete):
        actions = {str(number): number for number in range(space.start, space.start + space.n)}
    else:
        raise _core.InputError(f"a policy needs discrete actions, not {space}")
    if unknown := [name for name in act.actions if name not in actions]:
        raise _core.InputError(
            f"the policy has the action {unknown[0]!r}, and the environment {list(actions)[:8]}"
        )
    # Gymnasium makes the environment's generator from the seed alone, so this one must differ.
    coins = np.random.default_rng(None if seed is None else [seed, 1])
    return lambda seen, _, step: actions[act.act(states[seen] if states else seen, step, coins)]


def _play(env: Env, choose: ActAtStep, judge: _Judge, seed: int | None) -> tuple[set[bool], float]:
    """All that one episode says of violations, and its return."""
    observation, info = env.reset(seed=seed)
    reports, earned = judge.reports(observation, 0.0, info, is_start=True), 0.0
    for step in itertools.count():
        action = choose(observation, info, step)
        try:
            observation, reward, terminated, truncated, info = env.step(action)
        except ValueError as error:
            explain_step(error)
            raise
        reports |= judge.reports(observation, float(reward), info, is_start=False)
        earned += float(reward)
        if terminated or truncated:
            break
    return reports, earned
