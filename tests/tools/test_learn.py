"""`learn` beside AALpy, and what it writes in AALpy and Storm."""

import bz2
import gzip
import lzma
import re
from pathlib import Path

import pytest
import stormpy
from aalpy.learning_algs import run_Alergia
from aalpy.utils import load_automaton_from_file

from support import SMALL, random_mdp, reference, refusal, run, sample_traces

TYPES = ["mdp", "mc", "smm"]


def edges_of(automaton, kind):
    edges = {}
    for state in automaton.states:
        choices = {"": state.transitions} if kind == "mc" else state.transitions
        for action, outcomes in choices.items():
            for target, *output, probability in outcomes:
                label = output[0] if output else target.output
                edges[state.state_id, str(action), str(label), target.state_id] = probability
    return edges


def assert_equals_aalpy(path, kind, eps=0.05):
    rows = [line.split(",") for line in Path(path).read_text().splitlines()]
    if kind == "mdp":
        rows = [[row[0], *zip(row[1::2], row[2::2], strict=True)] for row in rows]
    elif kind == "smm":
        rows = [list(zip(row[::2], row[1::2], strict=True)) for row in rows]
    expected = run_Alergia(rows, kind, eps=eps)
    run("learn", path, "--type", kind, "--eps", eps, "-o", "model.dot")
    actual = load_automaton_from_file("model.dot", kind)
    assert len(actual.states) == len(expected.states)
    assert edges_of(actual, kind) == pytest.approx(edges_of(expected, kind), abs=1e-12, rel=0)


def write_traces(traces, kind):
    cut = {"mdp": slice(None), "mc": slice(None, None, 2), "smm": slice(1, None)}[kind]
    Path("traces.txt").write_text("".join(",".join(cells[cut]) + "\n" for cells in traces))
    return "traces.txt"


@pytest.mark.parametrize("seed", range(18))
def test_equals_aalpy_on_random_mdps(seed):
    kind, eps = TYPES[seed % 3], [0.05, 0.005, 0.5, "auto"][seed % 4]
    traces = sample_traces(random_mdp(seed, 4 + seed), seed, 1200, 14)
    assert_equals_aalpy(
        write_traces(traces, kind), kind, 0.2 if (kind, eps) == ("smm", "auto") else eps
    )


@pytest.mark.parametrize("world", ["zigzag5", "slippery3", "walls4"])
def test_equals_aalpy_on_gridworld_traces(world):
    size = ["--iterations", 2, "--episodes", 700, "--seeds", 1]
    run("sweep", "--worlds", world, "--arms", "shielded", *size, "--out", "r.h5")
    key = ["--world", world, "--arm", "shielded", "--seed", 0]
    run("export", "r.h5", *key, "--traces", "traces.txt", "--model", "exported.dot")
    assert_equals_aalpy("traces.txt", "mdp", 0.005)
    assert Path("exported.dot").read_text() == Path("model.dot").read_text()


@pytest.mark.parametrize("kind", TYPES)
def test_equals_aalpy_on_the_reference_traces(kind):
    assert_equals_aalpy(reference(f"traces/{kind}Data_size_10.txt"), kind)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", ["faulty_car_alarm", "first_grid", "mqtt", "slot_machine"])
def test_equals_aalpy_on_traces_of_the_reference_models(name, kind):
    mdp = load_automaton_from_file(reference(f"models/{name}.dot"), "mdp")
    assert_equals_aalpy(write_traces(sample_traces(mdp, 0, 1500, 12), kind), kind)


@pytest.mark.parametrize("kind", TYPES)
def test_aalpy_and_storm_load_awkward_labels_and_thirds(kind):
    names = ["a:b/c", 'say "hi"', "init", "0", "x->y", "module", "é__b", "G"]
    traces = [["s", action, label] for action in names for label in names[:3]]
    path = write_traces(traces + [["s", "go", name] for name in names], kind)
    for suffix in ("dot", "prism", "drn"):
        run("learn", path, "--type", kind, "-o", f"m.{suffix}")
    assert len(load_automaton_from_file("m.dot", kind).states) == (1 if kind == "smm" else 9)
    assert stormpy.build_model_from_drn("m.drn").nr_states == 9 - (kind == "smm")
    exact = stormpy.build_model[stormpy.Rational](stormpy.parse_prism_program("m.prism"))
    assert exact.nr_states == 9 - (kind == "smm")
    matrix = exact.transition_matrix
    for row in range(matrix.nr_rows):
        assert sum((entry.value for entry in matrix.get_row(row)), stormpy.Rational(0)) == 1


