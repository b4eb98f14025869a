"""What the report's tables and sentences say, in HTML, LaTeX and CSV."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import shieldsmith
from shieldsmith import Arm, World
from shieldsmith._experiment import hides_state
from shieldsmith.report import sentences, tables, write_report
from shieldsmith.report.analysis import Analysis
from shieldsmith.report.cells import spell_return
from shieldsmith.report.styles import styles_of
from shieldsmith.report.table_files import as_csv, as_latex, latex_text

pytestmark = pytest.mark.filterwarnings("ignore:.*(never reached|over its risk)")
TINY = {"seeds": 3, "iterations": 2, "episodes": 100, "eval_episodes": 5, "threads": 1}
NAMES = [r"a_b%c&d\e", "[1]#$^~{x", '*<é>|λ--"', "=1+1"]


@pytest.fixture(scope="module")
def results():
    arms = ["unshielded", "layered", Arm("strict", risk=0.001)]
    return shieldsmith.sweep(worlds="zigzag1", arms=arms, **TINY)


@pytest.fixture(scope="module")
def odd_tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    worlds = [World.from_text(World("zigzag1").text, name) for name in NAMES]
    arms = [Arm(name, alpha=0.1 * (1 + k)) for k, name in enumerate(NAMES)] + ["layered"]
    results = shieldsmith.sweep(worlds=worlds, arms=arms, **TINY | {"episodes": 20})
    write_report(results, folder / "r.html", tables=folder, baseline=NAMES[0])
    return folder


def test_names_stay_text_in_latex_and_csv(odd_tables):
    assert r"a\_b\%c\&d\textbackslash{}e &" in (odd_tables / "totals.tex").read_text()
    rows = list(csv.DictReader((odd_tables / "worlds.csv").read_text().splitlines()))
    assert [row["arm"] for row in rows[:4]] == [*NAMES[:3], "'=1+1"]
    assert [row["world"] for row in rows[::5]] == [*NAMES[:3], "'=1+1"]
    with pytest.warns(UserWarning, match="pdflatex has no"):
        assert latex_text("盾") == "(U+76FE)"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_tables_compile(odd_tables):
    paths = sorted(odd_tables.glob("*.tex"))
    assert any("longtable" in path.read_text() for path in paths)
    body = "\n\n".join(path.read_text() for path in paths)
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    Path("all.tex").write_text(f"{start}\n{body}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    compiled = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert compiled.returncode == 0, compiled.stdout
    assert "Missing character" not in Path("all.log").read_text(errors="replace")


def test_the_answer_and_the_totals_give_the_stored_numbers(results):
    analysis = Analysis(results, None)
    counts = results["train_violations"].sum("iteration").values[0]
    row = list(csv.DictReader(as_csv(tables.totals_table(analysis)).splitlines()))[1]
    assert [float(row[f"violations by seed {s}"]) for s in range(3)] == list(counts[1])
    assert float(row["against unshielded"]) == pytest.approx(counts[1].sum() / counts[0].sum())
    better, same = sentences.answer(analysis)
    assert f"{counts[0].sum() / counts[1].sum():.3g} times fewer" in better
    assert "The tests find fewer violations" in better
    assert "as many" in same
    assert "find no difference" in same


def test_only_an_arm_that_was_given_a_risk_is_accused_of_exceeding_it(results):
    assert results["over_risk"].sel(arm=["unshielded", "strict"]).all()
    assert sentences.notices(Analysis(results, None)) == ["strict: over its risk on zigzag1."]


def test_an_optimum_under_hidden_state_is_named_an_upper_bound(results):
    experiment = json.loads(results.attrs["experiment"])
    experiment["arms"][1]["settings"]["sees"] = "label"
    blind = results.assign_attrs(experiment=json.dumps(experiment))
    for table in tables.totals_table, tables.worlds_table, tables.bounds_table:
        assert "upper bound" in as_latex(table(Analysis(blind, None)))
        assert "upper bound" not in as_latex(table(Analysis(results, None)))
    assert as_latex(tables.bounds_table(Analysis(blind, None))).count("at most 94.50") == 1
    with pytest.warns(UserWarning, match="on zigzag1 the optimum is only an upper bound"):
        marks = shieldsmith.scores(blind)["optimum_is_upper_bound"]
    assert marks.values.tolist() == [[False, True, False]]

    text = "# observation\nstate;action;next_state;probability;Observation\n"
    assert hides_state({"text": text, "observations": True})
    assert not hides_state({"text": text})
    assert not hides_state({"text": text.replace(";Observation", ""), "observations": True})


def test_recorded_variables_and_memory_are_drawn():
    def shield(seen):
        seen.record("tried", seen.tries.sum())
        return seen.available

    results = shieldsmith.sweep(worlds="zigzag1", arms=Arm("mine", shield=shield), **TINY)
    write_report(results.assign(memory_states=results["train_steps"]), "r.html")
    page = Path("r.html").read_text()
    assert 'alt="tried, as the method recorded it: zigzag1"' in page
    assert 'alt="Memory size: zigzag1"' in page


def test_an_arm_keeps_its_colour_and_no_two_look_alike():
    for name in "layered", "mine":
        assert styles_of(["budget", name, "unshielded"])[1] == styles_of([name])[0]
    grid = [f"deep:horizon={horizon}" for horizon in range(28)]
    assert len(set(styles_of(grid))) == 28
    assert len({style.colour for style in styles_of(grid[:7])}) == 7
    assert styles_of(grid[::-1]) == styles_of(grid)[::-1]


def test_figures_keep_the_digits_that_matter():
    assert [spell_return(x) for x in (113.5, -2e-5, 0.9994)] == ["113.5", "-2e-05", "0.999"]
    rare = tables.ratio_cell(np.array([0.0, 0, 3]), np.array([100.0, 101, 99]))
    assert (rare.text, rare.note[:8], rare.numbers["low"]) == ("100 times fewer", "at least", 0)
