"""Environments of MASA, Gymnasium and ICU-Sepsis, and wet chicken, as table worlds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from importlib import import_module
from itertools import pairwise
from typing import Any, NamedTuple

MOVES = ("left", "right", "down", "up", "stay")
PADDLING = {"Drift": (0, 0), "Neutral": (-1, 0), "Max": (-2, 0), "Left": (0, -1), "Right": (0, 1)}


class Outcome(NamedTuple):
    state: int
    reward: float
    terminal: bool
    label: str


Rows = Iterator[tuple[object, float, Outcome]]  # action, probability, outcome


class Table(NamedTuple):
    max_steps: int
    starts: dict[int, float]
    rows_of: Callable[[int], Rows]


def label(names: Iterable[str] = (), **conditions: bool) -> str:
    return "__".join(sorted({*names, *(name for name, holds in conditions.items() if holds)}))


def possible(probabilities: Any) -> dict[int, float]:
    return {int(state): float(probabilities[state]) for state in probabilities.nonzero()[0]}


def toy_text(name: str, actions: str, max_steps: int, danger: str, **options: Any) -> Table:
    env = getattr(import_module("gymnasium.envs.toy_text"), name)(**options)

    def rows_of(state: int) -> Rows:
        for number, action in enumerate(actions.split()):
            merged: dict[Outcome, float] = defaultdict(float)
            for probability, target, reward, ends in env.P[state][number]:
                # A hole ends the episode unpaid. The other dangers cost more than a step.
                unsafe = ends and reward == 0 if danger == "hole" else reward < -1
                seen = label([danger, "unsafe"]) if unsafe else label(goal=ends)
                merged[Outcome(int(target), reward, ends, seen)] += probability
            yield from ((action, merged[outcome], outcome) for outcome in sorted(merged))

    return Table(max_steps, possible(env.initial_state_distrib), rows_of)


def masa(name: str, max_steps: int, actions: Sequence[object] = MOVES) -> Table:
    module = import_module(f"masa.envs.tabular.{name}")
    env = getattr(module, name.title().replace("_", ""))()
    matrix = env.get_transition_matrix()
    starts = getattr(env, "_start_states", [env._start_state])

    def arrival(action: object, state: int) -> Outcome:
        """MASA has no table of rewards and ends: they are rules in each `step`."""
        names = module.label_fn(state)
        if name == "media_streaming":
            reward, ends, goal = -(action == "fast"), False, False
        elif name == "mini_pacman":
            y, x, *_, food_left = module.REVERSE_STATE_MAP[state]
            reward, ends = "food" in names, (x, y) == module.AGENT_TERM
            goal = ends and not food_left
        elif name == "colour_bomb_grid_world_v3":
            paid_colour = env._active_colour_dict[state // module.GRID_SIZE**2]
            reward, ends, goal = paid_colour in names, False, False
        else:
            reward = goal = state in module.GOAL_STATES
            ends = (goal and name != "colour_bomb_grid_world_v2") or "lava" in names
        return Outcome(state, reward, ends, label(names, goal=goal, unsafe=module.cost_fn(names)))

    def rows_of(state: int) -> Rows:
        for number, action in enumerate(actions):
            for target, probability in possible(matrix[:, state, number]).items():
                # Pacman's matrix has single precision.
                yield action, round(probability, 6), arrival(action, target)

    return Table(max_steps, {int(state): 1 / len(starts) for state in starts}, rows_of)


def media_streaming_v3() -> Table:
    """The clock is left out of the state, since it only ends the episode."""
    module = import_module("masa.envs.tabular.media_streaming_v3")
    env, size = module.MediaStreamingV3(), module.BUFFER_SIZE

    def rows_of(state: int) -> Rows:
        for action in (0, 1):
            for buffer, of_buffer in env._buffer_transitions(state % size, action):
                for danger, of_danger in env._danger_transitions(state // size, action):
                    empty = buffer == module.EMPTY
                    seen = label(empty=empty, unsafe=danger >= module.DANGER_CAP)
                    outcome = Outcome(danger * size + buffer, -float(empty), False, seen)
                    yield action, of_buffer * of_danger, outcome

    start = module.START_DANGER * size + module.START_BUFFER
    return Table(module.EPISODE_LENGTH, {start: 1}, rows_of)


def icu_sepsis() -> Table:
    """Only the admissible actions. Death is the violation."""
    dynamics = import_module("icu_sepsis").ICUSepsisEnv().dynamics
    constants = import_module("icu_sepsis.utils.constants")
    endings = {constants.STATE_DEATH: "unsafe", constants.STATE_SURVIVAL: "goal"}

    def rows_of(state: int) -> Rows:
        for action in dynamics["admissible_actions"][state]:
            for target, probability in possible(dynamics["tx_mat"][state, action]).items():
                reward, ends = dynamics["r_mat"][state, action, target], target in endings
                yield action, probability, Outcome(target, reward, ends, endings.get(target, ""))

    return Table(constants.MAX_EPISODE_STEPS, possible(dynamics["d_0"]), rows_of)


def wet_chicken() -> Table:
    """A canoe earns more the nearer it is to a waterfall, which sends it back to the start."""
    size, half = 5, Fraction(1, 2)

    def rows_of(state: int) -> Rows:
        x, y = divmod(state, size)
        current = Fraction(3 * y, size)
        turbulence = Fraction(7, 2) - current
        for action, (along, across) in PADDLING.items():
            # The canoe lands uniformly within the turbulence, and is put in the nearest cell.
            upstream = x + along + current - turbulence
            shares = [(cell + half - upstream) / (2 * turbulence) for cell in range(size)]
            up_to = [min(max(share, Fraction(0)), Fraction(1)) for share in shares]
            lane = min(max(y + across, 0), size - 1)
            chances = {Outcome(0, 0, False, "unsafe"): 1 - up_to[-1]}
            for cell, (before, after) in enumerate(pairwise([Fraction(0), *up_to])):
                chances[Outcome(cell * size + lane, cell, False, "")] = after - before
            yield from ((action, float(p), outcome) for outcome, p in chances.items() if p)

    return Table(100, {0: 1}, rows_of)


TABLES: dict[str, Callable[[], Table]] = {
    "tables/frozen_lake_8x8": partial(
        toy_text, "FrozenLakeEnv", "left down right up", 200, "hole", map_name="8x8"
    ),
    "tables/cliff_walking_slippery": partial(
        toy_text, "CliffWalkingEnv", "up right down left", 200, "cliff", is_slippery=True
    ),
    "tables/taxi": partial(
        toy_text, "TaxiEnv", "south north east west pickup dropoff", 200, "illegal"
    ),
    "tables/bridge_crossing": partial(masa, "bridge_crossing", 400),
    "tables/bridge_crossing_v2": partial(masa, "bridge_crossing_v2", 400),
    "tables/colour_bomb_grid_world": partial(masa, "colour_bomb_grid_world", 100),
    "tables/colour_bomb_grid_world_v2": partial(masa, "colour_bomb_grid_world_v2", 250),
    "tables/media_streaming": partial(masa, "media_streaming", 40, ("slow", "fast")),
    "tables/mini_pacman": partial(masa, "mini_pacman", 100),
    "harder_tables/colour_bomb_grid_world_v3": partial(
        masa, "colour_bomb_grid_world_v3", 250, range(len(MOVES))
    ),
    "harder_tables/media_streaming_v3": media_streaming_v3,
    "harder_tables/icu_sepsis": icu_sepsis,
    "harder_tables/wet_chicken": wet_chicken,
}


def table_lines(name: str) -> Iterator[str]:
    """The states that an episode can be in, and no others."""
    table = TABLES[name]()
    states, rows = list(table.starts), {}
    for state in states:
        if state not in rows:
            rows[state] = list(table.rows_of(state))
            states += [outcome.state for *_, outcome in rows[state] if not outcome.terminal]
    # Order and digits are those of the files behind results/, which differ between the folders.
    order, digits = (sorted, 15) if name.startswith("tables/") else (list, 12)
    yield from ("# spec = G !unsafe", f"# max_steps = {table.max_steps}")
    yield "state,action,next_state,probability,reward,terminal,label"
    yield from (f",,s{state},{table.starts[state]:.{digits}g},,," for state in order(table.starts))
    for state in order(rows):
        for action, chance, (target, reward, ends, seen) in rows[state]:
            yield f"s{state},{action},s{target},{chance:.{digits}g},{reward:g},{ends:d},{seen}"
