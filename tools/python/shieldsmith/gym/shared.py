"""The learned shield that several wrappers can share, and the controls that they all offer."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal

import gymnasium
import numpy as np

from .. import _core
from .._common import PathLike, setting_text, whole_number
from ..budgets import BudgetShield, shield_of
from ..methods import check_part
from ..models import Model
from .assumptions import Assumptions
from .history import History
from .recorded_shield import OwnRule, RecordedShield
from .verdicts import Verdicts

CONFIDENCE = 0.99
LONGEST_EPISODE = 100_000  # the greatest max_steps that the C++ shield accepts
Abstraction = Callable[[Any, float, dict[str, Any]], str | Iterable[str]]

_LEAST_COUNTS = {"relearn_every": 1, "patience": 0, "max_steps": 0}
# The arguments that are settings of an arm, with their keys.
_SETTING_KEYS = {
    "spec": "spec",
    "horizon": "horizon",
    "lambda_": "lambda",
    "keep_route": "keep_route",
    "eps": "alergia_eps",
    "relearn": "relearn",
    "risk": "risk",
}


@dataclass(frozen=True)
class Options:
    """The arguments of `LearnedShield`."""

    abstraction: Abstraction
    spec: str = "G !pit"
    model: Literal["layered", "ioalergia"] = "layered"
    mode: Literal["pre", "post"] = "pre"
    relearn_every: int | None = None
    state: Callable[..., Any] | None = None
    goal: str | None = "goal"
    patience: int = _core.PATIENCE
    horizon: int | None = None
    lambda_: float | None = None
    keep_route: bool | None = None
    eps: float | None = None
    risk: float | None = None
    max_steps: int | None = None
    shield: Callable[..., Any] | None = None
    relearn: Literal["always", "doubling"] = "always"

    def __post_init__(self) -> None:
        """Turn NumPy's values into Python's, which the engine and JSON take."""
        for name, value in list(vars(self).items()):
            if value is None and name != "patience":
                continue
            if name in _LEAST_COUNTS:
                value = whole_number(name, value, _LEAST_COUNTS[name])
            elif isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
                # A float is converted through its text, so that a float32 of 0.1 stays 0.1.
                value = float(str(value)) if value.dtype.kind == "f" else value.item()
            object.__setattr__(self, name, value)

    def given(self) -> list[str]:
        """The names of the options that are not at their default."""
        return [field.name for field in fields(self) if getattr(self, field.name) != field.default]

    def check(self) -> None:
        if self.model not in ("layered", "ioalergia") or self.mode not in ("pre", "post"):
            raise _core.InputError("model is 'layered' or 'ioalergia', and mode is 'pre' or 'post'")
        has_threshold = self.horizon is not None or self.lambda_ is not None
        if self.risk is not None and (self.model != "layered" or has_threshold):
            raise _core.InputError("risk takes the place of horizon, lambda_ and model='ioalergia'")
        if self.shield is not None:
            check_part(self.shield, "shield", "the wrapper")
            if self.model != "layered" or has_threshold:
                raise _core.InputError("shield takes the place of horizon, lambda_ and model")


def _argument_count(state: Callable[..., Any]) -> int:
    """How many arguments the user's `state` function takes: the observation, and maybe the info."""
    try:
        parameters = inspect.signature(state).parameters.values()
    except ValueError:  # some built-in types have no signature
        return 1
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return 2 if sum(p.default is p.empty for p in positional) == 2 else 1


def _own_rule(options: Options, observations: gymnasium.Space[Any]) -> OwnRule | None:
    if options.shield is None:
        return None
    if options.state is not None or not isinstance(observations, gymnasium.spaces.Discrete):
        return OwnRule(options.shield, None)
    first = int(observations.start)
    return OwnRule(options.shield, range(first, first + int(observations.n)))


