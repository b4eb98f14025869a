"""Plays a Gymnasium environment in the terms of the engine's Simulator."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

from . import _core
from ._common import label_of
from ._core import InputError
from ._env_wrappers import Env, explain_step
from ._states import States
from .gym.reports import Info, before_the_reset, cell_of
from .gym.seeds import SeedWatch

# The label of a step whose `info` reports a violation, if the user gives no labels.
REPORTED = "violation"

# The state's number, the label, the reward, terminated, truncated, a bit for each action, and
# whether `info` reports a violation.
Arrival = tuple[int, str, float, bool, bool, int, bool]

_RESETS_WATCHED = 40
_EVERY_ACTION = 2**64 - 1
_NAN = re.compile(r"(?<![\w'\"])nan(?![\w'\"])")
_may_violate = functools.lru_cache(maxsize=1024)(_core.may_violate)
_hints = functools.lru_cache(maxsize=1024)(_core.hints_at_a_violation)
_is_report = functools.cache(lambda key: isinstance(key, str) and _core.is_report(key))


@dataclass(frozen=True)
class Recipe:
    """All that a run needs to make and read the environment. It travels to worker processes."""

    name: str
    make: Callable[[], Env]
    state: Callable[[Any], Any] | None
    label: Callable[[Any, float, Info], Any] | None
    spec: str
    actions: gymnasium.spaces.Discrete[Any]

    def error(self, cause: str) -> InputError:
        return InputError(f"world {self.name!r}: {cause}")


def label_in_info(observation: Any, reward: float, info: Info) -> Any:
    if info.get("label") is None:
        raise InputError("the info of a reset or a step has no 'label', so spec= needs label=")
    return info["label"]


def _quick_key(value: Any) -> Hashable:
    """Equal keys mean equal states. Equal states may still have different keys, by their types."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.dtype, value.shape, value.tobytes()
    if type(value) is dict:
        return dict, *((key, _quick_key(item)) for key, item in value.items())
    if type(value) in (tuple, list):
        return tuple, *map(_quick_key, value)
    return value  # type: ignore[no-any-return]


