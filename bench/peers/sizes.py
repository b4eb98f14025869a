"""What ten times the input costs."""

from __future__ import annotations

import random
from pathlib import Path

import h5py

from .measure import Cost, Table, Word, run


def write_ring(path: Path, states: int) -> None:
    """Four actions with two outcomes each, and a hazard in every hundredth state."""
    with path.open("w") as file:
        file.write(
            "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n,,0,1\n"
        )
        for state in range(states):
            for action, stride in enumerate((1, -1, 997, -997)):
                for target, chance in ((state + stride) % states, 0.9), ((state + 2) % states, 0.1):
                    label = "unsafe" if target % 100 == 50 else ""
                    file.write(f"{state},{action},{target},{chance},{target % 3},0,{label}\n")


def write_log(path: Path, rows: int) -> None:
    """Episodes of twenty rows, shuffled."""
    chance = random.Random(0)
    with path.open("w") as file:
        file.write("episode,step,observation,action\n")
        for episode in chance.sample(range(rows // 20), rows // 20):
            tile = 0
            for step in range(20):
                action = chance.choice((1, -1))
                file.write(f"{episode},{step},t{tile},{action if step < 19 else ''}\n")
                tile = (tile + (action if chance.random() < 0.9 else 0)) % 12


def write_signals(path: Path, signals: int) -> None:
    """Each of two actions leads to any state alike, so a window meets all their sequences."""
    with path.open("w") as file:
        file.write("# spec = G !unsafe\n# max_steps = 50\n")
        file.write("state,action,next_state,probability,reward,terminal,label\n,,s0,1,,,\n")
        for state in range(signals):
            for action in range(2):
                for after in range(signals):
                    file.write(f"s{state},{action},s{after},{0.999 / signals},{action},0,\n")
                file.write(f"s{state},{action},pit,0.001,0,1,unsafe\n")


def compare(program: Path, scratch: Path) -> Table:
    def sweep(states: int) -> Cost:
        write_ring(scratch / "ring.csv", states)
        size = (
            "--arms",
            "unshielded,layered,budget",
            "--seeds",
            1,
            "--iterations",
            1,
            "--episodes",
            20,
        )
        out = "--threads", 1, "--memory", "16G", "--force", "--out", scratch / "ring.h5"
        return run(program, "sweep", "--worlds", scratch / "ring.csv", *size, *out)

    def learn(rows: int) -> Cost:
        write_log(scratch / "log.csv", rows)
        return run(program, "learn", scratch / "log.csv", "--threads", 1, "-o", scratch / "m.dot")

    def paper(*options: Word) -> Cost:
        worlds = "--worlds", "zigzag4", "slippery4", "walls4", "--set", "shielded.relearn=doubling"
        out = "--threads", 1, "--memory", "16G", "--force", "--out", scratch / "paper.h5"
        return run(program, "sweep", *worlds, "--arms", "unshielded,shielded", *options, *out)

    def remember(window: int) -> tuple[int, Cost]:
        write_signals(table := scratch / "signals.csv", 5)
        out = scratch / "signals.h5"
        arm = "--arms", "planner", "--set", "memory=window", f"window={window}", "--seeds", 2
        cost = run(program, "sweep", "--worlds", table, *arm, "--threads", 1, "--force", "-o", out)
        with h5py.File(out) as results:
            return int(results["memory_states"][0, 0, 0, -1]), cost

    (few, with_few), (many, with_many) = remember(3), remember(4)
    short = paper()
    rows = [["work", "CPU s", "ratio", "peak MiB", "ratio"]]
    for title, small, large in (
        (
            "a short sweep on a table of 100,000 and 1,000,000 states",
            sweep(100_000),
            sweep(1_000_000),
        ),
        ("`learn` from a step log of 400,000 and 4,000,000 rows", learn(400_000), learn(4_000_000)),
        ("pairs with doubling on three worlds, for 30 and 300 seeds", short, paper("--seeds", 300)),
        ("the same for 30 and 300 iterations", short, paper("--iterations", 300)),
        (f"`planner` with a window of {few:,} and {many:,} states", with_few, with_many),
    ):
        times = f"{small.cpu:.2f}, {large.cpu:.2f}", f"**{large.cpu / small.cpu:.1f}**"
        memory = (
            f"{small.peak_mib:.0f}, {large.peak_mib:.0f}",
            f"**{large.peak_mib / small.peak_mib:.1f}**",
        )
        rows.append([title, *times, *memory])
    return Table(
        "Ten times the input",
        "`bench/peers/sizes.py` makes the inputs. One thread. The sweep includes the exact optima.",
        rows,
    )
