"""NumPy's and pandas' values do what Python's own do."""

import json
import random
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import shieldsmith
from lakes import lake, masks, roam
from shieldsmith import Arm, InputError

pytestmark = pytest.mark.filterwarnings("error")
BRIEF = {"worlds": "zigzag1", "seeds": 1, "iterations": 1, "episodes": 10, "eval_episodes": 1}


def experiment(**options):
    return json.loads(shieldsmith.sweep(**BRIEF | options).attrs["experiment"])


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        pd.Series,
        pd.Index,
        xr.DataArray,
        iter,
        set,
        lambda values: dict.fromkeys(values).keys(),
        lambda values: list(np.array(values)),
    ],
)
def test_any_collection_makes_a_grid(convert):
    lists = {"horizon": [1, 2], "lambda": [0.1, 0.7], "keep_route": [False, True], "ties": ["last"]}

    def converted():
        return {key: convert(values) for key, values in lists.items()}

    expected = experiment(arms="layered", settings=lists)
    assert experiment(arms="layered", settings=converted()) == expected
    assert experiment(arms=Arm("layered", base="layered", **converted())) == expected


@pytest.mark.parametrize("convert", [np.asarray, pd.Series])
def test_single_precision_keeps_its_short_spelling(convert):
    risks = convert(np.array([0.1, 0.3], np.float32))
    arms = experiment(arms="budget", settings={"risk": risks})["arms"]
    assert [arm["name"] for arm in arms] == ["budget:risk=0.1", "budget:risk=0.3"]


def test_a_count_may_be_any_whole_number_and_no_other():
    arms = experiment(arms="layered", settings={"horizon": np.linspace(1, 3, 3)})["arms"]
    assert [arm["settings"]["horizon"] for arm in arms] == [1, 2, 3]
    with pytest.raises(InputError, match="horizon must be a whole number"):
        experiment(arms="layered", settings={"horizon": np.linspace(1, 2, 3)})
    with pytest.raises(InputError, match="threads must be a whole number"):
        experiment(threads=np.float64(1.5))


@pytest.mark.parametrize("number", [np.int64, np.uint8, np.float32, np.array])
def test_scalars_are_taken_everywhere(number):
    sizes = {"seeds": 2, "first_seed": 3, "iterations": 2, "episodes": 7, "threads": 1}
    expected = experiment(arms=["layered"], settings={"horizon": 2}, **sizes)
    assert expected == experiment(
        arms=np.array(["layered"]),
        worlds=pd.Series(["zigzag1"]),
        settings=pd.Series({"horizon": number(2)}),
        force=np.True_,
        memory_bytes=np.float64(4e9),
        **{name: number(value) for name, value in sizes.items()},
    )
    shieldsmith.check("layered", worlds="zigzag1", settings=pd.Series({"horizon": number(2)}))

    traces = np.array([["A", "go", "pit"], ["A", "wait", "A"]])
    model = shieldsmith.learn(traces, eps=np.float32(0.05), threads=number(1))
    shield = shieldsmith.synthesize(model, horizon=number(2), lambda_=number(1), post=np.True_)
    assert shield.states == shieldsmith.synthesize(model, horizon=2, lambda_=1, post=True).states
    assert shieldsmith.synthesize_budget(model, steps=number(5), risk=np.float32(0.5)).steps == 5

    options = {"horizon": 2, "patience": 3, "relearn_every": 5, "max_steps": 50}
    converted = {name: number(value) for name, value in options.items()}
    plain, other = lake(keep_route=False, **options), lake(keep_route=np.False_, **converted)
    assert masks(plain, 20) == masks(other, 20)


def test_a_wrapper_with_numpy_arguments_is_saved_and_certified():
    env = lake(risk=np.float32(0.1), max_steps=np.int32(100), model=np.str_("layered"))
    roam(env, 5)
    env.save("s.npz")
    with pytest.warns(UserWarning):  # noqa: PT030 (five episodes certify little)
        assert env.certify().risk == 0.1


@pytest.mark.parametrize("seeds", [[42, 0, 7], np.array([42, 0, 7]), pd.Series([42.0, 0, 7])])
def test_seeds_may_be_listed(seeds):
    listed = shieldsmith.sweep(**BRIEF | {"arms": "unshielded", "seeds": seeds})
    alone = shieldsmith.sweep(**BRIEF | {"arms": "unshielded", "first_seed": 7})
    assert listed["seed"].values.tolist() == [0, 7, 42]
    xr.testing.assert_equal(listed["train_return"].sel(seed=[7]), alone["train_return"])
    with pytest.raises(InputError, match="exclude each other"):
        experiment(seeds=seeds, first_seed=1)
    with pytest.raises(InputError, match="twice"):
        experiment(seeds=[*seeds, 7])


def test_traces_are_a_sequence():
    found = []

    def shield(seen):
        found[:] = [seen.traces()]
        return np.ones_like(seen.available)

    experiment(arms=Arm("mine", shield=shield))
    (traces,), listed = found, list(found[0])
    assert isinstance(traces, Sequence)
    assert len(listed) == 10
    for index in (-1, np.int64(3), slice(-5, None), slice(None, None, -3), slice(20, 30)):
        assert traces[index] == listed[index]
    assert list(reversed(traces)) == listed[::-1]
    assert traces.index(listed[4]) == listed.index(listed[4])
    assert random.Random(0).sample(traces, 3) == random.Random(0).sample(listed, 3)
    assert shieldsmith.learn(traces[2:]).states == shieldsmith.learn(listed[2:]).states
