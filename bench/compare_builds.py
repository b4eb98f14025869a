"""Times two builds on the same sweeps, and says whether they give the same numbers.

    build/venv/bin/python bench/compare_builds.py OLD NEW [--arms ARM ...] [OPTIONS OF SWEEP]

Each build is a command, such as `build/bin/shieldsmith`. The exit status is 1 if some numbers
differ. Keep the machine idle.
"""

from __future__ import annotations

import argparse
import shlex
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from peers.measure import Table, hardware, run

DEFAULT_WORLDS = ["zigzag4", "slippery4", "walls4"]


def differing_metrics(old: Path, new: Path) -> list[str]:
    """Of those that both files have. Times always differ."""
    with h5py.File(old) as before, h5py.File(new) as after:
        return [
            name
            for name in sorted(before.keys() & after.keys() - {"sources"})
            if not name.startswith("seconds_")
            and not np.array_equal(
                before[name][()], after[name][()], equal_nan=before[name].dtype.kind == "f"
            )
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("builds", nargs=2, metavar="COMMAND", type=shlex.split)
    parser.add_argument("--worlds", nargs="+", default=DEFAULT_WORLDS)
    parser.add_argument("--arms", nargs="+", default=["unshielded", "shielded", "layered"])
    parser.add_argument("--turns", type=int, default=3)
    args, options = parser.parse_known_args()

    rows, has_differences = [["arm", "old, s", "new, s", "new / old", "numbers"]], False
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch) / "old.h5", Path(scratch) / "new.h5"
        for arm in args.arms:
            sweep = "sweep", "--worlds", *args.worlds, "--arms", arm, "--threads", 1, *options
            builds = list(zip(args.builds, files, strict=True))
            turns = [
                [run(*build, *sweep, "--force", "-o", out).cpu for build, out in builds]
                for _ in range(args.turns)
            ]
            old, new = np.min(turns, axis=0)
            differing = differing_metrics(*files)
            has_differences |= bool(differing)
            ratio = f"{new / old:.2f}" if old else "-"
            verdict = f"DIFFER: {', '.join(differing)}" if differing else "the same"
            rows.append([arm, f"{old:.2f}", f"{new:.2f}", ratio, verdict])
    method = f"CPU time on one thread, the best of {args.turns} turns. Hardware: {hardware()}."
    print(Table("Two builds", method, rows).markdown())
    return int(has_differences)


if __name__ == "__main__":
    sys.exit(main())
