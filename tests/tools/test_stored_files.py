"""Files that version 0.1.0 wrote. `format1-unfinished.h5` is `format1-arms.h5`, killed midway."""

import os
import shutil
import warnings
from pathlib import Path

import h5py
import pytest
import xarray as xr

import shieldsmith
from shieldsmith.report import draw_shield
from support import ROOT, assert_same_results, run

FIXTURES = ROOT / "tests/fixtures"
FINISHED = FIXTURES / "format1-arms.h5"
ARMS = ["unshielded", "shielded", "published", "as-printed", "oracle", "layered"]
IN_THE_JOURNAL = 20


def copy_unfinished():
    shutil.copyfile(FIXTURES / "format1-unfinished.h5", "r.h5")
    shutil.copyfile(FIXTURES / "format1-unfinished.h5.journal", "r.h5.journal")


def copy_with_a_number_that_no_longer_repeats():
    with h5py.File(shutil.copyfile(FINISHED, "r.h5"), "r+") as file:
        file["train_return"][0, ARMS.index("oracle"), 0, -1] += 1


def export(path, world, arm, *outputs):
    return run("export", path, "--world", world, "--arm", arm, "--seed", 0, *outputs).stderr


def test_a_finished_file_opens_whole():
    with xr.open_dataset(FINISHED) as stored:
        assert list(stored["arm"]) == ARMS
        loaded = shieldsmith.load(FINISHED).reset_coords(drop=True)
        xr.testing.assert_equal(loaded[list(stored)], stored)


@pytest.mark.parametrize("backend", ["scalar", "simd"])
def test_the_six_arms_give_the_same_numbers_again(backend):
    run("sweep", FINISHED, "--backend", backend, "--out", "again.h5")
    assert_same_results(FINISHED, "again.h5")


@pytest.mark.parametrize("arm", ARMS)
@pytest.mark.parametrize("world", ["zigzag4", "switch"])
def test_its_runs_export(world, arm):
    model = [] if arm == "unshielded" else ["--model", "m.dot", "--shield", "s.json"]
    assert export(FINISHED, world, arm, "--traces", "t.txt", *model) == ""
    assert len(Path("t.txt").read_text().splitlines()) == 3 * 200


def test_an_unfinished_file_opens_with_its_journal_and_resumes():
    copy_unfinished()
    with h5py.File("r.h5") as file:
        assert not file["done"][:].any()
    with pytest.warns(UserWarning, match="runs are missing"):
        before = shieldsmith.load("r.h5")
    assert before["done"].sum() == IN_THE_JOURNAL
    assert "differs" not in export("r.h5", "walls1", "published", "--traces", "t.txt")

    assert "warning" not in run("sweep", "--resume", "--out", "r.h5").stderr
    assert_same_results(FINISHED, "r.h5")
    assert not os.path.exists("r.h5.journal")
    times = shieldsmith.load("r.h5")["seconds_explore"]  # they tell that no run was done again
    xr.testing.assert_equal(times.where(before["done"]), before["seconds_explore"])


def test_a_resume_that_adds_nothing_leaves_an_old_file_alone():
    shutil.copyfile(FINISHED, "r.h5")
    run("sweep", "--resume", "--out", "r.h5")
    assert Path("r.h5").read_bytes() == FINISHED.read_bytes()


def test_numbers_that_no_longer_repeat_are_not_mixed_in_silence():
    copy_with_a_number_that_no_longer_repeats()
    assert "mixes runs" in run("sweep", "--resume", "--seeds", 3, "--out", "r.h5").stderr
    assert "mixes runs" in run("summary", "r.h5").stdout
    assert "mixes runs" in run("merge", "r.h5", "--out", "m.h5").stderr
    with pytest.warns(UserWarning, match="mixes runs"):
        shieldsmith.load("m.h5")

    copy_with_a_number_that_no_longer_repeats()
    with pytest.warns(UserWarning, match="mixes runs"):
        shieldsmith.sweep(resume=True, seeds=3, out="r.h5")


def test_numbers_that_no_longer_repeat_are_not_exported_in_silence():
    copy_with_a_number_that_no_longer_repeats()
    assert "differs" in export("r.h5", "zigzag4", "oracle", "--traces", "t.txt")
    results = shieldsmith.load("r.h5")
    with pytest.warns(UserWarning, match="differs"):
        draw_shield(results, "zigzag4", "oracle", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        draw_shield(results, "zigzag4", "oracle", 1)


def test_a_merge_across_revisions_says_so():
    run("sweep", FINISHED, "--first-seed", 2, "--seeds", 1, "--out", "new.h5")
    assert "before a correction" in run("merge", FINISHED, "new.h5", "--out", "m.h5").stderr
    assert "warning" not in run("merge", FINISHED, "--out", "same.h5").stderr
