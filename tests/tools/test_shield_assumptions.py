"""What `shield` assumes about a model and a formula, and when it says so."""

import json
import resource
from pathlib import Path

import pytest
import stormpy
import stormpy.io

from support import SMALL, refusal, run

# The bridge looks safe only if its far end may idle.
CROSSING = """mdp
module crossing
s : [0..3] init 0;
[bridge] s=0 -> (s'=1);
[road] s=0 -> 0.98 : (s'=2) + 0.02 : (s'=3);
[cross] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=3);
[rest] s=2 -> true;
[rest] s=3 -> true;
endmodule
label "pit" = s=3;
"""

# Unnamed and repeated actions, two modules, rewards and deadlocks.
RACE = """mdp
module runner
x : [0..6] init 2;
[go] x>0 & x<6 -> 0.5 : (x'=x+1) + 0.5 : (x'=x-1);
[go] x>1 & x<5 -> 0.55 : (x'=x+2) + 0.45 : (x'=x-2);
[] x=3 -> 0.9 : (x'=4) + 0.1 : (x'=0);
endmodule
module wind
w : [0..2];
[go] w<2 -> 0.7 : true + 0.3 : (w'=w+1);
[calm] w=2 & x>0 -> 0.8 : (w'=0) + 0.2 : (w'=1);
endmodule
label "pit" = x=0 | (x=1 & w=2);
label "windy" = w>0;
rewards "steps" [go] true : 1; w=1 : 2; endrewards
"""


def shield_of(model, *options):
    warnings = run("shield", model, *options, "-o", "s.json").stderr.splitlines()[:-1]
    return json.loads(Path("s.json").read_text()), warnings


@pytest.fixture
def crossing():
    Path("crossing.prism").write_text(CROSSING)
    return "crossing.prism"


@pytest.mark.parametrize("has_names", [True, False])
@pytest.mark.parametrize("text", [CROSSING, RACE], ids=["crossing", "race"])
def test_storms_exports_get_storms_values_by_default(text, has_names):
    Path("m.prism").write_text(text)
    program = stormpy.parse_prism_program("m.prism")
    options = stormpy.BuilderOptions(build_full=True)
    options.set_build_choice_labels(has_names)
    stormpy.io.export_to_drn(stormpy.build_model(program, options=options), "m.drn")
    exact = stormpy.build_model[stormpy.Rational](program, options=options)
    for flags, bound in [([], "<=2"), (["--horizon", 9], "<=9"), (["--horizon", "inf"], "")]:
        (formula,) = stormpy.parse_properties(f'Pmin=? [F{bound} "pit"]', program)
        risks = stormpy.model_checking(exact, formula).get_value_vector()
        shield, warnings = shield_of("m.drn", *flags)
        values = [0 if s["violating"] else max(s["values"].values()) for s in shield["states"]]
        assert values == pytest.approx([1 - float(risk) for risk in risks], abs=1e-9, rel=0)
        assert warnings == []


def test_completion_warns_where_it_changes_the_answer(crossing):
    shield, (warning,) = shield_of(crossing, "--horizon", "inf")
    assert shield["states"][0]["values"]["bridge"] == 1
    assert "'bridge' is worth 1 instead of 0.5" in warning
    assert "--complete none" in warning
    assert shield_of(crossing, "--horizon", "inf", "--complete", "self-loop") == (shield, [])

    _, (warning,) = shield_of(crossing, "--horizon", 1)
    assert "in state '1', 'cross' is blocked for that reason" in warning

    Path(crossing).write_text("// exact model\n" + CROSSING)
    shield, warnings = shield_of(crossing, "--horizon", "inf")
    assert (shield["states"][0]["values"], warnings) == ({"bridge": 0.5, "road": 0.98}, [])


def test_completion_that_changes_nothing_stays_quiet():
    run("learn", "-", "-o", "m.drn", input="A,go,B,rest,B\nA,jump,pit\n")
    shield, warnings = shield_of("m.drn")
    assert (shield["states"][0]["allowed"], warnings) == (["go", "rest"], [])


def test_formulas_that_expire_are_warned_of(crossing):
    for spec, remedy in [
        ('G !"pit" & !"pit"', "'G (!pit & !pit)'"),
        ('G<3 !"pit"', "'G !pit --horizon 2'"),
    ]:
        _, (warning,) = shield_of(crossing, "--spec", spec, "--complete", "none")
        assert "expires" in warning
        assert warning.endswith(remedy)


def test_a_sweep_warns_once_of_each_fault_of_its_spec():
    sweep = ["sweep", "--seeds", 1, *SMALL, "--force", "--out", "r.h5", "--worlds"]
    faulty = ["--set", "spec=G<3 !lava", "--arms", "shielded,oracle"]
    errors = run(*sweep, "walls1", "walls2", *faulty).stderr
    assert errors.count("'G !lava --set horizon=2'") == 1
    assert errors.count("unknown proposition 'lava'") == 1
    assert "warning" not in run(*sweep, "walls1").stderr

    Path("meadow.world").write_text("===Layout===\n#####\n#E G#\n#####\n")
    assert "unknown proposition 'pit'" in run(*sweep, "meadow.world").stderr


def test_a_spec_that_is_not_utf8_is_refused(crossing):
    spec = b'G !"\xe9"'.decode(errors="surrogateescape")
    assert "not valid UTF-8" in refusal("shield", crossing, "--spec", spec, "-o", "s.json")
    assert "not valid UTF-8" in refusal("sweep", "--set", f"spec={spec}", "--out", "r.h5")


@pytest.mark.parametrize("deadline", [300, 100])
def test_a_product_past_the_memory_is_refused_before_it_is_built(deadline):
    size = 1000
    commands = "".join(f"[x{i}] s={i} -> (s'={(i + 1) % size});" for i in range(size))
    labels = "|".join(f"s={i}" for i in range(size - 1))
    Path("m.prism").write_text(
        f'mdp module m s : [0..{size}]; {commands} endmodule label "a" = {labels};'
        f'label "b" = s={size - 1};'
    )
    options = ["m.prism", "--spec", f"G (a -> F<={deadline} b)", "--threads", 1, "-o", "s.json"]

    def cap_memory():
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

    errors = run("shield", *options, status=2, preexec_fn=cap_memory).stderr
    assert "too large" in errors
    assert "--complete none" in errors
    run("shield", *options, "--complete", "none", preexec_fn=cap_memory)
