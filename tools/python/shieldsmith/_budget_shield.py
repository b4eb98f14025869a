"""Runs a saved budget shield. C++ decides what is allowed, and this file maps the names."""

from __future__ import annotations

from typing import Any

from . import _core
from ._common import PathLike, label_of, load_document, warn_caller, write_text
from ._core import InputError
from ._states import spellings

_UNKNOWN = _core.BudgetRunner.UNKNOWN


class UnknownStateError(InputError):
    """The shield or policy has nothing to say of this state, and no certificate covers that."""


class BudgetShield:
    """A saved budget shield, which steps beside any agent.

    Call `reset(state)`, take an action from `allowed()`, and report it with `step(action, state)`.
    States and actions go by their names in the log or model, or by values that print as those.
    """

    def __init__(self, text: str, *, share: float = 1.0) -> None:
        """One step may spend `share` of the slack. Less makes it last, and is just as safe."""
        if not 0 <= share <= 1:
            raise InputError(f"share is from 0 to 1, not {share}")
        self._text, self.share = text, share
        self._runner = _core.BudgetRunner(text)
        facts = self._runner.facts()
        self.spec: str = facts["spec"]
        self.steps: int = facts["steps"]
        self.risk: float = facts["risk"]
        self.certified_risk: float | None = facts["certified_risk"]
        """The bound on the least risk. None for a training shield, which promises nothing."""
        self.confidence: float | None = facts["confidence"]
        self.actions: list[str] = facts["actions"]
        self.assumptions: list[str] = facts["assumptions"]
        self.reading: str = facts["reading"]
        """How the step log was read, if the shield comes from one."""
        self.warnings: list[str] = facts["warnings"]
        self._some_states = ", ".join(map(repr, facts["some_states"]))
        self._place, self._name, self._has_warned = (_UNKNOWN, _UNKNOWN), "", False
        self.steps_left = 0
        self.slack = 0.0
        """What is left of this episode's risk."""

    @classmethod
    def load(cls, path: PathLike, *, share: float = 1.0) -> BudgetShield:
        """Read the file, and repeat the warnings with which it was made."""
        return load_document(path, lambda text: cls(text, share=share))

    def save(self, path: PathLike) -> None:
        """Write the shield as JSON."""
        write_text(path, self._text)

    def reset(self, state: Any, label: Any = None) -> None:
        """Begin an episode. Only a formula with memory needs labels."""
        self._move(state, self._runner.begin(*self._arrival(state, label)))
        if not self.knows_state:
            warn_caller(self._describe_unknown("the start"))

    @property
    def knows_state(self) -> bool:
        """A certificate counts the way to an unknown state as a violation, and so covers it.

        Under any other shield, `allowed` and `costs` raise an `UnknownStateError` there. You may
        then choose an action yourself, and report it with `step`. That takes all the slack.
        """
        return self._runner.knows(self._episode)

    def costs(self) -> dict[str, float]:
        """What each action would take out of the slack now."""
        self._check_state()
        return self._runner.costs(self._episode)

    def allowed(self) -> list[str]:
        """The actions whose cost fits what is left of the risk."""
        self._check_state()
        return [self.actions[action] for action in self._runner.allowed(self._episode, self.share)]

    def step(self, action: Any, state: Any, label: Any = None) -> None:
        """Report the action taken, and the state that it led to. A blocked action is refused."""
        if self.steps_left == 0:
            raise InputError(f"the shield covers {self.steps} steps after each reset")
        taken = self._runner.find_action(str(action))
        if self.knows_state and taken not in self._runner.allowed(self._episode, self.share):
            raise InputError(f"the shield allows {self.allowed()} here, and not {str(action)!r}")
        if not self.knows_state and not self._has_warned:
            self._has_warned = True
            warn_caller(self._describe_unknown("the state"))
        self._move(state, self._runner.step(self._episode, taken, *self._arrival(state, label)))

    def __copy__(self) -> BudgetShield:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> BudgetShield:
        return self.__copy__()  # the shared runner is immutable

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_runner"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        BudgetShield.__init__(self, state["_text"])
        vars(self).update(state)

    @property
    def _episode(self) -> tuple[int, int, int, float]:
        return *self._place, self.steps_left, self.slack

    def _arrival(self, state: Any, label: Any) -> tuple[int, str | None]:
        found = map(self._runner.find_state, spellings(state))
        number = next((one for one in found if one != _UNKNOWN), _UNKNOWN)
        if label is None:
            return number, self._runner.own_label(number, str(state))
        is_collection = isinstance(label, list | dict | set)
        return number, label_of(label) if is_collection else _core.logged_label(str(label))

    def _move(self, state: Any, episode: tuple[int, int, int, float]) -> None:
        self._name, self._place = str(state), episode[:2]
        self.steps_left, self.slack = episode[2:]

    def _check_state(self) -> None:
        if not self.knows_state and not self._runner.covers_the_unknown():
            raise UnknownStateError(self._describe_unknown("the state"))

    def _describe_unknown(self, what: str) -> str:
        if self._place[0] == _UNKNOWN:
            cause = f"It knows states such as {self._some_states}"
        else:
            cause = "It knows that state, but not after labels like these"
        covered = (
            ". The certificate covers that, unless the names differ from those of its log"
            if self._runner.covers_the_unknown()
            else ""
        )
        return f"the shield does not know {what} {self._name!r}. {cause}{covered}"
