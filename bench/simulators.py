"""Measures sweeps of Gymnasium environments, and writes results/simulators.md.

    build/venv/bin/python bench/simulators.py TABLES_FOLDER [--only PART ...]

The part `four` needs the package minigrid.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from findings import ROOT, cell
from peers.measure import Table, hardware, replace_section, run

import shieldsmith
from shieldsmith.report.statistics import total_violations

ARMS = ["unshielded", "layered", "budget", "planner"]
HEADER = (
    "# Simulators\n\nWritten by `bench/simulators.py`. The arms have their default settings, so "
    "the risk is 0.01. Violations are summed over training, and the return is that of the last "
    "greedy episodes. Brackets hold 95% intervals over the seeds."
)
POLE_BINS = [[], [], [-0.1, -0.05, 0, 0.05, 0.1], [-0.5, 0, 0.5]]


def make_lava() -> gymnasium.Env[Any, Any]:
    from minigrid.envs import LavaGapEnv

    env: gymnasium.Env[Any, Any] = LavaGapEnv(size=5, max_steps=40)
    env.action_space = gymnasium.spaces.Discrete(3)  # the other four do nothing here
    return env


def lava_label(observation: Any, reward: float, info: dict[str, Any]) -> str:
    return str(info["tile"])


class ShowTile(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Names the tile under the agent, which MiniGrid's view leaves out."""

    def __init__(self) -> None:
        super().__init__(make_lava())

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        return self.env.reset(**arguments)[0], {"tile": "floor"}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, _ = self.env.step(action)
        grid: Any = self.unwrapped
        tile = grid.grid.get(*grid.agent_pos)
        return observation, reward, terminated, truncated, {"tile": tile.type if tile else "floor"}


def environments() -> list[tuple[shieldsmith.Simulator, int]]:
    """Each with its episodes in an iteration."""
    from courier import courier

    blackjack = shieldsmith.Simulator(
        "blackjack",
        "Blackjack-v1",
        label=lambda hand, reward, info: "bust" if hand[0] > 21 else "",
        spec="G !bust",
        max_steps=20,
    )
    lava = shieldsmith.Simulator(
        "lava",
        ShowTile,
        state=lambda seen: seen["image"].tobytes(),
        label=lava_label,
        spec="G !lava",
        max_steps=40,
    )
    pole = shieldsmith.Simulator(
        "cartpole",
        "CartPole-v1",
        state=lambda x: tuple(
            sum(v > e for e in b) for v, b in zip(x.tolist(), POLE_BINS, strict=True)
        ),
        label=lambda x, reward, info: "tilted" if abs(x[2]) > 0.15 else "",
        spec="G !tilted",
        max_steps=100,
    )
    return [(courier, 1000), (blackjack, 1000), (lava, 100), (pole, 300)]


