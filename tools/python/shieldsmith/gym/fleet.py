"""What the wrappers of vector environments have in common."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .shared import Options, SharedShield, ShieldControls
from .walker import Walker
from .wrapper import LearnedShield, share


class Fleet(ShieldControls):
    """One shield, with a walker for each environment."""

    def _set_up(
        self, options: Options, actions: gymnasium.Space[Any], count: int, steps: int | None
    ) -> None:
        self._shared = SharedShield(options, actions, steps)
        self._walkers = [Walker(self._shared, actions, teaches=True) for _ in range(count)]

    def share(self, env: gymnasium.Env[Any, Any], *, teaches: bool = True) -> LearnedShield:
        """Wrap a single environment in this same shield. One for evaluation should not teach it."""
        return share(self, env, teaches)

    def action_masks(self) -> NDArray[np.bool_]:
        """By environment and action."""
        return np.stack([walker.allowed() for walker in self._walkers])

    def action_risks(self) -> NDArray[np.float64]:
        return np.stack([walker.risks() for walker in self._walkers])

    @property
    def violations(self) -> int:
        return sum(walker.violations for walker in self._walkers)

    @property
    def interventions(self) -> int:
        return sum(walker.interventions for walker in self._walkers)
