"""IOAlergia from trace file to model file, beside AALpy and jAlergia."""

from __future__ import annotations

import importlib.util
import math
import re
import sys
from pathlib import Path

from .measure import DisagreementError, Table, median, run

WORLD = "walls8"
AALPY = """
import sys
from aalpy.learning_algs import run_Alergia
rows = (line.strip().split(",") for line in open(sys.argv[1]))
data = [[row[0], *zip(row[1::2], row[2::2])] for row in rows]
run_Alergia(data, "mdp", eps=0.05).save(sys.argv[2])
"""

# By state, action and observation: the next state and its probability.
Edges = dict[tuple[str, str, str], tuple[str, float]]


def read_dot(path: Path) -> Edges:
    text = path.read_text()
    labels = dict(re.findall(r'^(q\d+) \[.*label="?([^"\]]+)', text, re.MULTILINE))
    edges = re.findall(r'^(q\d+) *-> *(q\d+) +\[label="(\w+):([^"]+)"', text, re.MULTILINE)
    return {(s, action, labels[t]): (t, float(p)) for s, t, action, p in edges}


def state_count(edges: Edges) -> int:
    return len({"q0"} | {target for target, _ in edges.values()})


def bits_per_step(edges: Edges, traces: Path) -> float:
    bits, steps = 0.0, 0
    for line in traces.read_text().splitlines():
        cells, state = line.split(","), "q0"
        for action, observation in zip(cells[1::2], cells[2::2], strict=True):
            state, probability = edges[state, action, observation]
            bits -= math.log2(probability)
            steps += 1
    return bits / steps


def require_equal(ours: Edges, theirs: Edges) -> str:
    if ours.keys() != theirs.keys() or any(
        target != theirs[key][0] or abs(p - theirs[key][1]) > 1e-12
        for key, (target, p) in ours.items()
    ):
        raise DisagreementError("AALpy learned another model")
    return "the same model"


def require_same_fit(ours: Edges, theirs: Edges, traces: Path) -> str:
    """jAlergia takes blue nodes in another order than AALpy, so only the fit can agree."""
    own, other = bits_per_step(ours, traces), bits_per_step(theirs, traces)
    if abs(own - other) > 0.1 * own:
        raise DisagreementError(f"jAlergia's model fits with {other} bits a step, ours with {own}")
    return f"{state_count(theirs)} states, {other:.3f} bits a step against {own:.3f}"


def make_traces(program: Path, scratch: Path, seeds: int) -> list[str]:
    results = scratch / "traces.h5"
    arm = ("--arms", "unshielded", "--seeds", seeds)
    run(program, "sweep", "--worlds", WORLD, *arm, "--force", "--out", results)
    lines: list[str] = []
    for seed in range(seeds):
        key = ("--world", WORLD, "--arm", "unshielded", "--seed", seed)
        run(program, "export", results, *key, "--traces", scratch / "one.txt")
        lines += (scratch / "one.txt").read_text().splitlines(keepends=True)
    return lines


def compare(program: Path, jar: Path | None, scratch: Path) -> Table:
    lines = make_traces(program, scratch, 10)
    small, large = scratch / "small.txt", scratch / "large.txt"
    small.write_text("".join(lines[: len(lines) // 10]))
    large.write_text("".join(lines))
    steps = {path: path.read_text().count(",") // 2 for path in (small, large)}

    costs = [
        [run(program, "learn", path, "-o", path.with_suffix(".dot")) for path in (small, large)]
        for _ in range(5)
    ]
    own, own_large = (median(column) for column in zip(*costs, strict=True))
    model = read_dot(small.with_suffix(".dot"))
    rows = [["program", "steps", "seconds", "peak MiB", "time / ours", "memory / ours", "answer"]]
    measured = [
        ("shieldsmith", small, own, f"{state_count(model)} states"),
        ("shieldsmith", large, own_large, "-"),
    ]
    absent = []
    if jar is None:
        absent.append("jAlergia")
    else:
        java = ("java", "-Xmx12g", "-jar", jar.resolve())
        cost = run(*java, "-input", small, "-type", "mdp", "-eps", 0.05, cwd=scratch)
        answer = require_same_fit(model, read_dot(scratch / "jAlergiaModel.dot"), small)
        measured.append(("jAlergia", small, cost, answer))
    if importlib.util.find_spec("aalpy") is None:
        absent.append("AALpy")
    else:
        cost = run(sys.executable, "-c", AALPY, small, scratch / "aalpy")
        answer = require_equal(model, read_dot(scratch / "aalpy.dot"))
        measured.append(("AALpy", small, cost, answer))

    for name, path, cost, answer in measured:
        ratios = [f"{cost.wall / own.wall:.1f}", f"{cost.peak_mib / own.peak_mib:.1f}"]
        sizes = [f"{steps[path]:,}", f"{cost.wall:.2f}", f"{cost.peak_mib:.0f}"]
        rows.append([name, *sizes, *ratios, answer])
    rows += [[name, "-", "absent", "-", "-", "-", "-"] for name in absent]
    method = (
        f"Wall time from trace file to DOT file, eps 0.05, on the traces of one and of ten "
        f"unshielded runs on `{WORLD}`. Ours is the median of five."
    )
    return Table("Learning", method, rows)