class Steps:
    """One run's environment. `reset` and `step` are called for each step, so they are kept lean."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self.env = recipe, recipe.make()
        if self.env.action_space != recipe.actions:
            raise recipe.error(
                f"make gave the actions {recipe.actions}, and then {self.env.action_space}"
            )
        self._step, self._state, self._label = self.env.step, recipe.state, recipe.label
        self._first_action = int(recipe.actions.start)
        self._own_mask = self.env.has_wrapper_attr("action_masks")

        self._states = States()
        self._numbers: dict[Hashable, int] = {}  # by the state itself, where that is hashable
        self._by_key: dict[Hashable, int] = {}
        self._by_value: dict[Hashable, int] = {}
        self._values: list[Hashable] = []
        self._masks: dict[Hashable, int] = {}
        self._report_keys: list[str] = []  # each step must have all that any step has had
        self._known_keys: set[Any] = set()
        self._reported_labels: set[str] = set()
        self._hinting_keys: list[str] = []  # of `info`, which may tell of violations
        self._hints: set[str] = set()
        self._seeds = SeedWatch(self.env, _RESETS_WATCHED)

    def reset(self, seed: int | None) -> Arrival:
        answer = self._seeds.reset(seed)
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], dict)):
            raise self._recipe.error("reset must return (observation, info)")
        return self.read(answer[0], 0.0, False, False, answer[1], is_start=True)

    def step(self, action: int) -> Arrival:
        try:
            observation, reward, terminated, truncated, info = self._step(
                self._first_action + action
            )
        except ValueError as error:
            explain_step(error)
            raise
        if terminated or truncated:
            observation, info = before_the_reset(observation, info)
            return self.read(observation, float(reward), bool(terminated), bool(truncated), info)
        return self.read(observation, float(reward), False, False, info)

    def read(
        self,
        observation: Any,
        reward: float,
        terminated: bool,
        truncated: bool,
        info: Info,
        is_start: bool = False,
    ) -> Arrival:
        state = observation if self._state is None else self._state(observation)
        try:
            number = self._numbers[state]
        except (KeyError, TypeError):
            number = self._number(state)

        if not self._known_keys.issuperset(info):
            self._note_keys(info)
        if self._label is None:
            is_reported = self._is_reported(info, is_start)
            label = REPORTED if is_reported else ""
        else:
            label = self._label(observation, reward, info)
            if type(label) is not str:
                label = str(label_of(label.tolist() if isinstance(label, np.ndarray) else label))
            is_reported = bool(self._report_keys) and self._is_reported(info, True)
            if is_reported:
                self._reported_labels.add(label)
        if self._hinting_keys and not is_reported:
            self._note_hints(info, label)

        mask = _EVERY_ACTION
        if not terminated and (
            "action_mask" in info
            or "action_masks" in info
            or self._own_mask
            or type(observation) is dict
        ):
            mask = self._mask(observation, info)
        return number, label, reward, terminated, truncated, mask, is_reported

    def value_of(self, number: int) -> Hashable:
        return self._values[number]

    def name_of(self, number: int) -> str:
        value = self._values[number]
        name = value if isinstance(value, str) and value else self._states.name_of(value)
        return f"state{number}" if " at 0x" in name else name  # an address means nothing elsewhere

    def close(self) -> list[str]:
        """Return the warnings."""
        self.env.close()
        spec = self._recipe.spec
        warnings = [
            f"at steps that count as safe, info[{key!r}] may tell of a violation, and is not read "
            "as one. If it does, report it as info['violation'], or give it a label"
            for key in sorted(self._hints)
        ]
        if not all(_may_violate(spec, label) for label in self._reported_labels):
            warnings.append(
                f"the environment reports a violation or a cost at steps whose label keeps "
                f"{spec!r}. Training and its figures go by the spec alone, but a validation counts "
                "those steps too. Give them a label that breaks the spec"
            )
        if _core.repeated_seed_warning(self._seeds.repeats, self._seeds.episodes):
            warnings.append(
                "its episodes begin with the seed of an earlier one, so they are not independent, "
                "and bounds may be false. Let reset seed the generator only when it is given a seed"
            )
        return warnings

    def _note_hints(self, info: Info, label: str) -> None:
        for key in self._hinting_keys:
            value = info.get(key)
            if value is None or (type(value) in (bool, float, int) and not value):
                continue
            if _hints(key, cell_of(value)) and not _may_violate(self._recipe.spec, label):
                self._hints.add(key)

    def _number(self, state: Any) -> int:
        try:
            key = _quick_key(state)
            return self._by_key[key]
        except KeyError:
            pass
        except TypeError:
            key = None
        value = self._states.plain(state)
        if not isinstance(value, Hashable):
            raise self._recipe.error(
                f"a state must be hashable or an array, not {state!r}. Give state="
            )
        number = self._by_value.setdefault(value, len(self._values))
        if number == len(self._values):
            self._check_new_state(value)
            self._values.append(value)
        try:
            self._numbers[state] = number
        except TypeError:
            if key is not None:
                self._by_key[key] = number
        return number

    def _check_new_state(self, value: Hashable) -> None:
        if not isinstance(value, str | int) and _NAN.search(repr(value)):
            raise self._recipe.error(f"the state {value!r} has a NaN")
        # The engine limits the states of training. Those of evaluation are only numbered here.
        if len(self._values) > 2 * _core.MOST_SIMULATOR_STATES:
            raise self._recipe.error(
                f"it has met {len(self._values)} states. Give a coarser state="
            )

    def _note_keys(self, info: Info) -> None:
        new = [key for key in info if key not in self._known_keys]
        self._report_keys += filter(_is_report, new)
        self._hinting_keys += (
            k for k in new if type(k) is str and _core.LiveValidation.reads_key(k)
        )
        self._known_keys.update(new)

    def _is_reported(self, info: Info, may_be_silent: bool) -> bool:
        """Whether `info` tells of a violation, by the rules of `validate`."""
        is_violation, is_told = False, bool(self._report_keys)
        for key in self._report_keys:
            value = info.get(key)
            if value is False or (type(value) is float and value == 0):
                continue
            report = None if value is None else _report_of(key, cell_of(value))
            is_told &= report is not None
            is_violation |= bool(report)
        if is_told or is_violation or may_be_silent:
            return is_violation
        keys = " or ".join(map(repr, self._report_keys or ["violation", "cost"]))
        raise self._recipe.error(
            f"the info of a step has no value for {keys}, so it is not known whether the step "
            "violates. Report that at every step, or give label= and spec="
        )

    def _mask(self, observation: Any, info: Info) -> int:
        masks = [info.get("action_mask"), info.get("action_masks")]
        if self._own_mask:
            own = self.env.get_wrapper_attr("action_masks")
            masks.append(own() if callable(own) else own)
        if type(observation) is dict:
            masks.append(observation.get("action_mask"))
        bits = _EVERY_ACTION
        for mask in masks:
            if mask is not None:
                flags = np.asarray(mask, bool).tobytes()
                bits &= self._masks.get(flags) or self._bits(flags)
        return bits

    def _bits(self, flags: bytes) -> int:
        if len(flags) != self._recipe.actions.n:
            raise self._recipe.error(
                f"its mask has {len(flags)} entries for {self._recipe.actions.n} actions"
            )
        self._masks[flags] = sum(1 << action for action, flag in enumerate(flags) if flag)
        return self._masks[flags]


@functools.lru_cache(maxsize=1024)
def _report_of(key: str, cell: str) -> bool | None:
    return _core.reports_a_violation(key, cell)
