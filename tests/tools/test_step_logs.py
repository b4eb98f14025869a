"""Logs as RL code writes them, and as spreadsheets save them."""

import gzip
import random
from pathlib import Path

import pandas as pd
import pytest

import shieldsmith
from support import random_mdp, refusal, run, sample_traces

TRACES = sample_traces(random_mdp(3, 8), seed=1, count=300, longest=8)


def steps():
    for episode, cells in enumerate(TRACES):
        for step, at in enumerate(range(0, len(cells), 2)):
            yield episode, step, cells[at], "".join(cells[at + 1 : at + 2])


def transitions():
    for cells in TRACES:
        for at in range(0, len(cells) - 1, 2):
            yield *cells[at : at + 3], at + 3 == len(cells)


def model_of(content, *options):
    Path("log").write_bytes(content if isinstance(content, bytes) else content.encode())
    run("learn", "log", *options, "-o", "m.dot")
    return Path("m.dot").read_text()


def lines(header, rows, separator=",", end="\n"):
    return end.join([header, *(separator.join(map(str, row)) for row in rows)]) + end


@pytest.fixture
def expected(in_scratch_folder):
    return model_of("\n".join(map(",".join, TRACES)))


def test_a_shuffled_log_from_a_spreadsheet_gives_the_model_of_its_traces(expected):
    rows = [(f'"{seen}"', step, "", action, episode, "") for episode, step, seen, action in steps()]
    random.Random(0).shuffle(rows)
    header = "My run;;;;;\r\n# of Monday;;;;;\r\nObservation;Step;Note;Action;Episode;"
    assert model_of(lines(header, rows, ";", "\r\n").encode("utf-16")) == expected


def test_transitions_need_no_episodes(expected):
    text = lines("state,action,next_state,done", transitions())
    assert model_of(text) == expected
    assert model_of(gzip.compress(text.encode())) == expected


def test_columns_may_have_other_names(expected):
    text = lines("run,state,cell,move", steps())
    assert (
        model_of(text, "--columns", "episode=run,step=state,observation=cell,action=move")
        == expected
    )
    assert "no header has" in refusal(
        "learn", "log", "--columns", "observation=tile", "-o", "m.dot"
    )


def test_the_learner_sees_the_label(expected):
    rows = [
        (episode, f"s{episode}_{step}", seen, action) for episode, step, seen, action in steps()
    ]
    assert model_of(lines("episode,state,label,action", rows)) == expected


def test_a_data_frame(expected):
    frame = pd.DataFrame(steps(), columns=["episode", "step", "obs", "action"]).replace("", None)
    shieldsmith.learn(frame.sample(frac=1).set_index(["episode", "step"])).save("frame.dot")
    assert Path("frame.dot").read_text() == expected
    numbers = pd.DataFrame({"episode": [0, 0], "state": [3, 4], "action": [1, None]})
    assert shieldsmith.learn(numbers).transitions[0].action == "1"


def test_titles_and_comments_are_no_traces(expected):
    traces = list(map(",".join, TRACES))
    assert model_of("\n".join(["Monday", "# a, b", *traces[:5], "// c", *traces[5:]])) == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,a,x,b,0\n0,c,x,d,1", "log:3: the step before this one led to 'b'"),
        ("0,a,x,b,1\n0,b,x,d,1", "log:3: the episode goes on after its end in line 2"),
        ("0,a,x,,0", "log:2: this row has no next_state"),
        ("0,a,x,b,maybe", "log:2: 'maybe' is neither true nor false"),
    ],
)
def test_a_broken_log_names_its_row(rows, cause):
    Path("log").write_text(f"episode,state,action,next_state,done\n{rows}")
    assert cause in refusal("learn", "log", "-o", "m.dot")


@pytest.mark.parametrize("suffix", ["dot", "drn", "prism"])
def test_several_starts_stay_starts(suffix):
    traces = (
        "north,left,slope,left,pit\nnorth,left,slope,right,pit\nnorth,right,goal\nsouth,right,goal"
    )
    Path("t.txt").write_text(traces)
    run("learn", "t.txt", "-o", f"m.{suffix}")
    model = shieldsmith.Model.load(f"m.{suffix}")
    assert [model.labels[state] for state in model.starts] == ["north", "south"]
    shield = shieldsmith.synthesize(model, complete="self-loop")
    assert shield[model.starts[0]].values == {"left": 0, "right": 1}
