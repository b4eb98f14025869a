"""Our worlds as Gymnasium environments, and a learned shield for any environment."""

import gymnasium

from .. import _core
from .environment import REGISTERED_STEPS, GridworldEnv, WorldEnv
from .vector import VectorShield
from .wrapper import LearnedShield

__all__ = ["GridworldEnv", "LearnedShield", "VectorShield", "WorldEnv"]


def _register(name: str, **kwargs: str) -> None:
    entry_point = "shieldsmith.gym:GridworldEnv"
    gymnasium.register(
        f"shieldsmith/{name}-v0", entry_point, max_episode_steps=REGISTERED_STEPS, kwargs=kwargs
    )


_register("World")
for _name in _core.built_in_worlds():
    _register(_name, world=_name)
