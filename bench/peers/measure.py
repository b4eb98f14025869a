"""Runs programs and measures them."""

from __future__ import annotations

import csv
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Word = str | int | float | Path


class DisagreementError(Exception):
    """A peer and shieldsmith gave different answers, so their times cannot be compared."""


@dataclass(frozen=True)
class Cost:
    """What a process and its children used."""

    wall: float
    cpu: float
    peak_mib: float
    output: str


@dataclass(frozen=True)
class Table:
    """One section of the results."""

    title: str
    method: str
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = ["| " + " | ".join(row) + " |" for row in self.rows]
        lines.insert(1, "|" + "---|" * len(self.rows[0]))
        return f"## {self.title}\n\n{self.method}\n\n" + "\n".join(lines) + "\n"


def run(*command: Word, cwd: Path | None = None) -> Cost:
    """Run a command to its end. GNU time keeps this process's memory out of the figure."""
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["time", "-f", "%U %S %M", "-o", usage.name, *map(str, command)]
        start = time.perf_counter()
        result = subprocess.run(timed, cwd=cwd, capture_output=True, text=True, check=False)
        wall = time.perf_counter() - start
        if result.returncode != 0:
            raise RuntimeError(f"{command[0]} failed:\n{result.stderr[-2000:]}")
        user, system, kib = map(float, usage.read().split())
    return Cost(wall, user + system, kib / 1024, result.stdout)


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.wall for cost in costs),
        statistics.median(cost.cpu for cost in costs),
        max(cost.peak_mib for cost in costs),
        costs[-1].output,
    )


def replace_section(path: Path, header: str, table: Table, footer: str = "") -> None:
    """The file's other sections stay."""
    sections = re.split(r"^(?=## )", path.read_text() if path.exists() else "", flags=re.M)[1:]
    by_title = {section.partition("\n")[0]: section.strip() for section in sections}
    by_title[f"## {table.title}"] = f"{table.markdown()}\n{footer}".strip()
    path.write_text("\n\n".join([header, *by_title.values()]) + "\n")


def summary(program: Path, results: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(run(program, "summary", results, "--csv").output.splitlines()))


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    virtual = ", a virtual machine" if any(" hypervisor" in line for line in lines) else ""
    return f"{names[0] if names else 'unknown processor'}, {os.cpu_count()} cores{virtual}"
