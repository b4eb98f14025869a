"""Runs each tutorial as printed, with the installed wheel, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, run

TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
AUTHORS = "https://github.com/DES-Lab/Automata-Learning-meets-Shielding"
NEXT_BLOCK = "\x1e"


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def outputs_of(page):
    """What each block prints. They share one script, as a reader's Python blocks may."""
    script = ["import subprocess as _shell"]
    for language, code in blocks_of(page):
        statements = {
            "python": code,
            "sh": f"_shell.run(['bash', '-ec', {code!r}], check=True)",
            "text": "",
        }
        script += [statements[language], f"print(end={NEXT_BLOCK!r})"]
    Path("tutorial.py").write_text("\n".join(script))
    result = subprocess.run(
        [sys.executable, "-u", "-W", "error::UserWarning", "tutorial.py"],
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert result.returncode == 0, result.stdout
    return result.stdout.split(NEXT_BLOCK)


@pytest.fixture
def authors_repository(tmp_path_factory, monkeypatch):
    """A local one of the same layout, which git takes for theirs. Tests use no network."""
    folder = tmp_path_factory.mktemp("authors")
    world = folder / "experiments/unsafe_result1/unsafe2.world"
    world.parent.mkdir(parents=True)
    world.write_text(run("worlds", "zigzag2", "--text").stdout)
    commit = "git init -q; git add .; git -c user.name=test -c user.email=test commit -qm Worlds"
    subprocess.run(["bash", "-ec", commit], cwd=folder, check=True)
    monkeypatch.setenv("GIT_CONFIG_COUNT", "1")
    monkeypatch.setenv("GIT_CONFIG_KEY_0", f"url.{folder}.insteadOf")
    monkeypatch.setenv("GIT_CONFIG_VALUE_0", AUTHORS)


@pytest.mark.usefixtures("authors_repository")
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, monkeypatch):
    monkeypatch.delenv("SHIELDSMITH_PYTHON")
    outputs = outputs_of(page)
    shown = {i: text for i, (language, text) in enumerate(blocks_of(page)) if language == "text"}
    assert shown
    for i, text in shown.items():
        assert text in outputs[i - 1]
    assert "warning" not in "".join(outputs).lower()
