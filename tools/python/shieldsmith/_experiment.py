"""Reads the attribute `experiment` of results: the worlds and arms behind their labels."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Container
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._datasets import read_dataset
from ._hooks import value_of
from ._runs import by_axes

if TYPE_CHECKING:
    import xarray as xr

Axis = Literal["world", "arm"]
Entry = dict[str, Any]  # a world or an arm, as the attribute has it
SIZES = ("iterations", "episodes", "eval_episodes")
SIMULATOR_TEXT = '{"simulator":'  # how a simulator's text begins
_CLASH_SUFFIX = "_setting"


def free_name(name: str, taken: Container[Any]) -> str:
    """The name for a coordinate. A metric, which a method may call anything, keeps its own."""
    while name in taken:
        name += _CLASH_SUFFIX
    return name


def labels(results: xr.Dataset | xr.DataArray, axis: Axis) -> list[str]:
    return [str(label) for label in np.ravel(results[axis])]


def stored_names(results: xr.Dataset, axis: Axis) -> list[str]:
    """What the experiment calls each world or arm. A user may have changed the labels since."""
    name = free_name(f"stored_{axis}", results.data_vars)
    return [str(value) for value in np.ravel(results[name if name in results.coords else axis])]


def stored_name(results: xr.Dataset, axis: Axis, label: str) -> str:
    names = dict(zip(labels(results, axis), stored_names(results, axis), strict=True))
    return names.get(label, label)


def original_name(entry: Entry) -> str:
    """The name under which a world or an arm was run. Joining sweeps has changed its `name`."""
    return str(entry.get("run_as", entry["name"]))


def as_run(results: xr.Dataset, world: str, arm: str) -> tuple[xr.Dataset, str, str]:
    """One world and arm under their original names, by which the engine finds a user's code.

    Labels that the results lack are passed on, so that the engine can refuse them.
    """
    worlds, arms = labels(results, "world"), labels(results, "arm")
    if world not in worlds or arm not in arms:
        return results, world, arm
    experiment = Experiment(results)
    places = {"world": worlds.index(world), "arm": arms.index(arm)}
    its_world, its_arm = experiment.worlds[places["world"]], experiment.arms[places["arm"]]
    world, arm = original_name(its_world), original_name(its_arm)
    stored = experiment.stored | {
        "worlds": [its_world | {"name": world}],
        # The other arms of its sweep stay, as one of them may have given the world its spec.
        "arms": [
            entry | {"name": arm} if entry is its_arm else entry
            for entry in experiment.stored["arms"]
            if entry.get("source") == its_arm.get("source")
        ],
    }
    one = by_axes(results).isel({axis: [place] for axis, place in places.items()})
    one = one.assign_coords(world=[world], arm=[arm]).assign_attrs(experiment=json.dumps(stored))
    return one, world, arm


class Experiment:
    """How the runs of some results were made. `worlds` and `arms` are in the order of the axes."""

    def __init__(self, results: xr.Dataset) -> None:
        if "experiment" not in results.attrs:
            raise _core.InputError(
                "the results have lost their attribute `experiment`; pass them as "
                "shieldsmith.load gives them, or a selection of them"
            )
        self.stored: dict[str, Any] = json.loads(results.attrs["experiment"])
        self.worlds = self._entries(results, "world")
        self.arms = self._entries(results, "arm")

    def _entries(self, results: xr.Dataset, axis: Axis) -> list[Entry]:
        unused = {entry["name"]: entry for entry in self.stored[f"{axis}s"]}
        entries = []
        for label, name in zip(labels(results, axis), stored_names(results, axis), strict=True):
            if name not in unused:
                raise _core.InputError(
                    f"the results do not say how the {axis} {label!r} was run. Rename only after "
                    'shieldsmith.load, and join sweeps with load({"old": ..., "new": ...})'
                )
            entries.append(unused.pop(name))
        return entries

    def settings(self) -> dict[str, NDArray[np.object_]]:
        """Each setting by world and arm, as it held there. None where an arm has no such key."""
        table: dict[str, NDArray[np.object_]] = {}
        for i, j in np.ndindex(len(self.worlds), len(self.arms)):
            for key, value in settings_on(self.worlds[i], self.arms[j]).items():
                if key not in table:
                    table[key] = np.full((len(self.worlds), len(self.arms)), None)
                table[key][i, j] = value
        return table

    def optimum_is_bound(self) -> NDArray[np.bool_]:
        """By world and arm: whether the agent sees less than the one behind the optimum does."""
        return np.array(
            [
                [hides or settings_on(world, arm).get("sees") == "label" for arm in self.arms]
                for world, hides in zip(self.worlds, map(hides_state, self.worlds), strict=True)
            ]
        )


def settings_on(world: Entry, arm: Entry) -> dict[str, Any]:
    """An arm's settings on a world, by the rule of Study::AddWorld in engine/sweep/study.cc."""
    given = _settings_of_world(world["text"])
    own = arm.get("own_settings", {})
    return {
        **arm["settings"],
        **{key: value for key, value in given.items() if not sets(arm, key)},
        **{key: "None" if text == "None" else value_of(text) for key, text in own.items()},
    }


def sets(arm: Entry, key: str) -> bool:
    """Whether the arm has chosen a value for the key, so that a world's does not replace it."""
    default = _default_settings().get(key)
    return key in arm.get("explicit", ()) or arm["settings"].get(key, default) != default


def aims_at_its_risk(arm: Entry) -> bool:
    """As AimsAtItsRisk in engine/store/verdicts.cc, for the built-in parts."""
    settings = arm["settings"]
    keeps_risk = settings.get("shield") == "budget" or settings.get("agent") == "planner"
    return keeps_risk or settings.get("penalty_rate", 0) > 0 or sets(arm, "risk")


def hides_state(world: Entry) -> bool:
    """Whether the world is a table whose agent sees the column `observation`, not the state."""
    if not world.get("observations"):
        return False
    for line in world["text"].lower().splitlines():
        cells = {cell.strip(' "\ufeff') for cell in re.split(r"[,;\t]", line)}
        if {"state", "action"} <= cells:
            return "observation" in cells
    return False


@functools.lru_cache(maxsize=64)
def _settings_of_world(text: str) -> dict[str, Any]:
    if text.startswith(SIMULATOR_TEXT):
        return {key: json.loads(text)[key] for key in ("spec", "max_steps")}
    if not re.search(r"#.*=", text):  # spares most worlds a compilation
        return {}
    world = _core.World("world", text)
    stated = [] if world.has_map() else world.settings()
    return {key: value if key == "spec" else value_of(value) for key, value in stated}


@functools.cache
def _default_settings() -> dict[str, Any]:
    """The engine fills in every setting that a stored arm lacks."""
    bare = {
        **dict.fromkeys(SIZES, 1),
        "seeds": [0],
        "arms": [{"name": "bare", "settings": {}}],
        "worlds": [{"name": "any", "text": _core.world_text("zigzag1")}],
    }
    filled = read_dataset(_core.empty_results(json.dumps(bare))).attrs["experiment"]
    return dict(json.loads(filled)["arms"][0]["settings"])
