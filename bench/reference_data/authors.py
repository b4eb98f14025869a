"""What a clone of DES-Lab/Automata-Learning-meets-Shielding contributes."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from pathlib import Path

WORLDS = "experiments/*/*.world"
TEMPEST_FILES = {
    "model.prism": "tmp/po_rl_GOAL.prism",
    "model.prop": "tmp/po_rl_GOAL.prop",
    "model.shield": "safety_shield_death.shield",
}


def published_return_lines(clone: Path) -> Iterator[str]:
    yield "world,arm,runs,iteration,mean,min,max"
    for family in ("unsafe", "slipery", "wall"):
        folder = clone / f"experiments/{family}_result1"
        for arm, setting in (("unshielded", "penalty"), ("published", "shielded")):
            lines = (folder / f"{setting}_learning_summary.csv").read_text().splitlines()
            # Each world has four lines: the name of its table of runs, mean, min and max.
            for first in range(0, len(lines), 4):
                source, *curves = lines[first : first + 4]
                world = source.split(".")[0]
                # The walls' unshielded runs were not released, so the shielded ones are counted.
                counted = f"{world}.world_output/shielded_csv.csv" if family == "wall" else source
                runs = (folder / counted).read_text().splitlines()[0].count(";")
                columns = zip(*(curve.replace(";", " ").split() for curve in curves), strict=True)
                for iteration, values in enumerate(columns, start=1):
                    numbers = ",".join(f"{float(value):.2f}" for value in values)
                    yield f"{world},{arm},{runs},{iteration},{numbers}"


def copy_files(clone: Path, folder: Path) -> None:
    copies = {f"worlds/{path.name}": path for path in clone.glob(WORLDS)}
    copies |= {f"tempest/{name}": clone / source for name, source in TEMPEST_FILES.items()}
    for name, source in copies.items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(source, folder / name)
