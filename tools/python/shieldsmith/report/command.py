"""The part of `shieldsmith report` and `shieldsmith export --picture` that draws."""

from __future__ import annotations

import os
import sys
import warnings
from pathlib import Path

from .._core import InputError
from ..results import load
from . import draw_shield, write_report
from .panels import save_figure


def main(arguments: list[str]) -> int:
    task, path, out, *rest = arguments
    warnings.formatwarning = lambda message, *_, **__: f"shieldsmith: warning: {message}\n"
    try:
        if task == "report":
            _report(path, out, *rest)
        else:
            world, arm, seed = rest
            save_figure(draw_shield(load(path), world, arm, int(seed)), out)
    except (InputError, OSError) as error:
        print(f"shieldsmith: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(f"Wrote {out}", file=sys.stderr)
    return 0


def _report(
    path: str, out: str, figures: str = "", tables: str = "", baseline: str = "", *more_paths: str
) -> None:
    """A flag that was not given arrives as an empty string."""
    paths = [path, *more_paths]
    write_report(
        load(by_source(paths) if more_paths else path),
        out,
        figures=figures or None,
        tables=tables or None,
        baseline=baseline or None,
        title=", ".join(Path(path).name for path in paths),
    )


def by_source(paths: list[str]) -> dict[str, str]:
    """Name each file by its stem, or where two share one, by as much of its path as differs."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    if len(set(whole)) < len(whole):
        raise InputError("a results file is given twice")
    common = os.path.commonpath([path.parent for path in whole])
    candidates = (
        [path.stem for path in whole],
        [str(path.relative_to(common).with_suffix("")) for path in whole],
        [str(path.relative_to(common)) for path in whole],
    )
    names = next(names for names in candidates if len(set(names)) == len(paths))
    return dict(zip(names, paths, strict=True))
