"""`shield` beside Storm and Tempest."""

import json
import re
from pathlib import Path

import pytest
import stormpy
import stormpy.io
from aalpy.utils import load_automaton_from_file, mdp_2_prism_format

from support import SMALL, random_mdp, reference, refusal, run


def shield_of(model, *options):
    run("shield", model, *options, "-o", "shield.json")
    return json.loads(Path("shield.json").read_text())


def storm_safety(mdp, bad, horizon):
    """Each reachable state's best chance to avoid `bad`, by position in the model."""
    mdp_2_prism_format(mdp, "m", output_path="model.prism")
    options = stormpy.BuilderOptions(build_full=True)
    options.set_build_state_valuations()
    options.set_build_choice_labels()
    program = stormpy.parse_prism_program("model.prism")
    model = stormpy.build_model(program, options=options)
    stormpy.io.export_to_drn(model, "model.drn")
    environment = stormpy.Environment()
    environment.solver().force_soundness = True
    environment.solver().min_max().precision = stormpy.Rational("1/1000000000")
    bound = "" if horizon == "inf" else f"<={horizon}"
    (formula,) = stormpy.parse_properties(f'Pmin=? [F{bound} "{bad}"]', program)
    risks = stormpy.model_checking(model, formula, environment=environment).get_value_vector()
    places = [re.search(r"\d+", model.state_valuations.to_string(i))[0] for i in range(len(risks))]
    return {int(place): 1 - risk for place, risk in zip(places, risks, strict=True)}


def assert_agrees_with_storm(mdp, dot, bad):
    for horizon in (1, 2, 7, 40, "inf"):
        expected = storm_safety(mdp, bad, horizon)
        close = {"abs": 1e-6 if horizon == "inf" else 1e-9, "rel": 0}
        for model in (dot, "model.prism", "model.drn"):
            states = shield_of(model, "--spec", f"G !{bad}", "--horizon", horizon)["states"]
            values = [0 if s["violating"] else max(s["values"].values()) for s in states]
            reachable = values if model == "model.drn" else [values[i] for i in expected]
            assert reachable == pytest.approx(list(expected.values()), **close)


@pytest.mark.parametrize("seed", range(12))
def test_values_agree_with_storm_on_random_mdps(seed):
    mdp = random_mdp(seed, 8 + 5 * seed, ("a", "b", "c", "pit", "d__e"))
    haven = mdp.states[-1 if mdp.states[-1].output != "pit" else -2]
    for action in haven.transitions:  # without it nearly all unbounded values are 0
        haven.transitions[action] = [(haven, 1.0)]
    mdp.save("model")
    assert_agrees_with_storm(mdp, "model.dot", "pit")


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("faulty_car_alarm", "A"),
        ("first_grid", "mud"),
        ("mqtt", "c2_crash"),
        ("slot_machine", "Pr0"),
    ],
)
def test_values_agree_with_storm_on_the_reference_models(name, bad):
    dot = reference(f"models/{name}.dot")
    assert_agrees_with_storm(load_automaton_from_file(dot, "mdp"), dot, bad)


def read_tempest(path):
    lines = Path(path).read_text().splitlines()
    entry = r"[\d.e-]+: \(\d+ \{\w+\}\)"
    states = {}
    for line in lines[3:-1]:
        place = re.fullmatch(rf" *\d+: \[loc=(\d+)\]    {entry}(;    {entry})*", line)[1]
        states[place] = {a: v for v, a in re.findall(r"([\d.e-]+): \(\d+ \{(\w+)\}\)", line)}
    return [*lines[:3], lines[-1]], states


def test_reproduces_tempest():
    options = ["--spec", "G !death", "--horizon", 1, "--lambda", 0.99]
    run("shield", reference("tempest/model.prism"), *options, "-o", "ours.shield")
    frame, ours = read_tempest("ours.shield")
    their_frame, theirs = read_tempest(reference("tempest/model.shield"))
    del ours["12"], theirs["12"]  # the violating state
    assert len(theirs) == 43
    assert ours == theirs
    assert frame == their_frame


@pytest.fixture
def ledge():
    run("learn", "-", "-o", "m.dot", input="A,go,pit\nA,go,B\nA,wait,A\nA,go,B,go,A\n")
    return "m.dot"


def test_a_post_shield_corrects_actions(ledge):
    assert shield_of(ledge, "--post")["states"][0]["corrections"] == {"go": "wait", "wait": "wait"}
    run("shield", ledge, "--post", "--gamma", 0.9, "-o", "m.shield")
    text = Path("m.shield").read_text()
    assert "Post-Safety-Shield with absolute comparison (gamma = 0.900000):" in text
    assert "0: [loc=0]    0 {go}: 1 {wait};    1 {wait}: 1 {wait}\n" in text


def test_a_shield_with_memory_can_be_followed_from_its_json(ledge):
    shield = shield_of(ledge, "--spec", "G (B -> X A)", "--horizon", 1)
    states = {state["id"]: state for state in shield["states"]}
    (in_b,) = (s for s in states[shield["initial"]]["next"]["go"] if states[s]["label"] == "B")
    assert states[in_b]["allowed"] == ["go"]


def test_warnings_and_refusals(ledge):
    assert (
        "unknown proposition 'lava'"
        in run("shield", ledge, "--spec", "G !lava", "-o", "s.json").stderr
    )
    for options, cause in [
        (["--spec", "F goal"], "outside the safety fragment"),
        (["--spec", "G (A -> " + "X " * 40 + "B)"], "the formula"),
        (["--horizon", 0], "--horizon"),
        (["--lambda", 1.5], "lambda must be from 0 to 1"),
        (["--lambda", 1, "--gamma", 1], "exclude each other"),
        (["--complete", "maybe"], "self-loop, sink or none"),
    ]:
        assert cause in refusal("shield", ledge, *options, "-o", "bad.json")
    assert not Path("bad.json").exists()


@pytest.mark.parametrize(("arm", "horizon"), [("shielded", 1), ("oracle", 8), ("layered", 8)])
def test_an_exported_model_has_the_values_of_the_exported_shield(arm, horizon):
    run("sweep", "--worlds", "slippery1", "--arms", arm, "--seeds", 1, *SMALL, "--out", "r.h5")
    key = ["--world", "slippery1", "--arm", arm, "--seed", 0]
    assert run("export", "r.h5", *key, "--model", "m.dot", "--shield", "s.json").stderr == ""
    exported = json.loads(Path("s.json").read_text())["states"]
    rebuilt = shield_of("m.dot", "--horizon", horizon)["states"]
    assert any(len(state["allowed"]) < len(state["values"]) for state in exported)
    for a, b in zip(exported, rebuilt, strict=True):
        assert a["id"] == b["id"]
        if a["values"]:
            assert a["values"] == pytest.approx(b["values"], abs=1e-12)
