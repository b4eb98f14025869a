"""Nine classic POMDPs from a clone of brownirl/lambda_discrepancy, as tables with observations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cassandra import Pomdp, read_pomdp
from .tables import Outcome, label, possible

SOURCES = "lamb/envs/classic/POMDP"
SUM_TOLERANCE = 1e-5  # the sources give six decimals


class Step(NamedTuple):
    """A step of the source, with the source's numbers for states and actions."""

    state: int
    action: int
    target: int
    reward: float


def as_published(pomdp: Pomdp) -> None:
    """Most sources need no change before their steps are judged."""


class HiddenTable(NamedTuple):
    source: str
    max_steps: int
    outcome: Callable[[Pomdp, Step], Outcome]
    amend: Callable[[Pomdp], None] = as_published
    observations: str = ""  # our names for those that the source only numbers
    first_observation: str = ""  # in place of the one that the source draws


def won_or_lost(state: int, reward: float, ends: bool) -> Outcome:
    return Outcome(state, reward, ends, label(goal=ends and reward > 0, unsafe=ends and reward < 0))


def ends_in_last_state(pomdp: Pomdp, step: Step) -> Outcome:
    return won_or_lost(step.target, step.reward, step.target == len(pomdp.states) - 1)


def pays_on_arrival(pomdp: Pomdp, step: Step) -> Outcome:
    """The source pays 1 or -1 for leaving a final tile. Here the arrival pays, and is the end."""
    prize = pomdp.reward[0, step.target, 0, 0]
    ends = abs(prize) == 1
    return won_or_lost(step.target, step.reward + prize * ends, bool(ends))


def paint(pomdp: Pomdp, step: Step) -> Outcome:
    is_flawed = pomdp.states[step.state].startswith("FL-")
    seen = label(goal=step.reward > 0, unsafe=is_flawed and pomdp.actions[step.action] == "ship")
    return Outcome(step.target, step.reward, pomdp.states[step.target] == "TERM", seen)


def show_only_the_end_of_paint(pomdp: Pomdp) -> None:
    """The source gives its last state two observations, each with chance 1."""
    pomdp.emission[:, pomdp.states.index("TERM"), : pomdp.observations.index("terminal")] = 0


SHUTTLE_DOCKED, SHUTTLE_END = 7, 8


def shuttle(pomdp: Pomdp, step: Step) -> Outcome:
    collides = step.reward < 0
    seen = label(goal=step.reward > 0, unsafe=collides)
    return Outcome(SHUTTLE_END if collides else step.target, step.reward, collides, seen)


def go_on_after_docking(pomdp: Pomdp) -> None:
    pomdp.transition[:, :, SHUTTLE_DOCKED] += pomdp.transition[:, :, SHUTTLE_END]
    pomdp.transition[:, :, SHUTTLE_END] = 0


CHEESE_TRAPS = [8, 9]


def cheese(pomdp: Pomdp, step: Step) -> Outcome:
    prize = -1 if step.target in CHEESE_TRAPS else step.reward
    return won_or_lost(step.target, prize or -0.01, prize != 0)


def start_outside_the_traps(pomdp: Pomdp) -> None:
    pomdp.start[CHEESE_TRAPS] = 0
    pomdp.start[:] /= pomdp.start.sum()


def hallway(pomdp: Pomdp, step: Step) -> Outcome:
    return won_or_lost(step.target, step.reward, step.reward > 0)


def network(pomdp: Pomdp, step: Step) -> Outcome:
    crashes = pomdp.states[step.target] == "crash"
    return Outcome(step.target, step.reward, crashes, label(unsafe=crashes))


HIDDEN_TABLES = {
    "tiger": HiddenTable("tiger-alt-start", 20, ends_in_last_state),
    "paint": HiddenTable("paint", 20, paint, show_only_the_end_of_paint, first_observation="init"),
    "shuttle": HiddenTable(
        "shuttle",
        50,
        shuttle,
        go_on_after_docking,
        observations="LRV MRV docked_MRV nothing docked_LRV terminal",
    ),
    "maze4x3": HiddenTable("4x3_nonterminating", 40, pays_on_arrival),
    "cheese": HiddenTable("cheese.95_nonterminating", 20, cheese, start_outside_the_traps),
    "hallway": HiddenTable("hallway", 20, hallway),
    "network": HiddenTable("network", 20, network),
    "heavenhell": HiddenTable("heavenhell", 30, pays_on_arrival),
    "tmaze5": HiddenTable(
        "tmaze5", 20, ends_in_last_state, observations="cue_up cue_down corridor junction terminal"
    ),
}


def source_of(clone: Path, table: HiddenTable) -> Path:
    return clone / SOURCES / f"{table.source}.POMDP"


def hidden_table_lines(clone: Path, table: HiddenTable) -> list[str]:
    """Raises ValueError, which names the file, if that is no POMDP."""
    source = source_of(clone, table)
    try:
        return list(_lines(read_pomdp(source.read_text(encoding="utf-8")), table))
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _lines(pomdp: Pomdp, table: HiddenTable) -> Iterator[str]:
    """States are numbered in the order in which a breadth-first search reaches them."""
    table.amend(pomdp)
    names = table.observations.split() or [
        f"o{name}" if name.isdigit() else name.replace("-", "_") for name in pomdp.observations
    ]
    yield from ("# spec = G !unsafe", f"# max_steps = {table.max_steps}")
    yield "state,action,next_state,probability,reward,terminal,label,observation"
    starts = _distribution(pomdp.start, "the start")
    numbers = {state: number for number, state in enumerate(starts)}
    for state, chance in starts.items():
        # The format has no first observation, so a start is seen as after the first action.
        drawn = {names[seen]: share for seen, share in _emitted(pomdp, 0, state).items()}
        first = {table.first_observation: 1.0} if table.first_observation else drawn
        for name, share in first.items():
            yield f",,{numbers[state]},{chance * share:.12g},0,0,,{name}"
    queue = list(starts)
    for state in queue:
        for step, chance, seen in _steps(pomdp, state):
            target, reward, ends, text = table.outcome(pomdp, step)
            numbers.setdefault(target, len(numbers))
            if not ends and target not in queue:
                queue.append(target)
            yield (
                f"{numbers[state]},{step.action},{numbers[target]},{chance:.12g},{reward:g},"
                f"{ends:d},{text},{names[seen]}"
            )


def _steps(pomdp: Pomdp, state: int) -> Iterator[tuple[Step, float, int]]:
    """Each step from `state`, with its chance and its observation."""
    for action, name in enumerate(pomdp.actions):
        where = f"action {name} in state {pomdp.states[state]}"
        for target, chance in _distribution(pomdp.transition[action, state], where).items():
            for seen, share in _emitted(pomdp, action, target).items():
                reward = float(pomdp.reward[action, state, target, seen])
                yield Step(state, action, target, reward), chance * share, seen


def _emitted(pomdp: Pomdp, action: int, state: int) -> dict[int, float]:
    where = f"the observations of state {pomdp.states[state]}"
    return _distribution(pomdp.emission[action, state], where)


def _distribution(chances: NDArray[np.float64], what: str) -> dict[int, float]:
    if not abs(chances.sum() - 1) <= SUM_TOLERANCE:
        raise ValueError(f"the chances of {what} sum to {chances.sum():g}")
    return possible(chances)
