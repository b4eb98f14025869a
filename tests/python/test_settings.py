"""No setting that a user gave is ignored in silence, and honest ones get no warning."""

import itertools
import json
import shutil
import warnings
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest

import shieldsmith
from lakes import lake, make, tile
from shieldsmith import Arm, InputError
from support import ROOT, refusal, run

BRIEF = {"worlds": "zigzag1", "seeds": 1, "iterations": 1, "episodes": 5, "eval_episodes": 1}
FLAGS = [word for key, value in BRIEF.items() for word in (f"--{key.replace('_', '-')}", value)]


def said_by(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught]


def said(arms, settings=None, **options):
    return said_by(lambda: shieldsmith.sweep(arms=arms, settings=settings, **BRIEF | options))


def stored_settings(key, path="r.h5"):
    with h5py.File(path) as file:
        arms = json.loads(file.attrs["experiment"])["arms"]
    return {arm["name"]: arm["settings"][key] for arm in arms}


def everything(seen):
    return np.ones_like(seen.available)


def uniform(seen):
    return np.full(seen.tries.shape, 1 / seen.tries.shape[1])


UNREAD = [
    ("planner", "gamma", 0.5, "the agent q-learning"),
    ("budget", "horizon", 4, "the shield threshold"),
    ("layered", "alergia_eps", 0.5, "the model ioalergia"),
    ("layered", "greedy_share", 0.5, "the shield budget"),
    ("unshielded", "lambda", 0.5, "the shield threshold"),
    ("unshielded", "q_target", "all", "under a shield"),
    ("oracle", "rebuild", "eager", "that learns"),
    ("shielded", "confidence", 0.5, "validation"),
    ("shielded", "epsilon", 0.05, "at least epsilon_floor"),
]


@pytest.mark.parametrize(("arm", "key", "value", "reason"), UNREAD)
def test_an_unread_setting_is_named_however_it_is_given(arm, key, value, reason):
    Path("e.toml").write_text(f"[arm.{arm}]\n{key} = {value!r}\n[arm.penalised]")
    for (message,) in (
        said(arm, {key: value}),
        said([arm, "penalised"], {f"{arm}.{key}": value}),
        said(Arm(arm, base=arm, **{key: value})),
        said((), experiment="e.toml"),
        said_by(lambda: shieldsmith.check(arm, worlds="zigzag1", settings={key: value})),
    ):
        assert f"arm '{arm}': the setting {key} is ignored" in message
        assert reason in message
    flags = "--arms", arm, "--set", f"{key}={value}", "--out", "r.h5"
    assert message in run("sweep", *FLAGS, *flags).stderr


@pytest.mark.parametrize(
    ("arm", "key"),
    [
        (Arm("a", shield=everything, horizon=3), "horizon"),
        (Arm("a", base="layered", shield=everything, keep_route=False), "keep_route"),
        (Arm("a", shield=everything, model="layered"), "model"),
        (Arm("a", policy=uniform, alpha=0.5), "alpha"),
        (Arm("a", base="budget", policy=uniform, exploring_share=1), "exploring_share"),
    ],
)
def test_a_users_part_reads_none_of_the_settings_that_it_replaces(arm, key):
    (message,) = said(arm)
    assert f"{key} is ignored" in message


@pytest.mark.parametrize(
    ("arms", "settings", "key"),
    [
        ("planner", {"gamma": [0.5, 0.99]}, "gamma"),
        (Arm("a", shield=everything, horizon=[1, 2]), {}, "horizon"),
        (["unshielded", "layered"], {"horizon": [1, 2]}, "horizon"),
        ("budget", {"alpha": [0.1, 0.2], "horizon": [1, 2]}, "horizon"),
        ("budget", {"model": ["layered", "counts"]}, "model"),
        ("layered", {"alpha": ["0.5", "0.50"]}, "alpha"),
        ("layered", {"epsilon": [0.01, 0.05, 0.4]}, "epsilon"),
    ],
)
def test_a_grid_with_equal_arms_is_named(arms, settings, key):
    (message,) = said(arms, settings)
    assert f"the grid over {key} makes equal arms" in message


@pytest.mark.parametrize(
    ("arms", "settings"),
    [
        (["unshielded", "planner", "layered"], {"gamma": 0.5, "horizon": 2, "risk": 0.1}),
        (["unshielded", "layered"], {"layered.horizon": [1, 2]}),
        (Arm("a", base="layered", model=["ioalergia", "oracle"], rebuild="iteration"), {}),
        ("shielded", {"confidence": 0.5, "validation_episodes": 10}),
        ("unshielded", {"epsilon": 0.05, "epsilon_floor": 0.05, "epsilon_decay": 1}),
        ("layered", {"shield": "budget", "greedy_share": 1}),
        ("layered", {"model": "none"}),
    ],
)
def test_honest_settings_get_no_warning(arms, settings):
    assert said(arms, settings) == []


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").glob("*.toml")), ids=str)
def test_our_experiment_files_get_no_warning(path):
    assert said((), experiment=path) == []


