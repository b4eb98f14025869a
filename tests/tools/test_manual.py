"""Runs what the README and the manual show, and tries the installed forms."""

import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import shieldsmith
from support import BUILD, PROGRAM, ROOT, SMALL, assert_same_results, refusal

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md"]
PAGES += sorted([*ROOT.glob("docs/**/*.md"), *ROOT.glob("results/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def shell(script, **environment):
    path = f"{PROGRAM.parent}:{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-ec", script],
        env=os.environ | {"PATH": path} | environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(autouse=True)
def examples_at_hand(in_scratch_folder):
    for folder in ("examples", "experiments"):
        Path(folder).symlink_to(ROOT / folder)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(
            f"docs/{name}.md"
            for name in (
                "python",
                "gymnasium",
                "methods",
                "simulators",
                "memory",
                "validation",
                "planner",
            )
        ),
    ],
)
def test_commands_and_snippets_run(page):
    scripts = [block for block in blocks(page, "sh") if block.startswith("shieldsmith")]
    for script in scripts:
        shell(script)
    snippets = blocks(page, "python")
    assert snippets
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(snippets)], check=True
    )


def test_the_readme_has_no_command_that_goes_untried():
    others = [b for b in blocks("README.md", "sh") if not b.startswith("shieldsmith")]
    commands = [line.split("#")[0].strip() for block in others for line in block.splitlines()]
    assert commands == ["tools/quickstart", "tools/test"]  # the next test, and this very run


def test_quickstart_shows_the_results_before_it_builds_the_package():
    """The build steps are those of tools/test, and are replaced by what that has built."""
    Path("tools").mkdir()
    Path("tools/quickstart").write_text((ROOT / "tools/quickstart").read_text())
    steps = ("step", "install_packages", "build", "install_python_package")
    Path("tools/common.sh").write_text("".join(f"{name}() {{ echo {name}; }}\n" for name in steps))
    Path("build").symlink_to(BUILD)
    output = shell("bash tools/quickstart --seeds 1 " + " ".join(map(str, SMALL)))
    brief = shell("shieldsmith summary paper.h5 --brief")
    before, after = output.split("install_python_package")
    assert brief in before
    assert after.endswith(brief)
    assert "walls1" in Path("report.html").read_text()


def test_every_arm_has_its_entry_and_its_figures():
    text = (ROOT / "docs/arms.md").read_text()
    entries = dict(re.findall(r"^## `(.+?)`\n(.*?)(?=^## |\Z)", text, re.M | re.S))
    known = refusal("sweep", "--arms", "?", "--out", "r.h5").split("are ")[-1]
    assert entries.keys() == set(re.findall(r"[a-z-]+", known)) - {"and"}
    for arm, entry in entries.items():
        parts = ["What it does.", "Settings.", "Pick it", "Figures.", "Where it fails."]
        assert re.findall(r"^- \*\*(.+?)\*\*", entry, re.M) == parts
        assert re.search(rf"^\| \[`{arm}`\].* \d", text, re.M)


def test_the_python_reference_has_every_public_name():
    text = (ROOT / "docs/python-reference.md").read_text()
    assert set(re.findall(r":: shieldsmith\.(\w+)$", text, re.M)) == set(shieldsmith.__all__)


def test_the_worked_example_gives_what_the_manual_shows():
    shell(blocks("docs/shields.md", "sh")[0])
    assert blocks("docs/shields.md", "text")[0] == (ROOT / "examples/ledge.txt").read_text()
    assert blocks("docs/shields.md", "json")[0].strip() in Path("shield.json").read_text()


def test_the_manuals_table_is_a_world():
    Path("my.csv").write_text(blocks("docs/tables.md", "text")[0])
    assert "least risk 0, best return 9.9" in shell("shieldsmith worlds my.csv")


