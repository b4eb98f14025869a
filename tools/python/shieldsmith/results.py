"""Running sweeps and reading their results."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from . import _core, _workers
from ._common import PathLike, warn_caller, whole_number
from ._coordinates import with_settings
from ._datasets import read_dataset
from ._experiment import as_run
from .methods import Arm, assignment
from .simulators import Simulator
from .worlds import World

if TYPE_CHECKING:
    import xarray as xr

Worlds = World | Simulator | PathLike | Iterable[World | Simulator | PathLike]
Code = Arm | Simulator | Iterable[Arm | Simulator]
Arms = str | Arm | Iterable[str | Arm]


def load(path: PathLike | Mapping[str, PathLike | xr.Dataset]) -> xr.Dataset:
    """Read a results file, with the runs that have only reached its journal.

    `{"old": "a.h5", "new": "b.h5"}` joins several files or datasets, whose arms are then
    `old/layered`, `new/layered` and so on. The arms' settings are coordinates.

    A copy that xarray has sorted, transposed or cut down is read by its axes, and comes back in
    the order of the sweep. Runs that are not done are NaN, and a warning says how many there are.
    Another names the arms that never reached a world's goal.
    """
    if isinstance(path, str | bytes | os.PathLike):
        return _from_file(_to_dataset(*_core.read_results(os.fspath(path))), path)
    from ._combine import load_several  # here, as xarray is slow to import

    return load_several(path)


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
    processes: int | None = None,
    keep: str | None = None,
) -> xr.Dataset:
    """Run a sweep, as `shieldsmith sweep` does, and return its results.

    What you leave open comes from `experiment`, and then from the paper's sweep. Ctrl-C stops the
    sweep, and keeps the finished runs in `out`. A signal that would end the process, such as
    SIGTERM, does so once `out` is up to date.

    Args:
        experiment: A TOML file, or a results file to repeat.
        worlds: Built-in names, files, folders of files, or `World` or `Simulator` objects.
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
        processes: How many workers share the runs of simulators and of your own arms. By default
            they stay in this process, unless `joblib.parallel_config` says otherwise. -1 stands for
            all processors.
        keep: `"learned"` also stores in `out` what each run ended with, for `load_run`.

    Returns:
        Each metric by world, arm, seed and iteration.
    """
    if resume and not out:
        warn_caller("resume is ignored, as there is no out to keep the runs in")
    if keep not in (None, "learned"):
        raise _core.InputError(f"keep must be 'learned' or None, not {keep!r}")
    if keep and not out:
        warn_caller("keep is ignored, as there is no out to keep it in. load_run repeats a run")
    changes = [
        ("seeds", seeds),
        ("first_seed", first_seed),
        ("iterations", iterations),
        ("episodes", episodes),
        ("eval_episodes", eval_episodes),
        *({} if settings is None else settings).items(),
    ]
    if processes is not None and processes != -1:
        processes = whole_number("processes", processes, 1)
    memory = whole_number("memory_bytes", memory_bytes or 0)
    with ExitStack() as runs:
        request, code = _request(experiment, worlds, arms, changes, runs)
        options = os.fspath(out or ""), resume, force, shard or "", backend
        started = _core.Sweep(
            request, *options, whole_number("threads", threads or 0), memory, bool(keep and out)
        )
        runs.enter_context(closing(started))
        warn_caller(*started.warnings())
        has_code = any(make for *_, make in code[0]) or any(arm[2] for arm in code[1])
        if has_code and _workers.count_workers(processes):
            _workers.spread(started, code, processes, backend, memory)
        elif processes not in (None, 1) and not has_code:
            warn_caller(
                "processes is ignored, as no run has code in Python. Threads share the runs"
            )
        image = started.finish()
    return _from_file(_to_dataset(*image), out) if out else _to_dataset(*image)


def check(arms: Arms, *, worlds: Worlds = (), settings: Mapping[str, object] | None = None) -> None:
    """Test that the arms are repeatable and always allow an action, or raise an AssertionError.

    It runs them on small worlds, and finds numbers that depend on the threads, on the back end or
    on other runs, and shields that leave a state without an action. Every built-in arm passes.
    """
    with ExitStack() as runs:
        request, _ = _request(
            None, worlds, arms, () if settings is None else settings.items(), runs
        )
        warn_caller(*_core.warnings_of_conformance(request))
        if faults := _core.check_conformance(request):
            raise AssertionError("\n".join(faults))


def _request(
    experiment: PathLike | None,
    worlds: Worlds,
    arms: Arms,
    changes: Iterable[tuple[str, object]],
    runs: ExitStack,
) -> tuple[_core.Request, _workers.Code]:
    is_one = isinstance(worlds, World | Simulator | str | os.PathLike | gymnasium.Env | type)
    listed: list[Any] = [worlds] if is_one else list(worlds)  # type: ignore[arg-type]
    for world in listed:
        if not isinstance(world, World | Simulator | str | os.PathLike):
            raise _core.InputError(
                f"{world!r} is no world. For an environment, give Simulator(name, make)"
            )
    chosen = [arms] if isinstance(arms, str | Arm) else list(arms)
    for name, given, items in ("worlds", worlds, listed), ("arms", arms, chosen):
        # As when a glob matches no file; () is the default.
        if not items and not isinstance(given, tuple):
            warn_caller(f"{name} is empty, so it counts as not given")
    names = [arm.name if isinstance(arm, Arm) else arm for arm in chosen]
    own = [arm for arm in chosen if isinstance(arm, Arm)]
    if twice := [arm.name for arm in own if names.count(arm.name) > 1]:
        raise _core.InputError(f"two arms are called {twice[0]!r}")
    code = (
        [
            world._for_engine(runs)
            if isinstance(world, Simulator)
            else (world.name, world.text, None)
            for world in listed
            if isinstance(world, World | Simulator)
        ],
        [arm._for_engine(runs) for arm in own],
    )
    request = _core.Request(
        os.fspath(experiment or ""),
        [w.name if isinstance(w, World | Simulator) else os.fspath(w) for w in listed],
        code[0],
        names,
        code[1],
        [assignment(key, value) for key, value in changes if value is not None],
    )
    return request, code


def is_simulator(results: xr.Dataset, world: str) -> bool:
    worlds = json.loads(results.attrs["experiment"])["worlds"]
    return any(w["name"] == world and w["text"].startswith('{"simulator":') for w in worlds)


def has_users_code(results: xr.Dataset, arm: str) -> bool:
    """Whether the arm has a user's part, so that only the user's program can repeat its runs."""
    arms = json.loads(results.attrs["experiment"])["arms"]
    settings = next(stored["settings"] for stored in arms if stored["name"] == arm)
    return any("@" in settings.get(part, "") for part in ("model", "shield", "agent", "memory"))


def with_yardsticks(results: xr.Dataset) -> xr.Dataset:
    """Add each world's least risk and best returns, which results of format 1 lack."""
    empty = _to_dataset(_core.empty_results(results.attrs["experiment"]), [])
    facts = empty[["world_least_risk", "world_best_return", "risk", "best_return_at_risk"]]
    facts = facts.reset_coords(drop=True)
    return results.assign(facts.sel(world=results["world"], arm=results["arm"]))


