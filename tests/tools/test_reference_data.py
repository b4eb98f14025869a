"""`bench/reference_data`, as far as Gymnasium alone takes it."""

import subprocess
import sys

import pytest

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