def test_the_manuals_world_and_experiment_run():
    assert "walls3" in shell(blocks("docs/experiments.md", "sh")[0])
    Path("my.world").write_text(blocks("docs/worlds.md", "text")[0])
    Path("my.toml").write_text(blocks("docs/experiments.md", "toml")[0])
    shell("shieldsmith sweep my.toml --out my.h5 --seeds 1 " + " ".join(map(str, SMALL)))
    assert "deep:horizon=4" in shell("shieldsmith summary my.h5")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", re.sub(r"(?s)```.*?```", "", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def sweep_and_report(program):
    shell(f"{program} sweep --worlds walls1 --seeds 2 --iterations 2 --episodes 20 --out r.h5")
    shell(f"{program} report r.h5 -o r.html")
    return Path("r.html").read_text()


def test_the_wheels_command_finds_its_own_python(monkeypatch):
    monkeypatch.delenv("SHIELDSMITH_PYTHON")
    assert "walls1" in sweep_and_report(Path(sys.executable).parent / "shieldsmith")


def test_cmake_installs_a_program_and_a_package():
    shell(f"cmake --install {BUILD} --prefix prefix")
    assert "walls1" in sweep_and_report("prefix/bin/shieldsmith")
    shell("cmake -S examples/cpp -B out -G Ninja -DCMAKE_PREFIX_PATH=$PWD/prefix; ninja -C out")
    assert '"allowed": ["walk"]' in shell("out/first_shield examples/ledge.txt")
    assert shell("out/own_method check --arms rmax").startswith("The numbers depend on the seed")
    size = " ".join(map(str, SMALL))
    shell(f"out/own_method sweep --worlds walls1 --arms layered,rmax --seeds 2 {size} -o own.h5")
    assert "rmax" in shell("shieldsmith summary own.h5")
    for threads in 1, 2:
        arms = f"--arms shielded,budget,planner --seeds 2 --threads {threads}"
        shell(f"out/own_world sweep --worlds courier {arms} {size} -o {threads}.h5")
    assert_same_results("1.h5", "2.h5")
    shell("out/own_world export 1.h5 --world courier --arm planner --seed 0 --policy p.json")
    assert '"walk"' in Path("p.json").read_text()

    headers = Path("prefix/include/shieldsmith")
    assert not (headers / "kernels/step.h").exists()
    released = ROOT / "tests/experiments/released_interface_test.cc"
    shell(f"c++ -std=c++20 -fsyntax-only -I{headers} {released}")


def test_the_recipes_for_a_new_shield_work():
    """As a program's own, and as a built-in one, for which the registry is compiled anew."""
    (program,) = blocks("docs/methods.md", "cpp")
    recipe = re.search(
        r"`(void AddBurntOnce.*?)` \| `(.*?)`", (ROOT / "docs/development.md").read_text()
    )
    function, line = recipe[1].replace('"burnt"', '"built-in"'), recipe[2]
    Path("engine/parts").mkdir(parents=True)
    Path("engine/parts/parts.inc").write_text((ROOT / "engine/parts/parts.inc").read_text() + line)
    registry = ROOT / "engine/method/registry.cc"
    Path("mine.cc").write_text(
        f'{program}namespace shieldsmith {{ {function} }}\n#include "{registry}"'
    )
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.22)\nproject(mine CXX)\n"
        "find_package(shieldsmith REQUIRED)\n"
        "add_executable(mine mine.cc)\ntarget_include_directories(mine BEFORE PRIVATE .)\n"
        f"target_compile_options(mine PRIVATE -idirafter {ROOT})\n"
        "target_link_libraries(mine PRIVATE shieldsmith::command_line)\n"
    )
    shell(f"cmake --install {BUILD} --prefix prefix")
    shell("cmake -S . -B out -G Ninja -DCMAKE_PREFIX_PATH=$PWD/prefix; ninja -C out")
    shell("out/mine sweep --worlds zigzag2 --arms unshielded,burnt,built-in --iterations 3 -o r.h5")
    with h5py.File("r.h5") as file:
        unshielded, burnt, built_in = file["train_violations"][0, :, :, -1].sum(axis=1)
    assert burnt == built_in < 0.9 * unshielded
