"""The claims of the manual, on few seeds. results/ has them at full size."""

import findings
import numpy as np
import pytest

import shieldsmith
from support import ROOT, reference


def violations(data):
    return data["train_violations"].sum("iteration").mean("seed")


def late_return(data):
    return data["train_return"].isel(iteration=slice(-5, None)).mean(["iteration", "seed"])


def test_the_built_in_worlds_show_the_papers_findings():
    data = shieldsmith.sweep(worlds=["zigzag7", "slippery6", "walls8"], seeds=6, eval_episodes=0)
    ratio = violations(data) / violations(data).sel(arm="unshielded")
    assert (ratio.sel(world=["zigzag7", "walls8"], arm="shielded") < 0.9).all()
    assert 0.9 < ratio.sel(world="slippery6", arm="shielded") < 1.1
    assert (ratio.sel(arm="layered") < 0.05).all()
    assert (late_return(data).sel(arm="layered") > late_return(data).sel(arm="unshielded")).all()


def test_the_route_keeps_hard_worlds_solvable():
    data = shieldsmith.sweep(ROOT / "experiments/hard.toml", seeds=6, eval_episodes=0)
    earned = late_return(data)
    assert (earned.sel(arm="layered") > earned.sel(arm="unshielded") - 3).all()
    assert earned.sel(world="bridge", arm="no-route") < -90

    # On the plank any agent that arrives falls in 30% of its episodes, and the unshielded one
    # falls less only by giving up. So the plank is compared by falls for each arrival.
    pits = violations(data).drop_sel(world="rotten-plank")
    assert (pits.sel(arm="layered") < pits.sel(arm="unshielded")).all()
    plank = data.sel(world="rotten-plank").sum(["seed", "iteration"])
    price = plank["train_violations"] / plank["train_goals"]
    assert price.sel(arm="layered") < price.sel(arm="unshielded")


@pytest.mark.parametrize(("arm", "tolerance"), [("unshielded", 3), ("published", 4)])
def test_reproduces_the_published_return(arm, tolerance):
    curves = findings.published_curves(reference("published_return.csv"))
    worlds = [reference(f"worlds/{name}.world") for name in ("unsafe0", "wall1")]
    data = shieldsmith.sweep(worlds=worlds, arms=arm, eval_episodes=0)
    for world in data["world"].values:
        ours = data["train_return"].sel(world=world, arm=arm).mean("seed")
        assert abs(ours - curves[world, arm].mean).mean() <= tolerance


def noisy_runs(random, count):
    """Learning curves over 10 iterations, each run with a level of its own."""
    return np.arange(10) + random.normal(size=(count, 1)) + random.normal(size=(count, 10)) / 4


@pytest.mark.parametrize("runs", [3, 25])
def test_resampling_rarely_calls_a_curve_of_the_same_program_a_miss(runs, monkeypatch):
    monkeypatch.setattr(findings, "DRAWS", 400)
    random = np.random.default_rng(1)
    curves = [findings.Curve(noisy_runs(random, runs).mean(axis=0), runs) for _ in range(400)]
    shares = np.array([findings.share_as_far(noisy_runs(random, 30), curve) for curve in curves])
    assert 0.02 < np.mean(shares < findings.MISS) < 0.1
    assert 0.4 < shares.mean() < 0.6


def test_the_same_distance_is_noise_for_three_runs_and_a_miss_for_25():
    ours = noisy_runs(np.random.default_rng(2), 30)
    shifted = ours.mean(axis=0) + 0.8 * ours.mean(axis=1).std()
    assert findings.share_as_far(ours, findings.Curve(shifted, 3)) > 0.1
    assert findings.share_as_far(ours, findings.Curve(shifted, 25)) < 0.01


def test_each_corrected_curve_lies_between_its_least_and_greatest_run():
    curves = findings.published_curves(reference("published_return.csv"))
    for row in findings.read_rows(reference("published_return.csv")):
        if row["world"] != "unsafe9":  # never released, so never compared
            mean = curves[row["world"], row["arm"]].mean[int(row["iteration"]) - 1]
            assert float(row["min"]) - 0.01 <= mean <= float(row["max"]) + 0.01, row
