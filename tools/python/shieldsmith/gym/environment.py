"""Any world behind Gymnasium's interface. The engine does the moving."""

from __future__ import annotations

import warnings
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .._common import PathLike
from ..worlds import World
from .pictures import as_image, as_text

REGISTERED_STEPS = 200


class WorldEnv(gymnasium.Env[int, int]):
    """The observation is the state, and `info["label"]` is what a learner and a formula see.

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
        self._max_steps: int | None = self.world.max_steps
        self._state, self._collected, self._steps = compiled.reset(0)[0], 0, 0
        self._bits = 1 << np.arange(len(self.world.actions), dtype=np.uint64)
        self.render_mode = render_mode
        self.observation_space = gymnasium.spaces.Discrete(len(self.world.states))  # type: ignore[assignment]
        self.action_space = gymnasium.spaces.Discrete(len(self.world.actions))  # type: ignore[assignment]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        """Begin an episode in one of the world's starts."""
        super().reset(seed=seed)
        draw = self._draw() if self._has_several_starts else 0
        self._state, label = self.world._compiled.reset(draw)
        self._collected = self._steps = 0
        return self._observation(), self._info(label)

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        """Take the action at that place in `world.actions`."""
        self._state, self._collected, reward, terminated, label = self.world._compiled.step(
            self._state, self._collected, int(action), self._draw()
        )
        self._steps += 1
        truncated = self._steps == self._max_steps
        return self._observation(), reward, terminated, truncated, self._info(label)

    def render(self) -> Any:
        """As text or as an image, as `render_mode` says."""
        draw = {"ansi": as_text, "rgb_array": as_image}.get(self.render_mode or "")
        return draw(self.world._compiled, self._observation()) if draw else None

    def _observation(self) -> int:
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


class GridworldEnv(WorldEnv):
    """What `gymnasium.make` builds. It leaves the length of a gridworld's episodes to Gymnasium."""

    def __init__(self, world: World | PathLike = "zigzag1", render_mode: str | None = None) -> None:
        super().__init__(world, render_mode)
        if self.world._compiled.has_map():
            self._max_steps = None
        elif self.world.max_steps > REGISTERED_STEPS:
            warnings.warn(
                f"{self.world.name} has episodes of {self.world.max_steps} steps, and "
                f"gymnasium.make ends them after {REGISTERED_STEPS}. Use World(...).env()",
                stacklevel=2,
            )
