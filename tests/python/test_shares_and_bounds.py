"""The summary and the report set returns against the optimum, and bounds beside their returns."""

import csv
import math
import re
from pathlib import Path

import pytest
import xarray as xr

from shieldsmith._core import share_of_optimum
from shieldsmith.report import write_report
from support import ROOT, SMALL, run

OLDER_COLUMNS = (
    "world,arm,seeds,total_train_violations,last_train_return,last_eval_return,final_return,"
    "final_violations,model_states,total_train_spec_violations,total_train_steps,seconds_explore,"
    "seconds_learn,seconds_synthesize,seconds_evaluate,certified_risk,needed_risk,"
    "last_violation_rate,risk,best_return_at_risk,world_least_risk,world_best_return,verdict,"
)


def sweep(careful, bold, *flags):
    """Those are the rewards of two actions. The bold one always violates."""
    Path("choice.csv").write_text(
        "# spec = G !unsafe\nstate,action,next_state,probability,reward,terminal,label\n,,s,1\n"
        f"s,careful,x,1,{careful},1,goal\ns,bold,y,1,{bold},1,unsafe\n"
    )
    arms = "--arms", "unshielded,oracle", "--set", "unshielded.penalty=0"
    run("sweep", "--worlds", "choice.csv", *arms, "--seeds", 2, *SMALL, *flags, "--out", "r.h5")


def csv_rows(path="r.h5"):
    rows = csv.DictReader(run("summary", path, "--csv").stdout.splitlines())
    return {row["arm"]: row for row in rows}


def text_rows(path="r.h5"):
    lines = run("summary", path).stdout.split("\n\n")[0].splitlines()
    headings, *rows = (re.split(r"  +", line) for line in lines)
    return {row[1]: dict(zip(headings, row, strict=True)) for row in rows}


def report_rows(page):
    table = page.split("Returns against the optimum")[1].split("</table>")[0]
    headings, _, *rows = (
        re.findall(r"<t[hd][ >](?:[^<>]*>)?([^<]*)", row) for row in table.split("<tr>")[1:]
    )
    return {row[0]: dict(zip(headings, row, strict=False)) for row in rows}


def report():
    run("report", "r.h5", "-o", "r.html")
    return Path("r.html").read_text()


@pytest.mark.parametrize(
    ("earned", "best", "share"),
    [
        (10, 10, 1), (9, 10, 0.9), (-5, 10, -0.5), (-10, -10, 1), (-11, -10, 0.9), (-9, -10, 1.1),
        (1, 0, math.nan), (1, 1e-17, math.nan), (1, math.nan, math.nan),
    ],
)  # fmt: skip
def test_the_share_falls_with_the_return(earned, best, share):
    assert share_of_optimum(earned, best) == pytest.approx(share, nan_ok=True)


def test_each_reader_gives_shares_and_validations():
    sweep(-10, -5, "--set", "validation_episodes=1000")
    best = 0.99 * -10 + 0.01 * -5
    table, text, page = csv_rows(), text_rows(), report()
    for arm, earned, passed in ("unshielded", -5, 0), ("oracle", -10, 2):
        share = 2 - earned / best
        row, shown = table[arm], report_rows(page)[arm]
        assert float(row["share_of_optimum"]) == pytest.approx(share)
        assert text[arm]["share"] == shown["share"] == f"{share:.1%}"
        assert float(row["validated_return"]) == float(shown["validated return"]) == earned
        assert (float(row["validated_risk"]) <= 0.01) == bool(passed)
        assert (row["passed_seeds"], row["validated_seeds"]) == (str(passed), "2")
        assert (text[arm]["passed"], shown["seeds passed"]) == (f"{passed}/2", f"{passed} of 2")
    summary = run("summary", "r.h5").stdout
    assert "2 of 2 seeds of unshielded did not pass their validation" in summary
    assert "oracle did not pass" not in summary
    assert "unshielded: validation not passed by 2 of 2 seeds on choice" in page
    assert all("over its risk may exceed 100%" in said for said in (summary, page))


def test_each_bound_follows_its_return():
    arms = "--arms", "unshielded,budget", "--set", "budget.validation_episodes=250"
    run("sweep", "--worlds", "zigzag1", *arms, "--seeds", 2, *SMALL, "--out", "r.h5")
    text = text_rows()
    assert "final return,certified,validated return,validated,passed" in ",".join(text["budget"])
    assert (text["budget"]["passed"], text["unshielded"]["passed"]) == ("0/2", "-")
    assert csv_rows()["unshielded"]["passed_seeds"] == ""


def test_only_the_csv_keeps_empty_columns():
    sweep(0, -1)
    assert not {"share", "certified", "validated", "passed"} & set(text_rows()["oracle"])
    assert not {"share", "validated risk", "seeds passed"} & set(report_rows(report())["oracle"])
    row = csv_rows()["oracle"]
    assert ",".join(row).startswith(OLDER_COLUMNS)
    assert row["share_of_optimum"] == row["validated_risk"] == ""


@pytest.mark.parametrize("name", ["format1.h5", "format2.h5"])
def test_older_files_get_a_share_and_no_validation(name):
    path = ROOT / "tests/fixtures" / name
    with xr.open_dataset(path) as data:
        write_report(data, "r.html")
    for rows in text_rows(path), report_rows(Path("r.html").read_text()):
        headings = next(iter(rows.values()))
        assert "share" in headings
        assert "validated return" not in headings
