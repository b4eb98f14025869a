"""`bench/reference_data`, as far as Gymnasium and a clone of the POMDPs take it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from reference_data import hidden_tables
from reference_data.cassandra import read_pomdp

from support import ROOT, SMALL, reference, run

TABLES = [
    "tables/cliff_walking_slippery.csv",
    "tables/frozen_lake_8x8.csv",
    "tables/taxi.csv",
    "harder_tables/wet_chicken.csv",
]
# The other packages are hidden, so that the result is the same where they are installed.
WITH_ONLY_GYMNASIUM = (
    "import runpy, sys; sys.modules.update(masa=None, icu_sepsis=None); "
    "runpy.run_module('bench.reference_data', run_name='__main__')"
)


def make(*arguments):
    command = [sys.executable, "-c", WITH_ONLY_GYMNASIUM, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    return folder, make(folder)


def test_a_missing_package_costs_one_line_and_only_its_own_tables(made):
    folder, result = made
    assert result.returncode == 1
    masa, sepsis = result.stderr.splitlines()
    assert "pip install --no-deps masa-safe-rl==0.3.6" in masa
    assert "pip install icu-sepsis==2.0.1" in sepsis
    assert set(folder.glob("*/*")) == {folder / table for table in TABLES}


@pytest.mark.parametrize("table", TABLES)
def test_the_program_accepts_the_table(made, table, tmp_path):
    folder, _ = made
    options = "--arms", "unshielded", "--seeds", 1, "--threads", 1, *SMALL
    result = run("sweep", "--worlds", folder / table, *options, "--out", tmp_path / "r.h5")
    assert "warning" not in result.stderr.lower()


@pytest.mark.parametrize("table", TABLES)
def test_the_table_equals_the_reference(made, table):
    folder, _ = made
    assert (folder / table).read_bytes() == (reference(table)).read_bytes()


def test_a_folder_that_is_not_the_authors_clone_is_refused(tmp_path):
    result = make(tmp_path / "reference", "--authors", tmp_path)
    assert result.returncode == 2
    assert "no clone of DES-Lab" in result.stderr
    assert not (tmp_path / "reference").exists()


DOOR = """# T: a comment is no statement
discount: 0.9
values: reward
states: shut ajar-a-bit out
actions: 2
observations: dark light
start: 0.25 0.75 0
T: * identity
T: 1 : shut
0 0.5 0.5
T : 1 : 1 : ajar-a-bit 0  # overwrites the identity
T:1:ajar-a-bit:out
1.0
O: * uniform
O: 1
1 0
0.2 0.8
0 1
R: * : * : * : * -1
R: 1 : shut : out 3 4
R: 1 : ajar-a-bit
0 0  0 0  -5 -6
"""


def test_the_reader_takes_entries_rows_matrices_and_wildcards():
    door = read_pomdp(DOOR)
    assert door[:3] == (["shut", "ajar-a-bit", "out"], ["0", "1"], ["dark", "light"])
    assert door.start.tolist() == [0.25, 0.75, 0]
    assert door.transition.tolist() == [np.eye(3).tolist(), [[0, 0.5, 0.5], [0, 0, 1], [0, 0, 1]]]
    assert door.emission.tolist() == [[[0.5, 0.5]] * 3, [[1, 0], [0.2, 0.8], [0, 1]]]
    reward = np.full((2, 3, 3, 2), -1)
    reward[1, 0, 2] = 3, 4
    reward[1, 1] = [0, 0], [0, 0], [-5, -6]
    np.testing.assert_array_equal(door.reward, reward)
    np.testing.assert_array_equal(read_pomdp(DOOR.replace("reward", "cost")).reward, -reward)


@pytest.mark.parametrize(
    ("start", "chances"),
    [("", [1 / 3] * 3), ("start: uniform", [1 / 3] * 3), ("start: out", [0, 0, 1])],
)
def test_the_reader_takes_other_starts(start, chances):
    assert read_pomdp(DOOR.replace("start: 0.25 0.75 0", start)).start.tolist() == chances


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start: 0.25 0.75 0", "start include: shut", "'start include:' is not supported"),
        ("0 0.5 0.5", "0.5 0.5", "'T: 1 : shut 0.5 0.5': expected 3 numbers, not 2"),
        ("0 0.5 0.5", "reset", "'reset'"),
        ("T: 1 : shut", "T: 2 : shut", "'2' is not declared"),
        ("O: * uniform", "O: * : * : * : * 1", "too many colons"),
        ("actions: 2", "", "declares no actions"),
        ("values: reward", "values: gain", "reward or cost"),
        ("discount:", "discount", "expected a statement"),
    ],
)
def test_the_reader_refuses_what_it_cannot_read(old, new, message):
    with pytest.raises(ValueError, match=message):
        read_pomdp(DOOR.replace(old, new))


def clone_with(text, folder):
    """A clone in which every source is `text`."""
    for table in hidden_tables.HIDDEN_TABLES.values():
        source = hidden_tables.source_of(folder, table)
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text(text)
    return folder


def test_a_hidden_table_has_a_row_for_each_observation(tmp_path):
    table = hidden_tables.HIDDEN_TABLES["tiger"]
    assert hidden_tables.hidden_table_lines(clone_with(DOOR, tmp_path), table)[2:] == [
        "state,action,next_state,probability,reward,terminal,label,observation",
        ",,0,0.125,0,0,,dark",
        ",,0,0.125,0,0,,light",
        ",,1,0.375,0,0,,dark",
        ",,1,0.375,0,0,,light",
        "0,0,0,0.5,-1,0,,dark",
        "0,0,0,0.5,-1,0,,light",
        "0,1,1,0.1,-1,0,,dark",
        "0,1,1,0.4,-1,0,,light",
        "0,1,2,0.5,4,1,goal,light",
        "1,0,1,0.5,-1,0,,dark",
        "1,0,1,0.5,-1,0,,light",
        "1,1,2,1,-6,1,unsafe,light",
    ]


def test_a_source_whose_chances_do_not_sum_to_one_is_named(tmp_path):
    clone = clone_with(DOOR.replace("0 0.5 0.5", "0 0.5 0.4"), tmp_path)
    result = make(tmp_path / "reference", "--pomdps", clone)
    assert result.returncode == 1
    assert result.stderr.endswith("start.POMDP: the chances of action 1 in state shut sum to 0.9\n")
    assert not (tmp_path / "reference").exists()


def test_a_folder_that_is_not_the_clone_of_the_pomdps_is_refused(tmp_path):
    result = make(tmp_path / "reference", "--pomdps", tmp_path)
    assert result.returncode == 2
    assert "no clone of brownirl/lambda_discrepancy" in result.stderr
    assert not (tmp_path / "reference").exists()


def test_the_hidden_tables_equal_the_reference(tmp_path):
    expected = reference("hidden_tables")
    if not (clone := os.environ.get("SHIELDSMITH_POMDPS")):
        pytest.skip("SHIELDSMITH_POMDPS names no clone of the POMDPs; see docs/benchmarks.md")
    make(tmp_path, "--pomdps", clone)
    tables = {path.name: path.read_bytes() for path in (tmp_path / "hidden_tables").iterdir()}
    assert tables == {path.name: path.read_bytes() for path in expected.iterdir()}
