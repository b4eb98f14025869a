"""Random worlds, logged as RL code does. Each log is refused, or its certificate holds."""

import copy
import functools
import random
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

import shieldsmith
from shieldsmith import BudgetShield, InputError

INVARIANT, WITH_MEMORY = "G !bad", "G (hot -> X !hot)"
STATES, GOAL, LIMIT, STEPS, EPISODES = 4, 4, 4, 6, 2500

# The columns, from whether the episode has ended and whether it was cut.
MARKS = {
    "both": lambda ended, cut: {"terminated": ended, "truncated": cut},
    "d4rl": lambda ended, cut: {"terminals": float(ended), "timeouts": float(cut)},
    "done and timeout": lambda ended, cut: {"done": int(ended or cut), "timeout": int(cut)},
    "terminal at cuts too": lambda ended, cut: {"terminal": ended or cut, "timeout": cut},
    "terminal": lambda ended, cut: {"terminal": int(ended)},
    "limit as terminal": lambda ended, cut: {"terminal": int(ended or cut)},
    "done": lambda ended, cut: {"done": ended or cut},
    "nothing": lambda ended, cut: {},
}


@dataclass(frozen=True)
class Logger:
    marks: str = "both"
    resets: float = 0  # the chance of a cut after any step
    fragment: int = 0  # its length
    blanks: float = 0  # the chance that a label is not filled in
    lost: float = 0  # the chance that a row with a violating label is dropped
    masked: float = 0  # the chance that the careful action is not offered
    sensors: bool = False
    floats: bool = False
    bad_starts: bool = False


class World:
    """Action 0 is careful. Labels belong to states: state 3 is bad, or hot."""

    def __init__(self, seed, spec, logger):
        dice, self.spec, self.logger = random.Random(seed), spec, logger
        self.labels = ["calm", "calm", "calm", "bad" if spec == INVARIANT else "hot", "goal"]
        self.starts = [0.85, 0, 0, 0.15, 0] if logger.bad_starts else [0.7, 0.3, 0, 0, 0]
        self.moves = {}
        for state in range(STATES):
            for action, danger in enumerate([dice.choice([0, 0.01, 0.04]), dice.uniform(0.2, 0.5)]):
                weights = [dice.uniform(0.2, 1) for _ in range(3)]
                goal = dice.choice([0, 0.05, 0.2])
                calm = [weight / sum(weights) * (1 - danger - goal) for weight in weights]
                self.moves[state, action] = [*calm, danger, goal]

    def violates(self, before, state):
        return state == 3 and (self.spec == INVARIANT or before == 3)

    def rows(self, dice):
        logger = self.logger
        number = float if logger.floats else int
        for episode in range(EPISODES):
            state = dice.choices(range(5), self.starts)[0]
            for step in range(LIMIT):
                is_masked = dice.random() < logger.masked
                action = int(is_masked or dice.random() < 0.25)
                after = dice.choices(range(5), self.moves[state, action])[0]
                ended, cut = after == GOAL, step == LIMIT - 1 or dice.random() < logger.resets
                label = self.labels[after] + logger.sensors * f"__s{dice.randrange(3)}"
                row = {
                    "episode": f"{episode}-{step // (logger.fragment or LIMIT)}",
                    "step": number(step),
                    "obs": number(state),
                    "action": number(action),
                    "next_obs": number(after),
                    "label": "" if dice.random() < logger.blanks else label,
                    "action_mask": f"[{int(not is_masked)} 1]",
                }
                if after != 3 or cut or dice.random() >= logger.lost:
                    yield row | MARKS[logger.marks](ended, cut)
                if ended or cut:
                    break
                state = after

    def worst_risk(self, shield):
        """Exactly, for the agent that knows this world and does its worst under the shield."""
        known = {}

        def after_action(shield, state, action, left):
            risk = 0
            for after, chance in enumerate(self.moves[state, int(float(action))]):
                if self.violates(state, after):
                    risk += chance
                elif chance > 0 and after != GOAL and left > 1:
                    onward = copy.copy(shield)
                    onward.step(action, after, self.labels[after])
                    risk += chance * from_state(onward, after, left - 1)
            return risk

        def from_state(shield, state, left):
            key = state, left, shield.slack
            if key not in known:
                risk_of = functools.partial(after_action, shield, state, left=left)
                known[key] = max(map(risk_of, shield.allowed()))
                if self.logger.masked:  # the world leaves no choice, whatever the shield says
                    forced = self.moves[state, 1][3] * self.violates(state, 3)
                    known[key] += self.logger.masked * (forced - known[key])
            return known[key]

        risk = 0
        for start, chance in enumerate(self.starts):
            if self.violates(None, start):
                risk += chance
            elif chance > 0:
                shield.reset(start, self.labels[start])
                risk += chance * from_state(shield, start, STEPS)
        return risk


