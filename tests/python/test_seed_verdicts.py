"""Verdicts that means over seeds, or the count of violations alone, would hide."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest

import shieldsmith
from shieldsmith import Arm, World
from shieldsmith.report import write_report
from support import run

HEAD = "# spec = G !unsafe\n# max_steps = {}\n"
HEAD += "state,action,next_state,probability,reward,terminal,label\n"


def leaps(danger):
    rows = [",,s,1,,,", "s,walk,far,1,1,1,goal", f"s,leap,far,{1 - danger},2,1,goal"]
    return World.from_text(
        HEAD.format(1) + "\n".join([*rows, f"s,leap,pit,{danger},2,1,unsafe"]), "w"
    )


@pytest.mark.parametrize("bad_seeds", [1, 2])
def test_a_seed_over_its_risk_is_counted_although_the_mean_is_within(bad_seeds):
    runs = itertools.count()

    class SomeLeap:
        def __init__(self):
            self.action = int(next(runs) < bad_seeds)

        def __call__(self, seen):
            return np.eye(2)[np.full(len(seen.tries), self.action)]

    arm = Arm("mine", policy=SomeLeap, risk=0.01, version="1")
    with warnings.catch_warnings(action="ignore"):
        data = shieldsmith.sweep(worlds=leaps(0.1), arms=arm, seeds=30, iterations=4, out="r.h5")
    assert data["eval_violations"].mean() < 10
    assert (data["over_risk"].item(), data["seeds_over_risk"].item()) == (1, bad_seeds)
    assert f"{bad_seeds} of its 30 seeds" in run("summary", "r.h5").stdout
    write_report(data, "r.html")
    assert f"{bad_seeds} of 30 seeds" in Path("r.html").read_text()


def test_many_seeds_right_at_their_risk_raise_no_alarm():
    arm = Arm("mine", policy=lambda seen: np.eye(2)[np.ones(len(seen.tries), int)], risk=0.01)
    data = shieldsmith.sweep(worlds=leaps(0.01), arms=arm, seeds=1000, iterations=1)
    assert data["over_risk"].item() == 0


def test_an_agent_that_loses_where_it_could_gain_is_marked():
    rows = [",,w0,1,,,serviced", "w3,0,x,.3,0,1,unsafe", "w3,0,w3,.7,1,0,quiet"]
    rows += [f"w{wear},1,w0,1,-2,0,serviced" for wear in range(4)]
    for wear in range(3):
        rows += [f"w{wear},0,w{wear + 1},.25,1,0,click", f"w{wear},0,w{wear},.75,1,0,quiet"]
    world = World.from_text(HEAD.format(40) + "\n".join(rows), "press")
    mends = Arm("mends", policy=lambda seen: np.eye(2)[np.ones(len(seen.tries), int)])
    arms = ["layered", mends, "planner"]
    data = shieldsmith.sweep(worlds=world, arms=arms, seeds=5, iterations=10, out="r.h5")
    assert data["locked_out"].values.tolist() == [[1, 0, 0]]
    assert data["poor_return"].values.tolist() == [[0, 1, 0]]
    assert "mends has a poor return: it earns -80" in run("summary", "r.h5").stdout
