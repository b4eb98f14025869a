"""A gridworld behind Gymnasium's interface. The engine does the moving."""

from __future__ import annotations

import os
from array import array
from typing import Any

import gymnasium

from .. import _core
from .._common import PathLike


class GridworldEnv(gymnasium.Env[int, int]):
    """The observation is the agent's tile, and `info["label"]` is what the paper's learner sees.

    Actions are up, down, left and right. `world` is a built-in name or a `.world` file.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, world: PathLike = "zigzag1", render_mode: str | None = None) -> None:
        name = os.fspath(world)
        self._source = name, _core.world_text(name)
        self._world = _core.World(*self._source)
        self._moves = array("q")  # this episode's actions and draws, from which a copy catches up
        self._labels = self._world.labels()
        self._tile = self._world.reset()
        self.render_mode = render_mode
        self.observation_space = gymnasium.spaces.Discrete(len(self._labels))  # type: ignore[assignment]
        self.action_space = gymnasium.spaces.Discrete(4)  # type: ignore[assignment]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self._tile = self._world.reset()
        del self._moves[:]
        return self._tile, {"label": self._labels[self._tile]}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        draw = int(self.np_random.random() * 2**32)
        self._tile, reward, terminated = self._world.step(int(action), draw)
        self._moves.extend((int(action), draw))
        return self._tile, reward, terminated, False, {"label": self._labels[self._tile]}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_world"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._world = _core.World(*self._source)
        for action, draw in zip(self._moves[::2], self._moves[1::2], strict=True):
            self._world.step(action, draw)

    def render(self) -> Any:
        if self.render_mode != "ansi":
            return None
        picture = self._world.draw()
        cell = self._world.cells()[self._tile]
        at = cell + cell // picture.index("\n")
        return picture[:at] + "A" + picture[at + 1 :]
