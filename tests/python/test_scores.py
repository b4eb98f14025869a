"""Scores have exact ends, and their aggregates are rliable's."""

import numpy as np
import pytest
import xarray as xr

import shieldsmith
from shieldsmith import Arm, InputError, World
from shieldsmith._random_agent import random_return

pytestmark = pytest.mark.filterwarnings("ignore:.*(never reached|over its risk)")
HEAD = "state,action,next_state,probability,reward,terminal,label\n"
TINY = {"seeds": 2, "iterations": 2, "episodes": 100, "eval_episodes": 20, "threads": 1}


def choice(name, careful, bold, idle):
    rows = (
        f",,s,1\ns,careful,x,1,{careful},1,goal\ns,bold,y,1,{bold},1,unsafe\ns,idle,x,1,{idle},1,\n"
    )
    return World.from_text(f"# spec = G !unsafe\n{HEAD}{rows}", name)


def by_runs(values):
    return xr.DataArray(values, dims=("world", "arm", "seed"))


def test_the_random_agent_picks_among_the_available_actions():
    text = HEAD + ',,a,.5\n,,"#b,",.5\na,x,a,1,1,0,\na,y,end,1,10,1,\n"#b,",x,"#b,",1,-1,0,\n'
    assert random_return(text, 1) == pytest.approx((5.5 - 1) / 2)
    assert random_return(text, 3) == pytest.approx((5.5 * 1.75 - 3) / 2)


def test_the_random_agent_collects_a_bonus_once():
    text = "===Layout===\n######\n#E  G#\n######\n===Rewards===\n######\n# a  #\n######\na:20\n"

    def mean_of_all_walks(tile, has_bonus, steps):
        if steps == 0 or tile == 3:
            return 0
        total = 0
        for to in tile, tile, max(tile - 1, 0), tile + 1:
            reward = 100 if to == 3 else 20 if to == 1 and not has_bonus else -0.5
            total += reward + mean_of_all_walks(to, has_bonus or to == 1, steps - 1)
        return total / 4

    assert random_return(text, 7) == pytest.approx(mean_of_all_walks(0, False, 7))


def test_an_agent_that_acts_at_random_scores_0_over_its_own_steps():
    def uniform(seen):
        return np.full(seen.tries.shape, 0.25)

    arms = [Arm("random", policy=uniform, max_steps=[12, 40])]
    sizes = {"seeds": 2, "iterations": 1, "episodes": 1, "eval_episodes": 10_000}
    scores = shieldsmith.scores(shieldsmith.sweep(worlds="zigzag4", arms=arms, **sizes))
    short, long = scores["random_return"].values[0]
    assert short - long > 10
    assert np.abs(scores.mean("seed")).max() < 0.02


def test_a_tables_steps_hold_unless_the_arm_sets_its_own():
    text = "# spec = G !unsafe\n# max_steps = 4\n" + HEAD + ",,s,1\ns,a,s,1,1,0,\ns,b,s,1,0,0,\n"
    with pytest.warns(UserWarning, match="unsafe"):
        results = shieldsmith.sweep(
            worlds=World.from_text(text), arms=["unshielded", Arm("long", max_steps=200)], **TINY
        )
    scores = shieldsmith.scores(results)
    assert scores["random_return"].values.tolist() == [[2, 100]]
    assert scores["optimum"].values.tolist() == [[4, 200]]


def test_an_optimal_arm_scores_1_on_any_scale_and_beside_any_arm():
    worlds = [choice("small", -1e-3, -2e-3, -3e-3), choice("large", 1e6, 0, -5e6)]
    results = shieldsmith.sweep(worlds=worlds, arms=["oracle", Arm("idle", alpha=1e-9)], **TINY)
    scores = shieldsmith.scores(results)
    assert scores.dims == ("world", "arm", "seed")
    assert scores.sel(arm="oracle").values == pytest.approx(1)
    alone = shieldsmith.scores(results.sel(world="large", arm="oracle"))
    assert alone.values.tolist() == [[scores.sel(world="large", arm="oracle").values.tolist()]]
    turned = shieldsmith.scores(results.transpose("seed", "iteration", "arm", "world"))
    xr.testing.assert_identical(turned, scores)
    with pytest.raises(InputError, match="lack the axis seed"):
        shieldsmith.scores(results.mean("seed", keep_attrs=True))