class SharedShield:
    certificate: BudgetShield | None = None
    """The latest certificate that `certify` made, whether or not it is in force."""

    def __init__(
        self,
        options: Options,
        actions: gymnasium.Space[Any],
        observations: gymnasium.Space[Any],
        steps: int | None,
    ) -> None:
        """`steps` is the environment's own limit on an episode, if it is known."""
        if not isinstance(actions, gymnasium.spaces.Discrete):
            raise _core.InputError(f"a shield needs discrete actions, not {actions}")
        options.check()
        self.options = options
        self.actions = actions
        self.max_steps = options.max_steps or steps
        if options.risk is not None and self.max_steps is None:
            raise _core.InputError("a risk holds for an episode, so give its length as max_steps=")
        settings = {key: getattr(options, name) for name, key in _SETTING_KEYS.items()}
        settings["max_steps"] = self._steps_for_engine()
        changes = [(k, setting_text(v)) for k, v in settings.items() if v is not None]
        self.counts_states = options.model == "layered"
        arm = "layered" if self.counts_states else "shielded"
        has_budget = options.risk is not None and options.shield is None
        arm = "budget" if has_budget else arm
        period = options.relearn_every or (_core.ITERATION if has_budget else _core.PERIOD)
        recipe = int(actions.n), arm, options.goal or "", options.patience, changes, period
        self.recorded = RecordedShield(recipe, History(), [True], _own_rule(options, observations))
        self.state_arguments = _argument_count(options.state) if options.state else 0
        self.process = os.getpid()
        self._has_first_walker = False  # the first environment; pickles of 0.2.0 fix the name

        searches = (
            self.counts_states
            and options.shield is None
            and options.keep_route is not False
            and options.patience > 0
        )
        self.assumptions = Assumptions(
            options.model, options.goal if searches else None, options.risk if has_budget else None
        )
        self.verdicts = Verdicts(self.assumptions, options.goal, options.risk)
        if expiry := _core.expiry_warning(options.spec):
            self.assumptions.warn("expiry", expiry)
        for name in options.given():
            if reason := self._why_unread(name):
                self.assumptions.warn(name, f"the argument {name} is ignored, as {reason}")

    def _why_unread(self, name: str) -> str:
        """Why the shield ignores the argument `name`, or "" if it reads that argument."""
        options = self.options
        if name == "keep_route" and options.keep_route and not options.goal:
            return "the route leads to the goal, and there is none"
        if name in _SETTING_KEYS:
            return self.recorded.engine.why_unread(_SETTING_KEYS[name])
        if name in ("state", "max_steps") and not self.counts_states:
            return "model='ioalergia' knows only labels, and gives no budget and no certificate"
        if name != "patience":
            return ""
        if not self.counts_states or options.shield is not None or not options.goal:
            return "only the layered model's search for a goal reads it"
        if options.risk is not None and (options.patience > 0 or options.keep_route is False):
            return "a budget's search for a goal is bounded by its risk"
        return ""

    def join(self, options: Options) -> SharedShield:
        """Return this shield for one more wrapper, and warn of that wrapper's differing options."""
        for name in options.given():
            if getattr(options, name) != getattr(self.options, name):
                self.assumptions.warn(
                    f"shared {name}",
                    f"the argument {name} is ignored, as a wrapper that shares a shield takes it "
                    "from the first one",
                )
        return self

    def _steps_for_engine(self) -> int | None:
        if self.options.risk is not None:
            return self.max_steps
        return (
            min(self.max_steps, LONGEST_EPISODE) if self.options.shield and self.max_steps else None
        )

    def add_environment(self, actions: gymnasium.Space[Any], teaches: bool) -> int:
        if actions != self.actions:
            raise _core.InputError(f"the shield has the actions {self.actions}, not {actions}")
        if self._has_first_walker:
            return self.recorded.add_environment(teaches)
        self._has_first_walker = True
        if not teaches:
            self.recorded.stop_teaching(0)
        return 0

    def is_worth_a_rebuild(self) -> bool:
        """Limits optional rebuilds: if states never repeat, each violation would cause one."""
        known = self.recorded.rebuilt_at
        has_grown = len(self.recorded.history) > 1.1 * known
        return known < 1000 or has_grown or self.assumptions.states_repeat(self.recorded)

    def certify(
        self, history: History, confidence: float, risk: float | None, steps: int | None
    ) -> BudgetShield:
        if not self.counts_states:
            raise _core.InputError("a certificate needs states, which only model='layered' keeps")
        first = int(self.actions.start)
        log = history.as_log([str(first + i) for i in range(self.actions.n)])
        risk = next(value for value in (risk, self.options.risk, 0.01) if value is not None)
        length = max(steps or self.max_steps or 0, 0)
        return shield_of(_core.certify(log, self.options.spec, length, risk, confidence))

    def certify_alike(self, recorded: RecordedShield) -> BudgetShield | None:
        """Certify `recorded` on the last certificate's terms, or else for the option `risk`."""
        last = self.certificate
        if len(recorded.history) == recorded.episodes or not (
            last or self.options.risk is not None
        ):
            return None
        if last is None:
            return self.certify(recorded.history, CONFIDENCE, None, None)
        return self.certify(recorded.history, last.confidence or CONFIDENCE, last.risk, last.steps)

    def setup(self) -> dict[str, Any]:
        return {"actions": int(self.actions.n), "model": self.options.model}


