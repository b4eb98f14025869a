"""Copies of a results file that xarray or netCDF4 wrote are read by their axes, or refused."""

import random
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import shieldsmith
from support import refusal, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_engine = pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
AXES = ["world", "arm", "seed", "iteration"]

# All axes have one length, so a dataset's shape cannot give a mix-up away.
SWEEP = {
    "worlds": ["zigzag1", "walls1", "slippery1"],
    "arms": ["unshielded", "layered", shieldsmith.Arm("bolder é", base="budget", risk=0.2)],
    "seeds": 3,
    "first_seed": 2**62,
    "iterations": 3,
    "episodes": 50,
    "eval_episodes": 5,
    "threads": 1,
}


@pytest.fixture(scope="module")
def whole():
    return shieldsmith.sweep(**SWEEP)


def saved(data, engine="netcdf4", path="copy.h5", **options):
    data.drop_encoding().to_netcdf(path, engine=engine, **options)
    return path


def numbers(data):
    return data[[name for name in data if not name.startswith("seconds_")]]


def rearranged(data, chance):
    """Shuffled on each axis, cut on some, split and joined again on one, and transposed."""
    for axis in AXES:
        count = 3 if axis == "iteration" else chance.choice([1, 2, 3, 3])
        data = data.isel({axis: chance.sample(range(3), count)})
    if data.sizes[axis := chance.choice(AXES[:3])] > 1:
        halves = [data.isel({axis: slice(1, None)}), data.isel({axis: [0]})]
        data = xr.concat(halves, axis, data_vars=chance.choice(["all", "minimal"]))
    data = data.transpose(*chance.sample(AXES, 4))
    return data.squeeze() if chance.random() < 0.5 else data


@pytest.mark.parametrize("seed", range(12))
def test_a_rearranged_copy_loads_by_its_labels(whole, seed):
    engine = "netcdf4" if seed % 3 else "h5netcdf"
    copy = rearranged(whole, random.Random(seed))
    kept = {axis: whole[axis].isin(copy[axis].values).values for axis in AXES}
    loaded, count = shieldsmith.load(saved(copy, engine)), "seeds_over_risk"
    xr.testing.assert_equal(loaded.drop_vars(count), whole.isel(kept).drop_vars(count))
    assert loaded[count].max() <= loaded.sizes["seed"]  # it is counted anew


def test_every_command_reads_a_sorted_copy(whole):
    reversed_axes = whole.isel(dict.fromkeys(AXES, slice(None, None, -1))).transpose(*AXES[::-1])
    saved(whole, path="plain.h5")
    saved(reversed_axes, "netcdf4")
    assert run("summary", "copy.h5", "--csv").stdout == run("summary", "plain.h5", "--csv").stdout
    key = "--world", "zigzag1", "--arm", "unshielded", "--seed", 2**62
    assert run("export", "copy.h5", *key, "--traces", "t.txt").stderr == ""
    run("sweep", "--resume", "--seeds", 4, "--out", "copy.h5")
    longer = shieldsmith.sweep(**SWEEP | {"seeds": 4})
    xr.testing.assert_equal(numbers(shieldsmith.load("copy.h5")), numbers(longer))


@each_engine
def test_selections_merge_and_resume_to_the_whole(whole, engine):
    saved(whole.sel(arm="unshielded"), engine, "a.h5")
    saved(whole.isel(arm=[2, 1]), engine, "b.h5")
    run("merge", "a.h5", "b.h5", "--out", "m.h5")
    xr.testing.assert_equal(shieldsmith.load("m.h5"), whole)
    assert "layered" not in run("summary", "a.h5").stdout
    xr.testing.assert_equal(
        numbers(shieldsmith.sweep(**SWEEP, out="a.h5", resume=True)), numbers(whole)
    )


