"""Shields for given models."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from . import _core, _storm
from ._common import PathLike, warn_caller, write_text
from .models import Model
from .worlds import World

DEFAULT_SPEC = "G !pit"


@dataclass(frozen=True)
class ShieldState:
    """What a shield says in one state. The fields are those of its JSON file."""

    id: str
    label: str
    violating: bool
    values: dict[str, float]
    allowed: list[str]
    corrections: dict[str, str] = field(default_factory=dict)
    model_state: str | None = None
    monitor_state: int | None = None
    next: dict[str, list[str]] = field(default_factory=dict)
    valuation: dict[str, float | bool] = field(default_factory=dict)
    opponent: bool = False


class Shield:
    """The values and the allowed actions of each state: `shield["q0"].allowed`.

    A Mealy machine, or a formula with memory, gives a state of the model several states here, such
    as `q0/ok` or `q0@1`. The model's name for them works too, as long as they agree.
    """

    def __init__(self, core: _core.Shield | str, *, is_mealy: bool = False) -> None:
        """A shield that a results file has kept is only its JSON."""
        self._core = core
        self._is_mealy = is_mealy

    @cached_property
    def _document(self) -> Any:
        return json.loads(self._core if isinstance(self._core, str) else self._core.json())

    @cached_property
    def states(self) -> dict[str, ShieldState]:
        """All states of the shield, by their ids."""
        return {state["id"]: ShieldState(**state) for state in self._document["states"]}

    @property
    def initial_state(self) -> str:
        return str(self._document["initial"])

    @property
    def error_bound(self) -> float:
        """How far a value may be from the truth at an unbounded horizon."""
        return float(self._document["error_bound"])

    def __getitem__(self, state: str) -> ShieldState:
        if state in self.states:
            return self.states[state]
        copies = self._copies[state]
        first = copies[0]
        if all((copy.values, copy.allowed) == (first.values, first.allowed) for copy in copies):
            return first
        cause = (
            f"the shield of {state!r} depends on the steps before: follow `next` from "
            f"`shield.initial_state` to ids such as {copies[-1].id!r}"
        )
        if first.id != self.initial_state:
            raise KeyError(cause)
        warn_caller(f"this holds at the start only, as {cause}")
        return first

    @cached_property
    def _copies(self) -> dict[str, list[ShieldState]]:
        """The shield's states for each model state: the initial first, violating ones last."""
        copies: dict[str, list[ShieldState]] = {}
        initial = self.initial_state
        for state in sorted(self.states.values(), key=lambda s: (s.id != initial, s.violating)):
            name = state.id if state.model_state is None else state.model_state
            if self._is_mealy:
                name = name.removesuffix(f"/{state.label}")
            copies.setdefault(name, []).append(state)
        return copies

    def save(self, path: PathLike) -> None:
        """Write `.json`, or Tempest's `.shield`."""
        if not isinstance(self._core, str):
            self._core.save(os.fspath(path))
        elif os.fspath(path).lower().endswith(".json"):
            write_text(path, self._core)
        else:
            raise _core.InputError("a run's shield is saved as .json; export writes a .shield")


def as_model(model: Model | World | PathLike | Any, spec: str | None) -> Model:
    """Any kind of model as a Model, with the labels that `spec`, or else its own spec, needs."""
    if isinstance(model, World):
        return Model(_core.parse_table_model(model.name, model.table()))
    if isinstance(model, str | os.PathLike):
        return Model.load(model, spec=DEFAULT_SPEC if spec is None else spec)
    if not isinstance(model, Model):
        return Model.from_aalpy(model)
    return model._for_spec(model.spec if spec is None else spec)


def synthesize(
    model: Model | World | PathLike | Any,
    spec: str | None = None,
    *,
    horizon: float | Literal["inf"] | None = None,
    lambda_: float | None = None,
    gamma: float | None = None,
    complete: Literal["auto", "self-loop", "sink", "none"] = "auto",
    post: bool = False,
) -> Shield:
    """Build a shield, as `shieldsmith shield` does, for our models, AALpy's, a file or a world.

    An action's value is its chance of staying safe within the horizon.

    Args:
        spec: A formula or a PRISM property. By default a table's own, or `G !pit`.
        horizon: The steps to look ahead. By default the property's, a table's `max_steps`, or 2.
        lambda_: Allow the actions that are worth this share of the state's best: 0.95.
        gamma: In place of that, allow the actions that are worth at least this.
        complete: What an action does in a state that lacks it: nothing (`"self-loop"`), violate
            (`"sink"`), or not exist (`"none"`). `"auto"` is the last for an exact model, and else
            the first.
        post: Also map each blocked action to the safest one.
    """
    if lambda_ is not None and gamma is not None:
        raise _core.InputError("lambda_ and gamma exclude each other")
    steps = 1.0 if horizon is None else float(horizon)
    if steps != math.inf and not (steps.is_integer() and 1 <= steps < 2**63):
        raise _core.InputError(f"the horizon must be a whole number from 1, or inf, not {horizon}")
    model = as_model(model, spec)
    shield = _core.synthesize(
        model._core,
        None if spec is None else _storm.spec_bytes(spec),
        None if horizon is None else 0 if steps == math.inf else int(steps),
        lambda_,
        gamma,
        complete,
        post,
    )
    warn_caller(*shield.warnings)
    return Shield(shield, is_mealy=model.type == "smm")
