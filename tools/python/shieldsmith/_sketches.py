"""A picture of a model that stays readable at a few dozen states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

Edge = tuple[str, str, str, float, str]  # source, action, target, probability and output


def _quoted(lines: Iterable[str]) -> str:
    escaped = (
        line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def sketch(
    labels: Mapping[str, str], starts: Sequence[str], edges: Iterable[Edge], least: float
) -> str:
    steps: dict[tuple[str, str], list[str]] = {}
    for source, action, target, chance, output in edges:
        if chance >= least:
            words = [
                "/".join(filter(None, (action, output))),
                "" if chance == 1 else f"{chance:.2g}",
            ]
            steps.setdefault((source, target), []).append(" ".join(filter(None, words)))
    number = {state: index for index, state in enumerate(labels)}
    note = (
        f"Chances of 1 are not written, and those under {least:g} are not drawn. A start is bold."
    )
    lines = [f"label={_quoted([note])}", "node [shape=box, style=rounded]", "edge [fontsize=11]"]
    for state, label in labels.items():
        stays = [f"stays: {', '.join(steps[state, state])}"] if (state, state) in steps else []
        text = _quoted([f"{state}: {label}" if label else state, *stays])
        lines.append(f"s{number[state]} [label={text}, penwidth={3 if state in starts else 1}]")
    for (source, target), words in steps.items():
        if source != target:
            lines.append(f"s{number[source]} -> s{number[target]} [label={_quoted(words)}]")
    return "digraph sketch {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"
