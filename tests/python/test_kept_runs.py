"""What `keep="learned"` stores, and what `load_run` gives."""

import json
import os
import re
import shutil
import subprocess
import time
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

import shieldsmith
from shieldsmith import Arm, InputError, Simulator, World
from shieldsmith.report import write_report
from support import ROOT, SMALL, assert_same_results, refusal, run, words

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ARMS = ["unshielded", "shielded", "layered", "budget", "planner", "oracle"]
WORLDS = ["zigzag1", "walls2", "late-danger"]
SWEEP = ["sweep", "--worlds", *WORLDS[:2], ROOT / "experiments/tables/late-danger.csv"]
SWEEP += ["--arms", *ARMS, "--seeds", 2, *SMALL, "--set", "validation_episodes=50"]
KEEP = ["--keep", "learned"]
SIZE = {"seeds": 2, "iterations": 3, "episodes": 60, "eval_episodes": 10}


def kept_in(path):
    with h5py.File(path) as file:
        data, starts, sizes = (file[f"learned/{name}"][:] for name in ("data", "start", "size"))
    pairs = zip(starts.flat, sizes.flat, strict=True)
    return [
        size and json.loads(zlib.decompress(data[start : start + size])) for start, size in pairs
    ]


def test_what_is_kept_equals_a_repeat_and_changes_no_number():
    run(*SWEEP, "-o", "plain.h5")
    run(*SWEEP, *KEEP, "-o", "kept.h5")
    assert_same_results("plain.h5", "kept.h5")
    data = shieldsmith.load("plain.h5")
    for world, arm in zip(np.repeat(WORLDS, len(ARMS)), ARMS * len(WORLDS), strict=True):
        kept, repeated = (shieldsmith.load_run(f, world, arm, 1) for f in ("kept.h5", "plain.h5"))
        assert (kept.was_kept, repeated.was_kept) == (True, False)
        assert kept._document == repeated._document
        totals = data.sel(world=world, arm=arm, seed=1).sum("iteration")
        assert kept.visits.sum() == totals["train_steps"]
        assert kept.violations.sum() == totals["train_violations"]
        assert (kept.violations <= kept.visits).all()
        assert (kept.shield is None) == (kept.model is None) == (arm in ("unshielded", "planner"))
        assert kept.policy.validation["upper"] == data["validated_risk"].loc[world, arm, 1]


def test_the_parts_are_those_that_export_writes():
    data = shieldsmith.sweep(worlds="walls1", arms="shielded", **SIZE, out="r.h5", keep="learned")
    shieldsmith.export(data, "walls1", "shielded", 0, shield="s.json", model="m.dot")
    kept = shieldsmith.load_run(data.assign_coords(arm=["renamed"]), "walls1", "renamed", 0)
    assert kept.was_kept
    kept.shield.save("kept.json")
    assert json.loads(Path("kept.json").read_text()) == json.loads(Path("s.json").read_text())
    assert kept.model.transitions == shieldsmith.Model.load("m.dot").transitions
    assert kept.model.sketch().count("->") < Path("m.dot").read_text().count("->") / 1.5

    shieldsmith.sweep(
        worlds="walls1",
        arms="shielded",
        **SIZE,
        out="r.h5",
        keep="learned",
        force=True,
        settings={"alpha": 0.5},
    )
    assert not shieldsmith.load_run(data, "walls1", "shielded", 0).was_kept


def test_it_survives_shards_a_merge_back_ends_and_a_resume():
    run(*SWEEP, *KEEP, "-o", "whole.h5")
    for part, backend in enumerate(["scalar", "thrust"]):
        run(*SWEEP, *KEEP, "--shard", f"{part}/2", "--backend", backend, "-o", f"{part}.h5")
    run("merge", "0.h5", "1.h5", "-o", "merged.h5")
    run("merge", "0.h5", "--allow-missing", "-o", "resumed.h5")
    run("sweep", "--resume", "-o", "resumed.h5")
    assert kept_in("whole.h5") == kept_in("merged.h5") == kept_in("resumed.h5")


def test_it_survives_a_kill():
    sweep = ["sweep", "--worlds", "walls1", "--arms", "shielded", "--seeds", 150, *KEEP]
    sweep += ["--iterations", 3, "--threads", 1]
    with subprocess.Popen(words(*sweep, "-o", "r.h5")) as process:
        while not os.path.exists("r.h5.journal") or not os.path.getsize("r.h5.journal"):
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    assert shieldsmith.load_run("r.h5", "walls1", "shielded", 0).was_kept
    run("sweep", "--resume", "-o", "r.h5")
    run(*sweep, "-o", "whole.h5")
    assert kept_in("r.h5") == kept_in("whole.h5")


def test_your_own_code_is_kept_by_workers_and_needed_no_more():
    world = Simulator("lake", World("zigzag1").env, spec="G !pit", max_steps=50)
    mine = Arm("mine", shield=lambda seen: seen.violations == 0, memory="window")
    options = {"worlds": world, "arms": mine, **SIZE, "keep": "learned"}
    data = shieldsmith.sweep(**options, out="one.h5")
    shieldsmith.sweep(**options, out="two.h5", processes=2)
    assert kept_in("one.h5") == kept_in("two.h5")
    kept = shieldsmith.load_run("two.h5", "lake", "mine", 1)
    assert kept.violations.sum() == data["train_violations"].sel(seed=1).sum() > 0
    assert kept.memory["kind"].startswith("window")
    write_report(data, "r.html")
    assert "lake, all 2 seeds together" in Path("r.html").read_text()


def test_the_manual_reads_it_with_h5py():
    run("sweep", "--worlds", "walls5", *SMALL, "--seeds", 1, *KEEP, "-o", "paper.h5")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/runs.md").read_text(), re.S)
    names = {}
    exec(next(block for block in blocks if "h5py" in block), names)
    assert names["run"] == kept_in("paper.h5")[1]


def test_what_cannot_be_kept_is_named():
    assert "'learned'" in refusal(*SWEEP, "--keep", "all", "-o", "r.h5")
    with pytest.raises(InputError, match="'learned'"):
        shieldsmith.sweep(worlds="walls1", keep=True, out="r.h5")
    with pytest.warns(UserWarning, match="keep is ignored"):
        shieldsmith.sweep(worlds="walls1", **SIZE, keep="learned")
    run(*SWEEP, "-o", "r.h5")
    assert "36 stored runs" in run("sweep", "--resume", *KEEP, "--seeds", 3, "-o", "r.h5").stderr
    assert [bool(one) for one in kept_in("r.h5")[:3]] == [False, False, True]
    for dataset, value, cause in ("start", 1 << 40, "point outside"), ("data", 7, "damaged"):
        shutil.copy("r.h5", f"{dataset}.h5")
        with h5py.File(f"{dataset}.h5", "r+") as file:
            file[f"learned/{dataset}"][...] = value
        with pytest.raises(InputError, match=cause):
            shieldsmith.load_run(f"{dataset}.h5", "walls2", "budget", 2)
