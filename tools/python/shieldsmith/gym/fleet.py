"""The base class of the shields for Gymnasium's and Stable-Baselines3's vector environments."""

from __future__ import annotations

from typing import Any, overload

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .client import ShieldClient
from .shared import Options, SharedShield, ShieldControls
from .wrapper import LearnedShield, share


class Fleet(ShieldControls):
    """One learned shield for a vector environment, with a ShieldClient for each environment."""

    def _set_up(
        self,
        actions: gymnasium.Space[Any],
        observations: gymnasium.Space[Any],
        steps: int | None,
        count: int,
        *,
        shares: ShieldControls | None = None,
        teaches: bool = True,
        **options: Any,
    ) -> None:
        given = Options(**options)
        if shares is None:
            self._shared = SharedShield(given, actions, observations, steps)
        else:
            self._shared = shares._shared.join(given)
        self._clients = [ShieldClient(self._shared, actions, teaches) for _ in range(count)]

    @overload
    def share(self, env: gymnasium.Env[Any, Any], *, teaches: bool = True) -> LearnedShield: ...

    @overload
    def share(self, env: Any, *, teaches: bool = True) -> Any: ...

    def share(self, env: Any, *, teaches: bool = True) -> Any:
        """Wrap a single environment, or a vector one of this kind, in this same shield.

        One for evaluation should not teach it.
        """
        kind = LearnedShield if isinstance(env, gymnasium.Env) else type(self)
        return share(self, kind, env, teaches)

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are allowed now, by environment and action."""
        return np.stack([client.stepper.allowed() for client in self._clients])

    def action_risks(self) -> NDArray[np.float64]:
        """`LearnedShield.action_risks` for each environment, by environment and action."""
        return np.stack([client.risks() for client in self._clients])

    @property
    def violations(self) -> int:
        """The violations of all environments together."""
        return sum(client.stepper.violations for client in self._clients)

    @property
    def interventions(self) -> int:
        """The interventions in all environments together."""
        return sum(client.stepper.interventions for client in self._clients)
