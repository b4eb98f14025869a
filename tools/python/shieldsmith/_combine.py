"""Joins several sweeps into one dataset, in which each arm is named after its sweep."""

from __future__ import annotations

import json
import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ._common import PathLike, warn_caller
from ._coordinates import with_settings
from ._core import InputError, World, read_results
from ._datasets import read_dataset
from ._experiment import (
    SIMULATOR_TEXT,
    SIZES,
    Entry,
    Experiment,
    hides_state,
    labels,
    original_name,
    sets,
)
from ._runs import by_axes

_FLAGS = (
    "done",
    "over_risk",
    "locked_out",
    "seeds_over_risk",
    "poor_return",
)  # 0 where a sweep lacks the world or the seed


def load_several(sweeps: Mapping[str, PathLike | xr.Dataset]) -> xr.Dataset:
    if not isinstance(sweeps, Mapping) or isinstance(sweeps, xr.Dataset) or not sweeps:
        raise InputError('load takes a file, or several by name: {"old": "a.h5", "new": "b.h5"}')
    loaded = {}
    for source, sweep in sweeps.items():
        if not isinstance(source, str) or not source or not source.isprintable():
            raise InputError(f"{source!r} cannot name a sweep; give a word such as 'old'")
        if isinstance(sweep, xr.Dataset):
            loaded[source] = sweep
            continue
        image, messages = read_results(os.fspath(sweep))
        warn_caller(*(f"{source}: {message}" for message in messages))
        loaded[source] = read_dataset(image)
    return _combine(loaded)


def _combine(sweeps: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The result has an attribute `experiment` of its own, so it repeats runs as any other."""
    parts = {source: by_axes(results) for source, results in sweeps.items()}
    experiments = {source: Experiment(results) for source, results in parts.items()}
    experiment = _joint_experiment(parts, experiments)
    axes = {
        "world": [world["name"] for world in experiment["worlds"]],
        "seed": experiment["seeds"],
    }
    aligned = [
        part.reset_coords(drop=True).reindex(axes, fill_value=dict.fromkeys(_FLAGS, 0))
        for part in parts.values()
    ]
    variables: dict[Hashable, xr.DataArray] = {}
    for name, example in {name: part[name] for part in aligned for name in part}.items():
        if "arm" in example.dims:
            pieces = [_variable(part, name, example) for part in aligned]
            variables[name] = xr.concat(pieces, "arm").drop_vars("arm")
        else:
            variables[name] = _of_longest_episodes(name, aligned, experiments, parts)
    arms = [arm["name"] for arm in experiment["arms"]]
    results = xr.Dataset(variables, {"arm": arms}, _joint_attributes(parts)).drop_encoding()
    results.attrs["experiment"] = json.dumps(experiment)
    for axis, values in axes.items():
        if lacking := [s for s, part in parts.items() if part.sizes[axis] < len(values)]:
            warn_caller(f"some {axis}s are not in {' or '.join(lacking)}, so those runs are NaN")
    return with_settings(results, [s for s, part in parts.items() for _ in part["arm"]])


def _variable(part: xr.Dataset, name: Hashable, example: xr.DataArray) -> xr.DataArray:
    """The part's variable, or NaN if only another sweep has recorded it."""
    if name in part:
        return part[name]
    return xr.DataArray(np.nan, {axis: part[axis] for axis in example.dims}, example.dims)


def _of_longest_episodes(
    name: Hashable,
    aligned: list[xr.Dataset],
    experiments: Mapping[str, Experiment],
    parts: Mapping[str, xr.Dataset],
) -> xr.DataArray:
    """A fact about each world. The optima are those over the greatest `max_steps` of any arm."""
    values, steps = [], []
    for (source, experiment), part in zip(experiments.items(), aligned, strict=True):
        if name in part:
            longest = experiment.settings()["max_steps"].max(axis=1).astype(float)
            by_world = xr.DataArray(longest, {"world": labels(parts[source], "world")})
            steps.append(by_world.reindex(world=part["world"], fill_value=0))
            values.append(part[name])
    all_steps = xr.concat(steps, "sweep")
    return xr.concat(values, "sweep").where(all_steps == all_steps.max("sweep")).max("sweep")


def _joint_experiment(
    parts: Mapping[str, xr.Dataset], experiments: Mapping[str, Experiment]
) -> dict[str, Any]:
    first = next(iter(parts))
    sizes = {size: experiments[first].stored[size] for size in SIZES}
    worlds: dict[str, tuple[str, Entry]] = {}
    arms: dict[str, Entry] = {}
    for source, experiment in experiments.items():
        for size, expected in sizes.items():
            if experiment.stored[size] != expected:
                raise InputError(
                    f"{size} is {expected} in {first}, but {experiment.stored[size]} in {source}, "
                    "so their counts and returns cannot be compared"
                )
        if not np.array_equal(parts[source]["iteration"], parts[first]["iteration"]):
            raise InputError(f"{first} and {source} have been cut to different iterations")
        for name, world in zip(labels(parts[source], "world"), experiment.worlds, strict=True):
            owner, known = worlds.setdefault(name, (source, world))
            if (known["text"], hides_state(known)) != (world["text"], hides_state(world)):
                raise InputError(
                    f"the world {name!r} is not the same in {owner} and in {source}. Load one of "
                    "them by itself, rename that world, and give the dataset in place of its file"
                )
            if _chosen_specs(experiment) != _chosen_specs(experiments[owner]) and _lacks_spec(
                world
            ):
                raise InputError(
                    f"the table {name!r} names no spec, and the arms of {owner} and {source} give "
                    "it different ones, so their violations cannot be compared"
                )
        for name, arm in zip(labels(parts[source], "arm"), experiment.arms, strict=True):
            if (joint := f"{source}/{name}") in arms:
                raise InputError(f"two arms would be called {joint!r}")
            arms[joint] = arm | {"source": source}
    return {
        **sizes,
        "seeds": sorted({int(seed) for part in parts.values() for seed in part["seed"].values}),
        "arms": [_renamed(arm, name) for name, arm in arms.items()],
        "worlds": [_renamed(world, name) for name, (_, world) in worlds.items()],
    }


def _chosen_specs(experiment: Experiment) -> set[str]:
    return {arm["settings"]["spec"] for arm in experiment.stored["arms"] if sets(arm, "spec")}


def _lacks_spec(world: Entry) -> bool:
    is_simulator = world["text"].startswith(SIMULATOR_TEXT)
    return not is_simulator and "spec" not in dict(World(world["name"], world["text"]).settings())


def _renamed(entry: Entry, name: str) -> Entry:
    return entry | {"name": name, "run_as": original_name(entry)}


def _joint_attributes(parts: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    def each(name: str, otherwise: Any = "") -> list[Any]:
        return [part.attrs.get(name, otherwise) for part in parts.values()]

    def united(name: str, separator: str) -> str:
        items = (item for text in each(name) for item in text.split(separator) if item)
        return separator.join(dict.fromkeys(items))

    revisions = set(each("revision", 0))
    warnings = zip(parts, each("warnings"), strict=True)
    return {
        **next(iter(parts.values())).attrs,
        **{name: united(name, ";") for name in ("program_version", "backend", "processor")},
        "recorded": united("recorded", " "),
        "warnings": "\n".join(f"{s}: {line}" for s, text in warnings for line in text.splitlines()),
        "shard": "0/1",
        "revision": revisions.pop() if len(revisions) == 1 else -1,
        "has_yardsticks": min(each("has_yardsticks", 1)),
        "wall_seconds": sum(each("wall_seconds", 0)),
        "peak_memory_bytes": max(each("peak_memory_bytes", 0)),
    }
