"""Files of format 2. `format2-unfinished.h5` is `format2.h5`, killed midway."""

import os
import shutil
from pathlib import Path

import h5py
import pytest
import xarray as xr

import shieldsmith
from lakes import lake, roam
from shieldsmith import BudgetShield
from shieldsmith.gym.history import History
from support import ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIXTURES = ROOT / "tests/fixtures"
FINISHED = FIXTURES / "format2.h5"
MODELS = FIXTURES / "format2_models"
UNCHANGED_ARMS = [
    *("unshielded", "shielded", "published", "as-printed"),
    *("oracle", "layered", "penalised", "lagrangian"),
]
IN_THE_JOURNAL = 26


def assert_same_numbers(path):
    stored = shieldsmith.load(FINISHED).sel(arm=UNCHANGED_ARMS)
    with h5py.File(FINISHED) as file:
        names = [name for name in stored if name in file and not name.startswith("seconds_")]
    xr.testing.assert_equal(shieldsmith.load(path).sel(arm=UNCHANGED_ARMS)[names], stored[names])


def test_a_finished_file_opens_whole():
    with xr.open_dataset(FINISHED) as stored:
        assert list(stored["arm"]) == [*UNCHANGED_ARMS, "budget"]
        loaded = shieldsmith.load(FINISHED).reset_coords(drop=True)
        xr.testing.assert_equal(loaded[list(stored)], stored)


@pytest.mark.parametrize("backend", ["scalar", "simd"])
def test_the_arms_give_the_same_numbers_again(backend):
    run("sweep", FINISHED, "--backend", backend, "--out", "again.h5")
    assert_same_numbers("again.h5")


@pytest.mark.parametrize("arm", [*UNCHANGED_ARMS, "budget"])
def test_its_runs_export(arm):
    chosen = "--world", "no-goal", "--arm", arm, "--seed", 1
    messages = run("export", FINISHED, *chosen, "--traces", "t.txt").stderr
    assert arm == "budget" or messages == ""
    assert len(Path("t.txt").read_text().splitlines()) == 3 * 400


def test_an_unfinished_file_opens_with_its_journal_and_resumes():
    for suffix in ("h5", "h5.journal"):
        shutil.copyfile(FIXTURES / f"format2-unfinished.{suffix}", f"r.{suffix}")
    before = shieldsmith.load("r.h5")
    assert before["done"].sum() == IN_THE_JOURNAL
    for name in ("train_return", "final_violations", "certified_risk", "needed_risk"):
        whole = shieldsmith.load(FINISHED)[name]
        xr.testing.assert_equal(before[name], whole.where(before["done"]))

    run("sweep", "--resume", "--out", "r.h5")
    assert_same_numbers("r.h5")
    assert not os.path.exists("r.h5.journal")
    times = shieldsmith.load("r.h5")["seconds_explore"]  # they tell that no run was done again
    xr.testing.assert_equal(times.where(before["done"]), before["seconds_explore"])


@pytest.mark.parametrize(
    ("name", "options", "events", "masks_at_the_start"),
    [
        ("layered", {}, 7711, {"1001"}),
        ("ioalergia", {"model": "ioalergia"}, 2879, {"1111"}),
        ("budget", {"risk": 0.2, "max_steps": 100}, 11711, {"0001", "1001", "1101", "1111"}),
    ],
)
def test_a_saved_wrapper_loads_whole(name, options, events, masks_at_the_start):
    path = FIXTURES / f"format2_{name}.npz"
    assert len(History.load(path)[0]) == events
    env = lake(slips=True, **options)
    env.load(path)
    env.freeze()
    seen = set(roam(env, 30, 7))
    assert {mask for tile, mask in seen if tile == 0} == masks_at_the_start
    assert {mask for tile, mask in seen if tile == 4} == {"1000"}


def test_a_stored_certificate_runs():
    shield = BudgetShield.load(MODELS / "budget-certified.json")
    assert (shield.certified_risk, shield.confidence) == (0.019976480967807044, 0.99)
    shield.reset("0.0", "cold")
    assert shield.costs() == pytest.approx({"cold": 0, "hot": 0.004910384})
    shield.step("hot", "0.0", "hot")
    assert shield.allowed() == ["cold"]
    assert shield.slack == pytest.approx(0.0800235 - 0.0049104)


def test_stored_budgets_of_a_model_and_of_training_run():
    known = BudgetShield.load(MODELS / "budget-model.json")
    known.reset("q0")
    assert known.allowed() == ["F"]
    known.step("F", "q2")
    assert known.allowed() == ["walk", "run"]
    training = BudgetShield.load(MODELS / "budget-training.json")
    training.reset("low")
    assert (training.certified_risk, training.allowed()) == (None, ["charge"])


@pytest.mark.parametrize("suffix", ["dot", "prism", "drn"])
def test_stored_models_give_the_shields_of_new_ones(suffix):
    run("learn", MODELS / "traces.txt", "-o", f"new.{suffix}")
    stored, new = (shieldsmith.synthesize(m) for m in (MODELS / f"mdp.{suffix}", f"new.{suffix}"))
    assert stored.states == new.states


@pytest.mark.parametrize("name", ["post.json", "post.shield"])
def test_shields_are_written_as_they_were(name):
    run("shield", MODELS / "mdp.dot", "--spec", "G !pit & G (ice -> X !ice)", "--post", "-o", name)
    assert Path(name).read_text() == (MODELS / name).read_text()
