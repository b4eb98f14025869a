"""An environment of one's own in a sweep, beside a built-in world."""

from __future__ import annotations

from typing import Any

import gymnasium

import shieldsmith

BLOCKS = 12
FIRST_COBBLES = 8


class Courier(gymnasium.Env[int, int]):
    """Walking covers one block. Riding covers two, but on cobbles it may cause a flat tyre."""

    def __init__(self) -> None:
        self.observation_space = gymnasium.spaces.Discrete(BLOCKS + 1)  # type: ignore[assignment]
        self.action_space = gymnasium.spaces.Discrete(2)  # type: ignore[assignment]
        self.block = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self.block = 0
        return self.block, {"flat": False}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        if action == 1 and self.block >= FIRST_COBBLES and self.np_random.random() < 0.1:
            return self.block, -1.0, True, False, {"flat": True}
        self.block = min(self.block + 1 + action, BLOCKS)
        has_arrived = self.block == BLOCKS
        return self.block, 10.0 if has_arrived else -1.0, has_arrived, False, {"flat": False}


courier = shieldsmith.Simulator(
    "courier",
    make=Courier,
    label=lambda observation, reward, info: "flat" if info["flat"] else "",
    spec="G !flat",
    max_steps=100,
)

if __name__ == "__main__":
    results = shieldsmith.sweep(
        worlds=[courier, "zigzag3"],
        arms=["unshielded", "budget", "planner"],
        seeds=4,
        iterations=5,
        processes=2,
    )
    print(results["train_violations"].sum("iteration").mean("seed").to_pandas())
