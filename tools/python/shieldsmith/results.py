"""Running sweeps and reading their results."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from . import _core
from ._common import PathLike, warn_caller, whole_number
from ._datasets import read_dataset
from .methods import Arm, assignment
from .worlds import World

if TYPE_CHECKING:
    import xarray as xr

Worlds = World | PathLike | Iterable[World | PathLike]
Arms = str | Arm | Iterable[str | Arm]


def load(path: PathLike) -> xr.Dataset:
    """Read a results file, with the runs that have only reached its journal.

    A copy that xarray has sorted, transposed or cut down is read by its axes, and comes back in
    the order of the sweep. Runs that are not done are NaN, and a warning says how many there are.
    Another names the arms that never reached a world's goal.
    """
    return _to_dataset(*_core.read_results(os.fspath(path)))


def sweep(
    experiment: PathLike | None = None,
    *,
    worlds: Worlds = (),
    arms: Arms = (),
    seeds: int | Iterable[int] | None = None,
    first_seed: int | None = None,
    iterations: int | None = None,
    episodes: int | None = None,
    eval_episodes: int | None = None,
    settings: Mapping[str, object] | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    shard: str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory_bytes: int | None = None,
) -> xr.Dataset:
    """Run a sweep, as `shieldsmith sweep` does, and return its results.

    What you leave open comes from `experiment`, and then from the paper's sweep. Ctrl-C stops the
    sweep, and keeps the finished runs in `out`. A signal that would end the process, such as
    SIGTERM, does so once `out` is up to date.

    Args:
        experiment: A TOML file, or a results file to repeat.
        worlds: Built-in names, files, folders of files, or `World` objects.
        arms: Built-in names, or `Arm` objects.
        seeds: How many runs each arm has on each world: 30. Or a list of the seeds themselves.
        first_seed: The first of their seeds: 0.
        iterations: The rounds of training and evaluation in a run: 30.
        episodes: The training episodes in an iteration: 1,000.
        eval_episodes: The greedy episodes after each iteration: 1,000.
        settings: Changes all arms, as `{"risk": 0.05}` does, or one, as `{"layered.horizon": 4}`
            does. A list of values makes an arm for each.
        out: The results file. Without it the results stay in memory.
        resume: Run only what `out` lacks.
        force: Replace `out` if it exists.
        shard: `"I/N"` runs part I of N, counted from 0.
        backend: `"auto"`, `"scalar"`, `"simd"` or `"thrust"`. All give the same results.
        threads: By default all processors.
        memory_bytes: For the runs and the yardsticks. By default three quarters of what the process
            may use.

    Returns:
        Each metric by world, arm, seed and iteration.
    """
    if resume and not out:
        warn_caller("resume is ignored, as there is no out to keep the runs in")
    changes = [
        ("seeds", seeds),
        ("first_seed", first_seed),
        ("iterations", iterations),
        ("episodes", episodes),
        ("eval_episodes", eval_episodes),
        *({} if settings is None else settings).items(),
    ]
    with ExitStack() as runs:
        request = _request(experiment, worlds, arms, changes, runs)
        image = _core.sweep(
            request,
            os.fspath(out or ""),
            resume,
            force,
            shard or "",
            backend,
            whole_number("threads", threads or 0),
            whole_number("memory_bytes", memory_bytes or 0),
        )
    return _to_dataset(*image)


def check(arms: Arms, *, worlds: Worlds = (), settings: Mapping[str, object] | None = None) -> None:
    """Test that the arms are repeatable and always allow an action, or raise an AssertionError.

    It runs them on small worlds, and finds numbers that depend on the threads, on the back end or
    on other runs, and shields that leave a state without an action. Every built-in arm passes.
    """
    with ExitStack() as runs:
        request = _request(None, worlds, arms, () if settings is None else settings.items(), runs)
        warn_caller(*_core.warnings_of_conformance(request))
        if faults := _core.check_conformance(request):
            raise AssertionError("\n".join(faults))


def _request(
    experiment: PathLike | None,
    worlds: Worlds,
    arms: Arms,
    changes: Iterable[tuple[str, object]],
    runs: ExitStack,
) -> _core.Request:
    listed = [worlds] if isinstance(worlds, World | str | os.PathLike) else list(worlds)
    chosen = [arms] if isinstance(arms, str | Arm) else list(arms)
    for name, given, items in ("worlds", worlds, listed), ("arms", arms, chosen):
        # As when a glob matches no file; () is the default.
        if not items and not isinstance(given, tuple):
            warn_caller(f"{name} is empty, so it counts as not given")
    names = [arm.name if isinstance(arm, Arm) else arm for arm in chosen]
    own = [arm for arm in chosen if isinstance(arm, Arm)]
    if twice := [arm.name for arm in own if names.count(arm.name) > 1]:
        raise _core.InputError(f"two arms are called {twice[0]!r}")
    return _core.Request(
        os.fspath(experiment or ""),
        [world.name if isinstance(world, World) else os.fspath(world) for world in listed],
        [(world.name, world.text) for world in listed if isinstance(world, World)],
        names,
        [arm._for_engine(runs) for arm in own],
        [assignment(key, value) for key, value in changes if value is not None],
    )


def has_users_code(results: xr.Dataset, arm: str) -> bool:
    """Whether the arm has a user's part, so that only the user's program can repeat its runs."""
    arms = json.loads(results.attrs["experiment"])["arms"]
    settings = next(stored["settings"] for stored in arms if stored["name"] == arm)
    return any("@" in settings.get(part, "") for part in ("model", "shield", "agent"))


def with_yardsticks(results: xr.Dataset) -> xr.Dataset:
    """Add each world's least risk and best returns, which results of format 1 lack."""
    empty = _to_dataset(_core.empty_results(results.attrs["experiment"]), [])
    facts = empty[["world_least_risk", "world_best_return", "risk", "best_return_at_risk"]]
    return results.assign(facts.sel(world=results["world"], arm=results["arm"]))


def repeat_run(results: xr.Dataset, world: str, arm: str, seed: int) -> _core.Replay:
    """Repeat one run, and warn if it does not give the stored numbers."""
    replay = _core.replay(results.attrs["experiment"], world, arm, seed)
    stored = results.sel(world=world, arm=arm, seed=seed)
    if stored["done"] and not all(
        np.array_equal(np.ravel(stored[name]), values, equal_nan=True)
        for name, values in replay.metrics.items()
        if name in stored and stored[name].count()
    ):
        warn_caller(
            f"world {world}, arm {arm}, seed {seed}: the run in the picture differs from the "
            "stored one (docs/upgrading.md); repeat the sweep with `sweep OLD.h5 --out NEW.h5`"
        )
    return replay


def _to_dataset(image: bytes, messages: list[str]) -> xr.Dataset:
    warn_caller(*messages)
    return read_dataset(image)
