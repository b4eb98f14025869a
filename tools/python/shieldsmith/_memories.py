"""Runs the memory that a policy's file holds. docs/memory.md has the format."""

from __future__ import annotations

import math
from typing import Any

from ._common import warn_caller

# A log may have rounded a reward, as to a float32 or to six decimals.
_SAME_REWARD = 1e-5


class Memory:
    def __init__(self, document: dict[str, Any]) -> None:
        states = document["states"]
        self.plain: dict[str, str] = {s["observation"]: n for n, s in states.items() if s["plain"]}
        self._next: dict[tuple[str | None, str | None, str, str, float | None], str] = {}
        self._known: dict[tuple[str | None, str], set[tuple[str, float | None]]] = {}
        for before, action, label, reward, after in document["transitions"]:
            observation = states[after]["observation"]
            self._next[before, action, observation, label, reward] = after
            self._known.setdefault((action, observation), set()).add((label, reward))
        self.needs_labels = any(
            len({reward for _, reward in known}) < len(known) for known in self._known.values()
        )
        """Whether some label tells more than its step's action, observation and reward."""

    def next(
        self,
        state: str | None,
        action: str | None,
        observation: str,
        label: str | None,
        reward: float,
    ) -> str:
        known = self._known.get((action, observation), set())
        alike = [step for step in known if label in (step[0], None)]
        near = [
            (abs(its - reward), (name, its))
            for name, its in alike
            if its is not None and math.isclose(its, reward, rel_tol=_SAME_REWARD)
        ]
        step = min(near)[1] if near else next((step for step in alike if step[1] is None), None)
        if step is not None:
            return self._next.get((state, action, observation, *step), self.plain[observation])
        if known:
            warn_caller(
                "the policy's memory has never met the label or the reward of some step, so it "
                "forgets the episode there. If that is common, this is not the environment that "
                "the policy was made for, and its risk may be far higher"
            )
        return self.plain[observation]
