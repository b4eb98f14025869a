"""Short runs on the tables: through the wrapper with MASA's agent settings, and beside MASA."""

from __future__ import annotations

import json
import math
import random
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from peers.measure import Table, run

import shieldsmith
from shieldsmith import LearnedShield, World

# MASA's name for the environment, and its discount there.
TASKS = {
    "bridge_crossing": ("BridgeCrossing", 0.99),
    "colour_bomb_grid_world": ("ColourBombGridWorld", 0.95),
    "media_streaming": ("MediaStreaming", 0.95),
}
LEARNERS = {
    "QL": "MASA Q-learning",
    "QL_LAMBDA": "MASA Q-lambda",
    "recreg": "MASA RECREG",
    "RECREG_MODEL_BASED": "MASA RECREG, model-based",
}
TEMPERATURE = 0.05
WRAPPER_STEPS, WRAPPER_SEEDS = 100_000, 5
MASA_STEPS, OWN_SEEDS = 20_000, 3

Episodes = Sequence[Sequence[float]]  # steps, return, and whether it violated


def boltzmann_agent(world: World, gamma: float, steps: int, seed: int, **shield: Any) -> Episodes:
    """Q-learning as MASA sets it up, under a learned shield if there are arguments for one."""
    env: Any = world.env()
    if shield:
        env = LearnedShield(env, lambda _, __, info: info["label"], world.spec, **shield)
    every = range(len(world.actions))
    q, chance = [[0.0 for _ in every] for _ in world.states], random.Random(seed)
    episodes = [[0.0, 0.0, 0.0]]

    def allowed(info: dict[str, Any]) -> Sequence[int]:
        return info["action_mask"].nonzero()[0].tolist() if shield else every

    state, info = env.reset(seed=seed)
    for _ in range(steps):
        options, values = allowed(info), q[state]
        best = max(values[a] for a in options)
        (action,) = chance.choices(
            options, [math.exp((values[a] - best) / TEMPERATURE) for a in options]
        )
        state, reward, terminated, truncated, info = env.step(action)
        future = 0 if terminated else max(q[state][a] for a in allowed(info))
        values[action] += 0.1 * (reward + gamma * future - values[action])
        length, earned, violated = episodes[-1]
        episodes[-1] = [length + 1, earned + reward, violated or "unsafe" in info["label"]]
        if terminated or truncated:
            state, info = env.reset()
            episodes.append([0, 0, 0])
    return episodes


def sweep_episodes(world: World, steps: int, seed: int) -> Episodes:
    """The arm `budget` up to that many steps. Each iteration has one episode."""
    settings = {"gamma": 0.99, "q_init": 1}
    size: Any = {
        "seeds": 1,
        "first_seed": seed,
        "iterations": 3000,
        "episodes": 1,
        "eval_episodes": 0,
    }
    data = shieldsmith.sweep(worlds=world, arms="budget", settings=settings, **size).squeeze()
    rows = np.column_stack([data[f"train_{name}"] for name in ("steps", "return", "violations")])
    return list(rows[: np.searchsorted(rows[:, 0].cumsum(), steps) + 1])


def cells(runs: Sequence[Episodes]) -> list[str]:
    def late_return(episodes: Episodes) -> float:
        whole = np.array(episodes[:-1])
        return float(whole[whole[:, 0].cumsum() > 0.8 * whole[:, 0].sum(), 1].mean())

    violations = (f"{sum(episode[2] for episode in episodes):.0f}" for episodes in runs)
    return [", ".join(violations), ", ".join(f"{late_return(episodes):.2f}" for episodes in runs)]


HEADINGS = ["table", "agent", "violating episodes, by seed", "return in the last fifth, by seed"]


def through_the_wrapper(folder: Path) -> Table:
    shields: dict[str, dict[str, Any]] = {
        "no shield": {},
        "`layered`": {"model": "layered"},
        "`risk=0.01`": {"risk": 0.01},
    }
    rows = [HEADINGS]
    for name in ("bridge_crossing", "colour_bomb_grid_world"):
        task = World(folder / f"{name}.csv"), TASKS[name][1], WRAPPER_STEPS
        for title, shield in shields.items():
            runs = [boltzmann_agent(*task, seed, **shield) for seed in range(WRAPPER_SEEDS)]
            rows.append([name, title, *cells(runs)])
    method = (
        f"{WRAPPER_STEPS:,} steps of Q-learning with MASA's settings: Q starts at 0, and actions "
        f"are drawn by Boltzmann's rule at temperature {TEMPERATURE}."
    )
    return Table("Through the wrapper", method, rows)


def beside_masa(folder: Path, python: str, keep: Path) -> Table:
    logs = {
        (task, key): keep / f"{task}-{key}.json" for task, _ in TASKS.values() for key in LEARNERS
    }
    if missing := [path for path in logs.values() if not path.exists()]:
        run(python, "-P", Path(__file__).parent / "peers/masa_learners.py", MASA_STEPS, *missing)

    def theirs(task: str, learner: str) -> tuple[Episodes, float]:
        logged = json.loads(logs[task, learner].read_text())
        return logged["episodes"], logged["seconds"]

    def timed(
        play: Callable[..., Episodes], *arguments: Any, **shield: Any
    ) -> tuple[Episodes, float]:
        start = time.perf_counter()
        return play(*arguments, **shield), time.perf_counter() - start

    rows = [[*HEADINGS, "steps a second"]]
    seeds = range(OWN_SEEDS)
    for name, (task, gamma) in TASKS.items():
        world = World(folder / f"{name}.csv")
        goal = None if name == "media_streaming" else "goal"
        agents = {title: [theirs(task, key)] for key, title in LEARNERS.items()}
        agents["`risk=0.01` around MASA's kind of agent"] = [
            timed(boltzmann_agent, world, gamma, MASA_STEPS, seed, risk=0.01, goal=goal)
            for seed in seeds
        ]
        for title, runs in agents.items():
            speed = f"{MASA_STEPS / mean(seconds for _, seconds in runs):,.0f}"
            rows.append([name, title, *cells([episodes for episodes, _ in runs]), speed])
        own = [sweep_episodes(world, MASA_STEPS, seed) for seed in seeds]
        rows.append([name, "the arm `budget`", *cells(own), ""])
    method = (
        f"{MASA_STEPS:,} steps each, which is a small part of MASA's own runs on the first two. "
        "Its learners (`masa-safe-rl` 0.3.6) ran once on its environments, with the settings that "
        "it ships for each. The machine was not idle, so the speeds are rough."
    )
    return Table("Beside MASA", method, rows)


warnings.filterwarnings("ignore", category=UserWarning)  # agents that fail are results here
