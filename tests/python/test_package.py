import _thread
import math
import re
import signal
import threading
import time

import numpy as np
import pytest
import xarray as xr
from aalpy.learning_algs import run_Alergia

import shieldsmith
from support import ROOT, SMALL, random_mdp, run, sample_traces

TINY = {"worlds": "zigzag1", "seeds": 2, "iterations": 3, "episodes": 60, "eval_episodes": 10}


def without_times(data):
    return data.drop_vars([name for name in data if name.startswith("seconds_")])


def test_sweep_equals_the_command():
    run(
        "sweep", "--worlds", "zigzag1", "--seeds", 2, *SMALL, "--set", "horizon=[1,3]", "-o", "r.h5"
    )
    data = shieldsmith.sweep(**TINY, settings={"horizon": [1, 3]})
    xr.testing.assert_equal(without_times(data), without_times(shieldsmith.load("r.h5")))
    assert data.attrs["program_version"] == shieldsmith.__version__


def test_the_two_version_numbers_agree():
    project = (ROOT / "pyproject.toml").read_text()
    assert re.search(r'^version = "(.*)"', project, re.M)[1] == shieldsmith.__version__


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError, match="unknown arm"):
        shieldsmith.sweep(**TINY, arms="safe")
    with pytest.raises(shieldsmith.InputError, match="no such file"):
        shieldsmith.load("missing.h5")
    with pytest.raises(shieldsmith.InputError, match="trace 2: the action 'go' at the end"):
        shieldsmith.learn([["A"], ["A", "go"]])


def test_other_threads_run_during_a_sweep_and_can_interrupt_it():
    def interrupt():
        time.sleep(0.3)
        _thread.interrupt_main()

    signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        shieldsmith.sweep(out="r.h5")
    with pytest.warns(UserWarning, match="of 2160 runs are missing"):
        data = shieldsmith.load("r.h5")
    assert np.isnan(data["train_violations"].values[data["done"].values == 0]).all()


@pytest.mark.parametrize("kind", ["mdp", "mc", "smm"])
def test_models_convert_to_and_from_aalpy(kind):
    traces = sample_traces(random_mdp(1, 6), 1, 300, 8)
    pairs = [list(zip(cells[1::2], cells[2::2], strict=True)) for cells in traces]
    data = {"mdp": [["a", *p] for p in pairs], "mc": [t[::2] for t in traces], "smm": pairs}[kind]
    ours = shieldsmith.learn(data, kind)
    theirs = shieldsmith.Model.from_aalpy(run_Alergia(data, kind))
    again = shieldsmith.Model.from_aalpy(ours.to_aalpy())
    ours.save("m.dot")
    for other in (theirs, again, shieldsmith.Model.load("m.dot")):
        assert (other.type, other.labels) == (kind, ours.labels)
        assert sorted(other.transitions) == sorted(ours.transitions)


def test_synthesize_takes_our_models_and_aalpys():
    model = shieldsmith.learn(ROOT / "examples/ledge.txt")
    (ledge,) = (state for state, label in model.labels.items() if label == "ledge")
    for source in (model, model.to_aalpy()):
        shield = shieldsmith.synthesize(source, "G !pit", horizon=math.inf, post=True)
        assert shield[ledge].values == {"run": 0.75, "walk": 1}
        assert shield[ledge].corrections["run"] == "walk"
    with pytest.warns(UserWarning, match="no action reaches gamma"):  # in the pit
        assert shieldsmith.synthesize(model, gamma=0.7)[ledge].allowed == ["walk", "run"]
    with pytest.warns(UserWarning, match="lava"):
        shieldsmith.synthesize(model, "G !lava")
