"""A PRISM pomdp as a table world, beside the POMDP that Storm itself builds."""

import csv
import json
from pathlib import Path

import pytest
import stormpy

import shieldsmith
from shieldsmith import _pomdps, _storm
from support import refusal, run

TIGER = """pomdp
observables heard, placed endobservables
module tiger
side : [0..2] init 0;
heard : [0..2] init 0;
placed : bool init false;
eaten : bool init false;
rich : bool init false;
[place] !placed -> 0.5 : (side'=1) & (placed'=true) + 0.5 : (side'=2) & (placed'=true);
[listen] placed & !eaten & !rich -> 0.85 : (heard'=side) + 0.15 : (heard'=3-side);
[left] placed & !eaten & !rich -> (eaten'=side=1) & (rich'=side=2);
[right] placed & !eaten & !rich -> (eaten'=side=2) & (rich'=side=1);
endmodule
label "eaten" = eaten;
rewards [left] side=2 : 10; [right] side=1 : 10; endrewards
"""
MAZE = """// a pomdp with named observables
pomdp
observables y endobservables
const int N = 3;
formula at_edge = x=0 | x=N;
observable "wall" = at_edge;  // observable "x" = x;
observable "zone" =
    floor(x/3) - 1;
observable "drop" = x=2 & y=1;
module maze
x : [0..N] init 0;
y : [0..1] init 0;
[east] y=0 -> 0.5 : (x'=min(x+1, N)) + 0.25 : true + 0.25 : (x'=max(x-1, 0));
[south] y=0 -> (y'=1);
endmodule
label "pit" = x=2 & y=1;
rewards [south] x=N : 1; endrewards
"""
FORK = """pomdp
module fork
s : [0..3] init 0;
[go] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
[] s<2 -> (s'=3);
[go] s=1 -> (s'=2);
[] s=2 -> (s'=1);
[go] s=2 -> (s'=3);
endmodule
rewards [go] true : 1; endrewards
"""

pytestmark = pytest.mark.filterwarnings("error")


def rows_of(table):
    return list(csv.DictReader(line for line in table.splitlines() if not line.startswith("#")))


def convert(text, spec="G true"):
    return rows_of(_storm.table_text("model.prism", text, "", spec, ""))


def observations(rows):
    return {row["next_state"]: row["observation"] for row in rows}


def written(text):
    Path("model.prism").write_text(text)
    return "model.prism"


@pytest.mark.parametrize(("text", "spec"), [(TIGER, 'G !"eaten"'), (MAZE, 'G !"pit"')])
def test_the_table_has_storms_observation_classes_and_chances(text, spec):
    program = stormpy.parse_prism_program(written(text))
    options = stormpy.BuilderOptions([], program, build_full=True)
    pomdp = stormpy.build_model(program, options=options)
    values = [json.loads(str(pomdp.state_valuations.to_json(s))) for s in range(pomdp.nr_states)]
    names = [" & ".join(f"{k}={json.dumps(v)}" for k, v in each.items()) for each in values]
    rows = rows_of(run("worlds", "model.prism", "--spec", spec, "--table").stdout)

    classes = dict(zip(names, pomdp.observations, strict=True))
    pairs = {(row["observation"], classes[row["next_state"]]) for row in rows}
    assert len(pairs) == len(dict(pairs)) == pomdp.nr_observations < pomdp.nr_states
    assert observations(rows).keys() == classes.keys()

    matrix, chances = pomdp.transition_matrix, {}
    for state, name in enumerate(names):
        for row in range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)):
            for action in pomdp.choice_labeling.get_labels_of_choice(row):
                chances |= {(name, action, names[e.column]): e.value for e in matrix.get_row(row)}
    assert chances == {
        (row["state"], row["action"], row["next_state"]): float(row["probability"])
        for row in rows
        if row["state"]
    }


def test_an_observation_is_named_by_the_observables_in_their_order():
    assert observations(convert(MAZE)) == {
        f"x={x} & y={y}": f"y={y} & wall={x in (0, 3)} & zone={x // 3 - 1} & "
        f"drop={(x, y) == (2, 1)}".lower()
        for x in range(4)
        for y in range(2)
    }
    start = convert(TIGER)[0]
    assert (start["state"], start["observation"]) == ("", "heard=0 & placed=false")


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("s/4", ["0", "0.25", "0.5", "0.75"]),
        ("s=1 ? -2 : mod(s, 2)", ["0", "-2", "0", "1"]),
        ("s/2 > 0.25", ["false", "true", "true", "true"]),
        ("7", ["7"] * 4),
        ("true", ["true"] * 4),
    ],
)
def test_a_named_observable_has_its_value_in_each_state(expression, values):
    seen = observations(convert(f'{FORK}observable "o" = {expression};'))
    assert seen == {f"s={s}": f"o={value}" for s, value in enumerate(values)}


def test_a_model_without_observables_is_blind_and_its_unnamed_choices_are_named_alike():
    rows = convert(FORK)
    assert set(observations(rows).values()) == {"nothing"}
    offered = {(row["state"], row["action"]) for row in rows if row["state"]}
    assert offered == {(f"s={s}", action) for s in range(3) for action in ("go", "0")}


def test_rounded_sums_are_read_as_in_an_mdp():
    rounded = MAZE.replace("0.5 :", "0.3333 :").replace("0.25 :", "0.3333 :")
    assert observations(convert(rounded)) == observations(convert(MAZE))


def test_a_spec_may_quote_a_named_observable():
    rows = convert(MAZE, 'G !"drop"')
    assert {row["next_state"] for row in rows if "drop" in row["label"]} == {"x=2 & y=1"}
    with pytest.raises(shieldsmith.InputError, match="the observable 'zone' is a number"):
        convert(MAZE, 'G !"zone"')


def test_the_word_in_a_comment_makes_no_pomdp():
    text = FORK.replace("pomdp", "mdp // no pomdp")
    assert "observation" not in convert(text)[0]
    jani = json.dumps({"type": "mdp", "comment": 'no "pomdp"'})
    assert _pomdps.split_pomdp(jani) == (jani, None)


def test_a_label_that_gives_the_state_away_is_warned_of():
    with pytest.warns(UserWarning, match="labels are 'on_left' and ''.*can tell them apart"):
        convert(TIGER + 'label "on_left" = side=1;')


@pytest.mark.parametrize("action", ["", "go"])
def test_choices_that_no_name_tells_apart_are_warned_of(action):
    with pytest.warns(UserWarning, match="matched in Storm's order"):
        convert(FORK.replace("endmodule", f"[{action}] s<3 -> (s'=0);\nendmodule"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[listen] placed", "[listen] side=1 & placed", r"same actions, not \[listen, left, right"),
        ("heard, placed", "herd, placed", "'herd' is no variable"),
        ("heard, placed", "heard, heard", "'heard' is declared twice"),
        ("label", 'observable "near" = sied=1; label', "cannot work out the observable 'near'"),
        (" endobservables", "", "Storm says"),
        ("rich : bool", "rich : bol", "error at 8:"),
    ],
)
def test_a_faulty_pomdp_is_refused(old, new, message):
    with pytest.raises(shieldsmith.InputError, match=message):
        convert(TIGER.replace(old, new))


@pytest.mark.parametrize("text", [TIGER, FORK])
def test_no_shield_is_built_as_if_the_state_were_seen(text):
    message = refusal("shield", written(text), "--spec", "G true", "-o", "shield.json")
    assert "a pomdp hides its state" in message
    with pytest.raises(shieldsmith.InputError, match="a pomdp hides its state"):
        shieldsmith.Model.load("model.prism")
