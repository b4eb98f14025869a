import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from shieldsmith.report.page import families
from shieldsmith.report.scaling import scalings
from shieldsmith.report.statistics import chance_of_less, late
from support import SMALL, refusal, run


def test_the_report_is_one_page_with_figures_beside_it():
    run("sweep", "--worlds", "walls1", "walls2", "--seeds", 3, *SMALL, "--out", "r.h5")
    run("report", "r.h5", "-o", "r.html", "--figures", "figures")
    page = Path("r.html").read_text()
    assert page.index("<img") < page.index("<table") < page.index("<details")
    assert "times fewer" in page
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|<script', page)
    names = [f"walls-{kind}" for kind in ("return", "violations", "size", "maps", "shield")]
    names += [
        "answer",
        "training-return",
        "training-violations",
        "profile",
        "time",
        "scaling",
        "walls2-where",
    ]
    expected = {f"{name}.{suffix}" for name in names for suffix in ("pdf", "png")}
    assert {path.name for path in Path("figures").iterdir()} == expected
    for path in Path("figures").glob("*.pdf"):
        assert b"/Type3" not in path.read_bytes()
        assert b"/FontFile2" in path.read_bytes()

    order = ["violations in training", "walls (2 worlds)", "Contents", "Where the arms differ"]
    order += ["Differences from unshielded", "Each seed", "Figures: walls", ">Time per phase</h2>"]
    places = [page.rindex(part) if "Figures" in part else page.index(part) for part in order]
    assert places == sorted(places)
    assert re.findall(r'href="#(\w+)"', page) == re.findall(r'<h2 id="(\w+)"', page)
    assert "<summary>What all arms share" in page


def test_names_stay_text():
    for name in ("<script>", "=1+1", "$^$"):
        Path(f"{name}.world").write_text(run("worlds", "walls1", "--text").stdout)
    Path("e.toml").write_text('worlds = "."\n[arm."<i>$^$"]\nbase = "layered"')
    run("sweep", "e.toml", "--seeds", 1, *SMALL, "--out", "r.h5")
    run("report", "r.h5", "-o", "r.html", "--figures", "figures")
    page = Path("r.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<i>$" not in page
    assert "\n'=1+1," in run("summary", "r.h5", "--csv").stdout


def test_an_unfinished_file_says_how_much_is_missing():
    run("sweep", "--worlds", "walls1", "--seeds", 2, *SMALL, "--shard", "0/6", "--out", "r.h5")
    run("report", "r.h5", "-o", "r.html")
    assert "5 of 6 runs are missing" in Path("r.html").read_text()


def test_export_draws_a_shield():
    run("sweep", "--worlds", "zigzag1", "--seeds", 1, *SMALL, "--out", "r.h5")
    export = ("export", "r.h5", "--world", "zigzag1", "--arm", "layered", "--seed", 0)
    assert "must end in .png" in refusal(*export, "--model", "m.dot", "--picture", "s.gif")
    assert not Path("m.dot").exists()
    run(*export, "--picture", "s.png")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("iterations", "mean"), [(1, 1), (4, 3.5), (7, 5.5), (9, 7), (30, 28)])
def test_late_figures_cover_the_iterations_of_the_verdicts(iterations, mean):
    results = xr.Dataset({"x": ("iteration", np.arange(iterations) + 1.0), "done": 1})
    assert late(results, "x") == mean


def test_the_chance_of_improvement_counts_ties_half_and_worlds_alike():
    first = np.array([[1, 2, np.nan], [5, 5, 5]])
    second = np.array([[2, 3, 3], [0, 0, np.nan]])
    assert chance_of_less(first, second) == pytest.approx((5.5 / 6 + 0) / 2)


def test_a_grid_of_risks_is_drawn_against_the_optimum():
    grid = "--arms", "lagrangian", "--set", "risk=[0.01,0.1]"
    run("sweep", "--worlds", "zigzag1", *grid, "--seeds", 2, *SMALL, "--out", "r.h5")
    run("report", "r.h5", "-o", "r.html")
    assert 'alt="Return against violation rate: zigzag1"' in Path("r.html").read_text()


def test_without_the_baseline_there_is_no_column_for_it():
    run("sweep", "--worlds", "zigzag1", "--arms", "layered", "--seeds", 2, *SMALL, "--out", "r.h5")
    run("report", "r.h5", "-o", "r.html")
    page = Path("r.html").read_text()
    assert "against unshielded" not in page
    assert "<td></td>" not in page


def test_families_group_by_name():
    grouped = families(["walls1", "bridge", "walls2", "lake3"])
    assert grouped == {"walls": ["walls1", "walls2"], "other worlds": ["bridge", "lake3"]}


def test_the_fitted_exponent_is_that_of_the_times():
    run("sweep", "--worlds", "walls1,walls4,walls8", "--seeds", 1, *SMALL, "--out", "r.h5")
    data = xr.load_dataset("r.h5")
    data["train_steps"] = data["train_steps"] * 0 + xr.DataArray([10, 100, 1000], dims="world")
    data["seconds_explore"] = 1e-6 * data["train_steps"] ** 1.5
    explore, learn, _ = scalings(data)
    assert explore.fit(0)[0] == pytest.approx(1.5)
    assert np.isnan(learn.fit(0)[0])
    assert np.isnan(scalings(data.isel(world=[0, 1]))[0].fit(0)[0])