def test_there_is_no_score_without_a_scale():
    doomed = World.from_text(f"# spec = G !unsafe\n{HEAD},,s,1\ns,a,x,1,1,1,unsafe__goal\n", "doom")
    worlds = [choice("tempting", 1, 100, 0), doomed, choice("fine", 1, 0, 0)]
    results = shieldsmith.sweep(worlds=worlds, arms="oracle", **TINY)
    with pytest.warns(UserWarning, match="missing on tempting, where a random agent earns"):
        scores = shieldsmith.scores(results)
    assert scores.count(["arm", "seed"]).values.tolist() == [0, 0, 2]
    with pytest.warns(UserWarning, match="no value on tempting, doom"):
        typical = shieldsmith.interquartile_mean(scores)
    assert (typical["value"].item(), typical.attrs["worlds"]) == (pytest.approx(1), 1)


def test_the_aggregates_of_a_few_numbers():
    scores = by_runs([[[0, 1, 2, 3]], [[4, 5, 6, 1000]]])
    assert shieldsmith.interquartile_mean(scores)["value"].item() == 3.5
    profile = shieldsmith.performance_profile(scores, [-1, 1, 3, 1000]).squeeze("arm")
    assert profile["share"].values.tolist() == [1, 0.75, 0.5, 0]
    assert (profile["low"].values.tolist(), profile["high"][2]) == ([1, 0.5, 0.5, 0], 0.5)
    assert shieldsmith.interquartile_mean(scores[..., :1])["low"].isnull()
    with pytest.raises(InputError, match="by world, arm and seed"):
        shieldsmith.interquartile_mean(scores.values)


@pytest.mark.parametrize(("worlds", "seeds"), [(1, 2), (1, 3), (3, 5), (1, 10)])
def test_the_wide_interval_covers_with_few_seeds(worlds, seeds):
    scores = by_runs(np.random.default_rng(0).normal(0.5, 0.1, (worlds, 500, seeds)))
    found = shieldsmith.interquartile_mean(scores, resamples=300)
    assert ((found["wide_low"] <= 0.5) & (found["wide_high"] >= 0.5)).mean() >= 0.93


def test_the_aggregates_agree_with_rliable():
    library = pytest.importorskip("rliable.library", reason="rliable is not installed")
    from rliable.metrics import aggregate_iqm

    random = np.random.default_rng(0)
    theirs = random.gamma(2, 0.1, (10, 7)) + np.linspace(0, 0.6, 7)  # by run and task
    ours, thresholds = by_runs(theirs.T[:, None, :]), np.linspace(0, 1.2, 13)
    np.random.seed(0)  # rliable draws from NumPy's global generator
    value, interval = library.get_interval_estimates(
        {"a": theirs}, lambda x: np.array([aggregate_iqm(x)]), reps=5000
    )
    found = shieldsmith.interquartile_mean(ours).squeeze("arm")
    assert found["value"].item() == pytest.approx(value["a"][0], rel=1e-12)
    width = np.ptp(interval["a"])
    assert [found["low"], found["high"]] == pytest.approx(interval["a"][:, 0], abs=0.03 * width)

    shares, bands = library.create_performance_profile({"a": theirs}, thresholds, reps=2000)
    profile = shieldsmith.performance_profile(ours, thresholds).squeeze("arm")
    assert profile["share"].values == pytest.approx(shares["a"])
    assert np.array([profile["low"], profile["high"]]) == pytest.approx(bands["a"], abs=1.01 / 70)
