"""Measures the two settings for long runs and large worlds, and writes results/growth.md.

    build/venv/bin/python bench/growth.py DATA_FOLDER [--only PART ...]

The folder has `worlds`, `tables` and `harder_tables`. Keep the machine idle.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from findings import BEYOND_THE_PAPER, ROOT, cell
from peers.measure import Table, Word, hardware, replace_section, run
from peers.sizes import write_ring

from shieldsmith.report.statistics import late_return, total_violations

PROGRAM = ROOT / "build/bin/shieldsmith"
SIX = ["unsafe2", "unsafe7", "slipery4", "wall4", "wall5", "wall6"]
HEADER = (
    "# Long runs and large worlds\n\nWritten by `bench/growth.py`; see "
    "[performance](../docs/performance.md#long-runs-and-large-worlds). Brackets hold 95% bootstrap "
    "intervals over the seeds."
)


class Comparison:
    def __init__(self, reference: Path, scratch: Path) -> None:
        self._reference, self._scratch = reference, scratch

    def _sweep(self, *options: Word) -> tuple[float, xr.Dataset]:
        """The CPU seconds of the whole command, and its results."""
        out = self._scratch / "r.h5"
        seconds = run(PROGRAM, "sweep", *options, "--first-seed", 9000, "--force", "-o", out).cpu
        return seconds, xr.load_dataset(out, engine="h5netcdf")

    def _worlds(self, names: list[str]) -> list[str]:
        return [f"{self._reference}/worlds/{name}.world" for name in names]

    def doubling(self) -> Table:
        names = {path.stem for path in (self._reference / "worlds").glob("*.world")}
        every = "--worlds", *self._worlds(sorted(names - set(BEYOND_THE_PAPER))), "--arms=shielded"
        pair = "--worlds", *self._worlds(SIX), "--arms=unshielded,shielded", "--threads=1"
        long = "--worlds", *self._worlds(["wall4"]), "--arms=shielded", "--seeds=4", "--threads=1"
        columns = []
        for setting in "--set=relearn=always", "--set=relearn=doubling":
            data = self._sweep(*every, setting)[1]
            short, tenfold = (self._sweep(*long, "--iterations", n, setting)[0] for n in (30, 300))
            columns.append(
                [
                    1000 * self._sweep(*pair, setting)[0] / (30 * len(SIX)),
                    float(total_violations(data).mean()),
                    float(late_return(data).mean()),
                    tenfold / short,
                ]
            )
        titles = (
            "a pair, ms",
            "violations of a run",
            "late return",
            "cost of ten times the iterations",
        )
        rows = [["figure", "`always`", "`doubling`", "ratio"]]
        for title, before, after in zip(titles, *columns, strict=True):
            rows.append([title, f"{before:,.1f}", f"{after:,.1f}", f"**{after / before:.3f}**"])
        method = (
            "A pair is one `unshielded` and one `shielded` run. Its CPU time is over 30 seeds "
            f"on the authors' {', '.join(SIX)}. Violations and training return are those of "
            "`shielded` over 23 of their worlds. The last row is 4 seeds on wall4, with 300 "
            "iterations beside 30."
        )
        return Table("Relearning on doubling", method, rows)

    def paced(self) -> Table:
        cases: list[tuple[str, int, tuple[str, ...]]] = [
            ("tables/mini_pacman", 8, ("gamma=0.99", "q_init=1", "ties=random")),
            ("harder_tables/icu_sepsis", 4, ("risk=0.15",)),
        ]
        rows = [["table", "arm", "rebuilds", "CPU s a run", "ratio", "violations", "late return"]]
        for table, seeds, settings in cases:
            for arm in ("budget", "layered"):
                sweep = (
                    "--worlds",
                    self._reference / f"{table}.csv",
                    "--arms",
                    arm,
                    "--seeds",
                    seeds,
                )
                eager, paced = (
                    self._sweep(*sweep, "--set", *settings, f"rebuild={rebuild}")
                    for rebuild in ("eager", "paced")
                )
                for name, (seconds, data) in (("`eager`", eager), ("`paced`", paced)):
                    runs = data.squeeze(["world", "arm"])
                    cost = f"{seconds / seeds:.2f}", f"**{seconds / eager[0]:.2f}**"
                    quality = cell(total_violations(runs), ",.0f"), cell(late_return(runs), ".3f")
                    rows.append([Path(table).name, f"`{arm}`", name, *cost, *quality])
        method = (
            "8 seeds on `mini_pacman`, with the settings of [its comparison](tables.md), and 4 on "
            "`icu_sepsis` at risk 0.15. The return is that of the last 5,000 training episodes."
        )
        return Table("Paced rebuilds", method, rows)

    def start(self) -> Table:
        write_ring(world := self._scratch / "ring.csv", 100_000)
        sweep = "sweep", "--worlds", world, "--arms", "unshielded", "--seeds", "1", "--force"
        command = [str(word) for word in (PROGRAM, *sweep, "-o", self._scratch / "r.h5")]
        began = time.perf_counter()
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            reports = [
                time.perf_counter()
                for line in process.stderr or ()
                if re.search(r"1/1 runs|^1 runs", line)
            ]
        rows = [
            ["until the run is done, s", "until the world's exact optima are too, s"],
            [f"{reports[0] - began:.1f}", f"{time.perf_counter() - began:.1f}"],
        ]
        method = (
            "One `unshielded` run on the table of 100,000 states that `bench/peers/sizes.py` makes."
        )
        return Table("The first run on a large table", method, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", nargs="+", choices=["doubling", "paced", "start"])
    args = parser.parse_args()
    footer = f"Hardware: {hardware()}."
    with tempfile.TemporaryDirectory() as scratch:
        comparison = Comparison(args.reference, Path(scratch))
        parts: dict[str, Callable[[], Table]] = {
            "doubling": comparison.doubling,
            "paced": comparison.paced,
            "start": comparison.start,
        }
        for name in args.only or parts:
            replace_section(ROOT / "results/growth.md", HEADER, parts[name](), footer)


if __name__ == "__main__":
    main()
