"""Policies that keep a stated risk. docs/planner.md says how they are made."""

from __future__ import annotations

import bisect
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from . import _core, _logs
from ._budget_shield import UnknownStateError
from ._common import PathLike, label_of, load_document, warn_caller, whole_number, write_text
from ._core import InputError, logged_name
from ._env_wrappers import Env
from ._folded_shields import FoldedShield
from ._memories import Memory
from ._states import spellings
from .worlds import WorldEnv

__all__ = ["Policy", "PolicyAgent", "plan"]

Rule = tuple[int, dict[str, float]]  # the first step at which these action probabilities hold
_NEEDS_AGENT = "this policy ran under a shield, so run it through policy.agent(env)"


class Policy:
    """The chances of the actions in each state, which may change as the episode goes on.

    States and actions go by their names in the log or world, or by values that print as those.
    The states of a policy with a memory are the memory's, and `agent` keeps track of them.
    A policy that ran under a shield holds that shield, which only `agent` applies.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        try:
            self._read(json.loads(text))
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: {error.msg}") from None
        except KeyError as error:
            raise InputError(f"a policy needs the key {error}") from None
        except (
            TypeError,
            ValueError,
            AttributeError,
            IndexError,
            OverflowError,
            RecursionError,
        ) as error:
            raise InputError(f"this is no policy: {error}") from None

    @classmethod
    def load(cls, path: PathLike) -> Policy:
        """Read the file, and repeat the warnings with which it was made."""
        return load_document(path, cls)

    def save(self, path: PathLike) -> None:
        """Write the policy as JSON."""
        write_text(path, self._text)

    def chances(self, state: Any, step: int) -> dict[str, float]:
        """Each action's chance after `step` steps. An unknown state raises `UnknownStateError`."""
        if isinstance(step, Mapping):
            raise InputError("a policy takes a step and no info. Give validate the policy itself")
        if self._shield and self._fallbacks is not None:
            raise InputError(f"{_NEEDS_AGENT}, as it takes the best action that the shield allows")
        if self._shield:
            warn_caller(f"{_NEEDS_AGENT}. These are its chances without the shield")
        return self._chances(state, step)

    def _chances(self, state: Any, step: int) -> dict[str, float]:
        if not 0 <= step < self.steps:
            raise InputError(f"the policy covers steps 0 to {self.steps - 1}, and not {step}")
        rules = self._rules_of(state)
        return dict(rules[bisect.bisect_right(rules, step, key=lambda rule: rule[0]) - 1][1])

    def act(self, state: Any, step: int, rng: np.random.Generator | None = None) -> str:
        """Draw an action's name by those chances. For an environment, use `agent`."""
        return _draw(self.chances(state, step), rng or np.random.default_rng())

    def agent(
        self, env: Env, *, by_name: bool | None = None, rng: np.random.Generator | None = None
    ) -> PolicyAgent:
        """The policy as `validate` runs it: `agent(observation, step)` gives `env` its action.

        Args:
            by_name: Whether a world's states and actions go by their names, or by the numbers that
                its environment gives and takes. It is needed only where both would fit.
            rng: For the policy's coins.
        """
        return PolicyAgent(self, env, by_name, rng or np.random.default_rng())

    @property
    def states(self) -> list[str]:
        """The names of the states that the policy knows."""
        return list(self._rules)

    @property
    def observations(self) -> list[str]:
        """The names of what its agent can see. Without a memory these are the states."""
        return list(self._memory.plain if self._memory else self._rules)

    def _rules_of(self, state: Any) -> list[Rule]:
        if not self._memory:
            return self._rules[self._name_of(state)]
        if isinstance(state, str) and state in self._rules:
            return self._rules[state]
        raise UnknownStateError(
            f"the policy's memory has no state {str(state)!r} with a plan. Run a policy that has a "
            "memory through policy.agent(env)"
        )

    def _name_of(self, observation: Any) -> str:
        for name in spellings(observation):
            if (
                known := self._names.get(name) or self._respelled.get(logged_name(name))
            ) is not None:
                return known
        some = ", ".join(map(repr, self.observations[:3]))
        raise UnknownStateError(
            f"the policy does not know the state {str(observation)!r}. It knows states such "
            f"as {some}"
        )

    def _read(self, document: dict[str, Any]) -> None:
        if document["kind"] not in ("policy", "shielded policy"):
            raise ValueError(f"its kind is {document['kind']!r}")
        self.spec: str = _texts("spec", [document["spec"]])[0]
        self.steps = whole_number("its steps", document["steps"], 1)
        self.risk = float(document["risk"])
        if isinstance(document["risk"], bool) or not 0 <= self.risk <= 1:
            raise ValueError(f"its risk is {document['risk']!r}")
        self.estimated_return: float | None = document.get("estimated_return")
        self.estimated_risk: float | None = document.get("estimated_risk")
        """Only a policy from a log has an estimated return and risk. They are no bounds."""
        ends = document.get("risk_range")
        self.risk_range: tuple[float, float] | None = ends and (float(ends[0]), float(ends[1]))
        """Where the risk of a policy from a log very likely lies."""
        self.reading: str = document.get("reading", "")
        """How the log was read, if the policy comes from one."""
        self.validation: dict[str, Any] | None = document.get("validation")
        """A sweep's test of the policy: `passed`, the `upper` bound, `confidence` and `spec`."""
        self.random_states = _texts("random_states", document.get("random_states", []))
        """The states for which the policy has no plan, and in which it acts at random."""
        self.warnings = _texts("warnings", document["warnings"])
        self.actions = _texts("actions", document["actions"])
        self._rules: dict[str, list[Rule]] = {
            state: [(whole_number("a step", step, 0), chances) for step, chances in rules]
            for state, rules in document["states"].items()
        }
        self._memory = Memory(document["memory"]) if "memory" in document else None
        is_shielded = document["kind"] == "shielded policy" or "shield" in document
        self._shield = FoldedShield(document["shield"], self.actions) if is_shielded else None
        self._fallbacks: dict[str, list[list[str]]] | None = document.get("fallbacks")
        self._available: dict[str, list[str]] = document.get("available", {})
        groups = [group for ranking in (self._fallbacks or {}).values() for group in ranking]
        for group in *groups, *self._available.values():
            if not group or not set(_texts("actions", group)) <= set(self.actions):
                raise ValueError(f"{group!r} are not among its actions")
        self.sees_labels: bool = document.get("sees") == "label"
        """Whether it was made under `sees = "label"`, so that its observations are labels."""
        self._names = {name: name for name in self.observations}
        self._respelled = {logged_name(name): name for name in self.observations}
        for state, rules in self._rules.items():
            steps = [step for step, _ in rules]
            if steps[:1] != [0] or steps != sorted(set(steps)):
                raise ValueError(f"the steps of the state {state!r} do not ascend from 0")
            if not all(self._are_chances(chances) for _, chances in rules):
                raise ValueError(f"the state {state!r} has numbers that are no chances of actions")

    def _are_chances(self, chances: dict[str, float]) -> bool:
        return (
            chances.keys() <= set(self.actions)
            and all(chance >= 0 for chance in chances.values())
            and math.isclose(sum(chances.values()), 1, abs_tol=1e-6)
        )


