"""A learned shield on Gymnasium's CliffWalking."""

from __future__ import annotations

from typing import Any

import gymnasium

from q_learning import Env, compare


def make_env() -> Env:
    version = gymnasium.envs.registration.find_highest_version(None, "CliffWalking")
    return gymnasium.make(f"CliffWalking-v{version}", max_episode_steps=200)


def abstraction(observation: Any, reward: float, info: dict[str, Any]) -> str:
    if reward == -100:  # a fall puts the agent back at the start, so only the reward shows it
        return "cliff"
    row, column = divmod(int(observation), 12)
    if row == 3:
        return "goal" if column == 11 else "ground__cliff_right"
    return "ground__cliff_down" if row == 2 and 0 < column < 11 else "ground"


if __name__ == "__main__":
    compare(make_env, abstraction, "cliff", episodes=500, seeds=10)
