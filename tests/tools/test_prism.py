"""Models and properties as users of Storm, PRISM and Tempest have them."""

import json
import sys
from pathlib import Path

import pytest
import stormpy
import stormpy.io

import shieldsmith
from support import SMALL, refusal, run

YARD = """mdp
const double slip;
const int N = 1;
formula is_lost = y = N;
module m
x : [0..1] init 0;
y : [0..1] init 0;
tired : bool init false;
[walk] x=0 & y=0 -> (x'=1);
[run] x=0 & y=0 -> 1-slip : (x'=1) & (tired'=true) + slip : (y'=1);
endmodule
label "pit" = y=1;
rewards "speed" [walk] true : 1; [run] true : 3; endrewards
"""
HAZARDS = """mdp
module yard
s : [0..3] init 0;
[left] s=0 -> 1 : (s'=1);
[right] s=0 -> 1 : (s'=2);
[ahead] s=0 -> 0.9 : (s'=3) + 0.1 : (s'=2);
endmodule
label "pit" = s=1;
label "fire" = s=2;
"""
PATH = (
    "mdp\nmodule path\ns : [0..5] init 0;\n"
    + "".join(f"[{a}] s={s} -> (s'={s + 1});\n" for s in range(3) for a in ("walk", "run"))
    + "[walk] s=3 -> (s'=4);\n[run] s=3 -> (s'=5);\nendmodule\nlabel \"pit\" = s=5;\n"
)
GAME = """smg
player agent [walk], [run] endplayer
player wind [gust], [calm] endplayer
module m
s : [0..3] init 0;
[walk] s=0 | s>1 -> (s'=max(s, 2));
[run] s=0 -> (s'=1);
[gust] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=3);
[calm] s=1 -> (s'=2);
endmodule
label "pit" = s=3;
"""
DRN = """@type: MDP
@nr_states
3
@model
state 0 init
//[x=2\t& y=1]
\taction walk
\t\t1 : 1
state 1 init
//[x=3\t& y=1]
\taction walk
\t\t0 : 1
\taction run
\t\t0 : 0.75
\t\t2 : 0.25
state 2 pit
//[x=2\t& y=0]
"""
WALK_AND_RUN = {"walk": 1, "run": 0.75}


def shield(text, *options, name="m.prism", quiet=True):
    Path(name).write_text(text)
    messages = run("shield", name, *options, "-o", "s.json").stderr
    assert not quiet or "warning" not in messages
    return json.loads(Path("s.json").read_text())


def start(*arguments, **options):
    document = shield(*arguments, **options)
    return next(state for state in document["states"] if state["id"] == document["initial"])


@pytest.mark.parametrize(
    "spec", ["G !pit", "G !(y=N)", "G !is_lost", "Pmin=? [F x+2*y>1]", 'Pmax=? [ G !"pit" & y<2 ]']
)
def test_full_prism_with_constants_and_expressions(spec):
    first = start(YARD, "--const", "slip=0.25", "--spec", spec)
    assert first["values"] == WALK_AND_RUN
    assert first["valuation"] == {"x": 0, "y": 0, "tired": False}


def test_jani():
    Path("m.prism").write_text(YARD.replace("slip;", "slip = 0.25;"))
    program = stormpy.parse_prism_program("m.prism")
    stormpy.io.export_jani_to_file("m.jani", program.to_jani([])[0], [])
    assert start(Path("m.jani").read_text(), name="m.jani")["values"] == WALK_AND_RUN


def test_python_takes_the_same_models():
    Path("m.prism").write_text(YARD)
    model = shieldsmith.Model.load("m.prism", constants={"slip": 0.25})
    assert shieldsmith.synthesize(model, "Pmin=? [F x+2*y>1]")["0"].values == WALK_AND_RUN


def test_refusals_have_advice_that_works():
    Path("m.prism").write_text(YARD)
    command = "shield", "m.prism", "-o", "s.json"
    assert "--const slip=" in refusal(*command)
    assert "'z>1'" in refusal(*command, "--const", "slip=0.1", "--spec", "G z>1")
    assert "Pmin of what must never" in refusal(*command, "--spec", 'Pmax=? [ F "pit" ]')
    assert "Pmax=?" in refusal(*command, "--spec", 'R=? [ F "pit" ]')
    Path("m.prism").write_text(YARD.replace("endmodule", "end module"))
    assert "m.prism" in refusal(*command)


def test_without_stormpy_the_message_says_how_to_get_it(monkeypatch):
    Path("m.prism").write_text(YARD)
    Path("python").write_text(f'#!/bin/sh\nPYTHONPATH=hide:$PYTHONPATH exec {sys.executable} "$@"')
    Path("python").chmod(0o755)
    Path("hide").mkdir()
    Path("hide/stormpy.py").write_text("raise ImportError('absent')")
    for python in ("./python", "./none"):
        monkeypatch.setenv("SHIELDSMITH_PYTHON", python)
        assert "[storm]" in refusal("shield", "m.prism", "-o", "s.json")


def test_a_property_has_prisms_precedence_and_a_bare_formula_keeps_ours():
    first = start(HAZARDS, "--spec", 'Pmax=? [ G !"pit" & !"fire" ]')
    assert (first["values"]["ahead"], first["allowed"]) == (0.9, ["ahead"])
    assert "right" in start(HAZARDS, "--spec", 'G !"pit" & !"fire"', quiet=False)["allowed"]


def test_tempests_bound_is_a_look_ahead_that_moves():
    spec = '<name, PostSafety, gamma=0.9> <<robot>> Pmax=? [ G<3 !"pit" ];'
    document = shield(PATH, "--spec", spec, quiet=False)
    assert (document["kind"], document["horizon"], document["gamma"]) == ("post", 2, 0.9)
    assert document["states"][3]["allowed"] == ["walk"]


