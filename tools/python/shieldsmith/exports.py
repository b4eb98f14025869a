"""Takes what one run has learned out of a sweep's results."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from . import _core
from ._common import PathLike, warn_caller
from .methods import Arm
from .results import Code, load, repeat_run
from .simulators import Simulator
from .worlds import World

if TYPE_CHECKING:
    import xarray as xr


def export(
    results: PathLike | xr.Dataset,
    world: str | World | Simulator,
    arm: str | Arm,
    seed: int,
    *,
    traces: PathLike = "",
    model: PathLike = "",
    shield: PathLike = "",
    policy: PathLike = "",
    picture: PathLike = "",
    memory: PathLike = "",
    conservative: bool = False,
    code: Code = (),
) -> None:
    """Repeat one run and write what it learned, as `shieldsmith export` does.

    A results file holds no code, so give your own `Simulator` and `Arm` in place of their names.

    Args:
        results: A results file, or what `sweep` or `load` has returned.
        traces, model, shield, policy, picture, memory: The files to write.
        conservative: Take the final shield, which blocks untried actions.
        code: Your `Arm`, if `arm` names one point of its grid, or has been renamed or joined.
    """
    files = _core.ExportFiles(
        *(os.fspath(p) for p in (traces, model, shield, policy, picture, memory))
    )
    if isinstance(results, str | os.PathLike):
        files.check(os.fspath(results))
        results = load(results)
    else:
        files.check("")
    replay = repeat_run(results, world, arm, seed, code, files, conservative)
    warn_caller(*replay.warnings)
    if picture:
        from .report.panels import save_figure  # Matplotlib is slow to import
        from .report.shield_picture import draw_labelled_replay

        save_figure(draw_labelled_replay(results, replay, world, arm, seed), picture)
