"""Collects a wrapper's episodes, and warns by the rules of engine/store/verdicts.h."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .. import _core
from ..budgets import BudgetShield
from .assumptions import Assumptions

# These count episodes. A wrapper has no iterations, so "late" is the last quarter of its training.
FEWEST_JUDGED, MOST_JUDGED = 50, 5000
FIRST_REVIEW = 500
FIRST_REVIEW_OF_RISK = 8000  # before this, a sound agent may still be discovering the dangers


class Episode(NamedTuple):
    steps: int
    blocked_steps: int
    unknown_steps: int
    violations: int
    reward: float
    final_label: str


class Verdicts:
    def __init__(self, voice: Assumptions, goal: str | None, risk: float | None) -> None:
        self._voice, self._goal, self._risk = voice, goal, risk
        self._trained = 0
        self._next_review = FIRST_REVIEW
        self._best_return = -math.inf
        self._training: deque[Episode] = deque(maxlen=MOST_JUDGED)
        self.begin_evaluation(None, None)

    def begin_evaluation(self, certificate: BudgetShield | None, max_steps: int | None) -> None:
        """Start the evaluation counts anew, as a freeze or a load has changed the shield."""
        self._evaluated = self._violated = 0
        self._is_certified = certificate is not None
        self._bound = self._risk
        if certificate is None:
            return
        self._bound = max(certificate.risk, certificate.certified_risk or 0)
        if max_steps is not None and certificate.steps < max_steps:
            self._voice.warn(
                "length",
                f"the certificate covers {certificate.steps} steps, but an episode may take "
                f"{max_steps}, and beyond that the risk is not kept",
            )

    def add(self, tally: tuple[int, int, int, int, float, str], is_training: bool) -> None:
        episode = Episode._make(tally)
        if episode.steps == 0:
            return
        if not is_training:
            self._add_evaluation(episode)
            return
        self._trained += 1
        self._training.append(episode)
        self._best_return = max(self._best_return, episode.reward)
        if self._trained == self._next_review:
            self._next_review *= 2
            self.review(is_final_review=False)

    def review(self, *, is_final_review: bool) -> None:
        if self._trained // 4 < FEWEST_JUDGED:
            return
        late = list(self._training)[-(self._trained // 4) :]
        if self._trained >= (FIRST_REVIEW if is_final_review else FIRST_REVIEW_OF_RISK):
            violated = sum(episode.violations > 0 for episode in late)
            self._judge_risk("late training", violated, len(late), self._risk)
        if self._seems_locked_out(late):
            self._voice.warn(
                "locked out",
                f"the shield may have locked the agent out: in the last {len(late):,} episodes it "
                "blocked an action at nearly every step, none reached a goal, and they earned "
                f"{sum(episode.reward for episode in late) / len(late):.3g} on average, where the "
                f"best episode earned {self._best_return:.3g}. Few violations mean little then. "
                "Try a lower lambda_, or a higher risk=",
            )

    def _add_evaluation(self, episode: Episode) -> None:
        self._evaluated += 1
        self._violated += episode.violations > 0
        if self._evaluated % FEWEST_JUDGED == 0:
            self._judge_risk("evaluation", self._violated, self._evaluated, self._bound)
        if episode.unknown_steps and self._risk is not None and not self._is_certified:
            self._voice.warn(
                "unknown state",
                "the agent has acted in a state that the shield never learned of, where it cannot "
                "tell the actions apart. Train for longer, or use freeze(conservative=True), whose "
                "certificate covers such states",
            )

    def _judge_risk(self, phase: str, violated: int, episodes: int, risk: float | None) -> None:
        if risk is not None and _core.is_over_risk(violated, episodes, risk):
            self._voice.warn(
                f"risk in {phase}",
                f"the agent is over its risk of {risk:.3g}: {violated:,} of {episodes:,} episodes "
                f"of {phase} violated",
            )

    def _seems_locked_out(self, late: list[Episode]) -> bool:
        blocked = sum(e.blocked_steps for e in late) / sum(e.steps for e in late)
        goals = sum(self._goal in e.final_label.split("__") for e in late) / len(late)
        returns = [episode.reward for episode in late]
        # A shield that searches for a goal in vain gets another warning, from Assumptions.
        earns_nothing = min(returns) == max(returns) <= 0 and not self._voice.searches()
        mean = sum(returns) / len(late)
        return _core.seems_locked_out(blocked, goals, mean, self._best_return, earns_nothing)