class ShieldControls:
    """What every wrapper offers. Each call holds for all environments that share the shield."""

    _shared: SharedShield

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"_walker": "_client", "_walkers": "_clients"}  # since release 0.2.0
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})

    def relearn(self) -> None:
        """Rebuild the shield now."""
        self._shared.recorded.rebuild()

    def freeze(self, *, conservative: bool = False) -> None:
        """Rebuild once more and stop learning.

        A conservative shield blocks untried actions. After `certify` it is the shield of that very
        certificate. Otherwise a shield with a `risk` is certified now.
        """
        shared, certificate = self._shared, None
        if conservative:
            certificate = shared.certificate or shared.certify_alike(shared.recorded)
        self._review()
        shared.recorded.freeze(conservative, certificate)
        shared.certificate = certificate or shared.certificate
        shared.verdicts.begin_evaluation(certificate, shared.max_steps)

    def certify(
        self, *, confidence: float = CONFIDENCE, risk: float | None = None, steps: int | None = None
    ) -> BudgetShield:
        """Bound the risk from all steps so far, and give the shield that keeps that bound.

        It is a new shield, and says nothing of the one that is being learned.
        `freeze(conservative=True)` puts it in that one's place.
        """
        shared = self._shared
        shared.certificate = shared.certify(shared.recorded.history, confidence, risk, steps)
        return shared.certificate

    @property
    def certificate(self) -> BudgetShield | None:
        """The certificate whose shield is in force, if any."""
        return self._shared.recorded.enforced

    def learned_model(self) -> Model:
        """The model behind the shield, for `save` or `synthesize`."""
        return Model(self._shared.recorded.engine.model())

    def save(self, path: PathLike) -> None:
        """Write all that the shield has learned from."""
        shared = self._shared
        shared.recorded.history.save(path, shared.setup())
        shared.assumptions.review_saved_states(shared.recorded)
        self._review()

    def load(self, path: PathLike) -> None:
        """Replace what the shield has learned with a saved one's. Call `reset` afterwards.

        A frozen shield stays frozen, and a conservative one conservative: it is certified anew.
        """
        shared, before = self._shared, self._shared.recorded
        history, setup = History.load(path)
        if setup != shared.setup():
            raise _core.InputError(f"{path}: it was saved for {setup}, not for {shared.setup()}")
        try:
            recorded = RecordedShield(before.recipe, history, before.teaches, before.own_rule)
        except _core.InputError as error:
            raise _core.InputError(f"{path}: {error}") from error
        certificate = shared.certify_alike(recorded) if before.is_conservative else None
        if before.is_frozen:
            recorded.freeze(before.is_conservative, certificate)
        shared.recorded, shared.certificate = recorded, certificate
        shared.verdicts.begin_evaluation(certificate, shared.max_steps)
        before.recorder.is_replaced = True
        self._review()

    def _review(self) -> None:
        self._shared.assumptions.review(self._shared.recorded, is_final_review=True)
        self._shared.verdicts.review(is_final_review=True)