def outcome(seed, spec, logger, risk):
    """What the saved shield promises, and the truth."""
    world = World(seed, spec, logger)
    rows = list(world.rows(random.Random(seed)))
    lines = [rows[0], *(row.values() for row in rows)]
    Path("log.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            shieldsmith.certify("log.csv", spec, steps=STEPS, risk=risk).save("shield.json")
        except InputError:
            return None
        shield = BudgetShield.load("shield.json")
        return max(risk, shield.certified_risk), world.worst_risk(shield)


@pytest.mark.parametrize("spec", [INVARIANT, WITH_MEMORY])
@pytest.mark.parametrize("marks", MARKS)
def test_a_log_is_refused_or_its_certificate_holds(marks, spec):
    dice, issued = random.Random(marks + spec), 0
    for trial in range(12):
        flaws = [
            {},
            {"fragment": dice.choice([1, 2])},
            {"blanks": dice.choice([0.1, 0.95])},
            {"lost": 0.9},
            {"masked": 0.5},
            {"bad_starts": True},
        ][trial % 6]
        # No log can show that a lone column 'terminal' is also set at random.
        resets = 0 if marks == "limit as terminal" else dice.choice([0, 0.4])
        logger = Logger(marks, resets, sensors=trial % 4 > 1, floats=trial >= 6, **flaws)
        seed = dice.randrange(10**6)
        if result := outcome(seed, spec, logger, dice.choice([0.01, 0.3])):
            promised, true = result
            assert true <= promised + 1e-9, (seed, logger)
            issued += promised < 0.9
    assert issued > 0 or marks in ("done", "nothing")


@pytest.mark.parametrize("spec", [INVARIANT, WITH_MEMORY])
@pytest.mark.parametrize("seed", range(6))
def test_a_log_that_tells_everything_gets_a_useful_bound(seed, spec):
    logger = Logger(["both", "d4rl"][seed % 2], 0.1 * (seed % 3), sensors=True, floats=seed > 2)
    promised, true = outcome(seed, spec, logger, risk=0.01)
    assert true <= promised < true + 0.25


@pytest.mark.parametrize("column", ["cost", "violation", "info.cost"])
@pytest.mark.parametrize("use", [shieldsmith.certify, shieldsmith.plan])
def test_a_column_of_violations_is_not_passed_over_in_silence(column, use):
    rows = [["episode", "state", "action", "next_state", "label", "reward", "terminal", column]]
    rows += [[i, "a", "go", "b", "bad" if i == 0 else "fine", 1, 1, 1] for i in range(500)]
    options = {"steps": 1, "risk": 0.5, "transition_labels": True}
    with pytest.warns(UserWarning, match="only validate reads a column|the log reports violations"):
        made = use(rows, INVARIANT, **options)
    assert "only validate reads a column" in made.warnings[0]
    assert len(made.warnings) == (2 if use is shieldsmith.plan else 1)
    assert use([row[:-1] for row in rows], INVARIANT, **options).warnings == []
