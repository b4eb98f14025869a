"""Files of format 3. `format3-unfinished.h5` is `format3.h5`, killed midway."""

import os
import shutil
from pathlib import Path

import h5py
import pytest
import xarray as xr

import shieldsmith
from format3_arms import python_arms
from lakes import lake, roam
from support import ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXTURES = ROOT / "tests/fixtures"
FINISHED = FIXTURES / "format3.h5"
MODELS = FIXTURES / "format3_models"
BUILT_IN_ARMS = [
    *("unshielded", "shielded", "published", "as-printed", "oracle"),
    *("layered", "penalised", "lagrangian", "budget", "planner"),
]
PYTHON_ARMS = ["own-shield", "own-policy", "own-agent"]
IN_THE_JOURNAL = 45


def assert_same_numbers(results):
    results = results.drop_sel(arm="planner")  # corrected since
    stored = shieldsmith.load(FINISHED).sel(arm=results["arm"])
    with h5py.File(FINISHED) as file:
        names = [name for name in stored if name in file and not name.startswith("seconds_")]
    xr.testing.assert_equal(results[names].sel(seed=stored["seed"]), stored[names])


def test_a_finished_file_opens_whole():
    with xr.open_dataset(FINISHED, engine="h5netcdf") as stored:
        assert list(stored["arm"]) == BUILT_IN_ARMS + PYTHON_ARMS
        loaded = shieldsmith.load(FINISHED).reset_coords(drop=True)
        xr.testing.assert_equal(loaded[list(stored)], stored)


@pytest.mark.parametrize("backend", ["scalar", "simd"])
def test_the_built_in_arms_give_the_same_numbers_again(backend):
    arms = ",".join(BUILT_IN_ARMS)
    run("sweep", FINISHED, "--arms", arms, "--backend", backend, "--out", "again.h5")
    assert_same_numbers(shieldsmith.load("again.h5"))


@pytest.mark.parametrize("arm", BUILT_IN_ARMS)
@pytest.mark.parametrize("world", ["walls1", "rare-slip"])
def test_its_runs_export(world, arm):
    chosen = "--world", world, "--arm", arm, "--seed", 1
    said = run("export", FINISHED, *chosen, "--traces", "t.txt").stderr
    assert said == "" or (arm == "planner" and "differs" in said)
    assert len(Path("t.txt").read_text().splitlines()) == 3 * 400


def test_an_unfinished_file_opens_with_its_journal_and_resumes():
    for suffix in ("h5", "h5.journal"):
        shutil.copyfile(FIXTURES / f"format3-unfinished.{suffix}", f"r.{suffix}")
    before = shieldsmith.load("r.h5")
    assert before["done"].sum() == IN_THE_JOURNAL
    for name in ("train_return", "certified_risk", "validated_risk"):
        whole = shieldsmith.load(FINISHED)[name]
        xr.testing.assert_equal(before[name], whole.where(before["done"]))

    after = shieldsmith.sweep(arms=python_arms(), out="r.h5", resume=True)
    assert_same_numbers(after)
    assert not os.path.exists("r.h5.journal")
    times = after["seconds_explore"]  # they tell that no run was done again
    xr.testing.assert_equal(times.where(before["done"]), before["seconds_explore"])


def test_unchanged_python_arms_take_more_seeds():
    shutil.copyfile(FINISHED, "r.h5")
    results = shieldsmith.sweep(arms=python_arms(), seeds=3, out="r.h5", resume=True)
    assert results["done"].shape == (2, 13, 3)
    assert results["done"].all()
    assert_same_numbers(results)


def test_a_resume_says_that_the_planners_numbers_have_changed():
    shutil.copyfile(FINISHED, "r.h5")
    with pytest.warns(UserWarning, match="upgrading"):
        shieldsmith.sweep(arms=python_arms(), seeds=3, out="r.h5", resume=True)


@pytest.mark.parametrize(("name", "risk"), [("sweep", 0.01), ("log", 0.05)])
def test_a_stored_policy_runs(name, risk):
    policy = shieldsmith.Policy.load(MODELS / f"policy-{name}.json")
    assert (policy.spec, policy.steps, policy.risk) == ("G !unsafe", 20, risk)
    assert [policy.act("yard", step) for step in (0, 18, 19)] == ["climb", "climb", "walk"]
    world = shieldsmith.World(ROOT / "experiments/tables/rare-slip.csv")
    assert shieldsmith.validate(world, policy, seed=0)


def test_a_stored_certificate_runs():
    shield = shieldsmith.BudgetShield.load(MODELS / "budget-certified.json")
    assert (shield.certified_risk, len(shield.assumptions)) == (0.008670553095997399, 7)
    shield.reset("yard")
    assert shield.allowed() == ["walk", "climb"]


def test_a_saved_wrapper_loads_whole():
    env = lake(slips=True, risk=0.2, max_steps=100)
    env.load(FIXTURES / "format3_budget.npz")
    env.freeze()
    seen = set(roam(env, 30, 7))
    assert {mask for tile, mask in seen if tile == 0} == {"0001", "0101", "0111", "1111"}
    assert {mask for tile, mask in seen if tile == 4} == {"1000"}
