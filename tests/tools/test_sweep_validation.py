"""The setting `validation_episodes`."""

import numpy as np
import pytest

import shieldsmith
from shieldsmith import World

HEADER = "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n"


def coin(chance):
    rows = f",,s,1\ns,go,x,{1 - chance},2,1,goal\ns,go,x,{chance},0,1,unsafe"
    return World.from_text(HEADER + rows)


def sweep(world, arms="unshielded", seeds=40, **settings):
    size = {"seeds": seeds, "iterations": 2, "episodes": 100}
    return shieldsmith.sweep(worlds=world, arms=arms, settings=settings, **size).squeeze()


@pytest.mark.parametrize(("chance", "passes"), [(0.002, True), (0.0105, False), (0.3, False)])
def test_the_bound_covers_the_true_risk(chance, passes):
    data = sweep(coin(chance), validation_episodes=20_001)
    assert (data["validated_risk"] >= chance).all()
    assert ((data["validated_risk"] <= 0.01) == passes).all()
    assert data["validated_return"].mean() == pytest.approx(2 * (1 - chance), rel=0.02)


def test_it_changes_no_other_number():
    arms = ["unshielded", "layered", "budget"]
    without = sweep("zigzag1", arms, seeds=3)
    tested = sweep("zigzag1", arms, seeds=3, validation_episodes=600)
    assert without["validated_risk"].isnull().all()
    assert tested["validated_risk"].notnull().all()
    for name in ("train_return", "eval_return", "final_return", "certified_risk"):
        np.testing.assert_array_equal(without[name], tested[name])


def test_a_run_gets_the_same_bound_in_any_company():
    alone = sweep("zigzag1", "budget", seeds=1, validation_episodes=600)
    together = sweep("zigzag1", "budget", seeds=3, validation_episodes=[300, 600])
    same = together.sel(arm="budget:validation_episodes=600", seed=0)
    for name in ("validated_risk", "validated_return"):
        assert alone[name] == same[name]


@pytest.mark.parametrize("risk", [0, 1])
def test_a_risk_that_no_test_decides_still_gets_a_bound(risk):
    data = sweep(coin(0.1), seeds=2, validation_episodes=500, risk=risk)
    assert ((data["validated_risk"] > 0.1) & (data["validated_risk"] < 1)).all()
