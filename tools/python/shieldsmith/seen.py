"""The experience of a run, as a user's own shield or policy gets it."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from . import _core

# Each part of an arm has a random stream of its own, so that their draws are independent.
STREAMS = {"shield": 0, "policy": 1, "agent": 2, "review": 3}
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
        """The sum of the rewards of all tries, by `[state, action]`."""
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
        """Like `successors`, for the steps that terminated an episode. A time limit does not."""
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
        """The number of episodes so far."""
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
        """A random generator for the whole run, which depends on the run's seed alone."""
        return np.random.default_rng([self._core.seed(), STREAMS[self._role]])

    def traces(self) -> Sequence[list[str]]:
        """The episodes, for `shieldsmith.learn`. They are kept only for code that calls this."""
        return self._traces() if self._traces else Traces(self._core.traces())

    def record(self, name: str, value: SupportsFloat) -> None:
        """Give the results a variable of that name, with the last value of each iteration."""
        if isinstance(value, str) or np.ndim(value) != 0 or not hasattr(value, "__float__"):  # type: ignore[arg-type]
            raise _core.InputError(f"record takes one number for {name!r}, not {value!r:.80}")
        self._core.record(str(name), float(value))

    def _sparse(self, *, only_endings: bool) -> Any:
        from scipy.sparse import csr_array  # here, as SciPy is slow to import and rarely needed

        states, actions = self._core.shape()
        counts = csr_array(self._core.successors(only_endings), shape=(states * actions, states))
        counts.sum_duplicates()
        return counts


class Answerer:
    """Calls a user's shield or policy for one run, and checks the shape and type of its answers."""

    def __init__(self, code: Any, role: str, owner: str, traces: TraceSource | None = None) -> None:
        self._answer: Any = code() if inspect.isclass(code) else code
        self._role, self._owner, self._traces = role, owner, traces
        self._seen: Seen | None = None

    def seen(self, core: _core.Experience) -> Seen:
        """The run's one Seen. It is reused, so that its random generator is not restarted."""
        self._seen = self._seen or Seen(core, self._role, self._traces)
        return self._seen

    def __call__(self, core: _core.Experience) -> NDArray[Any]:
        given = self._answer(self.seen(core))
        is_shield = self._role == "shield"
        shapes = [core.shape()] if is_shield else [core.shape(), (core.max_steps(), *core.shape())]
        try:
            answer = np.asarray(given)
        except ValueError:  # the answer's rows differ in length
            answer = np.array(None)
        if answer.shape in shapes and answer.dtype.kind in ("b" if is_shield else "fiub"):
            return answer
        found = f"{answer.dtype} of shape {answer.shape}" if answer.ndim else repr(given)[:80]
        raise _core.InputError(
            f"{self._owner}: the {self._role} must give {'booleans' if is_shield else 'chances'} "
            f"of shape {' or '.join(map(str, shapes))}, not {found}"
        )
