"""`sweep`, `summary` and `worlds` as a user meets them."""

import csv
import io
import json
import os
import pty
import re
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import h5py
import pytest
import xarray as xr

import shieldsmith
from support import (
    ROOT,
    SMALL,
    assert_same_results,
    reference,
    refusal,
    run,
    words,
)

TINY = ["--worlds", "zigzag1", "walls2", "--seeds", 2, *SMALL]
FIXTURE = ROOT / "tests/fixtures/format1.h5"


def test_xarray_opens_the_file_with_labelled_axes():
    assert run("sweep", *TINY, "--first-seed", 5, "--out", "r.h5").stdout == ""
    with xr.open_dataset("r.h5") as data:
        assert data["train_return"].dims == ("world", "arm", "seed", "iteration")
        assert data["final_violations"].dims == ("world", "arm", "seed")
        assert list(data["arm"]) == ["unshielded", "shielded", "layered"]
        assert list(data["seed"]) == [5, 6]
        assert list(data["iteration"]) == [1, 2, 3]
        assert data["world_tiles"].sel(world="zigzag1") == 24
        assert data.attrs["format_version"] == 4
        for name in ("tree_nodes", "compatibility_tests", "merges", "seconds_learn"):
            assert (data[name].sel(arm="shielded") > 0).all()
    assert os.listdir() == ["r.h5"]


def test_the_file_alone_repeats_the_sweep():
    Path("mine.world").write_text(run("worlds", "walls2", "--text").stdout)
    run("sweep", "--worlds", "mine.world", "--seeds", 2, *SMALL, "--set", "alpha=0.3", "-o", "a.h5")
    os.remove("mine.world")
    run("sweep", "a.h5", "--backend", "scalar", "--out", "b.h5")
    assert_same_results("a.h5", "b.h5")


def test_summary_agrees_with_the_file():
    run("sweep", *TINY, "--out", "r.h5")
    rows = list(csv.DictReader(io.StringIO(run("summary", "r.h5", "--csv").stdout)))
    assert len(rows) == 6
    with xr.open_dataset("r.h5") as data:
        for row in rows:
            cell = data.sel(world=row["world"], arm=row["arm"]).mean("seed")
            assert float(row["total_train_violations"]) == cell["train_violations"].sum()
            assert float(row["last_train_return"]) == pytest.approx(
                float(cell["train_return"][-1]), abs=1e-5
            )
    text = run("summary", "r.h5").stdout
    assert all(word in text for word in ("learn s", "M steps/s", "peak memory"))


def brief_rows(text):
    headings, *rows = (re.split(r"  +", line) for line in text.split("\n\n")[0].splitlines())
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}


def test_the_brief_summary_has_the_means_of_each_arm():
    arms = "unshielded,layered,planner"
    size = "--seeds", 2, "--iterations", 3, "--episodes", 800, "--set", "risk=0.1"
    run("sweep", "--worlds", "zigzag3", "walls1", "--arms", arms, *size, "--out", "r.h5")
    rows = brief_rows(run("summary", "r.h5", "--brief").stdout)
    assert list(rows) == arms.split(",")
    with xr.open_dataset("r.h5") as data:
        for arm, row in rows.items():
            runs = data.sel(arm=arm)
            assert row["runs"] == "4"
            assert row["violations"] == f"{runs['train_violations'].sum() / 4:.1f}"
            earned = float(runs["eval_return"][..., -1].mean())
            assert float(row["eval return"]) == pytest.approx(earned, abs=0.051)
            assert row["over risk"] == f"{int(runs['over_risk'].sum())}/2"
        passed = int((data["validated_risk"] <= 0.1).sum())
    assert [row["passed"] for row in rows.values()] == ["-", "-", f"{passed}/4"]
    assert rows["unshielded"]["over risk"] != rows["layered"]["over risk"]
    assert "exclude each other" in refusal("summary", "r.h5", "--brief", "--csv")