def test_a_masked_copy_lacks_those_runs_and_keeps_its_optima(whole):
    masked = whole.isel(arm=[0, 2]).reindex(arm=whole["arm"])
    with pytest.warns(UserWarning, match="9 of 27 runs are missing"):
        loaded = shieldsmith.load(saved(masked))
    xr.testing.assert_equal(*(d["train_steps"].reset_coords(drop=True) for d in (loaded, masked)))
    xr.testing.assert_equal(loaded["best_return_at_risk"], whole["best_return_at_risk"])


def test_a_sorted_shard_still_merges(whole):
    saved(shieldsmith.sweep(**SWEEP, shard="0/2").sortby(["world", "arm"]), "netcdf4")
    shieldsmith.sweep(**SWEEP, shard="1/2", out="1.h5")
    run("merge", "copy.h5", "1.h5", "--out", "m.h5")
    xr.testing.assert_equal(numbers(shieldsmith.load("m.h5")), numbers(whole))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.assign_coords(arm=["a", "b", "c"]), "the arm 'a' is not in the experiment"),
        (lambda d: d.assign_coords(world=[1, 2, 3]), "the world '1' is not in"),
        (lambda d: d.assign_coords(iteration=d.iteration * 50), "the iteration '50' is not in"),
        (
            lambda d: xr.concat([d, d.assign_coords(seed=[7, 8, 9])], "seed", data_vars="all"),
            "the seed '7' .*shieldsmith merge",
        ),
        (lambda d: d.isel(arm=[0, 0, 1]), "the arm 'unshielded' appears twice"),
        (lambda d: d.isel(iteration=[0, 1]), "2 of the sweep's 3 iterations"),
        (lambda d: d.isel(arm=[]), "no labels of the axis arm"),
        (lambda d: d.isel(arm=0, drop=True), "no labels of the axis arm"),
        (lambda d: d.isel(seed=[1]).drop_vars("seed"), "no labels of the axis seed"),
        (lambda d: d.rename(arm="method"), "no labels of the axis arm"),
        (lambda d: d.rename(arm="world", world="arm"), "the world 'unshielded' is not in"),
        (lambda d: d.rename(train_return="gain"), "lacks the variable train_return"),
        (lambda d: d.mean("seed", keep_attrs=True), "no labels of the axis seed"),
        (lambda d: d.assign(merges=d.merges.sum("seed")), "merges has the shape"),
        (lambda d: d.expand_dims(trial=[0]), "done has the shape .*'trial'"),
    ],
)
def test_any_other_copy_is_refused_with_its_cause(whole, change, cause):
    with pytest.raises(shieldsmith.InputError, match=f"copy.h5: .*{cause}"):
        shieldsmith.load(saved(change(whole)))


def test_every_command_refuses_such_a_copy(whole):
    before = Path(saved(whole.assign_coords(arm=["a", "b", "c"]))).read_bytes()
    key = "--world", "zigzag1", "--arm", "layered", "--seed", 2**62
    for command in (
        ("summary", "copy.h5"),
        ("report", "copy.h5", "-o", "r.html"),
        ("export", "copy.h5", *key, "--traces", "t.txt"),
        ("merge", "copy.h5", "--out", "m.h5"),
        ("sweep", "--resume", "--out", "copy.h5"),
    ):
        assert "the arm 'a' is not in the experiment" in refusal(*command)
    assert Path("copy.h5").read_bytes() == before


def test_the_arm_whose_spec_counted_the_violations_cannot_be_cut():
    Path("w.csv").write_text(
        "state,action,next_state,probability,reward,terminal,label\n,,a,1,,,\na,go,b,1,1,1,wet\n"
    )
    arms = ["unshielded", shieldsmith.Arm("dry", base="layered", spec="G !wet")]
    data = shieldsmith.sweep(worlds="w.csv", arms=arms, seeds=1, iterations=1, episodes=5)
    assert shieldsmith.load(saved(data.sel(arm="dry")))["train_violations"].sum() == 5
    with pytest.raises(shieldsmith.InputError, match="counted by the spec 'G !wet'"):
        shieldsmith.load(saved(data.sel(arm="unshielded")))


