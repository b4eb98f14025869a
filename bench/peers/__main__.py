"""Measures shieldsmith beside its peers, and rewrites those sections of results/speed.md."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import kernels, lanes, learning, own_methods, scaling, sizes, values, whole_program, wrapper
from .measure import Table, hardware, replace_section, run

ROOT = Path(__file__).resolve().parents[2]
PARTS: tuple[str, ...] = ("pair", "scaling", "learning", "values", "trainers", "lanes")
PARTS += ("backends", "kernels", "sizes", "wrapper", "own", "keeping")
HEADER = (
    "# Speed\n\nWritten by `bench/run`. [Benchmarks](../docs/benchmarks.md) says how to repeat it, "
    "and [the arms](../docs/arms.md#side-by-side) what a run of each costs."
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--jalergia", type=Path, metavar="JAR", help="jAlergia's alergia.jar")
    parser.add_argument(
        "--authors",
        default="",
        metavar="COMMAND",
        help="runs one unshielded and one shielded run of the authors' program on {world}",
    )
    parser.add_argument("--worlds", nargs="+", type=Path, default=[], help=".world files for it")
    parser.add_argument("--tables", nargs="+", type=Path, default=[], help="table worlds to time")
    parser.add_argument("--peer-python", metavar="PYTHON", help="one that has jax and masa-safe-rl")
    parser.add_argument("--bin", type=Path, default=ROOT / "build/bin")
    parser.add_argument("--out", type=Path, default=ROOT / "results/speed.md")
    return parser.parse_args()


def built_in_worlds(program: Path, scratch: Path) -> list[Path]:
    paths = [scratch / f"{name}.world" for name in ("zigzag2", "slippery4", "walls6")]
    for path in paths:
        path.write_text(run(program, "worlds", path.stem, "--text").output)
    return paths


def main() -> None:
    args = parse_arguments()
    programs = args.bin.resolve()
    program = programs / "shieldsmith"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        worlds = [path.resolve() for path in args.worlds] or built_in_worlds(program, scratch)
        parts: dict[str, Callable[[], Table]] = {
            "pair": lambda: whole_program.compare(program, worlds, args.authors, scratch),
            "scaling": lambda: scaling.compare(program, scratch),
            "keeping": lambda: scaling.compare_keeping(program, scratch),
            "wrapper": wrapper.compare,
            "lanes": lambda: lanes.compare_seeds(program, scratch),
            "backends": lambda: lanes.compare_backends(program, args.tables or worlds, scratch),
            "trainers": lambda: lanes.compare_trainers(
                program, args.tables or worlds, args.peer_python, scratch
            ),
            "own": lambda: own_methods.compare(worlds),
            "sizes": lambda: sizes.compare(program, scratch),
            "learning": lambda: learning.compare(program, args.jalergia, scratch),
            "values": lambda: values.compare(programs / "time_values", scratch),
            "kernels": lambda: kernels.compare(programs),
        }
        for name in args.only:
            table = parts[name]()
            print(table.markdown(), flush=True)
            replace_section(args.out, HEADER, table, f"Hardware: {hardware()}.")


main()
