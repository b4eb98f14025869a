"""Your own shield, policy or agent as an arm. docs/methods.md explains each."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._common import setting_text
from ._core import InputError
from ._digests import Digest
from .seen import STREAMS, Answerer


def _make_agent(code: Any, states: int, actions: int, seed: int) -> Any:
    return code(states, actions, np.random.default_rng([seed, STREAMS["agent"]]))


def check_part(code: Any, role: str, owner: str) -> None:
    if not callable(code):
        raise InputError(f"{owner}: the {role} must be a function or a class, not {code!r}")
    if role != "agent" and inspect.isclass(code) and "__call__" not in dir(code):
        raise InputError(f"{owner}: the {role} is a class, so it needs a method __call__(seen)")
    if role == "agent" and inspect.isclass(code) and not {"act", "learn"} <= set(dir(code)):
        raise InputError(f"{owner}: the agent needs the methods act and learn")


class Arm:
    """Another arm with one of its parts replaced. `sweep` takes it among `arms`.

    Args:
        name: What the results call it.
        base: The built-in arm from which it takes all that you do not give.
        shield: `f(seen)` gives booleans by `[state, action]`.
        policy: `f(seen)` gives chances by `[state, action]`, or `[steps to go - 1, state, action]`.
            For both, a class in place of `f` is made once for each run, and then called.
        agent: A class with `__init__(states, actions, rng)`, `act(state, allowed, explores)` and
            `learn(state, action, reward, next_state, terminal, violated)`.
        settings: As in an experiment file, with `lambda_` for `lambda`. A list makes a grid.
    """

    def __init__(
        self,
        name: str,
        *,
        base: str = "unshielded",
        shield: Callable[..., Any] | None = None,
        policy: Callable[..., Any] | None = None,
        agent: Callable[..., Any] | None = None,
        **settings: object,
    ) -> None:
        self.name, self.base, self.settings = name, base, settings
        owner = f"arm {name!r}"
        if policy is not None and agent is not None:
            raise InputError(f"{owner}: a policy and an agent would both take the steps; give one")
        self._parts: list[tuple[str, str, bool, Callable[..., Any]]] = []
        for role, code in {"shield": shield, "policy": policy, "agent": agent}.items():
            if code is None:
                continue
            check_part(code, role, owner)
            digest = Digest(code)
            make: Callable[..., Any] = functools.partial(Answerer, code, role, owner)
            if role == "agent":
                make = functools.partial(_make_agent, code)
            self._parts.append((role, digest.text, "traces" in digest.names, make))

    def __repr__(self) -> str:
        parts = "".join(f", {role}={name}" for role, name, *_ in self._parts)
        return f"<Arm {self.name}: {self.base}{parts}>"

    def _for_engine(self) -> tuple[str, str, list[Any], list[str]]:
        changes = [f"{k.removesuffix('_')}={setting_text(v)}" for k, v in self.settings.items()]
        return self.name, self.base, self._parts, changes
