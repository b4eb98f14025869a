"""Policies that keep a stated risk. docs/planner.md says how they are made."""

from __future__ import annotations

import bisect
import json
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _core, _logs
from ._budget_shield import UnknownStateError
from ._common import PathLike, replacing, whole_number
from ._core import InputError
from ._documents import load_document
from ._policy_agent import PolicyAgent
from ._states import spellings
from .gym.layers import Env

__all__ = ["Policy", "plan"]

Rule = tuple[int, dict[str, float]]  # from this step on, these chances


class Policy:
    """The chances of the actions in each state, which may change as the episode goes on.

    States and actions go by their names in the log or world, or by values that print as those.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        try:
            self._read(json.loads(text))
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: {error.msg}") from None
        except KeyError as error:
            raise InputError(f"a policy needs the key {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"this is no policy: {error}") from None

    @classmethod
    def load(cls, path: PathLike) -> Policy:
        """Read the file, and repeat the warnings with which it was made."""
        return load_document(path, cls)

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        with replacing(Path(path)) as scratch:
            scratch.write_text(self._text, encoding="utf-8")

    def chances(self, state: Any, step: int) -> dict[str, float]:
        """Those of each action after `step` steps. An unknown state raises `UnknownStateError`."""
        if isinstance(step, Mapping):
            raise InputError("a policy takes a step and no info. Give validate the policy itself")
        if not 0 <= step < self.steps:
            raise InputError(f"the policy covers steps 0 to {self.steps - 1}, and not {step}")
        rules = self._rules_of(state)
        return dict(rules[bisect.bisect_right(rules, step, key=lambda rule: rule[0]) - 1][1])

    def act(self, state: Any, step: int, rng: np.random.Generator | None = None) -> str:
        """Draw an action's name by those chances. For an environment, use `agent`."""
        chances = self.chances(state, step)
        left = (rng or np.random.default_rng()).random() if len(chances) > 1 else 0.0
        for action, chance in chances.items():
            left -= chance
            if left < 0:
                return action
        return max(chances, key=chances.__getitem__)  # they were rounded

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
        """The names of those that it knows."""
        return list(self._rules)

    def _rules_of(self, state: Any) -> list[Rule]:
        for name in spellings(state):
            if rules := self._rules.get(name) or self._respelled.get(_core.logged_name(name)):
                return rules
        some = ", ".join(map(repr, list(self._rules)[:3]))
        raise UnknownStateError(
            f"the policy does not know the state {str(state)!r}. It knows states such as {some}"
        )

    def _read(self, document: dict[str, Any]) -> None:
        if document["kind"] != "policy":
            raise ValueError(f"its kind is {document['kind']!r}")
        self.spec: str = _texts("spec", [document["spec"]])[0]
        self.steps = whole_number("its steps", document["steps"], 1)
        self.risk = float(document["risk"])
        if isinstance(document["risk"], bool) or not 0 <= self.risk <= 1:
            raise ValueError(f"its risk is {document['risk']!r}")
        self.estimated_return: float | None = document.get("estimated_return")
        self.estimated_risk: float | None = document.get("estimated_risk")
        """Only a policy from a log has these two. They are no bounds."""
        self.reading: str = document.get("reading", "")
        """How that log was read."""
        self.validation: dict[str, Any] | None = document.get("validation")
        """A sweep's test of it: `passed`, the `upper` bound, the `confidence` and the `spec`."""
        self.random_states = _texts("random_states", document.get("random_states", []))
        """Those in which it has no plan, and acts at random."""
        self.warnings = _texts("warnings", document["warnings"])
        self.actions = _texts("actions", document["actions"])
        self._rules: dict[str, list[Rule]] = {
            state: [(whole_number("a step", step, 0), chances) for step, chances in rules]
            for state, rules in document["states"].items()
        }
        self._respelled = {_core.logged_name(name): rules for name, rules in self._rules.items()}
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


def _texts(key: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError(f"its {key} must be text")
    return value


def plan(
    log: PathLike | Iterable[Iterable[object]],
    spec: str = "G !pit",
    *,
    steps: int,
    risk: float = 0.01,
    columns: Mapping[str, str] | None = None,
    ends: Iterable[object] = (),
    transition_labels: bool = False,
) -> Policy:
    """The best policy within `risk` that a step log with rewards supports.

    It takes no action that the log has not tried in that state. The arguments are as for `certify`.
    """
    read = _logs.step_log(log, columns, ends, transition_labels)
    policy = Policy(_core.plan(read, spec, max(steps, 0), risk))
    for message in policy.warnings:
        warnings.warn(message, stacklevel=2)
    return policy
