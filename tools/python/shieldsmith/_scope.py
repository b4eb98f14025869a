"""What a verdict covers: the terms that the user gave, and else those of the thing tested."""

from __future__ import annotations

from dataclasses import dataclass

from ._core import InputError
from ._env_wrappers import Env, wrappers_of
from .gym.wrapper import LearnedShield
from .policies import Policy
from .worlds import World, WorldEnv

DEFAULT_RISK = 0.01


def shields_of(env: Env) -> list[LearnedShield]:
    return [wrapper for wrapper in wrappers_of(env) if isinstance(wrapper, LearnedShield)]


def all_of(specs: list[str]) -> str | None:
    distinct = list(dict.fromkeys(specs))
    if len(distinct) < 2:
        return distinct[0] if distinct else None
    return " & ".join(f"({spec})" for spec in distinct)


@dataclass
class Tested:
    """An agent's policy, if it has one, in an environment that may have shields."""

    env: Env
    policy: Policy | None

    @property
    def world(self) -> World | None:
        inner = self.env.unwrapped
        return inner.world if isinstance(inner, WorldEnv) else None

    def risk(self) -> float:
        """The least that was promised. No test can show a risk of 0, so that is refused."""
        risks = [risk for risk, _ in self._promises()]
        stated = self.world._stated("risk") if self.world else None
        risk = min(risks, default=float(stated or DEFAULT_RISK))
        if not 0 < risk < 1:
            raise InputError(
                f"this was made for a risk of {risk:g}, which no test decides. Give risk="
            )
        return risk

    def steps(self) -> int | None:
        if self.policy:
            return self.policy.steps
        return max((steps for _, steps in self._promises()), default=None)

    def specs(self) -> list[str]:
        """Those that no shield judges already."""
        judged = [shield._shared.options.spec for shield in shields_of(self.env)]
        world = self.world
        has_own = world and not judged and (world._stated("spec") or world._compiled.has_map())
        specs = [world.spec] if world and has_own else []
        specs += [self.policy.spec] if self.policy else []
        return [spec for spec in specs if spec not in judged]

    def _promises(self) -> list[tuple[float, int]]:
        """Each is a risk, and the steps of the episodes for which it was stated."""
        promises = [(self.policy.risk, self.policy.steps)] if self.policy else []
        for shield in shields_of(self.env):
            shared = shield._shared
            if shield.certificate:
                promises.append((shield.certificate.risk, shield.certificate.steps))
            elif shared.options.risk is not None and shared.max_steps is not None:
                promises.append((shared.options.risk, shared.max_steps))
        return promises
