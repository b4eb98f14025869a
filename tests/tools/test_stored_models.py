"""Model and shield files of format 1, which version 0.1.0 wrote from the traces beside them."""

import json
from pathlib import Path

import pytest

from support import ROOT, run

STORED = ROOT / "tests/fixtures/format1_models"
SHIELDS = {
    "pre": ["--spec", "G !pit"],
    "post": ["--spec", "G !pit", "--post", "--gamma", 0.7, "--horizon", "inf"],
    "memory": ["--spec", "G !pit & G (ice -> X !ice) & G (ledge -> F<=2 goal)", "--horizon", 3],
}


def shield_of(model, *options):
    run("shield", model, *options, "-o", "s.json")
    return json.loads(Path("s.json").read_text())


def by_label(shield):
    return sorted((s["label"], sorted(s["values"].items()), sorted(s["allowed"])) for s in shield)


@pytest.mark.parametrize("suffix", ["dot", "prism", "drn"])
@pytest.mark.parametrize("kind", ["mdp", "mc", "smm"])
def test_stored_models_give_the_shields_of_new_ones(kind, suffix):
    run("learn", STORED / f"{kind}.txt", "--type", kind, "-o", f"new.{suffix}")
    assert shield_of(STORED / f"{kind}.{suffix}") == shield_of(f"new.{suffix}")
    if suffix == "drn":  # the other two now escape more
        assert Path("new.drn").read_text() == (STORED / f"{kind}.drn").read_text()


@pytest.mark.parametrize("suffix", ["dot", "prism", "drn"])
def test_stored_models_are_still_completed(suffix):
    stored = json.loads((STORED / "pre.json").read_text())["states"]
    assert by_label(shield_of(STORED / f"mdp.{suffix}")["states"]) == by_label(stored)


@pytest.mark.parametrize("suffix", ["json", "shield"])
@pytest.mark.parametrize("name", SHIELDS)
def test_shields_are_written_as_they_were(name, suffix):
    run("shield", STORED / "mdp.dot", *SHIELDS[name], "-o", f"new.{suffix}")
    assert Path(f"new.{suffix}").read_text() == (STORED / f"{name}.{suffix}").read_text()
