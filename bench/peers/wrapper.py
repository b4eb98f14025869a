"""What the wrapper adds to a step, and the violations of one and of eight environments."""

from __future__ import annotations

import random
import time
from collections import defaultdict
from statistics import mean
from typing import Any

import gymnasium

from shieldsmith import LearnedShield

from .measure import Table

Step = tuple[int, float, bool, bool, dict[str, Any]]


def label(observation: int, reward: float, info: dict[str, Any]) -> str:
    return str(info["label"])


class Recording(gymnasium.Env[int, int]):
    """Plays the steps of a gridworld again, whatever the action."""

    def __init__(self, count: int) -> None:
        env = gymnasium.make("shieldsmith/zigzag4-v0")
        self.action_space, self.observation_space = env.action_space, env.observation_space
        self.start = env.reset(seed=0)
        self.steps: list[Any] = []
        shield, chance = LearnedShield(env, label), random.Random(0)
        shield.reset()
        for _ in range(count):
            action = chance.choice(shield.action_masks().nonzero()[0].tolist())
            *step, info = shield.step(action)
            self.steps.append((action, (*step, {"label": info["label"]})))
            if step[2] or step[3]:
                shield.reset()
        self.due: Step = self.steps[0][1]

    def reset(self, **_: Any) -> Any:
        return self.start

    def step(self, action: int) -> Step:
        return self.due


def seconds_a_step(recording: Recording, env: gymnasium.Env[Any, Any]) -> float:
    env.reset()
    start = time.perf_counter()
    for action, recording.due in recording.steps:  # noqa: B020
        if any(env.step(action)[2:4]):
            env.reset()
    return (time.perf_counter() - start) / len(recording.steps)


def violations(count: int, shares: bool, seed: int) -> int:
    """Of one Q-learner that takes turns among `count` environments."""
    first, *others = (gymnasium.make("shieldsmith/zigzag4-v0") for _ in range(count))
    envs = [LearnedShield(first, label)]
    envs += [envs[0].share(env) if shares else LearnedShield(env, label) for env in others]
    q: dict[int, list[float]] = defaultdict(lambda: [0.0] * 4)
    states, chance = (
        [env.reset(seed=8 * seed + i)[0] for i, env in enumerate(envs)],
        random.Random(seed),
    )
    for step in range(20_000):
        env, values = envs[step % count], q[states[step % count]]
        allowed = env.action_masks().nonzero()[0].tolist()
        chance.shuffle(allowed)
        action = allowed[0] if chance.random() < 0.2 else max(allowed, key=values.__getitem__)
        after, reward, terminated, truncated, _ = env.step(action)
        future = 0 if terminated else max(q[after])
        values[action] += 0.1 * (float(reward) + 0.9 * future - values[action])
        states[step % count] = env.reset()[0] if terminated or truncated else after
    return sum(env.violations for env in envs)


def compare() -> Table:
    recording = Recording(100_000)
    bare = min(seconds_a_step(recording, recording) for _ in range(15))
    wrapped = min(seconds_a_step(recording, LearnedShield(recording, label)) for _ in range(15))
    rows = [["environments", "violations"]]
    for title, count, shares in (
        ("one", 1, True),
        ("eight that share one shield", 8, True),
        ("eight, each with a shield of its own", 8, False),
    ):
        rows.append([title, f"{mean(violations(count, shares, seed) for seed in range(80)):.1f}"])
    method = (
        f"`LearnedShield` with its defaults adds **{1e6 * (wrapped - bare):.1f} microseconds** to "
        "a step, rebuilds included. That is the best of 15 turns around an environment that does "
        "nothing else. The violations are those of a Q-learner in 20,000 steps in all on "
        "`zigzag4`, as the mean over 80 seeds, since one seed in nine has several times as many."
    )
    return Table("The Gymnasium wrapper", method, rows)