def test_a_value_for_all_that_every_reader_overrides_is_named():
    (message,) = said(["planner", "layered"], {"gamma": 0.5, "layered.gamma": 0.6})
    assert "arm 'planner': the setting gamma" in message


def test_a_value_is_named_just_if_a_later_one_takes_its_place_in_every_arm():
    paths = ["alpha", "layered.alpha", "oracle.alpha"]
    for first, second in itertools.permutations(paths, 2):
        messages = said(["layered", "oracle"], {first: 0.2, second: 0.3}, out="r.h5", force=True)
        is_lost = 0.2 not in stored_settings("alpha").values()
        warning = f"'{first}=0.2' is ignored, as '{second}=0.3' is applied after it"
        assert messages == [warning] * is_lost
        assert said(["layered", "oracle"], {first: 0.2, second: 0.2}) == []


def test_a_replaced_size_or_value_of_an_arm_is_named():
    assert "'seeds=1' is ignored" in said("layered", {"seeds": 2})[0]
    assert "'a.alpha=0.3' is ignored" in said(Arm("a", alpha=0.3), {"alpha": 0.5})[0]
    assert "'lambda=0.5' is ignored" in said("layered", {"lambda_": 0.5, "lambda": 0.6})[0]
    assert "'seeds=1' is ignored" in run("sweep", *FLAGS, "--set", "seeds=2", "-o", "r.h5").stderr


@pytest.mark.parametrize(
    ("base", "key"), [("penalised", "penalty"), ("lagrangian", "penalty_rate")]
)
def test_a_penalty_that_another_agent_inherits_is_named(base, key):
    (message,) = said([base, Arm("a", base=base, policy=uniform)])
    assert message.startswith(f"arm 'a': the setting {key} is ignored")
    assert said([base, Arm("a", base=base, shield=everything)]) == []


def test_an_argument_that_has_no_effect_is_named():
    assert said([]) == ["arms is empty, so it counts as not given"]
    assert "worlds is empty" in said("unshielded", worlds=Path().glob("*.csv"))[0]
    assert "resume is ignored" in said("unshielded", resume=True)[0]


def test_constants_that_no_model_has_are_named():
    shieldsmith.learn([["A", "go", "pit"], ["A", "wait", "A"]]).save("m.dot")
    for command in (
        ["sweep", *FLAGS, "-o", "r.h5"],
        ["worlds", "zigzag1"],
        ["shield", "m.dot", "-o", "s.json"],
    ):
        assert "--const is ignored" in run(*command, "--const", "N=3").stderr


def test_the_items_of_a_list_may_be_in_quotes():
    grid = "--arms", "unshielded", "--set", """ties=["first", 'last',random]"""
    run("sweep", *FLAGS, *grid, "-o", "r.h5")
    assert list(stored_settings("ties").values()) == ["first", "last", "random"]


@pytest.mark.parametrize("parts", [("a.h5", "b.h5"), ("b.h5", "a.h5")])
def test_an_arm_that_is_added_after_a_merge_gets_what_all_parts_gave(parts):
    said("budget", {"gamma": 0.99, "alpha": 0.3}, out="a.h5")
    said("oracle", {"gamma": 0.99}, out="b.h5")
    run("merge", *parts, "--out", "r.h5")
    said("layered", out="r.h5", resume=True)
    assert stored_settings("gamma")["layered"] == 0.99
    assert stored_settings("alpha")["layered"] == 0.1


def test_a_tables_settings_count_towards_what_is_read():
    table = (ROOT / "experiments/tables/rare-slip.csv").read_text()
    Path("t.csv").write_text(f"# epsilon_floor = 0\n# horizon = 2\n{table}")
    assert said("unshielded", {"epsilon": 0.05}, worlds="t.csv") == []


def test_a_setting_never_replaces_a_users_code():
    with pytest.raises(InputError, match="would replace the code that arm 'a' was given"):
        said(Arm("a", policy=uniform), {"agent": "planner"})


