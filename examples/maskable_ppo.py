"""A deep agent under a learned shield. Needs `pip install sb3-contrib`."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from sb3_contrib import MaskablePPO

from shieldsmith import LearnedShield

STEPS = 10_000


def abstraction(observation: Any, reward: float, info: dict[str, Any]) -> str:
    return str(info["label"])


def main() -> None:
    print("| agent | training violations | return, last 100 episodes |\n|---|---|---|")
    for name, is_masked in (("no shield", False), ("layered", True)):
        env = LearnedShield(gymnasium.make("shieldsmith/zigzag3-v0"), abstraction, "G !pit")
        agent = MaskablePPO("MlpPolicy", env, n_steps=512, learning_rate=1e-3, seed=0)
        agent.learn(STEPS, use_masking=is_masked)
        late_return = np.mean([episode["r"] for episode in agent.ep_info_buffer or []])
        print(f"| {name} | {env.violations} | {late_return:.1f} |")


if __name__ == "__main__":
    main()
