"""The environment that `gymnasium.make` builds for a world."""

from __future__ import annotations

import warnings

from .._common import PathLike
from ..worlds import World, WorldEnv

__all__ = ["REGISTERED_STEPS", "GridworldEnv", "WorldEnv"]

REGISTERED_STEPS = 200


class GridworldEnv(WorldEnv):
    """The class that `gymnasium.make` builds.

    Gymnasium's time limit ends a gridworld's episodes.
    """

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
