"""How fast agents train: with few seeds, on each back end, and beside other Q-learners."""

from __future__ import annotations

from pathlib import Path

from .measure import Table, Word, run, summary

HERE = Path(__file__).parent
SIXTEEN = [f"{family}{size}" for family in ("zigzag", "slippery") for size in range(1, 9)]


def totals(program: Path, scratch: Path, *options: Word) -> dict[str, float]:
    """Of a sweep without evaluation: its steps, and the seconds of each phase and of the whole."""
    out = scratch / "lanes.h5"
    cost = run(program, "sweep", *options, "--eval-episodes", 0, "--force", "--out", out)
    rows = summary(program, out)
    columns = "total_train_steps", "seconds_explore", "seconds_synthesize"
    sums = {name: sum(float(r[name]) * int(r["seeds"]) for r in rows) for name in columns}
    return sums | {"wall": cost.wall}


def rates(program: Path, scratch: Path, options: list[Word], *choices: Word) -> list[float]:
    """Millions of training steps a second, for each value of the last option: the best of five."""

    def rate(choice: Word) -> float:
        sums = totals(program, scratch, "--arms", "unshielded", "--threads", 1, *options, choice)
        return sums["total_train_steps"] / sums["seconds_explore"] / 1e6

    turns = [[rate(choice) for choice in choices] for _ in range(5)]
    return [max(one) for one in zip(*turns, strict=True)]


def compare_seeds(program: Path, scratch: Path) -> Table:
    seeds = 1, 2, 4, 8, 32
    rows = [["worlds", *(f"{count} seed{'s' * (count > 1)}" for count in seeds)]]
    for title, worlds in ("`slippery8`", ["slippery8"]), ("16 zigzag and slippery worlds", SIXTEEN):
        sweep: list[Word] = ["--worlds", *worlds, "--iterations", 10, "--seeds"]
        rows.append([title, *(f"{rate:.0f}" for rate in rates(program, scratch, sweep, *seeds))])
    method = (
        "Millions of training steps a second for `unshielded`, over 10 iterations on one thread: "
        "the best of five turns. Runs share the processor's vectors, even runs of different "
        "worlds, so many runs are faster than few."
    )
    return Table("Few seeds", method, rows)


def compare_backends(program: Path, worlds: list[Path], scratch: Path) -> Table:
    rows = [["world", "scalar", "simd", "ratio", "budgets: scalar, s", "simd, s", "ratio"]]
    for world in worlds:
        agent = "--worlds", world, "--set", "gamma=0.99", "q_init=1", "ties=random"
        plain, fast = rates(program, scratch, [*agent, "--backend"], "scalar", "simd")
        budget = *agent, "--arms", "budget", "--seeds", 2, "--threads", 1
        slow, quick = (
            totals(program, scratch, *budget, "--backend", backend)["seconds_synthesize"]
            for backend in ("scalar", "simd")
        )
        training = f"{plain:.1f}", f"{fast:.1f}", f"**{fast / plain:.1f}**"
        rows.append(
            [world.stem, *training, f"{slow:.2f}", f"{quick:.2f}", f"**{slow / quick:.1f}**"]
        )
    method = (
        "First, millions of training steps a second for 30 `unshielded` runs, as the best of "
        "five. Then the time that two `budget` runs spend on their shields. That is value "
        "iteration, and also posing, tabulating and certifying, which both back ends share. One "
        "thread."
    )
    return Table("Vector and scalar back ends on tables", method, rows)


def compare_trainers(program: Path, worlds: list[Path], python: str | None, scratch: Path) -> Table:
    rows = [["world", "shieldsmith", "JAX", "its best number of runs", "ratio"]]
    for world in worlds:
        table = scratch / "world.csv"
        table.write_text(run(program, "worlds", world, "--table").output)
        own = totals(
            program,
            scratch,
            "--worlds",
            table,
            "--arms",
            "unshielded",
            "--seeds",
            256,
            "--set",
            "epsilon=0.1",
        )
        ours = own["total_train_steps"] / own["wall"] / 1e6
        theirs = ["absent", "-", "-"]
        if python:
            speed, runs = run(python, "-P", HERE / "jax_q_learning.py", table).output.split()
            theirs = [f"{float(speed) / 1e6:.1f}", runs, f"**{ours * 1e6 / float(speed):.1f}**"]
        rows.append([world.stem, f"{ours:.1f}", *theirs])
    method = (
        "Millions of Q-learning steps a second on all cores, with epsilon 0.1. Ours is the wall "
        "time of the whole command for 256 runs. `bench/peers/jax_q_learning.py` is timed without "
        "compiling. [MASA's learners](tables.md#beside-masa) are timed with their results."
    )
    return Table("Training beside JAX", method, rows)
