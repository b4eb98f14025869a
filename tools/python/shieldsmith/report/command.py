"""The part of `shieldsmith report` and `shieldsmith export --picture` that draws."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

from .._common import replacing
from .._core import InputError
from ..results import load
from . import draw_shield, write_report


def main(arguments: list[str]) -> int:
    task, path, out, *rest = arguments
    warnings.formatwarning = lambda message, *_, **__: f"shieldsmith: warning: {message}\n"
    try:
        if task == "report":
            write_report(load(path), out, figures=rest[0] or None, title=Path(path).name)
        else:
            world, arm, seed = rest
            with replacing(out) as scratch:
                draw_shield(load(path), world, arm, int(seed)).savefig(scratch, dpi=200)
    except (InputError, OSError) as error:
        print(f"shieldsmith: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(f"Wrote {out}", file=sys.stderr)
    return 0