@pytest.mark.parametrize(
    ("spec", "value"),
    [
        ("Pmin=? [ s<4 U<=4 s=5 ]", 0),
        ("Pmin=? [ s<4 U<=3 s=5 ]", 1),
        ("Pmin=? [ s<2 U s=5 ]", 1),
        ("Pmax=? [ s<4 U<=4 s=5 ]", 1),
        ("Pmax=? [ s<2 U<=4 s=5 ]", 0),
        ("s<4 U<=3 s=5", 0),
    ],
)
def test_until(spec, value):
    only_run = PATH.replace("[walk] s=3 -> (s'=4);\n", "")
    options = "--spec", spec, "--horizon", 9, "--complete", "none"
    assert start(only_run, *options, quiet=False)["values"]["run"] == value


def test_a_property_file():
    Path("p.props").write_text(
        '// three\nconst int K;\nlabel "bad" = "pit" | s=K;\n"time": Rmin=? [ F "pit" ];\n'
        '"both": Pmin=? [\n  F "bad"\n]\n"one": P<=0.5 [ F "pit" ];\n'
    )
    options = "--spec", "p.props", "--const", "K=2"
    assert start(HAZARDS, *options, "--property", "both")["allowed"] == ["ahead"]
    assert start(HAZARDS, *options, "--property", 3, quiet=False)["allowed"] == ["right", "ahead"]
    assert "--property: both, one" in refusal("shield", "m.prism", *options, "-o", "s.json")
    assert "p.props:4" in refusal(
        "shield", "m.prism", *options, "--property", "time", "-o", "s.json"
    )


def test_a_game_is_played_against_the_worst_opponent():
    assert start(GAME, quiet=False)["values"] == {"walk": 1, "run": 0.5}
    for_wind = shield(GAME, "--spec", '<<wind>> Pmax=? [ G<=2 !"pit" ]')["states"]
    assert [s["allowed"] for s in for_wind if not s.get("opponent")] == [["calm"]]
    command = "shield", "m.prism", "-o", "s.json", "--spec"
    assert "--horizon" in refusal(*command, '<<agent>> Pmax=? [ G !"pit" ]')
    assert "agent, wind" in refusal(*command, '<<rain>> Pmax=? [ G<=2 !"pit" ]')


def test_unnamed_actions_are_numbered():
    text = HAZARDS.replace("[left]", "[]").replace("[right]", "[]").replace("[ahead]", "[]")
    assert start(text)["values"] == {"0": 0, "1": 1, "2": 1}


def test_a_boolean_that_storm_leaves_out_is_true():
    Path("m.prism").write_text(YARD.replace("slip;", "slip = 0.25;"))
    options = stormpy.BuilderOptions()
    options.set_build_state_valuations()
    options.set_build_choice_labels()
    model = stormpy.build_model(stormpy.parse_prism_program("m.prism"), options=options)
    stormpy.io.export_to_drn(model, "m.drn")
    states = shield(Path("m.drn").read_text(), "--spec", "G !tired", name="m.drn")["states"]
    assert states[0]["values"] == {"walk": 1, "run": 0.25}
    assert {"x": 1, "y": 0, "tired": True} in [state["valuation"] for state in states]
    assert "tired=true & x=1 & y=0" in shieldsmith.World.from_prism("m.prism", "G !pit").states


def test_drn_keeps_its_starts_and_valuations():
    document = shield(DRN, "--spec", "G y=1", "--complete", "none", name="m.drn")
    assert (document["initial"], document["other_starts"]) == ("0", ["1"])
    assert document["states"][0]["valuation"] == {"x": 2, "y": 1}
    assert document["states"][1]["allowed"] == ["walk"]
    run("shield", "m.drn", "-o", "s.shield")
    assert "0: [x=2 & y=1]" in Path("s.shield").read_text()
    assert "cannot work out" in refusal("shield", "m.drn", "--spec", "G x>y", "-o", "s.json")


@pytest.mark.parametrize(
    ("first_line", "labels"),
    [
        ("3 2 3", '0="init" 1="pit"\n0: 0\n2: 1'),
        ("mdp", "#DECLARATION\ninit pit\n#END\n0 init\n2 pit"),
    ],
)
def test_explicit_files(first_line, labels):
    Path("m.lab").write_text(labels)
    text = f"{first_line}\n0 0 1 1 walk\n0 1 1 0.75 run\n0 1 2 0.25 run\n"
    assert start(text, name="m.tra")["values"] == WALK_AND_RUN


def test_a_mealy_machine_without_probabilities():
    edges = 's0 -> s0 [label="knock / ok"]; s0 -> s0 [label="push/alarm"]; __start0 -> s0;'
    text = f'digraph door {{ s0 [label="s0"]; {edges} }}'
    assert start(text, "--spec", "G !alarm", name="m.dot")["values"] == {"knock": 1, "push": 0}


def test_a_model_with_rewards_is_a_world():
    Path("yard.prism").write_text(YARD)
    model = "yard.prism", "--const", "slip=0.25"
    run("sweep", "--worlds", *model, "--arms", "budget", *SMALL, "--out", "r.h5")
    data = shieldsmith.load("r.h5").squeeze()
    assert (data["world_best_return"], data["best_return_at_risk"]) == pytest.approx((3, 1.08))
    assert "best return -1," in run("worlds", *model, "--reward=-speed").stdout
    world = shieldsmith.World.from_prism("yard.prism", "G x=0", constants={"slip": 0.25})
    assert world.yardsticks().least_risk == 0.75
