"""Logs as NumPy, pandas, `json` and spreadsheets spell them."""

import json
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shieldsmith
from shieldsmith import InputError
from support import refusal, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = ["episode", "obs", "action", "reward", "next_obs", "terminal"]
ROWS = np.array([(i, 7, action, action, 1, 1) for i, action in enumerate([0, 2, 3] * 300)])


@pytest.mark.parametrize("form", ["%d", "%.1f", "%.2f", "%.3f", "%.8f", "%.3e", "%.18e", "[%d.]"])
def test_whole_numbers_are_themselves_in_any_format(form):
    np.savetxt("log.csv", ROWS, form, ",", header=",".join(NAMES))
    policy = shieldsmith.plan("log.csv", steps=1, risk=0.05)
    assert [policy.act(state, 0) for state in (7, 7.0, np.array([7]), (7,))] == ["3"] * 4
    shield = shieldsmith.certify("log.csv", steps=1, risk=1)
    shield.reset(np.array([7.0]))
    assert shield.allowed() == ["0", "2", "3"]


@pytest.mark.parametrize("column", NAMES)
def test_a_column_may_have_the_shape_n_by_1(column):
    log = dict(zip(NAMES, ROWS.T, strict=True))
    log[column] = log[column][:, None]
    assert shieldsmith.plan(log, steps=1, risk=0.05).act(7, 0) == "3"


