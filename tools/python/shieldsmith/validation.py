"""Tests one frozen agent on fresh episodes. docs/validation.md says what that shows."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from . import _core
from ._common import label_of, warn_caller, whole_number
from ._env_wrappers import Env, explain_step, step_limit, wrappers_of
from ._simulator_steps import REPORTED
from .gym.reports import Info, before_the_reset, cell_of
from .gym.seeds import SeedWatch
from .gym.shared import Abstraction
from .gym.wrapper import LearnedShield
from .policies import Policy, PolicyAgent
from .simulators import Simulator
from .worlds import World, WorldEnv

__all__ = ["Verdict", "validate"]

Act = Callable[[Any, Info], Any]

# An episode without a known step limit gets a warning at the first length, an error at the second.
LONG_EPISODE, ENDLESS_EPISODE = 100_000, 1_000_000

DEFAULT_RISK = 0.01
DEEPEST_INFO = 4  # levels of nested dicts that are read, as a dict may hold itself

_is_read = functools.cache(_core.LiveValidation.reads_key)


@dataclass(frozen=True)
class Verdict:
    """What `validate` found. It counts as true if `passed`, which means `upper <= risk`.

    `upper` and `lower` bound the chance of a violation in an episode, each with the `confidence`.
    `upper` counts the episodes `in_doubt` as violations, and `lower` does not.
    """

    passed: bool
    upper: float
    lower: float
    episodes: int
    violations: int
    mean_return: float
    in_doubt: int = 0
    risk: float = DEFAULT_RISK
    confidence: float = 0.99
    steps: int | None = None
    """The episode length that the verdict covers. None if there is no limit."""
    spec: str | None = field(default=None, compare=False)
    """The formula that was judged, with those of any shields. Reported violations count too."""
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __bool__(self) -> bool:
        return self.passed


def validate(
    env: Env | World | Simulator,
    act: Act | Policy | PolicyAgent,
    *,
    risk: float | None = None,
    confidence: float = 0.99,
    max_episodes: int = 30_000,
    seed: int | None = None,
    spec: str | None = None,
    abstraction: Abstraction | None = None,
    steps: int | None = None,
) -> Verdict:
    """Play episodes until it is clear whether the chance of a violation is at most `risk`.

    An episode violates if some `info` has a true `"violation"` or a positive `"cost"`, or if its
    labels break `spec`.

    Args:
        env: An environment, a `World`, or a `Simulator`, whose agent then sees its states.
        act: `act(observation, info)` gives an action, and must not learn. Or a `Policy`.
        risk: By default that of the policy, the shield or the world, and else 0.01.
        seed: For the first reset, and for the coins of a `Policy`.
        spec: A formula over the labels. By default those of the world and the policy.
        abstraction: Gives those labels, as for `LearnedShield`. By default `info["label"]`.
        steps: Each episode must end or last this long, and is stopped there. By default the
            verdict covers the steps of the policy, the shield or the world.
    """
    seed = None if seed is None else whole_number("seed", seed, 0)
    steps = None if steps is None else whole_number("steps", steps, 1)
    if not max_episodes >= 1:
        raise _core.InputError(f"max_episodes must be at least 1, not {max_episodes}")
    policy = (
        act.policy if isinstance(act, PolicyAgent) else act if isinstance(act, Policy) else None
    )
    stop = steps or (policy.steps if policy else None)
    if isinstance(env, Simulator):
        spec = _all_of([env.spec, *([policy.spec] if policy else [])]) if spec is None else spec
        env = env.env()
    is_world = isinstance(env, World)
    if isinstance(env, World):
        world = env
        env, stop = _env_of(world, stop), stop or world.max_steps
    _check(env)
    tested = _Tested(env, policy)
    risk = tested.risk() if risk is None else float(risk)
    if isinstance(act, Policy):
        # Gymnasium seeds the environment with `seed` alone, so the policy needs another stream.
        act = act.agent(env, rng=np.random.default_rng(None if seed is None else [seed, 1]))

    player = _Player(env, act, stop, seed)
    labels = _Labels(tested, spec, abstraction, player.start[1], is_world)
    most = math.ceil(min(max_episodes, 2**63))
    test = _core.LiveValidation(labels.spec, risk, confidence, stop or tested.steps(), most)
    for label in labels.known:
        test.declare(label)
    while not test.end_episode(player.play(test, labels)):
        player.reset()
    for formula, seen in labels.of_shields():
        test.review_labels(formula, seen)

    found = test.conclude(player.seeds.repeats, player.seeds.episodes)
    found["warnings"] = (*labels.warnings, *found["warnings"])
    if player.stopped and steps is None:
        found["warnings"] += (
            f"the policy has only {stop} steps, so {player.stopped} episodes were stopped there. "
            "The verdict says nothing of the steps after that",
        )
    if player.has_missed_steps:
        found["warnings"] += (
            "a wrapper takes several steps of the environment for one. Unless it passes on the "
            "labels and reports of them all, violations go unseen, and the risk may be far higher",
        )
    warn_caller(*found["warnings"])
    found["steps"] = found["steps"] or step_limit(env)
    return Verdict(**found, risk=risk, confidence=confidence, spec=labels.all_specs())


def _env_of(world: World, steps: int | None) -> Env:
    """The world's environment, cut at `steps` or at the world's own limit if that is longer."""
    env = world.env()
    if steps is not None:
        env._max_steps = max(steps, int(world._stated("max_steps") or 0))
    return env


def _check(env: Env) -> None:
    if not isinstance(env, gymnasium.Env):
        raise _core.InputError(f"validate needs one gymnasium.Env, not a {type(env).__name__}")
    if any(shield._client.learns for shield in _shields_of(env)):
        raise _core.InputError(
            "the shield still learns, so its episodes would not be alike. Call freeze() first"
        )


def _shields_of(env: Env) -> list[LearnedShield]:
    return [wrapper for wrapper in wrappers_of(env) if isinstance(wrapper, LearnedShield)]


def _all_of(specs: list[str]) -> str | None:
    distinct = list(dict.fromkeys(specs))
    if len(distinct) < 2:
        return distinct[0] if distinct else None
    return " & ".join(f"({spec})" for spec in distinct)


@dataclass
class _Tested:
    """What `validate` tests. It gives the default risk, steps and specs of the verdict."""

    env: Env
    policy: Policy | None

    @property
    def world(self) -> World | None:
        inner = self.env.unwrapped
        return inner.world if isinstance(inner, WorldEnv) else None

    def risk(self) -> float:
        """The least risk that the policy or a shield states. No test can show a risk of 0."""
        risks = [risk for risk, _ in self._promises()]
        stated = self.world._stated("risk") if self.world else None
        risk = min(risks, default=float(stated or DEFAULT_RISK))
        if not 0 < risk < 1:
            raise _core.InputError(
                f"this was made for a risk of {risk:g}, which no test decides. Give risk="
            )
        return risk

    def steps(self) -> int | None:
        if self.policy:
            return self.policy.steps
        return max((steps for _, steps in self._promises()), default=None)

    def specs(self) -> list[str]:
        """The specs of the world and the policy that no shield around the environment judges."""
        judged = [shield._shared.options.spec for shield in _shields_of(self.env)]
        world = self.world
        has_own = world and not judged and (world._stated("spec") or world._compiled.has_map())
        specs = [world.spec] if world and has_own else []
        specs += [self.policy.spec] if self.policy else []
        return [spec for spec in specs if spec not in judged]

    def _promises(self) -> list[tuple[float, int]]:
        """The risk that the policy and each shield state, with the episode length it is for."""
        promises = [(self.policy.risk, self.policy.steps)] if self.policy else []
        for shield in _shields_of(self.env):
            shared = shield._shared
            if shield.certificate:
                promises.append((shield.certificate.risk, shield.certificate.steps))
            elif shared.options.risk is not None and shared.max_steps is not None:
                promises.append((shared.options.risk, shared.max_steps))
        return promises


class _Labels:
    """Chooses the formula to test, labels each step, and collects the labels that shields see."""

    def __init__(
        self,
        tested: _Tested,
        spec: str | None,
        abstraction: Abstraction | None,
        first_info: Info,
        is_world: bool,
    ) -> None:
        self._shields = {shield: set[str]() for shield in _shields_of(tested.env)}
        self._abstraction = abstraction or _label_in_info
        self.warnings: list[str] = []
        self.spec = _all_of(tested.specs()) if spec is None else spec
        world = tested.world
        if self.spec is None and world and is_world:
            self.spec = world.spec
        if self.spec is None and abstraction is not None:
            self.spec = self.all_specs()
            if self.spec is None:
                raise _core.InputError(
                    "an abstraction needs a spec=, which says what labels violate"
                )
        if spec is None and self.spec and abstraction is None and "label" not in first_info:
            self.warnings.append(
                f"{self.spec} is not tested, as the info has no 'label'. Give abstraction="
            )
            self.spec = None
        self.known = world._compiled.labels() if world and abstraction is None else []
        """All labels of the world, so that one the agent avoids is not taken for a misspelling."""

    def read(self, observation: Any, reward: float, info: Info) -> str:
        for shield, seen in self._shields.items():
            seen.add(shield._client.stepper.last_label)
        if self.spec is not None:
            return label_of(self._abstraction(observation, reward, info))
        if "label" in info and not self._shields and not self.warnings:
            self.warnings.append(
                "without spec= the labels are not read, and only 'violation' and 'cost' count"
            )
        return ""

    def of_shields(self) -> list[tuple[str, list[str]]]:
        return [
            (
                shield._shared.options.spec,
                sorted(seen.union(shield._shared.recorded.history.labels)),
            )
            for shield, seen in self._shields.items()
        ]

    def all_specs(self) -> str | None:
        specs = [self.spec, *(shield._shared.options.spec for shield in self._shields)]
        return _all_of([spec for spec in specs if spec is not None])


def _label_in_info(observation: Any, reward: float, info: Info) -> Any:
    label = info.get("label")
    if label is None:
        raise _core.InputError(
            "the info of a reset or a step has no 'label', so spec= needs an abstraction="
        )
    return label.tolist() if isinstance(label, np.ndarray) else label


def _entries(info: Info, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The entries of `info` that may report a violation. Nested keys are joined with dots."""
    for key, value in info.items():
        if _is_read(name := f"{prefix}{key}"):
            yield name, cell_of(value)
        elif isinstance(value, dict) and name.count(".") < DEEPEST_INFO:
            yield from _entries(value, f"{name}.")


