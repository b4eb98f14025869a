"""Our fast paths beside their plain twins, from the Google Benchmark programs."""

from __future__ import annotations

import json
from pathlib import Path

from .measure import Table, run

FLAGS = (
    "--benchmark_format=json",
    "--benchmark_repetitions=15",
    "--benchmark_min_time=0.05",
    "--benchmark_enable_random_interleaving",
    "--benchmark_report_aggregates_only",
)


def medians(program: Path) -> dict[str, dict[str, float]]:
    entries = json.loads(run(program, *FLAGS).output)["benchmarks"]
    return {
        entry["run_name"].removesuffix("/real_time"): entry
        for entry in entries
        if entry.get("aggregate_name") == "median"
    }


def compare(programs: Path) -> Table:
    found: dict[str, dict[str, float]] = {}
    for kernel in ("episodes", "alergia", "value_iteration"):
        found |= medians(programs / f"bench_{kernel}")

    def cell(plain: str, fast: str) -> str:
        if fast not in found:
            return "absent"
        rate = found[fast].get("items_per_second")
        amount = f"{rate / 1e6:.1f} M steps/s" if rate else f"{found[fast]['real_time']:.1f} ms"
        ratio = found[plain]["real_time"] / found[fast]["real_time"]
        return amount if fast == plain else f"{fast.split('/')[1]}: {amount}, **{ratio:.1f}x**"

    def row(title: str, pattern: str, *variants: str) -> list[str]:
        names = [pattern.format(variant) for variant in variants]
        return [title, *(cell(names[0], name) for name in names), ""][:4]

    vectors = ("scalar", "avx2", "avx512")
    rows = [["work", "plain", "fast", "fast"]]
    for world in ("zigzag8", "slippery8", "walls8"):
        rows.append(row(f"training, `{world}`", f"training/{{}}/{world}", *vectors))
    for world in ("zigzag8", "slippery8", "walls8"):
        rows.append(row(f"evaluation, `{world}`", f"evaluation/{{}}/{world}", "steps", "jumps"))
    rows.append(row("IOAlergia, a run on `walls6`", "gridworld/{}", "plain", "avx2", "avx512"))
    rows.append(row("the same, with threads", "gridworld/{}", "serial", "parallel"))
    states = found["many_states/serial"]["states"]
    rows.append(row(f"IOAlergia, {states:.0f} states", "many_states/{}", "serial", "parallel"))
    for horizon in (1, 8, 32, 100):
        rows.append(row(f"720 models, horizon {horizon}", f"values/{{}}/{horizon}", *vectors))
    method = (
        "Medians of 15 repetitions in random order. Each `bench/bench_*.cc` describes its work."
    )
    return Table("Kernels beside their plain twins", method, rows)