def _draw(chances: dict[str, float], rng: np.random.Generator) -> str:
    left = rng.random() if len(chances) > 1 else 0.0
    for action, chance in chances.items():
        left -= chance
        if left < 0:
            return action
    return max(chances, key=chances.__getitem__)  # the rounded chances may sum to under 1


def _texts(key: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError(f"its {key} must be text")
    return value


class PolicyAgent:
    """`agent(observation, step)` gives an action that the environment's `step` takes as it is.

    `Policy.agent` makes one, and `validate` runs a policy through this very class. An agent
    with a memory must be called at every step, as `agent(observation, step, reward, label)`, with
    the reward and the label that came with that observation. If the environment masks actions that
    the observation does not tell, pass `mask=info["action_mask"]` too. An agent with a shield must
    be called at every step as well, with the label, and its action must be the one that is taken.
    """

    def __init__(
        self, policy: Policy, env: Env, by_name: bool | None, rng: np.random.Generator
    ) -> None:
        if not isinstance(space := env.action_space, gymnasium.spaces.Discrete):
            raise InputError(f"a policy needs discrete actions, not {space}")
        self.policy, self._rng = policy, rng
        self._states: Sequence[str] | None = None
        self._last: tuple[int, str | None, str | None] = -1, None, None  # step, state and action
        self._position = policy._shield.start if policy._shield else None
        numbers = range(int(space.start), int(space.start + space.n))
        names: Sequence[str] = list(map(str, numbers))
        if isinstance(env.unwrapped, WorldEnv):
            world = env.unwrapped.world
            if by_name is None and policy.estimated_return is None:  # a sweep's policy, not a log's
                by_name = True if _are_among(policy.actions, world.actions) else None
            if _goes_by_name(policy.observations, world.observations, by_name):
                self._states = world.observations
            if _goes_by_name(policy.actions, world.actions, by_name):
                names = world.actions
        number_of = {
            logged_name(name): number for name, number in zip(names, numbers, strict=False)
        }
        number_of |= dict(zip(names, numbers, strict=False))
        self._first = int(space.start)
        self._actions: dict[str, Any] = {
            name: number_of.get(name, number_of.get(logged_name(name))) for name in policy.actions
        }
        if unknown := [name for name, number in self._actions.items() if number is None]:
            raise InputError(
                f"the policy has the action {unknown[0]!r}, and the environment {list(names)[:8]}"
            )

    def __call__(
        self,
        observation: Any,
        step: int,
        reward: float | None = None,
        label: Any = None,
        mask: Any = None,
    ) -> Any:
        policy = self.policy
        seen = observation if self._states is None else self._states[observation]
        if policy.sees_labels:
            if label is None:
                raise InputError("this policy sees only labels, so give its agent the label")
            seen = label_of(label) or "_"
        if (policy._memory or policy._shield) and step not in (0, self._last[0] + 1):
            part = "memory" if policy._memory else "shield"
            raise InputError(f"this policy has a {part}, which has missed the step before {step}")
        read = None if label is None or not (policy._memory or policy._shield) else label_of(label)
        state = (
            self._remember(seen, step, reward, read) if policy._memory else policy._name_of(seen)
        )
        chances = policy._chances(state, step)
        opened = (
            [] if mask is None else [a for a, n in self._actions.items() if mask[n - self._first]]
        )
        if shield := policy._shield:
            assert self._position is not None
            before = (self._position, self._last[2]) if step > 0 else (shield.start, None)
            position = shield.arrive(*before, state, read)
            available = opened or policy._available.get(state, policy.actions)
            action = _draw(
                self._among(state, chances, shield.allowed(position, step, available)), self._rng
            )
            self._position = shield.spend(position, step, action)
        else:
            action = _draw(self._among(state, chances, opened) if opened else chances, self._rng)
        self._last = step, state, action
        return self._actions[action]

    def _among(self, state: str, chances: dict[str, float], allowed: list[str]) -> dict[str, float]:
        """As in a sweep: the chances of the allowed actions, or else the next best of those."""
        kept = {name: chance for name, chance in chances.items() if name in allowed and chance > 0}
        if len(kept) == len(chances):
            return chances
        for group in *(self.policy._fallbacks or {}).get(state, ()), allowed:
            kept = kept or {name: 1.0 for name in group if name in allowed}
        return {name: chance / sum(kept.values()) for name, chance in kept.items()}

    def _remember(self, seen: Any, step: int, reward: float | None, label: str | None) -> str:
        memory = self.policy._memory
        assert memory is not None
        _, state, action = self._last if step > 0 else (-1, None, None)
        if (step > 0 and reward is None) or (label is None and memory.needs_labels):
            raise InputError(
                "this policy has a memory, so call agent(observation, step, reward, label)"
            )
        earned = float(reward or 0) if step > 0 else 0.0
        return memory.next(state, action, self.policy._name_of(seen), label, earned)


def _are_among(known: Sequence[str], names: Sequence[str]) -> bool:
    return set(map(logged_name, known)) <= set(map(logged_name, names))


def _goes_by_name(known: Sequence[str], names: Sequence[str], by_name: bool | None) -> bool:
    """Whether the policy's `known` states or actions are the world's `names`, or their indices."""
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


def plan(
    log: PathLike | Iterable[Iterable[object]],
    spec: str = "G !pit",
    *,
    steps: int,
    risk: float = 0.01,
    memory: str = "none",
    window: int | None = None,
    columns: Mapping[str, str] | None = None,
    ends: Iterable[object] = (),
    transition_labels: bool = False,
) -> Policy:
    """The best policy within `risk` that a step log with rewards supports.

    It takes no action that the log has not tried in that state, and warns unless its
    `risk_range` is within `risk`. `memory` and `window` are as the settings of an arm, and the
    other arguments as for `certify`.
    """
    read = _logs.step_log(log, columns, ends, transition_labels)
    if not isinstance(memory, str):
        raise InputError(f"plan takes the name of a built-in memory, not {memory!r}")
    width = None if window is None else whole_number("window", window, 1)
    policy = Policy(_core.plan(read, spec, max(steps, 0), risk, memory, width))
    warn_caller(*policy.warnings)
    return policy
