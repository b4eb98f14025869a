"""Safe reinforcement learning with learned shields."""

from . import _core
from ._core import InputError
from .gym import GridworldEnv, LearnedShield, WorldEnv
from .models import Model, Transition, learn
from .results import load, sweep
from .shields import Shield, ShieldState, synthesize
from .worlds import World

__version__ = _core.version
__all__ = [
    "GridworldEnv",
    "InputError",
    "LearnedShield",
    "Model",
    "Shield",
    "ShieldState",
    "Transition",
    "World",
    "WorldEnv",
    "learn",
    "load",
    "sweep",
    "synthesize",
]
