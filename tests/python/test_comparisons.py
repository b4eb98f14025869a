"""Intervals cover as they say, and tests find few differences that are none."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from shieldsmith import InputError, compare
from shieldsmith.comparisons import holm
from shieldsmith.report.statistics import estimate


def results_of(**metrics):
    """Each metric is by world, arm and seed, or by iteration too. The arms are a, b, ..."""
    axes = "world", "arm", "seed", "iteration"
    arrays = {name: np.asarray(values, float) for name, values in metrics.items()}
    data = xr.Dataset({name: (axes[: values.ndim], values) for name, values in arrays.items()})
    data["done"] = axes[:3], np.ones([data.sizes[axis] for axis in axes[:3]])
    arms, iterations = list("abcd"[: data.sizes["arm"]]), range(data.sizes.get("iteration", 1))
    return data.assign_coords(arm=arms, iteration=iterations)


@pytest.mark.parametrize("seeds", [2, 3, 5, 10])
def test_intervals_of_means_and_ratios_cover_as_they_say(seeds):
    random = np.random.default_rng(seeds)
    draws = random.normal([[50], [100]], [[3], [1]], (1000, 2, seeds))
    means = [estimate(ours) for ours, _ in draws]
    ratios = [estimate(ours, theirs) for ours, theirs in draws]
    assert 0.93 <= np.mean([one.low <= 50 <= one.high for one in means]) <= 0.97
    assert 0.93 <= np.mean([one.low <= 0.5 <= one.high for one in ratios]) <= 0.97


def test_an_interval_is_students_and_a_ratios_is_fiellers():
    values, baseline = np.array([3, 9, 4, np.nan, 7]), np.array([20, 31, 22, 25, 24])
    found, pairs = estimate(values), np.isfinite(values)
    expected = stats.t.interval(0.95, 3, np.nanmean(values), stats.sem(values[pairs]))
    assert (found.low, found.high) == pytest.approx(expected)
    ratio = estimate(values, baseline)
    for end in ratio.low, ratio.high:
        assert stats.ttest_rel(values[pairs], end * baseline[pairs]).pvalue == pytest.approx(0.05)
    assert np.isnan(estimate(values, np.array([0, 0, 9, 0, 0])).high)


def test_holm_steps_down_and_skips_what_was_not_tested():
    adjusted = holm(np.array([[0.04, np.nan, 0.01], [0.035, 0.005, 0.9]]))
    np.testing.assert_allclose(adjusted, [[0.105, np.nan, 0.04], [0.105, 0.025, 0.9]])


def test_counts_are_summed_returns_are_late_and_seeds_are_paired():
    values = np.random.default_rng(0).normal(size=(2, 3, 6, 10))
    results = results_of(train_violations=values, eval_return=values, final_return=values[..., 0])
    for metric, runs in {
        "train_violations": values.sum(-1),
        "eval_return": values[..., -5:].mean(-1),
        "final_return": values[..., 0],
    }.items():
        table = compare(results, "b", metric)
        assert table["arm"].values.tolist() == ["a", "c"]
        expected = stats.ttest_rel(runs[:, [0, 2]], runs[:, [1, 1]], axis=-1)
        np.testing.assert_allclose(table["difference"], (runs[:, [0, 2]] - runs[:, [1]]).mean(-1))
        np.testing.assert_allclose(table["p_value"], holm(expected.pvalue))
        np.testing.assert_allclose([table["low"], table["high"]], expected.confidence_interval())


def test_arms_with_other_seeds_get_welchs_test():
    ours, theirs = [1, 5, 3, np.nan, np.nan, np.nan, np.nan], [np.nan] * 3 + [10, 11, 12, 15]
    row = compare(results_of(x=[[theirs, ours]]), "a", "x").squeeze()
    expected = stats.ttest_ind(ours[:3], theirs[3:], equal_var=False)
    assert (row["difference"], row["paired"]) == (-9, False)
    assert row["p_value"] == pytest.approx(expected.pvalue)


def test_seeds_that_agree_by_chance_prove_nothing():
    table = compare(results_of(x=[[[0, 0], [1, 1], [0, 0]]]), "a", "x")
    assert table["unadjusted_p_value"].values.tolist() == [[0.5, 1]]
    assert table["low"].isnull().all()


@pytest.mark.parametrize("seeds", [2, 5])
@pytest.mark.parametrize("kind", ["normal", "small counts", "skewed"])
def test_two_sets_of_seeds_of_one_arm_rarely_differ(seeds, kind):
    random, shape = np.random.default_rng(0), (2000, 2, seeds)
    values = {
        "normal": random.normal(size=shape),
        "small counts": random.poisson(1, shape),
        "skewed": random.lognormal(3, 1.5, shape).round(),
    }[kind]
    p_values = compare(results_of(x=values), "a", "x")["unadjusted_p_value"].values
    assert np.mean(p_values < 0.05) <= 0.06


def test_what_cannot_be_compared_is_named():
    results = results_of(x=[[[1, 2, 4], [2, 5, np.nan], [1, np.nan, np.nan]]])
    with pytest.warns(UserWarning, match="1 of the comparisons") as warned:
        table = compare(results, "a", "x")
    assert ["leave out seeds" in str(one.message) for one in warned] == [True, False]
    assert table["seeds"].values.tolist() == [[2, 1]]
    with pytest.raises(InputError, match=r"'z' is no arm. There are a, b, c"):
        compare(results, "z", "x")
    with pytest.raises(InputError, match="'y' is no metric"):
        compare(results, "a", "y")
    with pytest.raises(InputError, match="no arm to compare"):
        compare(results.sel(arm="a"), "a", "x")
