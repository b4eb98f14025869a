"""Detects reseeding, which makes episodes repeat and so are no independent samples."""

from __future__ import annotations

import pickle
import random
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._env_wrappers import Env, wrappers_of

_KINDS = (np.random.Generator, np.random.RandomState, random.Random)


def seed_of(generator: Any) -> int | None:
    """The integer seed of a NumPy generator, or None if that cannot be told."""
    sequence = getattr(getattr(generator, "bit_generator", None), "seed_seq", None)
    entropy = getattr(sequence, "entropy", None)
    return entropy if isinstance(entropy, int) and not getattr(sequence, "spawn_key", ()) else None


def _state_of(generator: Any) -> int:
    if isinstance(generator, np.random.Generator):
        return hash(repr(generator.bit_generator.state))
    state = generator.getstate() if hasattr(generator, "getstate") else generator.get_state()
    return hash(pickle.dumps(state))


class SeedWatch:
    """Resets an environment, and counts the resets that put a generator back where it has been.

    It watches the global generators, and those that the environment and its wrappers hold.
    """

    def __init__(self, env: Env, most_watched: int = 2000) -> None:
        """Only so many episodes are watched, as that can take longer than an episode."""
        self._env, self._most_watched = env, most_watched
        self._starts: set[tuple[Hashable, int]] = set()
        self.episodes = self.repeats = 0

    def reset(self, seed: int | None) -> tuple[Any, dict[str, Any]]:
        if self.episodes == self._most_watched:
            return self._env.reset(seed=seed)
        before = self._look()
        outcome = self._env.reset(seed=seed)
        starts = set()
        for place, (generator, state) in self._look().items():
            was, had = before.get(place, (None, None))
            if state != had or (generator is not was and self._has_drawn(generator, state)):
                starts.add((place, state))
        self.episodes += 1
        self.repeats += not starts.isdisjoint(self._starts)
        self._starts |= starts
        return outcome

    @staticmethod
    def _has_drawn(generator: Any, state: int) -> bool:
        seed = seed_of(generator)
        return seed is None or state != _state_of(np.random.default_rng(seed))

    def _look(self) -> dict[Hashable, tuple[Any, int]]:
        found: dict[Hashable, Any] = {"random": random, "numpy": np.random}
        for depth, layer in enumerate([*wrappers_of(self._env), self._env.unwrapped]):
            for name, value in vars(layer).items():
                if isinstance(value, _KINDS) and not isinstance(value, random.SystemRandom):
                    found[depth, name] = value
        return {place: (generator, _state_of(generator)) for place, generator in found.items()}
