"""Safe reinforcement learning with learned shields."""

from . import _core
from ._budget_shield import UnknownStateError
from ._core import InputError
from .budgets import BudgetShield, certify, synthesize_budget
from .comparisons import compare
from .exports import export
from .gym import GridworldEnv, LearnedShield, VectorShield, WorldEnv
from .learned import LearnedRun, load_run
from .methods import Arm
from .models import Model, Transition, learn
from .policies import Policy, PolicyAgent, plan
from .results import check, load, sweep
from .scoring import interquartile_mean, performance_profile, scores
from .seen import Seen
from .shields import Shield, ShieldState, synthesize
from .simulators import Simulator
from .validation import Verdict, validate
from .worlds import World

__version__ = _core.version
__all__ = [
    "Arm",
    "BudgetShield",
    "GridworldEnv",
    "InputError",
    "LearnedRun",
    "LearnedShield",
    "Model",
    "Policy",
    "PolicyAgent",
    "Seen",
    "Shield",
    "ShieldState",
    "Simulator",
    "Transition",
    "UnknownStateError",
    "VectorShield",
    "Verdict",
    "World",
    "WorldEnv",
    "certify",
    "check",
    "compare",
    "export",
    "interquartile_mean",
    "learn",
    "load",
    "load_run",
    "performance_profile",
    "plan",
    "scores",
    "sweep",
    "synthesize",
    "synthesize_budget",
    "validate",
]