def test_the_brief_summary_counts_the_warnings_that_it_leaves_out():
    run("sweep", "--seeds", 1, *SMALL, "--set", "max_steps=1", "--out", "r.h5")
    whole, brief = (run("summary", "r.h5", *flag).stdout for flag in ([], ["--brief"]))
    shown = brief.count("never reached")
    assert len(brief.splitlines()) <= 24
    assert 0 < shown < whole.count("Warning:")
    assert f"there are {whole.count('Warning:') - shown} more" in brief


def test_summary_says_if_a_table_may_lack_its_spec_or_cannot_keep_the_risk():
    def brief(first_line, *options):
        rows = "state,action,next_state,probability,label\n,,a,1,\na,go,a,0.5,crash\na,go,a,0.5,\n"
        Path("road.csv").write_text(first_line + rows)
        run(
            "sweep", "--worlds", "road.csv", "--seeds", 1, *SMALL, *options, "--force", "-o", "r.h5"
        )
        return run("summary", "r.h5", "--brief").stdout

    lacks_spec, out_of_reach = "nothing violated the default spec", "even the safest agent"
    for text in brief("# spec = G !crash\n"), brief("", "--set", "spec=G !crash"):
        assert out_of_reach in text
        assert lacks_spec not in text
    assert lacks_spec not in brief("# spec = G !pit\n")
    assert lacks_spec in brief("")
    assert out_of_reach not in brief("")
    assert lacks_spec in run("summary", "r.h5").stdout


def test_summary_names_the_arms_that_never_reached_a_goal():
    Path("near.world").write_text("===Layout===\n#####\n#E G#\n#####\n")
    options = ["--seeds", 2, *SMALL, "--set", "shielded.max_steps=1"]
    run("sweep", "--worlds", "near.world", *options, "--out", "r.h5")
    remark = "on near, shielded never reached a goal"
    text, table = run("summary", "r.h5").stdout, run("summary", "r.h5", "--csv")
    assert remark in text
    assert text.count("never reached") == 1
    assert remark in table.stderr
    assert len(table.stdout.splitlines()) == 4
    with pytest.warns(UserWarning, match=remark):
        shieldsmith.load("r.h5")


def test_the_profile_is_a_chrome_trace_whose_parts_lie_within_their_phases():
    arms = "--arms", "shielded,budget,planner", "--set", "validation_episodes=0"
    run("sweep", "--worlds", "walls1", *arms, *SMALL, "--profile", "p.json", "--out", "r.h5")
    events = json.loads(Path("p.json").read_text())["traceEvents"]
    spans = [event for event in events if event["ph"] == "X"]
    assert {e["tid"] for e in spans} == {e["tid"] for e in events if e["name"] == "thread_name"}
    phases = {"explore", "learn", "synthesize", "evaluate", "conclude", "write"}
    parts = {"tree", "tests", "folding", "posing", "solving", "tabulating", "planning"}
    parts |= {"episodes", "feeding"}
    assert {span["name"] for span in spans} >= phases | parts
    for span in spans:
        if span["name"] not in parts:
            outer = span
        assert (
            outer["ts"]
            <= span["ts"]
            <= span["ts"] + span["dur"]
            <= outer["ts"] + outer["dur"] + 0.01
        )


def test_work_is_counted_and_waiting_is_no_work():
    def sleeps(seen):
        time.sleep(0.1)
        return seen.tries >= 0

    arms = ["unshielded", "shielded", "budget", "planner", shieldsmith.Arm("mine", shield=sleeps)]
    with warnings.catch_warnings(action="ignore"):
        data = shieldsmith.sweep(worlds="zigzag1", arms=arms, seeds=1, iterations=3, out="r.h5")
    data = data.squeeze(["world", "seed"])
    assert data["seconds_synthesize"].loc["mine"].sum() < 0.1
    assert data["rebuilds"][:2].values.tolist() == [[0, 0, 0], [1, 1, 1]]
    assert (data["rebuilds"][2:4, 0] > 10).all()
    for name in "model_edges", "value_updates":
        assert (data[name][0] == 0).all()
        assert (data[name][1:4] > 0).all()
    assert (data["model_edges"][2] <= data["value_updates"][2]).all()
    assert "cores busy" in run("summary", "r.h5").stdout


