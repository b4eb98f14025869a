"""A learned shield on Gymnasium's slippery FrozenLake, 8 x 8."""

from __future__ import annotations

from functools import cache
from typing import Any

import gymnasium
from gymnasium.envs.toy_text.frozen_lake import MAPS

from q_learning import Env, compare

LAKE = MAPS["8x8"]
SIDES = {"up": (-1, 0), "down": (1, 0), "left": (0, -1), "right": (0, 1)}


def make_env() -> Env:
    return gymnasium.make("FrozenLake-v1", map_name="8x8", max_episode_steps=200)


@cache
def label(tile: int) -> str:
    """As in the paper: the ground, and the sides on which a hole is next to it."""
    row, column = divmod(tile, 8)
    if LAKE[row][column] in "HG":
        return "hole" if LAKE[row][column] == "H" else "goal"
    around = {side: (row + down, column + right) for side, (down, right) in SIDES.items()}
    holes = [s for s, (r, c) in around.items() if 0 <= r < 8 and 0 <= c < 8 and LAKE[r][c] == "H"]
    return "ice" + "".join(f"__hole_{side}" for side in holes)


def abstraction(observation: Any, reward: float, info: dict[str, Any]) -> str:
    return label(int(observation))


if __name__ == "__main__":
    compare(make_env, abstraction, "hole", episodes=1500, seeds=10)
