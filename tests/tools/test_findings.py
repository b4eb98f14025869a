"""The claims of the manual, on few seeds. results/ has them at full size."""

import csv

import pytest

import shieldsmith
from support import REFERENCE, ROOT, needs_reference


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


@needs_reference
@pytest.mark.parametrize(("arm", "tolerance"), [("unshielded", 3), ("published", 4)])
def test_reproduces_the_published_return(arm, tolerance):
    with open(REFERENCE / "published_return.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["arm"] == arm]
    worlds = [REFERENCE / f"worlds/{name}.world" for name in ("unsafe0", "wall1")]
    data = shieldsmith.sweep(worlds=worlds, arms=arm, eval_episodes=0)
    for world in data["world"].values:
        published = [float(row["mean"]) for row in rows if row["world"] == world]
        ours = data["train_return"].sel(world=world, arm=arm).mean("seed")
        assert abs(ours - published).mean() <= tolerance
