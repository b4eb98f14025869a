"""A shield that is learned while any agent trains."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal, SupportsFloat, TypeVar

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._env_wrappers import explain_step, step_limit, wrappers_of
from .client import ShieldClient
from .reports import before_the_reset
from .seeds import seed_of
from .shared import Abstraction, Options, SharedShield, ShieldControls

Shield = TypeVar("Shield", bound=ShieldControls)


class LearnedShield(
    ShieldControls, gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    """Learns which actions risk violating `spec`, in any environment with discrete actions.

    Args:
        env: The environment.
        abstraction: Maps `(observation, reward, info)` to a label such as `"ice__hole_left"`, to
            its propositions, or to a dict of their truth values. After a reset the reward is 0.
        spec: A safety formula over those propositions.
        model: `"layered"` also uses the agent's state, and `"ioalergia"` the labels alone.
        mode: `"pre"` offers `action_masks()` and `info["action_mask"]`, and leaves the choice to
            the agent. `"post"` replaces a blocked action with the safest one.
        relearn_every: Episodes between regular rebuilds: 100, and with `risk` an iteration of the
            arm `budget`. Except under `"ioalergia"` there are eager ones too, as in sweeps.
        relearn: Under `"ioalergia"`, `"doubling"` merges states anew only once the episodes have
            doubled, which is much faster in long runs.
        state: Maps an observation, or `(observation, info)`, to what counts as one state.
        goal: An episode that ends with this proposition has solved the task. None if there is none.
        patience: Until a goal is found, an action that has always ended in a violation is tried
            five times, and all such actions together this many times more.
        horizon, lambda_, keep_route, eps: As in the arms `layered` and `shielded`.
        risk: Makes it a budget shield, which aims at this chance of a violation in an episode.
        max_steps: The length of an episode, for `risk`. By default the environment's own limit.
        shield: Your own rule in place of the model's, as in `Arm`.
        shares, teaches: See `share`.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        abstraction: Abstraction,
        spec: str = "G !pit",
        *,
        model: Literal["layered", "ioalergia"] = "layered",
        mode: Literal["pre", "post"] = "pre",
        relearn_every: int | None = None,
        relearn: Literal["always", "doubling"] = "always",
        state: Callable[..., Any] | None = None,
        goal: str | None = "goal",
        patience: int = _core.PATIENCE,
        horizon: int | None = None,
        lambda_: float | None = None,
        keep_route: bool | None = None,
        eps: float | None = None,
        risk: float | None = None,
        max_steps: int | None = None,
        shield: Callable[..., Any] | None = None,
        shares: ShieldControls | None = None,
        teaches: bool = True,
    ) -> None:
        arguments = {k: v for k, v in locals().items() if k not in ("self", "env", "__class__")}
        gymnasium.utils.RecordConstructorArgs.__init__(self, _disable_deepcopy=True, **arguments)
        gymnasium.Wrapper.__init__(self, env)
        options = Options(**{field.name: arguments[field.name] for field in fields(Options)})
        if shares is None:
            self._shared = SharedShield(
                options, env.action_space, env.observation_space, step_limit(env)
            )
        else:
            self._shared = shares._shared.join(options)
        if self._shared.process != os.getpid():
            self._shared.assumptions.warn(
                "process",
                "this process has its own copy of the shield, which learns alone. Wrap the whole "
                "vector environment in VectorShield or shieldsmith.sb3.VecShield instead",
            )
        if any(isinstance(inner, gymnasium.wrappers.Autoreset) for inner in wrappers_of(env)):
            self._shared.assumptions.warn(
                "autoreset",
                "the shield takes a reset by Autoreset for a step. Put Autoreset around the shield",
            )
        self._client = ShieldClient(self._shared, env.action_space, teaches)
        self._has_own_masks = env.has_wrapper_attr("action_masks")

    def share(self, env: gymnasium.Env[Any, Any], *, teaches: bool = True) -> LearnedShield:
        """Wrap another environment in this same shield. One for evaluation should not teach it."""
        return share(self, LearnedShield, env, teaches)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. `info` gains `action_mask` and `violation`."""
        generator = self.unwrapped._np_random
        observation, info = self.env.reset(seed=seed, options=options)
        # An inner wrapper seeded it.
        if seed is None and self.unwrapped._np_random is not generator:
            seed = seed_of(self.unwrapped._np_random)
        violated = self._client.reset(observation, info, self._own_mask(), seed)
        return observation, {
            **info,
            "action_mask": self._client.stepper.mask(),
            "violation": violated,
        }

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take a step. `info` also gains `action`, the one taken, and `cost` if it has none."""
        stepper = self._client.stepper
        taken = stepper.choose(action)
        try:
            observation, reward, terminated, truncated, info = self.env.step(taken)
        except ValueError as error:
            explain_step(error)
            raise
        own_mask = self._own_mask() if self._has_own_masks else None
        seen = observation
        if terminated or truncated:
            seen, info = before_the_reset(observation, info)
        info = stepper.observe_with_info(taken, seen, reward, terminated, info, own_mask)
        return observation, reward, terminated, truncated, info

    def action_masks(self, *, explores: bool = False) -> NDArray[np.bool_]:
        """Which actions are allowed now: at least one of those that the environment permits.

        With `risk`, a random step that says it `explores` may spend less, as in the arm `budget`.
        """
        return self._client.allowed_for_exploring() if explores else self._client.stepper.allowed()

    def action_risks(self) -> NDArray[np.float64]:
        """Each action's chance of a violation within the horizon; with `risk`, its cost."""
        return self._client.risks()

    @property
    def slack(self) -> float:
        """What is left of this episode's risk."""
        return self._client.slack()

    @property
    def violations(self) -> int:
        """Labels that violated the spec in this environment, those at a reset too."""
        return self._client.stepper.violations

    @violations.setter
    def violations(self, count: int) -> None:
        self._client.stepper.violations = count

    @property
    def interventions(self) -> int:
        """Steps at which the shield had blocked some action, or in mode "post" replaced one."""
        return self._client.stepper.interventions

    def close(self) -> None:
        super().close()
        self._review()

    def _own_mask(self) -> Any:
        own = self.env.get_wrapper_attr("action_masks") if self._has_own_masks else None
        return own() if callable(own) else own


def share(shield: ShieldControls, kind: Callable[..., Shield], env: Any, teaches: bool) -> Shield:
    options = shield._shared.options
    return kind(env, options.abstraction, options.spec, shares=shield, teaches=teaches)
