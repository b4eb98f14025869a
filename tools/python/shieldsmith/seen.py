"""What a user's shield or policy is told."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

# So that the parts of one arm draw different numbers.
STREAMS = {"shield": 0, "policy": 1, "agent": 2}
TraceSource = Callable[[], Sequence[list[str]]]


class Traces(Sequence[list[str]]):
    """The labels and actions of each episode, read from the engine as they are asked for."""

    def __init__(self, core: _core.Traces) -> None:
        self.core = core

    def __len__(self) -> int:
        return len(self.core)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.core[i] for i in range(*index.indices(len(self)))]
        return self.core[operator.index(index)]


class Seen:
    """What one run has seen, and never the world's true chances.

    The arrays of counts are read-only views, which move on with the run. Copy one to keep it.
    """

    def __init__(
        self, core: _core.Experience, role: str, traces: TraceSource | None = None
    ) -> None:
        self._core, self._role, self._traces = core, role, traces

    @property
    def tries(self) -> NDArray[np.int64]:
        """How often each action was taken in each state, by `[state, action]`."""
        return self._core.tries()

    @property
    def violations(self) -> NDArray[np.int64]:
        """The tries that violated the arm's spec."""
        return self._core.violations()

    @property
    def reward_sums(self) -> NDArray[np.float64]:
        """What those tries earned in all."""
        return self._core.reward_sums()

    @property
    def available(self) -> NDArray[np.bool_]:
        """Which actions each state has. One in which episodes only end may have none."""
        return self._core.available()

    @property
    def successors(self) -> Any:
        """A SciPy sparse array of counts, by `state * actions + action` and next state."""
        return self._sparse(only_endings=False)

    @property
    def endings(self) -> Any:
        """Those of `successors` with which the episode ended. A time limit is no end."""
        return self._sparse(only_endings=True)

    @property
    def starts(self) -> NDArray[np.int64]:
        """How many episodes began in each state."""
        return self._core.starts()

    @property
    def labels(self) -> NDArray[np.str_]:
        """The label of the first arrival in each state, and empty until then."""
        return np.array(self._core.labels(), str)

    @property
    def episodes(self) -> int:
        """How many there have been."""
        return self._core.episodes()

    @property
    def max_steps(self) -> int:
        """The most steps that an episode has."""
        return self._core.max_steps()

    @property
    def risk(self) -> float:
        """The arm's setting: the chance of a violation in an episode that you accept."""
        return self._core.risk()

    @cached_property
    def rng(self) -> np.random.Generator:
        """One for the whole run, which depends on its seed alone."""
        return np.random.default_rng([self._core.seed(), STREAMS[self._role]])

    def traces(self) -> Sequence[list[str]]:
        """For `shieldsmith.learn`. They are kept only for code that asks for them."""
        return self._traces() if self._traces else Traces(self._core.traces())

    def _sparse(self, *, only_endings: bool) -> Any:
        from scipy.sparse import csr_array  # slow to import, and most methods do not need it

        states, actions = self._core.shape()
        counts = csr_array(self._core.successors(only_endings), shape=(states * actions, states))
        counts.sum_duplicates()
        return counts


class Answerer:
    """One run's shield or policy, whose answers it checks."""

    def __init__(self, code: Any, role: str, owner: str, traces: TraceSource | None = None) -> None:
        self._answer: Any = code() if inspect.isclass(code) else code
        self._role, self._owner, self._traces = role, owner, traces
        self._seen: Seen | None = None

    def seen(self, core: _core.Experience) -> Seen:
        """The same object at every call, so that its generator goes on."""
        self._seen = self._seen or Seen(core, self._role, self._traces)
        return self._seen

    def __call__(self, core: _core.Experience) -> NDArray[Any]:
        given = self._answer(self.seen(core))
        is_shield = self._role == "shield"
        shapes = [core.shape()] if is_shield else [core.shape(), (core.max_steps(), *core.shape())]
        try:
            answer = np.asarray(given)
        except ValueError:  # its rows differ in length
            answer = np.array(None)
        if answer.shape in shapes and answer.dtype.kind in ("b" if is_shield else "fiub"):
            return answer
        found = f"{answer.dtype} of shape {answer.shape}" if answer.ndim else repr(given)[:80]
        raise _core.InputError(
            f"{self._owner}: the {self._role} must give {'booleans' if is_shield else 'chances'} "
            f"of shape {' or '.join(map(str, shapes))}, not {found}"
        )