def test_reads_standard_input():
    run("learn", "-", "-o", "m.dot", input="A,a,B\nA")
    assert 'q0 -> q1 [label="a:1"]' in Path("m.dot").read_text()


def test_bad_input_leaves_the_old_model():
    Path("m.dot").write_text("old")
    Path("t.txt").write_text("A,a,B\nA,a\n")
    assert "t.txt:2: the action 'a' at the end" in refusal("learn", "t.txt", "-o", "m.dot")
    assert "--eps" in refusal("learn", "t.txt", "--eps", 0, "-o", "m.dot")
    assert ".dot, .prism or .drn" in refusal("learn", "t.txt", "-o", "m.png")
    assert "named twice" in refusal("learn", "m.dot", "-o", "m.dot")
    assert Path("m.dot").read_text() == "old"


def test_export_names_what_it_cannot_find():
    run("sweep", "--worlds", "walls1", "--seeds", 1, *SMALL, "--out", "r.h5")
    key = ["export", "r.h5", "--world", "walls1", "--arm"]
    assert "no seed 4" in refusal(*key, "shielded", "--seed", 4, "--traces", "t")
    assert "there are unshielded," in refusal(*key, "x", "--seed", 0, "--traces", "t")
    assert "has no model" in refusal(*key, "unshielded", "--seed", 0, "--model", "m.dot")
    assert "nothing to write" in refusal(*key, "shielded", "--seed", 0)


def test_keywords_of_prism_and_storm_are_escaped():
    keywords = [*"ACEFGIPRSUWX", "atLeastOneOf", "atMostOneOf", "exactlyOneOf", "Pmaxmin", "mod"]
    path = write_traces([["s", word, word] for word in keywords], "mdp")
    run("learn", path, "-o", "m.prism")
    assert not set(re.findall(r"\w+", Path("m.prism").read_text())) & set(keywords)
    model = stormpy.build_model(stormpy.parse_prism_program("m.prism"))
    assert model.nr_states == 1 + len(keywords)
    assert run("shield", "m.prism", "--spec", 'G !"F"', "-o", "s.json").stderr.startswith(
        f"The shield blocks 1 of {len(keywords) * model.nr_states} "
    )


def test_a_backslash_is_doubled_for_graphviz():
    run("learn", "-", "-o", "m.dot", input="C:\\new\\N,\\l,end\\")
    text = Path("m.dot").read_text()
    assert all(label in text for label in (r'"C:\\new\\N"', r'"\\l:1"', r'"end\\"'))
    assert len(load_automaton_from_file("m.dot", "mdp").states) == 2


def test_a_step_log_is_not_learned_as_traces():
    log = "episode,step,action,observation\n0,0,walk,ledge\n0,1,walk,goal\n1,0,walk,ledge\n"
    result = run("learn", "-", "--type", "smm", "-o", "m.dot", input=log + "1,1,run,pit\n")
    assert "from 2 traces with 4 steps" in result.stderr


def test_reads_gzip_and_wide_text():
    first, second = "é,a,B\n", "é,a,C\n"
    run("learn", "-", "-o", "plain.dot", input=first + second)
    packed = gzip.compress(first.encode()) + gzip.compress(second.encode())
    wide = [(first + second).encode(name) for name in ("utf-32-le", "utf-32-be")]
    for content in (packed, *wide, gzip.compress(wide[0])):
        Path("t.gz").write_bytes(content)
        run("learn", "t.gz", "-o", "m.dot")
        assert Path("m.dot").read_text() == Path("plain.dot").read_text()
    for content, cause in [
        (packed[:-3], "t.gz: the gzip data is cut short"),
        (packed[:-8] + bytes(8), "t.gz: the gzip data is damaged"),
        (lzma.compress(first.encode()), "t.gz: this is packed with xz"),
        (bz2.compress(first.encode()), "t.gz: this is packed with bzip2"),
    ]:
        Path("t.gz").write_bytes(content)
        assert cause in refusal("learn", "t.gz", "-o", "m.dot")
