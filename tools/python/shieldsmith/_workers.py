"""Has joblib's workers do the runs that have code in Python. This process writes their results."""

from __future__ import annotations

import functools
import json
import os
import threading
import time
from collections.abc import Iterator
from typing import Any

from . import _core

# The arguments of _core.Request that hold code: the given worlds and the user's arms.
Code = tuple[list[tuple[str, str, Any]], list[tuple[str, str, list[Any], list[str]]]]


def request_of(code: Code) -> _core.Request:
    return _core.Request("", [], code[0], [], code[1], [])


def count_workers(processes: int | None) -> int:
    """0 if the runs stay in this process. By default `joblib.parallel_config` decides."""
    import joblib  # slow to import, and most sweeps do not need it

    backend, _ = joblib.parallel.get_active_backend()
    if type(backend).__module__.startswith("joblib._parallel_backends"):
        count: int = joblib.effective_n_jobs(processes)
        return count if count > 1 else 0
    return processes or 1  # a cluster, such as Dask's, has its own number of workers


def spread(
    sweep: _core.Sweep, code: Code, processes: int | None, backend: str, memory_bytes: int
) -> None:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    experiment = json.loads(sweep.json())
    arms, seeds = experiment["arms"], experiment["seeds"]
    share = (memory_bytes or _core.default_memory()) // count_workers(processes)

    def jobs() -> Iterator[Any]:
        for run in runs:
            cell, seed = divmod(run, len(seeds))
            world, arm = divmod(cell, len(arms))
            source = experiment["worlds"][world]
            one = json.dumps(experiment | {"worlds": [source], "seeds": [seeds[seed]]})
            simulators = [own for own in code[0] if own[0] == source["name"] and own[2]]
            yield joblib.delayed(_run)(
                run,
                os.getpid(),
                one,
                (simulators, code[1]),
                arm,
                backend,
                share,
                sweep.keeps_learned(),
            )

    runs = sweep.hand_out()
    parallel = joblib.Parallel(
        processes, return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    finished = parallel(jobs())
    try:
        for run, record in finished:
            sweep.submit(run, record)
    except TerminatedWorkerError as error:
        raise RuntimeError(
            "a worker process died, as by a crash of the environment or for lack of memory. With "
            "out=, the finished runs are kept, and resume=True goes on"
        ) from error


def _run(
    run: int,
    parent: int,
    experiment: str,
    code: Code,
    arm: int,
    backend: str,
    memory_bytes: int,
    keeps: bool,
) -> tuple[int, bytes]:
    if os.getppid() == parent:
        _end_with(parent)
    return run, _core.run_in_worker(experiment, request_of(code), arm, backend, memory_bytes, keeps)


@functools.cache
def _end_with(parent: int) -> None:
    """A worker whose sweep was killed must not go on computing."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
