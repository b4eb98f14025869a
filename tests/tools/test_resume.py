"""The same command twice is the same sweep."""

import os
import random
from pathlib import Path

import h5py
import pytest

from support import run

BRIEF = ["--iterations", 1, "--episodes", 3, "--eval-episodes", 1]
EXPERIMENT = """
worlds = ["zigzag1", "mine.world"]
seeds = 2
[arm.shielded]
[arm.layered]
horizon = [2, 3]
"""


def random_flags(chance, start):
    """Flags that fit any file with the arms shielded and layered."""
    flags = list(start)
    for option in [
        ["--seeds", chance.randint(1, 3)],
        ["--first-seed", chance.randint(0, 5)],
        ["--arms", "shielded,layered"],
        [
            "--set",
            chance.choice(["horizon=[1,2]", "layered.horizon=[4]", "shielded.horizon=[1,3]"]),
        ],
        ["--set", chance.choice(["gamma=0.9", "shielded.alpha=[0.2,0.3]", "lambda=[0.5]"])],
    ]:
        if chance.random() < 0.5:
            flags += option
    return flags


def assert_repeats_unchanged(*flags):
    run("sweep", *flags, "--resume", "--out", "r.h5")
    before = Path("r.h5").read_bytes(), os.stat("r.h5").st_ino
    run("sweep", *flags, "--resume", "--out", "r.h5")
    assert (Path("r.h5").read_bytes(), os.stat("r.h5").st_ino) == before, flags
    assert not Path("r.h5.journal").exists()


@pytest.mark.parametrize("seed", range(24))
def test_random_flags_repeated_leave_the_file_unchanged(seed):
    chance = random.Random(seed)
    Path("mine.world").write_text(run("worlds", "walls1", "--text").stdout)
    Path("e.toml").write_text(EXPERIMENT)
    plain = ["--worlds", "zigzag1", "--arms", "shielded,layered", "--seeds", 2, *BRIEF]
    shard = chance.choice([[], ["--shard", f"{chance.randrange(3)}/3"]])
    if seed % 4 == 0:  # the flags add to the file of another command
        run("sweep", *plain, "--out", "r.h5")
        start = chance.choice([[], ["r.h5"], ["--worlds", "mine.world"]])
    elif seed % 4 == 1:
        run("sweep", *plain, "--out", "earlier.h5")
        start = ["earlier.h5", *shard]
    elif seed % 4 == 2:
        start = ["e.toml", *BRIEF, *shard]
    else:
        start = ["--worlds", "mine.world", *BRIEF, *shard]
    assert_repeats_unchanged(*random_flags(chance, start))


def test_a_grid_is_the_same_with_and_without_resume():
    flags = ["--worlds", "zigzag1", "--seeds", 2, *BRIEF, "--set", "horizon=[1,2]"]
    run("sweep", *flags, "--out", "r.h5")
    assert_repeats_unchanged(*flags)
    with h5py.File("r.h5") as file:
        assert file["done"][:].sum() == file["done"].size == 12
