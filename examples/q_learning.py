"""Tabular Q-learning that honours an action mask, and a comparison with and without a shield."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable
from statistics import mean
from typing import Any

import gymnasium

from shieldsmith import LearnedShield

Env = gymnasium.Env[Any, Any]
Abstraction = Callable[[Any, float, dict[str, Any]], str]


def train(
    env: Env, is_violation: Callable[[Any, float], bool], episodes: int, seed: int
) -> tuple[int, float]:
    """Return the violations, and the mean return over the last tenth of the episodes."""
    assert isinstance(env.action_space, gymnasium.spaces.Discrete)
    actions = range(int(env.action_space.n))
    q: dict[Any, list[float]] = defaultdict(lambda: [0.0 for _ in actions])
    chance = random.Random(seed)

    def allowed(info: dict[str, Any]) -> list[int]:
        return [a for a in actions if "action_mask" not in info or info["action_mask"][a]]

    violations, returns = 0, []
    for episode in range(episodes):
        state, info = env.reset(seed=seed if episode == 0 else None)
        epsilon = max(0.05, 1 - 2 * episode / episodes)
        total, is_over = 0.0, False
        while not is_over:
            options = allowed(info)
            chance.shuffle(options)  # breaks ties too
            explores = chance.random() < epsilon
            action = options[0] if explores else max(options, key=q[state].__getitem__)
            after, reward, terminated, truncated, info = env.step(action)
            future = 0 if terminated else max(q[after][a] for a in allowed(info))
            q[state][action] += 0.1 * (float(reward) + 0.99 * future - q[state][action])
            violations += is_violation(after, float(reward))
            state, total, is_over = after, total + float(reward), terminated or truncated
        returns.append(total)
    return violations, mean(returns[-max(1, episodes // 10) :])


def compare(
    make_env: Callable[[], Env], abstraction: Abstraction, danger: str, episodes: int, seeds: int
) -> dict[str, tuple[float, float]]:
    """Mean violations and return of each agent under the spec `G !danger`."""
    spec = f"G !{danger}"
    agents: dict[str, Callable[[], Env]] = {
        "no shield": make_env,
        "ioalergia": lambda: LearnedShield(
            make_env(), abstraction, spec, model="ioalergia", relearn_every=episodes // 20
        ),
        "layered": lambda: LearnedShield(make_env(), abstraction, spec),
    }

    def is_violation(state: Any, reward: float) -> bool:
        return abstraction(state, reward, {}) == danger

    table = {}
    print("| agent | training violations | return, last tenth |\n|---|---|---|")
    for name, make in agents.items():
        runs = [train(make(), is_violation, episodes, seed) for seed in range(seeds)]
        table[name] = mean(run[0] for run in runs), mean(run[1] for run in runs)
        print(f"| {name} | {table[name][0]:,.1f} | {table[name][1]:.2f} |")
    return table
