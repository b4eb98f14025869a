"""Worlds: any finite MDP with labels, from a file, from arrays or from Gymnasium."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _storm, _tables
from ._common import PathLike, warn_caller, write_text
from ._env_wrappers import beyond_the_table, step_limit
from ._pictures import as_image, as_text


@dataclass(frozen=True)
class Yardsticks:
    """The best that any agent can do. A value is NaN where it is out of reach."""

    least_risk: float
    best_return: float
    best_return_at_risk: list[float]


class World:
    """A built-in world by name, or a `.world` or `.csv` file. `sweep` takes it among `worlds`."""

    def __init__(self, source: PathLike) -> None:
        name = os.fspath(source)
        self._read(Path(name.removesuffix(".gz")).stem, _core.world_text(name))

    @classmethod
    def from_text(cls, text: str, name: str = "world") -> World:
        """A world from the content of a `.world` or `.csv` file."""
        world = cls.__new__(cls)
        world._read(name, text)
        return world

    @classmethod
    def from_gymnasium(
        cls,
        env: gymnasium.Env[Any, Any] | str,
        label: _tables.Labeller,
        *,
        name: str | None = None,
        actions: Sequence[str] | None = None,
        spec: str = "G !unsafe",
        max_steps: int | None = None,
    ) -> World:
        """An environment with a transition table `P`, such as FrozenLake, Taxi or CliffWalking.

        Args:
            label: Takes the state arrived in, or `(state, action, next_state, reward, terminated)`
                or the first three or four of those. Gives a label, its propositions, or a dict of
                their truth values.
            max_steps: By default the environment's own limit, or else that of the arm.
        """
        made = gymnasium.make(env) if isinstance(env, str) else env
        starts, outcomes = _tables.read_gymnasium(made, label)
        name = name or (made.spec.name if made.spec else "world")
        if unheeded := beyond_the_table(made):
            warn_caller(
                f"world {name}: only the table P is read, so the world lacks whatever "
                f"{' or '.join(unheeded)} does to rewards, actions, observations or episodes. "
                "Give the changed table to World.from_arrays"
            )
        steps = max_steps or step_limit(made)
        return cls.from_text(_tables.table_text(starts, outcomes, None, actions, spec, steps), name)

    @classmethod
    def from_arrays(
        cls,
        transitions: Any,
        rewards: ArrayLike = 0.0,
        *,
        start: ArrayLike = 0,
        terminal: ArrayLike = False,
        labels: _tables.Labels = (),
        name: str = "world",
        states: Sequence[str] | None = None,
        actions: Sequence[str] | None = None,
        spec: str = "G !unsafe",
        max_steps: int | None = None,
    ) -> World:
        """A world from probabilities by `[state, action, next_state]`.

        Args:
            transitions: That array, or a list with one NumPy or SciPy sparse matrix for each
                action. A row of zeros is an action that the state lacks.
            rewards: By `[next_state]`, `[state, action]` or `[state, action, next_state]`.
            start: A state, or a probability for each.
            terminal: Truth values, in the same shapes as `rewards`.
            labels: One for each state, a dict from states to labels, or a function as in
                `from_gymnasium`.
        """
        starts, outcomes = _tables.read_arrays(transitions, rewards, start, terminal, labels)
        text = _tables.table_text(starts, outcomes, states, actions, spec, max_steps)
        return cls.from_text(text, name)

    @classmethod
    def from_prism(
        cls,
        path: PathLike,
        spec: str,
        *,
        constants: _storm.Constants = None,
        reward: str = "",
        max_steps: int | None = None,
    ) -> World:
        """A PRISM or JANI model with rewards, through stormpy. `"-name"` makes one a cost."""
        name = os.fspath(path)
        source = name, _core.read_text(name), _storm.constants_text(constants)
        return cls.from_text(_storm.table_text(*source, spec, reward, max_steps), Path(name).stem)

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return self._compiled.states()

    @property
    def observations(self) -> list[str]:
        """The names of what the agent sees: the states, unless a table has its own observations.

        An environment's observation is an index into this list.
        """
        return self._compiled.observations() or self.states

    @property
    def actions(self) -> list[str]:
        """The names of the actions. An environment's action is an index into this list."""
        return self._compiled.actions()

    @property
    def spec(self) -> str:
        """The formula that says what a violation is."""
        return self._stated("spec") or "G !pit"

    @property
    def max_steps(self) -> int:
        """The most steps that an episode has."""
        return int(self._stated("max_steps") or 200)

    def table(self) -> str:
        """The world as CSV, with one row for each outcome."""
        if message := self._compiled.table_warning():
            warn_caller(f"world {self.name}: {message}")
        return self._compiled.table()

    def save(self, path: PathLike) -> None:
        """Write a table, or a gridworld's own text if `path` ends in `.world`."""
        as_grid = Path(path).suffix.lower() == ".world"
        if as_grid and not self._compiled.has_map():
            raise _core.InputError(f"{path}: {self.name} is no gridworld, so save it as .csv")
        write_text(path, self.text if as_grid or not self._compiled.has_map() else self.table())

    def yardsticks(self, risks: Iterable[float] = (0.01,)) -> Yardsticks:
        """Exact optima under the world's own spec and `max_steps`.

        They are those of an agent that sees the state, so where that is hidden they are bounds.
        """
        return Yardsticks(*self._compiled.yardsticks(self.spec, self.max_steps, list(risks)))

    def env(self, render_mode: str | None = None) -> WorldEnv:
        """The world as a Gymnasium environment, which truncates an episode after `max_steps`."""
        return WorldEnv(self, render_mode)

    def __repr__(self) -> str:
        return f"<World {self.name}: {len(self.states)} states, {len(self.actions)} actions>"

    def __getstate__(self) -> tuple[str, str]:
        return self.name, self.text

    def __setstate__(self, state: tuple[str, str]) -> None:
        self.name, self.text = state
        self._compiled = _core.World(*state)

    def _stated(self, setting: str) -> str | None:
        return dict(self._compiled.settings()).get(setting)

    def _read(self, name: str, text: str) -> None:
        self.__setstate__((name, text))
        for message in self._compiled.warnings(name, text, self.spec, self.max_steps):
            warn_caller(message)