def test_a_terminal_gets_a_progress_bar():
    reader, terminal = pty.openpty()
    with subprocess.Popen(words("sweep", "--out", "r.h5"), stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"left" not in shown:
            shown += os.read(reader, 100)
        process.kill()
    os.close(reader)
    assert b"\r" in shown
    assert b"/2160 runs" in shown


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--worlds", "walls1", "bad.world"], "bad.world:3: '?' in column 3"),
        (["bad.toml"], "bad.toml:2: episodes must be a whole number"),
        (["missing.toml"], "missing.toml: cannot be read"),
        (["--worlds", "walls100000"], "over the limit"),
        (["--arms", "safe"], "--arms: unknown arm 'safe'"),
        (["--seeds", 0], "--seeds: seeds must be"),
        (["--seeds", -1], "--seeds"),
        (["--seeds", 900000], "over the limit"),
        (["--set", "max_steps=1000000"], "--set: max_steps must be"),
        (["--set", "spec=F goal"], "safety fragment"),
        (["--threads", 0], "--threads"),
        (["--backend", "gpu"], "auto, scalar, simd or thrust"),
        (["--shard", "3/3"], "--shard"),
        (["--memory", "1M"], "raise --memory"),
        (["--colour"], "--colour"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, cause):
    Path("bad.world").write_text("===Layout===\n#####\n#E?G#\n#####\n")
    Path("bad.toml").write_text("seeds = 2\nepisodes = 'many'\n")
    assert cause in refusal("sweep", *options, "--out", "r.h5")
    assert sorted(os.listdir()) == ["bad.toml", "bad.world"]


def test_an_existing_file_needs_force():
    Path("r.h5").write_text("precious")
    assert "--force" in refusal("sweep", *TINY, "--out", "r.h5")
    assert "r.h5" in refusal("sweep", *TINY, "--resume", "--out", "r.h5")
    refusal("sweep", "--worlds", "nowhere", "--force", "--out", "r.h5")
    assert Path("r.h5").read_text() == "precious"
    run("sweep", *TINY, "--force", "--out", "r.h5")
    assert h5py.is_hdf5("r.h5")


def test_foreign_truncated_and_newer_files_get_a_clear_error():
    Path("text.h5").write_text("hello")
    Path("short.h5").write_bytes(FIXTURE.read_bytes()[:9000])
    h5py.File("foreign.h5", "w").close()
    with h5py.File(shutil.copyfile(FIXTURE, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    causes = {
        "text": "not a whole",
        "short": "truncated",
        "foreign": "not a shieldsmith",
        "newer": "version 99",
    }
    for name, cause in causes.items():
        for command in (["summary"], ["merge", "-o", "m.h5"], ["report", "-o", "r.html"]):
            message = refusal(*command, f"{name}.h5")
            assert f"{name}.h5" in message
            assert cause in message


def test_a_format_1_file_opens_whole_and_its_runs_repeat():
    run("merge", FIXTURE, "--out", "rewritten.h5")
    assert_same_results(FIXTURE, "rewritten.h5")
    run("sweep", FIXTURE, "--out", "repeated.h5")
    assert_same_results(FIXTURE, "repeated.h5")


def test_worlds_lists_and_draws():
    assert len(run("worlds").stdout.splitlines()) == 24
    assert "#E" in run("worlds", "walls40").stdout


def test_reads_the_authors_worlds_unchanged():
    run("sweep", "--worlds", reference("worlds"), "--seeds", 1, *SMALL, "--out", "r.h5")
    with xr.open_dataset("r.h5") as data:
        assert data.sizes["world"] == 25
        assert data["world_tiles"].sel(world="wall8") == 294
