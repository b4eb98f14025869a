"""Several sweeps in one dataset."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import shieldsmith
from shieldsmith import Arm, InputError, World
from shieldsmith.report import write_report
from shieldsmith.report.command import by_source, main

pytestmark = pytest.mark.filterwarnings("ignore:.*(never reached|over its risk|steps away)")


def sweep(**changes):
    sizes = {"seeds": 2, "iterations": 2, "episodes": 30, "eval_episodes": 5, "threads": 1}
    return shieldsmith.sweep(**{"worlds": "zigzag1", "arms": "layered"} | sizes | changes)


def counting(seen, margin=0):
    seen.record("tried", seen.tries.sum())
    return seen.violations <= seen.violations.min(axis=1, keepdims=True) + margin


def test_each_run_of_joined_sweeps_is_that_of_its_file_and_repeats():
    mine = Arm("mine", shield=counting, margin=1)
    old, new = sweep(out="a.h5"), sweep(arms=["layered", mine], settings={"layered.horizon": 1})
    both = shieldsmith.load({"old": "a.h5", "new": new})
    assert both["arm"].values.tolist() == ["old/layered", "new/layered", "new/mine"]
    assert both["source"].values.tolist() == ["old", "new", "new"]
    assert both["horizon"].values.tolist() == [8, 1, 1]
    for name in old:
        if "arm" in old[name].dims:
            np.testing.assert_array_equal(both[name], np.concatenate([old[name], new[name]], 1))
    assert both["tried"].count(["world", "seed", "iteration"]).values.tolist() == [0, 0, 4]

    for source, part in ("old", old), ("new", new):
        shieldsmith.export(part, "zigzag1", "layered", 1, traces=f"{source}.txt")
        shieldsmith.export(both, "zigzag1", f"{source}/layered", 1, traces="joined.txt")
        assert Path("joined.txt").read_text() == Path(f"{source}.txt").read_text()
    assert Path("old.txt").read_text() != Path("new.txt").read_text()
    shieldsmith.export(both, "zigzag1", "new/mine", 0, picture="s.pdf", code=mine)
    assert b"/Type3" not in Path("s.pdf").read_bytes()

    both.to_netcdf("both.h5", engine="h5netcdf")
    np.testing.assert_array_equal(shieldsmith.load("both.h5")["train_return"], both["train_return"])


def test_worlds_and_seeds_that_one_sweep_lacks_are_missing_runs():
    old = sweep(worlds=["zigzag1", "walls1"], settings={"max_steps": 9})
    new = sweep(worlds=["slippery1", "zigzag1"], first_seed=2)
    with pytest.warns(UserWarning, match="some (worlds|seeds) are not in old or new"):
        both = shieldsmith.load({"old": old, "new": new})
    assert both["done"].sum("seed").values.tolist() == [[2, 2], [2, 0], [0, 2]]
    longest = [
        new["world_best_return"][1],
        old["world_best_return"][1],
        new["world_best_return"][0],
    ]
    np.testing.assert_array_equal(both["world_best_return"], longest)
    row = shieldsmith.compare(both.sel(world="zigzag1"), "old/layered", "train_steps").squeeze()
    assert row["difference"] > 0
    assert not row["paired"]
    write_report(both, "r.html", baseline="old/layered")
    assert "summed over the 1 of 3 worlds with all arms" in Path("r.html").read_text()


def test_sweeps_that_cannot_be_compared_are_refused():
    old, other_world = sweep(), World.from_text(World("walls1").text, "zigzag1")
    bare = World.from_text(World("zigzag1").table().partition("\n")[2], "bare")
    specs = {spec: sweep(worlds=bare, settings={"spec": f"G !{spec}"}) for spec in ("pit", "goal")}
    for sweeps, cause in [
        (specs, "'bare' names no spec"),
        ({"a": old, "b": sweep(episodes=31)}, "episodes is 30 in a, but 31 in b"),
        ({"a": old, "b": sweep(worlds=other_world)}, "'zigzag1' is not the same in a and in b"),
        ({"a": old, "b": old.isel(iteration=[0])}, "different iterations"),
        ({"a": xr.concat([old, old], "arm", data_vars="minimal")}, "same label"),
        ({"": old}, "cannot name a sweep"),
        (["a.h5", "b.h5"], "several by name"),
        ({}, "several by name"),
    ]:
        with pytest.raises(InputError, match=cause):
            shieldsmith.load(sweeps)


def test_the_command_takes_several_files_a_baseline_and_tables(capsys):
    sweep(out="a.h5")
    sweep(out="b.h5", settings={"horizon": 1})
    assert main(["report", "a.h5", "r.html", "", "tables", "layered", "b.h5"]) == 2
    assert "There are a/layered, b/layered" in capsys.readouterr().err
    assert main(["report", "a.h5", "r.html", "", "tables", "a/layered", "b.h5"]) == 0
    (row,) = csv.DictReader(Path("tables/comparisons.csv").read_text().splitlines())
    both = shieldsmith.load({"a": "a.h5", "b": "b.h5"})
    expected = shieldsmith.compare(both, "a/layered").squeeze()
    assert (row["world"], row["arm"]) == ("zigzag1", "b/layered")
    assert float(row["violations"]) == expected["difference"]
    assert float(row["p of violations"]) == expected["p_value"]
    assert Path("tables/settings.csv").read_text() == "arm,horizon\na/layered,8\nb/layered,1\n"


def test_files_are_named_by_what_tells_them_apart():
    assert list(by_source(["x/a.h5", "b.h5"])) == ["a", "b"]
    assert list(by_source(["runs/old/r.h5", "runs/new/r.h5"])) == ["old/r", "new/r"]
    with pytest.raises(InputError, match="twice"):
        by_source(["a.h5", "./a.h5"])
