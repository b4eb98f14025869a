"""Loaded results carry the arms' settings, and remember the names that they were run under."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import shieldsmith
from shieldsmith import Arm, InputError, World
from shieldsmith.report import write_report
from shieldsmith.report.styles import arm_styles

pytestmark = pytest.mark.filterwarnings("ignore:.*(never reached|over its risk)")
TINY = {"seeds": 2, "iterations": 2, "episodes": 30, "eval_episodes": 5, "threads": 1}


def mine(seen, margin=0.0, mode="plain", seed=0):
    for name in "horizon", "stored_arm":
        seen.record(name, -1)
    return seen.available


def test_a_grid_is_a_coordinate_that_survives_reductions():
    results = shieldsmith.sweep(
        worlds="zigzag1", arms=Arm("deep", base="layered", horizon=[4, 2]), **TINY
    )
    for reduced in results.mean(["world", "seed"]), results.std("seed"), results * 2:
        assert reduced["train_return"]["horizon"].values.tolist() == [4, 2]
    assert results.sortby("horizon")["arm"].values.tolist() == ["deep:horizon=2", "deep:horizon=4"]
    assert (results["keep_route"].dtype, results["model"][0]) == (bool, "layered")


def test_own_settings_are_there_and_variables_keep_their_names():
    arm = Arm("mine", shield=mine, margin=[None, 0.5], mode="bold", seed=7, penalty=3)
    results = shieldsmith.sweep(worlds="zigzag1", arms=["layered", arm], **TINY)
    np.testing.assert_array_equal(results["margin"], [np.nan, np.nan, 0.5])
    assert results["mode"].values.tolist() == ["", "bold", "bold"]
    assert results["shield"].values.tolist() == ["threshold", "mine", "mine"]
    assert results["penalty_setting"].values.tolist() == [0, 3, 3]
    assert results["horizon_setting"].values.tolist() == [8, 1, 1]
    assert (results["seed_setting"][1], results["horizon"].max()) == (7, -1)
    assert results["risk"].dims == ("world", "arm")
    assert shieldsmith.scores(results.assign_coords(arm=list("abc"))).notnull().all()


def test_a_setting_that_worlds_give_is_by_world():
    table = World.from_text("# max_steps = 30\n# ties = last\n" + World("zigzag1").table(), "table")
    arms = ["unshielded", Arm("own", max_steps=200, ties="random")]
    results = shieldsmith.sweep(worlds=["walls1", table], arms=arms, **TINY)
    assert results["max_steps"].values.tolist() == [[200, 200], [30, 200]]
    assert results["ties"].sel(world="table").values.tolist() == ["last", "random"]


def test_renamed_worlds_and_arms_score_export_and_report_as_before():
    results = shieldsmith.sweep(worlds=["zigzag1", "walls1"], arms=["shielded", "layered"], **TINY)
    swapped = results.assign_coords(arm=["layered", "Ours"], world=["walls1", "Rooms"])
    np.testing.assert_array_equal(shieldsmith.scores(swapped), shieldsmith.scores(results))
    assert arm_styles(swapped) == arm_styles(results)
    shieldsmith.export(results, "zigzag1", "shielded", 0, traces="a.txt")
    shieldsmith.export(swapped, "walls1", "layered", 0, traces="b.txt")
    assert Path("a.txt").read_text() == Path("b.txt").read_text()
    write_report(swapped.sortby("arm"), "r.html", baseline="layered")
    assert 'alt="layered on Rooms"' in Path("r.html").read_text()


def test_arms_of_unknown_origin_are_refused():
    results = shieldsmith.sweep(worlds="zigzag1", arms="layered", **TINY)
    by_hand = xr.concat([results, results.assign_coords(arm=["new"])], "arm", data_vars="minimal")
    for data in by_hand, results.reset_coords(drop=True).assign_coords(arm=["new"]):
        with pytest.raises(InputError, match="how the arm 'new' was run"):
            write_report(data, "r.html")