def two_states(dock, bay):
    rows = [(i, (dock, bay)[i % 2], i // 2 % 2, i // 2 % 2 == i % 2, "end", 1) for i in range(800)]
    return [dict(zip(NAMES, row, strict=True)) | {"reward": int(row[3])} for row in rows]


@pytest.mark.parametrize("as_log", [list, pd.DataFrame])
@pytest.mark.parametrize(
    "states",
    [
        np.eye(1200, dtype=np.int8)[600:602],
        np.eye(1200)[600:602].reshape(2, 20, 20, 3),
        [{"image": row, "facing": 1} for row in np.eye(1200)[600:602]],
        np.array([[0.501, 1], [0.502, 1]]),
        [(np.int64(1), np.int64(2)), (np.int64(2), np.int64(1))],
    ],
    ids=["long", "image", "dict", "close", "tuple"],
)
def test_arrays_stay_distinct_however_numpy_prints_them(states, as_log):
    with np.printoptions(precision=2):
        policy = shieldsmith.plan(as_log(two_states(*states)), steps=1, risk=0.05)
        shield = shieldsmith.certify(as_log(two_states(*states)), steps=1, risk=1)
    assert [policy.act(state, 0) for state in states] == ["0", "1"]
    shield.reset(states[1])
    assert shield.knows_state


def test_a_file_with_elided_arrays_is_refused():
    pd.DataFrame(two_states(*np.eye(1200)[600:602])).to_csv("log.csv")
    with pytest.raises(InputError, match=r"log\.csv:2: this observation has '\.\.\.'"):
        shieldsmith.plan("log.csv", steps=1)


def test_quoted_cells_may_span_lines():
    states = np.random.default_rng(0).normal(size=(2, 17))
    pd.DataFrame(two_states(*states)).assign(note="one\ntwo").to_csv("log.csv")
    policy = shieldsmith.plan("log.csv", steps=1, risk=0.05)
    assert [policy.act(state, 0) for state in states] == ["0", "1"]
    lines = len(Path("log.csv").read_text().splitlines())
    Path("log.csv").write_text(Path("log.csv").read_text() + "800,800,a,0,0,end,maybe\n")
    assert f"log.csv:{lines + 1}: 'maybe'" in refusal("learn", "log.csv", "-o", "m.dot")


def test_stray_quotes_swallow_no_rows():
    Path("log.csv").write_text('episode,cost,done,note\n0,0,1,"a\n1,1,1,b\n2,0,1,c"\n')
    assert "log.csv:2: a quote opens here" in refusal("validate", "log.csv")


@pytest.mark.parametrize("loss", [float("nan"), float("inf"), [-float("inf")]])
def test_json_may_have_pythons_non_numbers(loss):
    row = {"cost": 0.0, "done": True, "loss": loss, "note": 'a "NaN" \\'}
    lines = [json.dumps(row | {"episode": episode}) for episode in range(700)]
    Path("log.jsonl").write_text("\n".join(lines))
    assert run("validate", "log.jsonl").stderr == ""
    lines[:50] = [json.dumps(row | {"episode": i, "cost": float("nan")}) for i in range(50)]
    Path("log.jsonl").write_text("\n".join(lines))
    assert "In doubt: 50" in run("validate", "log.jsonl", status=1).stdout


@pytest.mark.parametrize(
    ("far", "near", "is_clear"),
    [
        ("1.250", "2,5", False),
        ("-12.000", "0,25", False),
        ("1.250", "2.5", True),
        ("0.250", "2,5", True),
    ],
)
def test_a_point_among_decimal_commas_is_named(far, near, is_clear):
    rows = [f"{i};s;{i % 2};e;{far if i % 2 else near};1" for i in range(2000)]
    Path("log.csv").write_text(
        "\n".join([";".join(NAMES).replace("reward;next_obs", "next_obs;reward"), *rows])
    )
    plan = "plan", "log.csv", "--spec", "true", "--steps", 1, "-o", "p.json"
    said = run(*plan, status=0 if is_clear else 2).stderr
    assert (f"log.csv:3: the '.' in '{far}' may group thousands" in said) != is_clear


@pytest.mark.parametrize(("chance", "reward"), [("0,5", "1.250"), ("0.5", "1,250")])
def test_a_table_with_two_decimal_marks_gets_a_warning(chance, reward):
    Path("w.csv").write_text(
        "# spec = G !unsafe\nstate;action;next_state;probability;reward;terminal;label\n;;s;1;;;\n"
        f"s;a;e;{chance};{reward};1;goal\ns;a;p;{chance};0;1;unsafe\n"
    )
    done = run("worlds", "w.csv")
    assert f"line 4: the '{reward[1]}' in '{reward}' may group" in done.stdout + done.stderr


@pytest.mark.parametrize("penalty", [-1, -1e6, -1e12, -1e20, -1e21, -1e300, -sys.float_info.max])
@pytest.mark.parametrize("sign", [1, -1])
def test_no_reward_buys_a_sure_violation(penalty, sign):
    log = [[*NAMES, "label"]]
    log += [[i, "s", "walk", 1, "e", 1, "ok"] for i in range(0, 400, 2)]
    log += [[i, "s", "jump", sign * penalty, "p", 1, "unsafe"] for i in range(1, 400, 2)]
    if abs(penalty) > 1e20:
        with pytest.raises(InputError, match=r"the rows:202: the reward .* is over the limit"):
            shieldsmith.plan(log, "G !unsafe", steps=1)
    else:
        assert shieldsmith.plan(log, "G !unsafe", steps=1).chances("s", 0).get("jump", 0) <= 0.01


SETS = [
    set,
    frozenset,
    list,
    tuple,
    np.array,
    lambda names: [np.str_(name) for name in names],
    lambda names: repr(np.array(names)),
    lambda names: {name: name in names for name in ("wet", "unsafe")},
    lambda names: {name: np.bool_(name in names) for name in ("wet", "unsafe")},
    lambda names: json.dumps({name: float(name in names) for name in ("wet", "unsafe")}),
    json.dumps,
]


@pytest.mark.parametrize("spell", SETS)
def test_a_label_may_be_a_set_in_any_spelling(spell):
    dice = random.Random(0)
    labels = [dice.sample(["wet", "unsafe"], dice.randrange(3)) for _ in range(40)]
    rows = [
        (i, spell(names), t) for i, last in enumerate(labels) for t, names in enumerate([[], last])
    ]
    pd.DataFrame(rows, columns=["episode", "label", "done"]).to_csv("log.csv")
    said = run("validate", "log.csv", "--spec", "G !unsafe", "--risk", 0.5, status=1)
    assert f"Violations: {sum('unsafe' in names for names in labels)}." in said.stdout
    assert said.stderr == ""
