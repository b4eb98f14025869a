"""Value iteration on one large model, beside Storm."""

from __future__ import annotations

import importlib.util
import statistics
import time
from array import array
from pathlib import Path

from .measure import DisagreementError, Table, run

SIDE = 1000
HORIZON = 100
REPEATS = 3


def write_icy_torus(path: Path) -> None:
    """Each of four moves slips sideways with probability 0.2, and one tile in seven is a pit."""
    states = SIDE * SIDE
    with path.open("w") as file:
        file.write(f"@type: MDP\n@parameters\n\n@reward_models\n\n@nr_states\n{states}\n")
        file.write(f"@nr_choices\n{4 * states}\n@model\n")
        for state in range(states):
            is_pit = (state * 2654435761 >> 7) % 7 == 3
            text = f"state {state}{' init' * (state == 0)}{' pit' * is_pit}\n"
            for action, (ahead, aside) in enumerate([(1, SIDE), (-1, SIDE), (SIDE, 1), (-SIDE, 1)]):
                moves = [(ahead, 0.8), (aside, 0.1), (-aside, 0.1)]
                outcomes = sorted(((state + move) % states, p) for move, p in moves)
                text += f"\taction {action}\n" + "".join(f"\t\t{t} : {p}\n" for t, p in outcomes)
            file.write(text)


def storm(path: Path) -> tuple[float, list[float]]:
    import stormpy

    model = stormpy.build_model_from_drn(str(path))
    formula = stormpy.parse_properties(f'Pmin=? [F<={HORIZON} "pit"]')[0]
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = stormpy.model_checking(model, formula)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), [1 - risk for risk in result.get_value_vector()]


def compare(timer: Path, scratch: Path) -> Table:
    model, out = scratch / "torus.drn", scratch / "values.bin"
    write_icy_torus(model)
    seconds = {
        name: statistics.median(map(float, run(timer, model, HORIZON, threads, out).output.split()))
        for name, threads in (("shieldsmith, all cores", 0), ("shieldsmith, one thread", 1))
    }
    ours = array("d", out.read_bytes())
    own = seconds["shieldsmith, all cores"]
    rows = [["program", "seconds", "time / ours", "answer"]]
    rows += [[name, f"{s:.2f}", f"{s / own:.1f}", "-"] for name, s in seconds.items()]
    if importlib.util.find_spec("stormpy") is None:
        rows.append(["stormpy", "absent", "-", "-"])
    else:
        other, theirs = storm(model)
        error = max(abs(a - b) for a, b in zip(ours, theirs, strict=True))
        if error > 1e-9:
            raise DisagreementError(f"Storm's values differ by {error}")
        rows.append(["stormpy", f"{other:.2f}", f"{other / own:.1f}", f"within {error:.0e}"])
    method = (
        f"{SIDE * SIDE:,} states with four actions of three outcomes, horizon {HORIZON}. "
        f"Neither side's time includes building the model. Median of {REPEATS}."
    )
    return Table("Value iteration on one large model", method, rows)