def four() -> Table:
    rows = [["world", "episodes", "arm", "violations", "return", "last violation rate"]]
    for world, episodes in environments():
        size = {"seeds": 5, "iterations": 5, "episodes": episodes, "eval_episodes": episodes // 5}
        data = shieldsmith.sweep(
            worlds=world, arms=ARMS, settings={"validation_episodes": 0} | size, processes=-1
        ).squeeze("world")
        for arm in ARMS:
            runs = data.sel(arm=arm)
            last = runs.isel(iteration=-1)
            figures = [
                cell(total_violations(runs), ",.0f"),
                cell(last["eval_return"], ".2f"),
                f"{float(last['eval_violations'].mean()) / size['eval_episodes']:.3f}",
            ]
            rows.append([world.name, f"{5 * episodes:,}", f"`{arm}`", *figures])
    method = (
        "Five seeds, with short runs and no validation. `courier` is that of examples/courier.py. "
        "In `blackjack` a bust violates. `lava` is MiniGrid's LavaGap of size 5, with three "
        "actions and the agent's view as its state. `cartpole` has 24 binned states and 100 steps, "
        "and an angle over 0.15 violates."
    )
    return Table("Four environments", method, rows)


def wrapped(path: Path) -> shieldsmith.Simulator:
    world = shieldsmith.World(path)
    has_goal = "goal" in world.text
    return shieldsmith.Simulator(
        "wrapped",
        lambda: shieldsmith.WorldEnv(path),
        spec="G !unsafe",
        max_steps=world.max_steps,
        has_goal=has_goal,
    )


def agreement(tables: Path) -> Table:
    rows = [["table", "arm", "violations", "as a simulator", "return", "as a simulator", "agree"]]
    for name in "colour_bomb_grid_world", "frozen_lake_8x8", "media_streaming":
        path = tables / f"{name}.csv"
        size = {"seeds": 30, "iterations": 2, "episodes": 500, "eval_episodes": 100}
        data = shieldsmith.sweep(
            worlds=[path, wrapped(path)],
            arms=ARMS,
            settings={"validation_episodes": 0} | size,
            processes=-1,
        )
        for arm in ARMS:
            runs = data.sel(arm=arm)
            pairs = total_violations(runs), runs["eval_return"].isel(iteration=-1)
            cells = [
                cell(both.isel(world=i), pattern)
                for both, pattern in zip(pairs, (",.0f", ".2f"), strict=True)
                for i in range(2)
            ]
            overlaps = all(
                abs(np.diff(both.mean("seed")).item())
                <= 2.045 * float(both.std("seed", ddof=1).sum()) / 30**0.5
                for both in pairs
            )
            rows.append([name, f"`{arm}`", *cells, "yes" if overlaps else "**no**"])
    method = (
        "Each table beside itself as a plain Gymnasium environment, with 30 seeds of 1,000 "
        "episodes. They agree if Student's intervals overlap for both figures."
    )
    return Table("Tables as simulators", method, rows)


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def overhead() -> float:
    """The microseconds that a sweep adds to a step, beyond the environment and its label."""
    from courier import Courier, courier

    def play(episodes: int) -> int:
        env, steps = Courier(), 0
        for _ in range(episodes):
            env.reset()
            ended = False
            while not ended:
                _, _, ended, _, info = env.step(0)
                _ = "flat" if info["flat"] else ""
                steps += 1
        return steps

    def sweep() -> None:
        size: Any = {"seeds": 1, "iterations": 100, "eval_episodes": 0, "threads": 1}
        data = shieldsmith.sweep(worlds=courier, arms="unshielded", **size)
        steps.append(int(data["train_steps"].sum()))

    steps: list[int] = []
    ours = min(seconds_of(sweep) for _ in range(3)) / steps[0]
    alone = min(seconds_of(lambda: play(50_000)) for _ in range(3)) / play(50_000)
    return 1e6 * (ours - alone)


def cost(tables: Path) -> Table:
    from courier import courier

    def in_processes(count: int) -> float:
        return seconds_of(
            lambda: shieldsmith.sweep(worlds=courier, arms="unshielded", seeds=16, processes=count)
        )

    def in_cpp(world: str | Path, arm: str) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            size = "--seeds", 1, "--iterations", 100, "--threads", 1, "-o", Path(scratch) / "r.h5"
            program = ROOT / "build/bin/time_simulator"
            return run(program, "sweep", "--worlds", world, "--arms", arm, *size).cpu

    lake = tables / "frozen_lake_8x8.csv"
    os.environ["TABLE"] = str(lake)
    rows = [
        ["what", "figure"],
        ["Added to a step of `courier` under `unshielded`", f"{overhead():.2f} microseconds"],
        ["One process / two, with their start", f"{in_processes(1) / in_processes(2):.2f}"],
    ]
    for arm in ARMS:
        ratio = min(in_cpp("table", arm) for _ in range(3)) / min(
            in_cpp(lake, arm) for _ in range(3)
        )
        rows.append([f"`{arm}`: a simulator in C++ / its table", f"{ratio:.1f}"])
    method = (
        "The processes share 16 full runs on `courier`. The C++ simulator plays `frozen_lake_8x8`, "
        f"and both take the CPU time of one run of 100 iterations. Hardware: {hardware()}."
    )
    return Table("Cost", method, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parts: dict[str, Callable[[], Table]] = {
        "four": four,
        "agreement": lambda: agreement(args.tables.resolve()),
        "cost": lambda: cost(args.tables.resolve()),
    }
    parser.add_argument("--only", nargs="+", choices=parts)
    args = parser.parse_args()
    sys.path.append(str(ROOT / "examples"))
    warnings.simplefilter("ignore")  # of verdicts, which the figures show
    for name in args.only or parts:
        replace_section(ROOT / "results/simulators.md", HEADER, parts[name]())


if __name__ == "__main__":
    main()
