"""Runs the memory that a policy's file holds. docs/memory.md has the format."""

from __future__ import annotations

from typing import Any

Step = tuple[str | None, str, str, float | None]  # action, observation, label and reward


class Memory:
    def __init__(self, document: dict[str, Any]) -> None:
        states = document["states"]
        self.plain: dict[str, str] = {s["observation"]: n for n, s in states.items() if s["plain"]}
        self._next: dict[tuple[str | None, Step], str] = {}
        self._labels: dict[tuple[str | None, str, float | None], set[str]] = {}
        for before, action, label, reward, after in document["transitions"]:
            observation = states[after]["observation"]
            self._next[before, (action, observation, label, reward)] = after
            self._labels.setdefault((action, observation, reward), set()).add(label)
        self.needs_labels = any(len(labels) > 1 for labels in self._labels.values())
        """Whether some label tells more than its step's action, observation and reward."""

    def next(
        self,
        state: str | None,
        action: str | None,
        observation: str,
        label: str | None,
        reward: float,
    ) -> str:
        for read in reward, None:  # a step without a reward stands for all that are not listed
            for known in self._labels.get((action, observation, read), ()):
                if label in (known, None):
                    step = action, observation, known, read
                    return self._next.get((state, step), self.plain[observation])
        return self.plain[observation]
