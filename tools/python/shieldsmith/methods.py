"""Your own shield, policy or agent as an arm. docs/methods.md explains each."""

from __future__ import annotations

import functools
import inspect
import platform
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from . import _hooks
from ._common import setting_text
from ._core import InputError
from ._digests import Digest, digest_during_runs
from ._source_digest import SourceDigest


def assignment(key: str, value: object) -> str:
    """A setting as the "KEY=VALUE" of `--set`. Python has to spell `lambda` as `lambda_`."""
    return f"{str(key).removesuffix('_')}={setting_text(value)}"


def check_part(code: Any, role: str, owner: str) -> None:
    if not callable(code):
        raise InputError(f"{owner}: the {role} must be a function or a class, not {code!r}")
    if role != "agent" and inspect.isclass(code) and "__call__" not in dir(code):
        raise InputError(f"{owner}: the {role} is a class, so it needs a method __call__")
    if role == "agent" and inspect.isclass(code) and not {"act", "learn"} <= set(dir(code)):
        raise InputError(f"{owner}: the agent needs the methods act and learn")


def _versions_by_role(version: object, roles: list[str], owner: str) -> dict[str, str]:
    if version is None:
        return {}
    versions = version if isinstance(version, Mapping) else dict.fromkeys(roles, version)
    if not versions or not versions.keys() <= set(roles):
        raise InputError(f"{owner}: a version is that of a shield, policy or agent that you give")
    for text in versions.values():
        if not re.fullmatch(r"[\w.+/-]+", str(text)):
            raise InputError(
                f"{owner}: {text!r} cannot be a version; use letters, digits and .+/-_"
            )
    return {role: str(text) for role, text in versions.items()}


class Arm:
    """Another arm with one of its parts replaced. `sweep` takes it among `arms`.

    Args:
        name: What the results call it.
        base: The built-in arm from which it takes all that you do not give.
        shield: `f(seen)` gives booleans by `[state, action]`.
        policy: `f(seen)` gives chances by `[state, action]`, or `[steps to go - 1, state, action]`.
            For both, a class in place of `f` is made once for each run, and then called.
        agent: A class with `__init__(states, actions, rng)`, `act(state, allowed, explores)` and
            `learn(state, action, reward, next_state, terminal, violated)`. It may have
            `begin(state, label)` and `review(seen)`, and `learn` may name `label`.
        memory: `f(memory, action, observation, reward)` gives the next memory, as anything
            hashable. An episode's first call has None for the first two. Or a built-in's name.
        version: Stands in for the digest by which a results file tells one version of your code
            from another. A dict, such as `{"shield": "2"}`, gives one for each part.
        settings: As in an experiment file, with `lambda_` for `lambda`. A list makes a grid.
            Any further parameter of your function, or of your class's `__init__`, is a setting
            too, and gets the value that you give.
    """

    def __init__(
        self,
        name: str,
        *,
        base: str = "unshielded",
        shield: Callable[..., Any] | None = None,
        policy: Callable[..., Any] | None = None,
        agent: Callable[..., Any] | None = None,
        memory: Callable[..., Any] | str | Iterable[str] | None = None,
        version: str | Mapping[str, str] | None = None,
        **settings: object,
    ) -> None:
        if memory is not None and not callable(memory):
            settings["memory"], memory = memory, None
        self.name, self.base, self.settings = name, base, settings
        owner = f"arm {name!r}"
        if policy is not None and agent is not None:
            raise InputError(f"{owner}: a policy and an agent would both take the steps; give one")
        given = {"shield": shield, "policy": policy, "agent": agent, "memory": memory}
        self._parts = {role: code for role, code in given.items() if code is not None}
        for role, code in self._parts.items():
            check_part(code, role, owner)
            for key, value in settings.items():
                if key.removesuffix("_") in _hooks.settings_of(code, role):
                    _hooks.check_own_value(key, value, owner)
        _hooks.warn_of_unfit_hooks(agent, owner)
        self._versions = _versions_by_role(version, list(self._parts), owner)
        self._sources = {role: SourceDigest(code).text for role, code in self._parts.items()}

    def __repr__(self) -> str:
        parts = (f", {r}={self._stored_name(r, Digest(code))}" for r, code in self._parts.items())
        return f"<Arm {self.name}: {self.base}{''.join(parts)}>"

    def _stored_name(self, role: str, digest: Digest) -> str:
        """A part's name and version in a results file. See engine/store/code_versions.h."""
        source = self._sources[role]
        if role in self._versions:
            return f"{source.partition('@')[0]}@{self._versions[role]}"
        return f"{source}/py{platform.python_version()}/{digest.text}"

    def _for_engine(self, runs: ExitStack) -> tuple[str, str, list[Any], list[str]]:
        """The arm as `_core.Request` takes it. Close `runs` once the sweep is over."""
        parts = []
        for role, code in self._parts.items():
            digest = runs.enter_context(digest_during_runs(code))
            make: Callable[..., Any] = functools.partial(_hooks.AgentHooks, code)
            if role == "memory":
                make = functools.partial(_hooks.Contents, code, f"arm {self.name!r}")
            elif role != "agent":
                make = functools.partial(_hooks.make_answerer, code, role, f"arm {self.name!r}")
            sees = role in ("shield", "policy") or (role == "agent" and _hooks.reviews(code))
            reads = sees, sees and ".traces" in digest.uses, _hooks.settings_of(code, role)
            parts.append((role, self._stored_name(role, digest), *reads, make))
        changes = [assignment(key, value) for key, value in self.settings.items()]
        return self.name, self.base, parts, changes