ENCODINGS = {
    "compressed": {"zlib": True, "complevel": 4, "shuffle": True},
    "single": {"dtype": "float32"},
    "own fill": {"dtype": "float64", "_FillValue": -999.0},
    "missing value": {"dtype": "float64", "_FillValue": None, "missing_value": 1e30},
    "packed": {"dtype": "int32", "scale_factor": 2**-10, "add_offset": 5.0, "_FillValue": -(2**31)},
}


@pytest.mark.parametrize(
    ("engine", "encoding"), [*(("netcdf4", name) for name in ENCODINGS), ("h5netcdf", "packed")]
)
def test_an_encoded_copy_of_an_unfinished_sweep_loads_and_resumes(whole, engine, encoding):
    part = shieldsmith.sweep(**SWEEP, shard="0/2")
    part.attrs["shard"] = "0/1"
    names = ["train_return", "train_steps", "certified_risk", "done"]
    saved(
        part.assign(done=part["done"] * 1.0),
        engine,
        encoding=dict.fromkeys(names, ENCODINGS[encoding]),
    )
    xr.testing.assert_allclose(shieldsmith.load("copy.h5"), part, atol=1e-3)
    run("sweep", "--resume", "--out", "copy.h5")
    for resumed in (shieldsmith.load("copy.h5"), xr.load_dataset("copy.h5", engine=engine)):
        both = (data[names].reset_coords(drop=True) for data in (resumed, whole))
        xr.testing.assert_allclose(*both, atol=1e-3)


@each_engine
@pytest.mark.parametrize("arms", [[2, 0], 1])
def test_labels_may_be_arrays_of_characters(whole, engine, arms):
    saved(whole.isel(arm=arms), engine, encoding={axis: {"dtype": "S1"} for axis in AXES[:2]})
    xr.testing.assert_equal(shieldsmith.load("copy.h5"), whole.isel(arm=np.unique(arms)))


def test_a_copy_by_netcdf4_alone_keeps_unknown_values_unknown():
    data = shieldsmith.sweep(**SWEEP, out="r.h5")
    with netCDF4.Dataset("r.h5") as old, netCDF4.Dataset("copy.h5", "w") as new:
        new.setncatts(old.__dict__)
        for name, dimension in old.dimensions.items():
            new.createDimension(name, None if name == "seed" else len(dimension))
        for name, variable in old.variables.items():
            values = np.ma.masked_invalid(variable[:]) if variable.dtype == float else variable[:]
            new.createVariable(name, variable.dtype, variable.dimensions)[:] = values
    assert data["certified_risk"].isnull().any()
    xr.testing.assert_identical(shieldsmith.load("copy.h5"), data)


def test_netcdf4_appends_to_a_results_file():
    data = shieldsmith.sweep(**SWEEP, out="r.h5")
    with netCDF4.Dataset("r.h5", "a") as file:
        file.note = "first try"
        file["train_return"].units = "points"
        file["sources"].createVariable("scale", "f8")[...] = 2.5
    assert shieldsmith.sweep(seeds=4, out="r.h5", resume=True)["done"].all()
    with netCDF4.Dataset("r.h5", "a") as file:
        assert (file.note, file["train_return"].units) == ("first try", "points")
        assert file["sources/scale"][...] == 2.5
        file.createVariable("score", "f8", ("arm",))[:] = [1, 2, 3]
    assert xr.load_dataset("r.h5")["score"].sel(arm="layered") == 2
    xr.testing.assert_equal(shieldsmith.load("r.h5").isel(seed=[0, 1, 2]).merges, data.merges)


def test_a_copy_without_dimension_scales_is_read_in_the_usual_order():
    data = shieldsmith.sweep(**SWEEP | {"worlds": "walls1"}, out="r.h5")
    with h5py.File("r.h5") as old, h5py.File("copy.h5", "w") as new:
        new.attrs.update(old.attrs)
        for name in old.keys() - {"sources"}:
            new[name] = old[name][()]
    xr.testing.assert_identical(shieldsmith.load("copy.h5"), data)