class _Player:
    """Plays episodes, and tells the test of each step."""

    def __init__(
        self, env: Env, act: Act | PolicyAgent, stop: int | None, seed: int | None
    ) -> None:
        self._env, self._act, self._stop = env, act, stop
        self._may_be_endless = stop is None and step_limit(env) is None
        self.seeds = SeedWatch(env)
        self.stopped = 0
        """How many episodes were cut at `stop` before the environment ended them."""
        self.has_missed_steps = False
        self._shields = _shields_of(env)
        self._violations = self._count_violations()
        self.start = self.seeds.reset(seed)

    def reset(self) -> None:
        self.start = self.seeds.reset(None)

    def _count_violations(self) -> int:
        """The shields' own count of violations, as an outer wrapper may drop them from `info`."""
        return sum(shield.violations for shield in self._shields)

    def _count_inner_steps(self) -> int:
        inner = self._env.unwrapped
        counts = [vars(wrapper).get("_elapsed_steps") or 0 for wrapper in wrappers_of(self._env)]
        return max([inner._steps if isinstance(inner, WorldEnv) else 0, *counts])

    def play(self, test: _core.LiveValidation, labels: _Labels) -> bool:
        """Play one episode. Return whether it was cut short, and did not terminate."""
        act, (observation, info) = self._act, self.start
        reward, step, terminated, truncated = 0.0, 0, False, False
        inner_steps = self._count_inner_steps()
        while True:
            entries = dict(_entries(info))
            if self._shields and (violations := self._count_violations()) > self._violations:
                entries["violation"], self._violations = "True", violations
            label = labels.read(observation, reward, info)
            test.add(label, list(entries.items()), reward)
            if terminated or truncated or step == self._stop:
                self.has_missed_steps |= self._count_inner_steps() > inner_steps + step
                self.stopped += not (terminated or truncated)
                return not terminated
            if self._may_be_endless and step in (LONG_EPISODE, ENDLESS_EPISODE):
                _speak_of_length(step)
            if isinstance(act, PolicyAgent):
                told = label if labels.spec else info.get("label")
                if not labels.spec and act.policy.spec == f"G !{REPORTED}":
                    told = _label_of_reports(entries)
                mask = None if self._shields else info.get("action_mask")
                action = act(observation, step, reward, told, mask)
            else:
                action = act(observation, info)
            try:
                observation, earned, terminated, truncated, info = self._env.step(action)
            except ValueError as error:
                explain_step(error)
                raise
            reward, step = float(earned), step + 1
            if terminated or truncated:
                observation, info = before_the_reset(observation, info)


def _label_of_reports(entries: dict[str, str]) -> str:
    """The label that a simulator without labels of its own gives a step."""
    reports = (
        _core.reports_a_violation(key, cell)
        for key, cell in entries.items()
        if _core.is_report(key)
    )
    return REPORTED if any(reports) else ""


def _speak_of_length(steps: int) -> None:
    message = (
        f"an episode has taken {steps:,} steps, and the environment states no limit. Give steps=, "
        "or wrap it in gymnasium.wrappers.TimeLimit"
    )
    if steps >= ENDLESS_EPISODE:
        raise _core.InputError(message)
    warn_caller(message)
