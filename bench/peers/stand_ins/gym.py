"""As much of `gym` as the authors' program uses, with no wrappers and no checks to slow it."""

from __future__ import annotations

import importlib
import random
import sys
from dataclasses import dataclass
from typing import Any

ENTRY_POINTS: dict[str, str] = {}


class Env:
    pass


@dataclass(frozen=True)
class Discrete:
    n: int

    def sample(self) -> int:
        return int(random.random() * self.n)


def register(id: str, entry_point: str) -> None:
    ENTRY_POINTS[id] = entry_point


def make(id: str, **options: Any) -> Any:
    module, name = ENTRY_POINTS[id].split(":")
    return getattr(importlib.import_module(module), name)(**options)


# This one module also serves as the submodules that the program imports.
spaces = sys.modules["gym.envs.registration"] = sys.modules[__name__]
