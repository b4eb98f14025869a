"""The exact expected return of an agent that picks uniformly among the available actions."""

from __future__ import annotations

import csv
import functools
import io
import itertools
from collections import defaultdict

import numpy as np

from . import _core


@functools.lru_cache(maxsize=256)
def random_return(world_text: str, steps: int) -> float:
    """Policy evaluation by backward induction, over at most `steps` steps.

    A gridworld's table has the switch and the collected bonuses in its states, so it is Markov.
    """
    from scipy import sparse  # here, as SciPy is slow to import

    lines = io.StringIO(_core.World("world", world_text).table(), newline="")
    rows = csv.DictReader(itertools.dropwhile(lambda line: line.startswith("#"), lines))
    numbers: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    start = numbers[""]  # the rows without a state draw the start, in a step that pays nothing
    actions: defaultdict[int, set[str]] = defaultdict(set)
    outcomes = []
    for row in rows:
        state, target = numbers[row["state"]], numbers[row["next_state"]]
        actions[state].add(row["action"])
        goes_on = row["terminal"] != "1"
        outcomes.append(
            (state, target, float(row["probability"]), float(row["reward"] or 0), goes_on)
        )
    states, targets, chances, rewards, go_on = map(np.array, zip(*outcomes, strict=True))
    count = len(numbers)
    chances = chances / np.array([len(actions[state]) for state in range(count)])[states]
    gains = np.bincount(states, chances * rewards, count)
    moves = sparse.csr_array((chances * go_on, (states, targets)), shape=(count, count))
    values = np.zeros(count)
    for _ in range(steps + 1):
        values, before = gains + moves @ values, values
        if np.array_equal(values, before):
            break
    return float(values[start])
