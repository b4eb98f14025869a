"""Your own Gymnasium environment as a world of a sweep. docs/simulators.md explains it."""

from __future__ import annotations

import functools
import json
import math
import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from . import _core
from ._common import whole_number
from ._core import InputError
from ._digests import digest_during_runs
from ._env_wrappers import Env, step_limit, wrappers_of
from ._simulator_steps import REPORTED, Arrival, Recipe, Steps, label_in_info
from .gym.reports import before_the_reset


class Simulator:
    """A world that has no table. `sweep` takes it among `worlds`.

    Args:
        name: What the results call it.
        make: A Gymnasium id, or a callable that gives an environment with discrete actions.
        state: `f(observation)` gives what the agent sees, as anything hashable or an array. By
            default it is the observation.
        label: `f(observation, reward, info)` gives a label, as the abstraction of `LearnedShield`
            does. By default it is `info["label"]`, if there is a `spec`.
        spec: A safety formula over the labels: `"G !pit"`. With neither `label` nor `spec`, a step
            violates if its `info` has a true `"violation"` or a positive `"cost"`.
        max_steps: The most steps of an episode. By default the environment's own limit.
        has_goal: Whether some episode can end with the proposition `goal`. If you leave it open,
            shields search for a goal for a while.
        is_markov: Your promise that the state alone decides where an action leads. Only then do
            runs get a `certified_risk`.
        version: Stands in for the digest by which a results file tells one version of your code
            from another.
    """

    def __init__(
        self,
        name: str,
        make: str | Callable[[], Env],
        *,
        state: Callable[[Any], Any] | None = None,
        label: Callable[[Any, float, dict[str, Any]], Any] | None = None,
        spec: str | None = None,
        max_steps: int | None = None,
        has_goal: bool | None = None,
        is_markov: bool = False,
        version: str | None = None,
    ) -> None:
        self.name = name
        try:
            if not isinstance(name, str):
                raise InputError("the first argument is its name")
            if version is not None and not re.fullmatch(r"[\w.+/-]+", str(version)):
                raise InputError(f"{version!r} cannot be a version; use letters, digits and .+/-_")
            for role, code in ("state", state), ("label", label):
                if code is not None and not callable(code):
                    raise InputError(f"{role} must be a function, not {code!r}")
            steps = None if max_steps is None else whole_number("max_steps", max_steps, 1)
            make, env = _maker_and_env(make, steps)
            with env:
                actions = _actions_of(env)
                self.max_steps = steps or _limit_of(env)
                most_states = _count_of(env.observation_space)
                classes = [type(layer) for layer in (*wrappers_of(env), env.unwrapped)]
        except InputError as error:
            raise InputError(f"world {name!r}: {error}") from None

        is_labelled = label is not None or spec is not None
        self.spec = spec if spec is not None else "G !pit" if is_labelled else f"G !{REPORTED}"
        if has_goal and not is_labelled:
            raise InputError(f"world {name!r}: a goal needs labels; give label= and spec=")
        label = label or (label_in_info if is_labelled else None)
        self._recipe = Recipe(name, make, state, label, self.spec, actions)
        self._code = make, classes, state, label
        self._version = version
        self._facts = {
            "actions": [str(int(actions.start) + i) for i in range(actions.n)],
            "spec": self.spec,
            "max_steps": self.max_steps,
            "has_goal": (None if has_goal is None else bool(has_goal)) if is_labelled else False,
            "is_markov": bool(is_markov),
            "most_states": _core.MOST_SIMULATOR_STATES if state else most_states,
            "labels_are_reports": not is_labelled,
        }

    def env(self) -> Env:
        """A new environment as the agent sees it, with `info["label"]` and `max_steps`."""
        return gymnasium.wrappers.TimeLimit(_AsSeen(Steps(self._recipe)), self.max_steps)

    def __repr__(self) -> str:
        return f"<Simulator {self.name}: {self._recipe.actions.n} actions, {self.spec}>"

    def _for_engine(self, runs: ExitStack) -> tuple[str, str, Callable[[], Steps]]:
        """The simulator as it is now, for runs that end before `runs` is closed."""
        version = self._version or runs.enter_context(digest_during_runs(self._code)).text
        text = json.dumps({"simulator": f"python@{version}", **self._facts})
        return self.name, text, functools.partial(Steps, self._recipe)


def _maker_and_env(make: Any, steps: int | None) -> tuple[Callable[[], Env], Env]:
    if isinstance(make, str):
        try:
            env = gymnasium.make(make, max_episode_steps=steps)
        except gymnasium.error.Error as error:
            raise InputError(str(error)) from None
        # By its specification, as a worker process may not have registered the id.
        return functools.partial(gymnasium.make, env.spec or make), env
    if isinstance(make, gymnasium.Env) or not callable(make):
        raise InputError(
            "make must be a Gymnasium id, or a class or function that gives a new environment for "
            f"each run, not {make!r}"
        )
    env = make()
    if not isinstance(env, gymnasium.Env):
        raise InputError(f"make must give one gymnasium.Env, not a {type(env).__name__}")
    return make, env


def _actions_of(env: Env) -> spaces.Discrete[Any]:
    if not isinstance(env.action_space, spaces.Discrete):
        raise InputError(
            f"its actions must be discrete, not {env.action_space}. An ActionWrapper can offer a "
            "few of them as a Discrete space"
        )
    return env.action_space


def _limit_of(env: Env) -> int:
    if limit := step_limit(env):
        return limit
    raise InputError("the environment states no limit on an episode's steps, so give max_steps=")


def _count_of(space: gymnasium.Space[Any]) -> int:
    """How many observations there can be, as far as the engine's limit goes."""
    count = _core.MOST_SIMULATOR_STATES
    if isinstance(space, spaces.Discrete):
        count = int(space.n)
    elif isinstance(space, spaces.MultiDiscrete):
        count = math.prod(space.nvec.ravel().tolist())
    elif isinstance(space, spaces.Tuple):
        count = math.prod(map(_count_of, space.spaces))
    return min(count, _core.MOST_SIMULATOR_STATES)


class _AsSeen(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Reads an environment by the very code that a sweep uses."""

    def __init__(self, steps: Steps) -> None:
        super().__init__(steps.env)
        self._steps, self._action_count = steps, int(_actions_of(steps.env).n)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        arrival = self._steps.read(observation, 0.0, False, False, info, is_start=True)
        return self._shown(arrival, info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            observation, info = before_the_reset(observation, info)
        state, info = self._shown(
            self._steps.read(observation, float(reward), terminated, truncated, info), info
        )
        return state, reward, terminated, truncated, info

    def _shown(self, arrival: Arrival, info: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        info = {**info, "label": arrival[1]}
        mask = [arrival[5] >> action & 1 for action in range(self._action_count)]
        if not all(mask):
            info["action_mask"] = np.array(mask, np.int8)
        return self._steps.value_of(arrival[0]), info