@pytest.mark.parametrize(
    ("arms", "settings"),
    [
        ("unshielded", {"shield": "budget"}),
        ("planner", {"shield": "threshold"}),
        (["layered", "penalised"], {"shield": "budget"}),
        ("budget", {"model": ["counts", "none"]}),
    ],
)
def test_a_shield_without_a_model_is_refused(arms, settings):
    with pytest.raises(InputError, match="no model to build it from"):
        said(arms, settings)


def test_a_stored_shield_without_a_model_opens_resumes_and_exports():
    shutil.copyfile(ROOT / "tests/fixtures/format3-no-model.h5", "r.h5")
    warning = "arm 'unshielded' names the shield budget but has no model"
    assert warning in run("summary", "r.h5").stdout
    again = "--arms", "unshielded", "--set", "shield=budget", "--seeds", 3
    assert warning in run("sweep", *again, "--resume", "--out", "r.h5").stderr
    assert warning in run("sweep", "r.h5", "--out", "repeated.h5").stderr
    chosen = "--world", "zigzag1", "--arm", "unshielded", "--seed", 0
    assert run("export", "r.h5", *chosen, "--traces", "t.txt").stderr == ""
    added = "--arms", "penalised", "--set", "shield=budget"
    assert "no model" in refusal("sweep", *added, "--resume", "--out", "r.h5")


def test_an_added_arm_gets_what_the_sweep_gave_to_all():
    said(["budget", "oracle"], {"risk": 0.1, "gamma": 0.99, "budget.alpha": 0.3}, out="r.h5")
    added = ["planner", "layered", Arm("mine", shield=everything, risk=0.2)]
    for _ in range(2):
        assert said(added, out="r.h5", resume=True) == []
    assert set(stored_settings("gamma").values()) == {0.99}
    assert list(stored_settings("risk").values()) == [0.1, 0.1, 0.1, 0.1, 0.2]
    assert list(stored_settings("alpha").values()) == [0.3, 0.1, 0.1, 0.1, 0.1]


@pytest.mark.parametrize("settings", [{"budget.gamma": 0.99}, {"gamma": [0.5, 0.99]}])
def test_an_added_arm_that_lacks_what_all_others_have_is_named(settings):
    said("budget", settings, out="r.h5")
    (message,) = said(["planner", "layered"], out="r.h5", resume=True)
    assert message.startswith("arm 'layered': gamma is left at its default")
    assert said("oracle", {"gamma": 0.9}, out="r.h5", resume=True) == []


def test_an_arm_that_an_experiment_file_added_stays_as_it_is():
    said("budget", {"gamma": 0.99}, out="r.h5")
    Path("e.toml").write_text("[arm.layered]")
    assert "gamma" in said((), experiment="e.toml", out="r.h5", resume=True)[0]
    assert said((), out="r.h5", resume=True, seeds=2) == []
    assert stored_settings("gamma") == {"budget": 0.99, "layered": 0.9}


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"eps": 0.1}, "eps"),
        ({"relearn": "doubling"}, "relearn"),
        ({"risk": 0.1, "eps": 0.1}, "eps"),
        ({"risk": 0.1, "patience": 5}, "patience"),
        ({"goal": None, "patience": 5}, "patience"),
        ({"goal": None, "keep_route": True}, "keep_route"),
        ({"model": "ioalergia", "patience": 5}, "patience"),
        ({"model": "ioalergia", "state": str}, "state"),
        ({"shield": everything, "keep_route": True}, "keep_route"),
    ],
)
def test_an_unread_argument_of_a_wrapper_is_named(options, name):
    envs = gymnasium.make_vec("FrozenLake-v1", 2)
    for (message,) in (
        said_by(lambda: lake(**options)),
        said_by(lambda: shieldsmith.VectorShield(envs, tile, "G !hole", **options)),
    ):
        assert message.startswith(f"the argument {name} is ignored")


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 2, "lambda_": 0.5, "keep_route": True, "patience": 5, "state": str},
        {"model": "ioalergia", "eps": 0.1, "relearn": "doubling", "keep_route": True},
        {"risk": 0.1, "max_steps": 50, "keep_route": False},
        {"shield": everything, "risk": 0.1, "relearn_every": 5},
    ],
)
def test_honest_arguments_of_a_wrapper_get_no_warning(options):
    assert said_by(lambda: lake(**options).share(make("FrozenLake"))) == []


def test_a_wrapper_that_shares_names_the_arguments_that_it_does_not_get():
    first = lake(horizon=2)
    assert said_by(lambda: lake(horizon=2, shares=first)) == []
    spec, risk = said_by(lambda: lake(spec="G !goal", risk=0.1, shares=first))
    assert spec.startswith("the argument spec is ignored")
    assert risk.startswith("the argument risk is ignored")
