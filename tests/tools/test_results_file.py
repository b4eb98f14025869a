"""A results file is the user's: its additions, its mode, its links and its locks."""

import fcntl
import os
import stat
import struct
import subprocess
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import shieldsmith
from support import SMALL, refusal, run

ONE_CELL = ["--worlds", "zigzag1", "--arms", "shielded", "--seeds", 2, *SMALL]
NO_LOCKS = """
#include <errno.h>
int flock(int file, int operation) { errno = ENOLCK; return -1; }
"""


def add_seeds_by_command(path):
    run("sweep", "--resume", "--seeds", 3, "--out", path)


def add_seeds_in_python(path):
    shieldsmith.sweep(resume=True, seeds=3, out=path)


each_way = pytest.mark.parametrize("add_seeds", [add_seeds_by_command, add_seeds_in_python])


@each_way
def test_what_a_user_added_is_kept(add_seeds):
    run("sweep", *ONE_CELL, "--out", "r.h5")
    with h5py.File("r.h5", "r+") as file:
        file.create_dataset("notes/scores", data=np.arange(99.0), compression="gzip")
        file["notes/scores"].attrs["unit"] = "m"
        file["sources/remark"] = "é"
        file["alias"] = h5py.SoftLink("/train_return")
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/x")
        file.attrs.update(tags=["a", "bc"], grid=np.eye(2), nothing=h5py.Empty("f"))
        file["train_return"].attrs["checked"] = True
    add_seeds("r.h5")
    with h5py.File("r.h5") as file:
        assert list(file["notes/scores"]) == list(range(99))
        assert file["notes/scores"].attrs["unit"] == "m"
        assert file["sources/remark"].asstr()[()] == "é"
        assert file["alias"].shape == (1, 1, 3, 3)
        assert file.get("elsewhere", getlink=True).filename == "absent.h5"
        assert list(file.attrs["tags"]) == ["a", "bc"]
        assert file.attrs["grid"].tolist() == [[1, 0], [0, 1]]
        assert "nothing" in file.attrs
        assert file["train_return"].attrs["checked"]
        assert "_FillValue" not in file["train_steps"].attrs
    run("sweep", *ONE_CELL, "--force", "--out", "r.h5")
    with h5py.File("r.h5") as file:
        assert "notes" not in file


def test_an_addition_that_is_tied_to_the_axes_is_never_lost():
    run("sweep", *ONE_CELL, "--out", "r.h5")
    with h5py.File("r.h5", "r+") as file:
        file.create_dataset("score", data=[1, 2]).dims[0].attach_scale(file["seed"])
    before = Path("r.h5").read_bytes()
    run("sweep", "--resume", "--out", "r.h5")
    assert "'score' is tied" in refusal("sweep", "--resume", "--seeds", 3, "--out", "r.h5")
    assert Path("r.h5").read_bytes() == before
    run("merge", "--allow-missing", "r.h5", "--out", "plain.h5")
    add_seeds_by_command("plain.h5")


@each_way
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_the_mode_is_kept(add_seeds, mode):
    run("sweep", *ONE_CELL, "--out", "r.h5")
    os.chmod("r.h5", mode)
    add_seeds("r.h5")
    assert stat.S_IMODE(os.stat("r.h5").st_mode) == mode


def test_an_export_keeps_the_mode():
    run("sweep", *ONE_CELL, "--out", "r.h5")
    outputs = [Path("t.txt"), Path("p.svg")]
    for output in outputs:
        output.touch(0o600)
    key = ["--world", "zigzag1", "--arm", "shielded", "--seed", 0]
    run("export", "r.h5", *key, "--traces", "t.txt", "--picture", "p.svg")
    for output in outputs:
        assert output.stat().st_size > 0
        assert stat.S_IMODE(output.stat().st_mode) == 0o600


@each_way
def test_a_dangling_link_is_written_through(add_seeds):
    os.makedirs("links")
    os.makedirs("scratch")
    os.symlink("../scratch/real.h5", "links/middle.h5")
    os.symlink("links/middle.h5", "r.h5")
    run("sweep", *ONE_CELL, "--out", "r.h5")
    add_seeds("r.h5")
    assert os.path.islink("r.h5")
    assert os.path.islink("links/middle.h5")
    assert os.listdir("scratch") == ["real.h5"]
    with xr.open_dataset("scratch/real.h5") as data:
        assert data.sizes["seed"] == 3


def test_a_link_that_leads_nowhere_is_refused():
    os.symlink("absent/real.h5", "far.h5")
    os.symlink("round.h5", "round.h5")
    assert "cannot write in the folder absent" in refusal("sweep", *ONE_CELL, "--out", "far.h5")
    assert "circle" in refusal("sweep", *ONE_CELL, "--out", "round.h5")


@each_way
def test_a_file_that_another_process_has_locked_is_read(add_seeds):
    run("sweep", *ONE_CELL, "--out", "r.h5")
    with open("r.h5") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "2 runs" in run("summary", "r.h5").stdout
        add_seeds("r.h5")
    assert shieldsmith.load("r.h5").sizes["seed"] == 3


def test_a_file_system_without_locks_will_do():
    compiler = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", "no_locks.so"]
    subprocess.run(compiler, input=NO_LOCKS, text=True, check=True)
    preload = {"LD_PRELOAD": "./no_locks.so", "ASAN_OPTIONS": "verify_asan_link_order=0"}
    run("sweep", *ONE_CELL, "--out", "r.h5", env=os.environ | preload)
    run("sweep", "--resume", "--seeds", 3, "--out", "r.h5", env=os.environ | preload)
    assert "3 runs" in run("summary", "r.h5", env=os.environ | preload).stdout


def test_metrics_go_by_name():
    """As if another version had written the file: it lacks two metrics, and has one of its own."""
    run("sweep", "--worlds", "walls1", "--arms", "layered", "--seeds", 2, *SMALL, "--out", "r.h5")
    whole = shieldsmith.load("r.h5")
    with h5py.File("r.h5", "r+") as file:
        del file["merges"], file["final_return"]
        file["done"][0, 0, 1] = 0
        gone = "merges[]", "final_return", "extra_bytes"
        names = [n for n in file.attrs["metrics"].split() if n not in gone]
        file.attrs["metrics"] = " ".join(["novel[]", *reversed(names)])
        series = [file[name.removesuffix("[]")][0, 0, 1] for name in reversed(names)]
        entry = struct.pack("<Q", 1) + np.hstack([[7, 8, 9], *series]).astype("<f8").tobytes()
        fingerprint = zlib.crc32((file.attrs["experiment"] + file.attrs["shard"]).encode())
    Path("r.h5.journal").write_bytes(struct.pack("<II", fingerprint, zlib.crc32(entry)) + entry)

    loaded = shieldsmith.load("r.h5")
    assert loaded["merges"].isnull().all()
    assert loaded["final_return"].isnull().all()
    xr.testing.assert_equal(*(d.drop_vars(["merges", "final_return"]) for d in (loaded, whole)))
    run("sweep", "--resume", "--seeds", 3, "--out", "r.h5")
    assert shieldsmith.load("r.h5")["merges"].count() == 3