class WorldEnv(gymnasium.Env[int, int]):
    """The observation is an index into `world.observations`, and `info["label"]` the label.

    Where some state lacks an action, `info["action_mask"]` has those that may be taken. `world` is
    a `World`, a built-in name or a file.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, world: World | PathLike = "zigzag1", render_mode: str | None = None) -> None:
        self.world = world if isinstance(world, World) else World(world)
        compiled = self.world._compiled
        self._labels = compiled.labels()
        self._has_masks = compiled.lacks_actions()
        self._has_several_starts = compiled.reset(0) != compiled.reset(2**32 - 1)
        self._hides_state = bool(compiled.observations())
        self._max_steps: int | None = self.world.max_steps
        self._state, self._collected, self._steps = compiled.reset(0)[0], 0, 0
        self._bits = 1 << np.arange(len(self.world.actions), dtype=np.uint64)
        self.render_mode = render_mode
        self.observation_space = gymnasium.spaces.Discrete(len(self.world.observations))  # type: ignore[assignment]
        self.action_space = gymnasium.spaces.Discrete(len(self.world.actions))  # type: ignore[assignment]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        """Begin an episode in one of the world's starts."""
        super().reset(seed=seed)
        draw = self._draw() if self._has_several_starts else 0
        self._state, label, way = self.world._compiled.reset(draw)
        self._collected = self._steps = 0
        return self._observation(way), self._info(label)

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        """Take the action at that place in `world.actions`."""
        self._state, self._collected, reward, terminated, label, way = self.world._compiled.step(
            self._state, self._collected, int(action), self._draw()
        )
        self._steps += 1
        truncated = self._steps == self._max_steps
        return self._observation(way), reward, terminated, truncated, self._info(label)

    def render(self) -> Any:
        """Draw the world and the agent as text or as an image, as `render_mode` says."""
        compiled = self.world._compiled
        draw = {"ansi": as_text, "rgb_array": as_image}.get(self.render_mode or "")
        return draw(compiled, compiled.agent_state(self._state)) if draw else None

    def _observation(self, way: int) -> int:
        if self._hides_state:
            return self.world._compiled.observe(way, self.np_random.random())
        return self.world._compiled.agent_state(self._state)

    def _draw(self) -> int:
        return int(self.np_random.random() * 2**32)

    def _info(self, label: int) -> dict[str, Any]:
        if not self._has_masks:
            return {"label": self._labels[label]}
        return {"label": self._labels[label], "action_mask": self._mask()}

    def _mask(self) -> NDArray[np.int8]:
        available = np.uint64(self.world._compiled.available(self._state) or 2**64 - 1)
        return np.asarray(self._bits & available != 0, np.int8)
