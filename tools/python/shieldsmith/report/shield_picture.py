"""The picture of one run's shield, for results whose worlds and arms may have been renamed."""

from __future__ import annotations

import xarray as xr
from matplotlib.figure import Figure

from .. import _core
from .._experiment import stored_name
from ..methods import Arm
from ..results import Code, name_of, repeat_run
from ..simulators import Simulator
from ..worlds import World
from .maps import draw_replay
from .panels import set_title


def draw_shield(
    results: xr.Dataset, world: str | Simulator, arm: str | Arm, seed: int, *, code: Code = ()
) -> Figure:
    """Repeat one run, and draw how often each action was blocked in each state in training.

    On a gridworld the picture also has the pits, the slips, and the most frequent greedy route.
    Your own code is given as for `export`.
    """
    replay = repeat_run(results, world, arm, seed, code)
    return draw_labelled_replay(results, replay, world, arm, seed)


def draw_labelled_replay(
    results: xr.Dataset,
    replay: _core.Replay,
    world: str | World | Simulator,
    arm: str | Arm,
    seed: int,
) -> Figure:
    world, arm = name_of(world), name_of(arm)
    figure = draw_replay(results, replay, stored_name(results, "world", world), arm, seed)
    set_title(figure.axes[0], f"{world}, {arm}, seed {seed}")
    return figure