def repeat_run(
    results: xr.Dataset,
    world: str | World | Simulator,
    arm: str | Arm,
    seed: int,
    code: Code = (),
    files: _core.ExportFiles | None = None,
    conservative: bool = False,
) -> _core.Replay:
    """Repeat one run, and warn if it does not give the stored numbers."""
    given = [world, arm, *([code] if isinstance(code, Arm | Simulator) else code)]
    results, world, arm = as_run(results, name_of(world), name_of(arm))
    with ExitStack() as runs:
        simulators = [own._for_engine(runs) for own in given if isinstance(own, Simulator)]
        arms = [own._for_engine(runs) for own in given if isinstance(own, Arm)]
        replay = _core.replay(
            results.attrs["experiment"],
            _workers.request_of((list(simulators), arms)),
            world,
            arm,
            whole_number("seed", seed),
            files,
            conservative,
        )
    stored = results.sel(world=world, arm=arm, seed=seed)
    if stored["done"] and not all(
        np.array_equal(np.ravel(stored[name]), values, equal_nan=True)
        for name, values in replay.metrics.items()
        if name in stored and stored[name].count()
    ):
        warn_caller(
            f"world {world}, arm {arm}, seed {seed}: the repeated run differs from the "
            "stored one (docs/upgrading.md); repeat the sweep with `sweep OLD.h5 --out NEW.h5`"
        )
    return replay


def name_of(named: str | World | Simulator | Arm) -> str:
    return named if isinstance(named, str) else named.name


def _to_dataset(image: bytes, messages: list[str]) -> xr.Dataset:
    warn_caller(*messages)
    return with_settings(read_dataset(image))


def _from_file(results: xr.Dataset, path: PathLike) -> xr.Dataset:
    """Note the file, as xarray does, so that `load_run` finds what the runs have kept there."""
    results.encoding["source"] = os.path.abspath(os.fsdecode(path))
    return results
