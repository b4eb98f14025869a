"""Warns when a task's steps contradict what a learned shield assumes of the task."""

from __future__ import annotations

import itertools

from .. import _core
from .._common import warn_caller
from .recorded_shield import RecordedShield

LONG_EPISODE = 10_000  # steps without a rebuild, after which IOAlergia gets a warning
LONG_SEARCH = 500  # episodes without reaching the goal, after which to warn


class Assumptions:
    """Checks the recorded steps now and then, and gives each topic's warning only once."""

    _labels_reviewed = 0

    def __init__(self, model: str, goal: str | None, risk: float | None) -> None:
        """`goal` is the proposition that the shield searches for, or None if it does not."""
        self._risk = risk
        self._model = model
        self._goal = goal
        self._settled: set[str] = set()

    def warn(self, topic: str, message: str) -> None:
        if topic not in self._settled:
            self._settled.add(topic)
            warn_caller(message)

    def searches(self) -> bool:
        return self._goal is not None

    def review(self, shield: RecordedShield, *, is_final_review: bool = False) -> None:
        """Run the checks that have enough steps to go by. A final review needs a tenth as many."""
        steps = len(shield.history) - shield.episodes
        haste = 10 if is_final_review else 1
        if shield.episodes * haste >= 100 or steps * haste >= 5000:
            self._review_propositions(shield, steps)
        if steps * haste >= 1000:
            self._review_repeats(shield)
        if shield.engine.had_empty_mask():
            self.warn(
                "empty mask",
                "the shield allowed no available action in some state, so all were allowed there",
            )
        if shield.engine.has_given_up():
            self.warn(
                "goal",
                f"no episode has ended with the proposition {self._goal!r}, and searching for it "
                "has cost many violations, so the shield now blocks actions that have always "
                "violated. Pass goal=None if the task has no goal, and else name the goal's "
                "proposition with goal=, or raise patience=",
            )
        if self._goal and shield.episodes >= LONG_SEARCH:
            self._review_goal(shield)
        if self._risk is not None and is_final_review and shield.episodes >= LONG_SEARCH:
            self._review_budget(shield, self._risk)

    def review_spellings(self, spec: str, shield: RecordedShield) -> None:
        labels = shield.history.labels
        news = list(itertools.islice(reversed(labels), max(len(labels) - self._labels_reviewed, 0)))
        self._labels_reviewed = len(labels)
        for message in _core.near_miss_warnings(spec, news) if news else ():
            self.warn("spelling", message)

    def review_long_episode(self, unlearned_steps: int) -> None:
        if self._model == "ioalergia" and unlearned_steps >= LONG_EPISODE:
            self.warn(
                "long episode",
                f"the shield is rebuilt between episodes, so it has learned nothing from the last "
                f"{unlearned_steps:,} steps of this one. Call relearn() now and then",
            )

    def review_saved_states(self, shield: RecordedShield) -> None:
        name = next((name for name in shield.history.states.names if " at 0x" in name), None)
        if name:
            self.warn(
                "names",
                f"a saved state is known by its repr, so {name} will not be recognised after "
                "loading. Give its class a __repr__, or map it to numbers with state=",
            )

    def states_repeat(self, shield: RecordedShield) -> bool:
        return len(shield.history.states.names) < 0.9 * len(shield.history)

    def _review_propositions(self, shield: RecordedShield, steps: int) -> None:
        if "propositions" in self._settled:
            return
        if unseen := shield.engine.unseen_propositions():
            labels = ", ".join(map(repr, list(shield.history.labels)[:5]))
            self.warn(
                "propositions",
                f"the formula names {', '.join(map(repr, unseen))}, which no label has had in "
                f"{steps:,} steps, so the shield takes that to be always false. Check spec= "
                f"against the abstraction's labels, such as {labels}. If the spec is right, the "
                "agent or the environment's own mask has kept it from happening",
            )
        self._settled.add("propositions")

    def _review_budget(self, shield: RecordedShield, risk: float) -> None:
        if shield.is_conservative or (needed := shield.engine.needed_risk()) <= risk:
            return
        self.warn(
            "budget",
            f"as far as the model knows, the task cannot be done within the risk of {risk}: it "
            f"needs {needed:.2g}. "
            "Accept more with risk=, or pass goal=None if the goal does not matter",
        )

    def _review_goal(self, shield: RecordedShield) -> None:
        if "search" in self._settled:
            return
        self._settled.add("search")
        if not any(self._goal in label.split("__") for label in shield.history.final_labels()):
            self.warn(
                "goal",
                f"no episode of {shield.episodes:,} has ended with the proposition {self._goal!r}, "
                "so the shield still takes risks to search for it, or may have locked the agent "
                "out. Pass goal=None if the task has no goal, and else name the goal's proposition "
                "with goal=",
            )

    def _review_repeats(self, shield: RecordedShield) -> None:
        if len(shield.history.labels) >= 0.9 * len(shield.history):
            self.warn(
                "labels",
                "labels hardly ever repeat, so the shield learns nothing that it can use again. "
                "Let the abstraction give similar observations the same label",
            )
        elif not self.states_repeat(shield) and shield.own_rule is None:
            self.warn(
                "states",
                "states hardly ever repeat, so the layered model sees only one step ahead, and "
                "grows with every step. Coarsen them with state=, or use model='ioalergia'",
            )
