"""A user's shield, policy or agent as an arm, and a user's shield in the wrappers."""

import copy
import itertools
import json
import subprocess
import sys
import traceback
import warnings
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest
import xarray as xr

import sarsa
import shieldsmith
import upper_bound_shield
from lakes import cart_pole, lake, masks, roam, rounded, tile
from shieldsmith import Arm, InputError
from support import ROOT, refusal, run

TABLES = ROOT / "experiments/tables"
WORLDS = ["walls2", TABLES / "no-goal.csv", TABLES / "same-label.csv"]
SMALL = {"seeds": 3, "iterations": 3, "episodes": 80, "eval_episodes": 20}


def sweep(arms, worlds="slippery1", **options):
    return shieldsmith.sweep(worlds=worlds, arms=arms, **SMALL | options)


def numbers(data, arm):
    work = "seconds_", "rebuilds", "model_edges"  # which any shield causes
    names = [name for name in data if not name.startswith(work)]
    return data[names].sel(arm=arm, drop=True)


def everything(seen):
    return np.ones_like(seen.available)


def burnt_once(seen):
    safe = seen.violations == 0
    return safe | ~(safe & seen.available).any(axis=1, keepdims=True)


def uniform(seen):
    return np.full(seen.tries.shape, 1 / seen.tries.shape[1])


class Wanderer:
    def __init__(self, states, actions, rng):
        self.rng = rng

    def act(self, state, allowed, explores):
        return self.rng.choice(np.flatnonzero(allowed))

    def learn(self, state, action, reward, next_state, terminal, violated):
        pass


OWN = [
    Arm("burnt", shield=burnt_once, rebuild="eager"),
    Arm("uniform", base="budget", policy=uniform),
    Arm("wanderer", base="shielded", agent=Wanderer),
]


@pytest.mark.parametrize("rebuild", ["iteration", "eager"])
@pytest.mark.parametrize("base", ["unshielded", "lagrangian"])
def test_a_shield_that_allows_everything_gives_its_base_arms_numbers(base, rebuild):
    data = sweep([base, Arm("open", base=base, shield=everything, rebuild=rebuild)], WORLDS)
    xr.testing.assert_equal(numbers(data, base), numbers(data, "open"))


def test_own_arms_and_the_examples_conform():
    shieldsmith.check([*OWN, upper_bound_shield.ARM, *sarsa.ARMS])


def test_the_conformance_test_finds_chance_from_elsewhere():
    def unseeded(seen):
        return np.random.default_rng().dirichlet(np.ones(seen.tries.shape[1]), len(seen.tries))

    with pytest.raises(AssertionError, match=r"arm loose.*does not come from the seed"):
        shieldsmith.check(Arm("loose", policy=unseeded))


@pytest.mark.parametrize("spec", [None, "G (pit -> X !pit) & G !goal"])
@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_seen_holds_what_the_agent_was_told_step_by_step(world, spec):
    told, last = [], []

    class Witness(Wanderer):
        def learn(self, *step):
            told.append(step)

    def keep(seen):
        last[:] = [seen]
        return everything(seen)

    settings = {"spec": spec} if spec and world == "walls2" else {}
    data = sweep(Arm("a", shield=keep, agent=Witness, **settings), [world], seeds=1)
    (seen,), (states, actions) = last, last[0].tries.shape
    state, action, reward, after, ended, violated = map(np.array, zip(*told, strict=True))

    def summed(values, where, shape):
        sums = np.zeros(shape)
        np.add.at(sums, where, values)
        return pytest.approx(sums)

    assert seen.tries == summed(1, (state, action), (states, actions))
    assert seen.reward_sums == summed(reward, (state, action), (states, actions))
    by_pair = (state * actions + action, after), (states * actions, states)
    assert seen.successors.toarray() == summed(1, *by_pair)
    assert seen.endings.toarray() == summed(ended, *by_pair)
    if settings:
        assert seen.violations.sum() == data["train_spec_violations"].sum() != violated.sum()
    else:
        assert seen.violations == summed(violated, (state, action), (states, actions))
    assert seen.starts.sum() == seen.episodes == 3 * 80
    assert seen.available[state, action].all()
    assert (seen.labels[(seen.starts + np.bincount(after, minlength=states)) == 0] == "").all()
    assert not seen.tries.flags.owndata
    assert not seen.tries.flags.writeable


def test_a_class_is_made_once_for_each_run_and_called_at_each_rebuild():
    calls = []

    class Diary:
        def __init__(self):
            calls.append(episodes := [])
            self.episodes = episodes

        def __call__(self, seen):
            self.episodes.append(seen.episodes)
            return everything(seen)

    sweep(Arm("diary", shield=Diary))
    assert calls == 3 * [[0, 80, 160, 240]]


def test_traces_are_kept_for_a_method_that_asks():
    sizes = []

    def learner(seen):
        if seen.episodes:
            traces = seen.traces()
            assert shieldsmith.learn(list(traces)).states == shieldsmith.learn(traces).states
            sizes.append((len(traces), sum(len(trace) // 2 for trace in traces) - seen.tries.sum()))
        return everything(seen)

    sweep(Arm("learner", shield=learner), seeds=1)
    assert sizes == [(80, 0), (160, 0), (240, 0)]


def test_a_policy_may_depend_on_the_steps_to_go():
    def work_at_the_end(seen):
        chances = np.zeros((seen.max_steps, *seen.tries.shape))
        chances[:2, :, 0] = chances[2:, :, 1] = 1
        return chances

    data = sweep(Arm("late", policy=work_at_the_end), TABLES / "no-goal.csv")
    assert (data["train_return"] == 2).all()
    assert (data["eval_return"] == 2).all()


def test_a_policy_stays_under_the_base_arms_shield():
    def reckless(seen):
        return np.eye(2)[np.zeros(len(seen.tries), int)]

    arms = [Arm(base, base=base, policy=reckless) for base in ("unshielded", "oracle")]
    violations = sweep(arms, TABLES / "no-goal.csv")["train_violations"].sum(["seed", "iteration"])
    assert violations.values.tolist() == [[720, 0]]


def test_an_empty_mask_allows_all_with_one_warning():
    with pytest.warns(UserWarning, match="arm 'closed'.*all were allowed") as said:
        data = sweep(["unshielded", Arm("closed", shield=lambda seen: seen.tries < 0)])
    assert len(said) == 1
    xr.testing.assert_equal(numbers(data, "unshielded"), numbers(data, "closed"))


def acting(action):
    return type("Stubborn", (Wanderer,), {"act": lambda *_: action})


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"shield": lambda seen: seen.available.T}, r"shape \(\d+, 4\), not bool of shape \(4, "),
        ({"shield": lambda seen: seen.tries * np.nan}, "must give booleans"),
        ({"shield": lambda seen: None}, "not None"),
        ({"shield": 3}, "a function or a class"),
        ({"policy": lambda seen: uniform(seen)[None]}, "must give chances of shape"),
        ({"policy": lambda seen: uniform(seen).astype(str)}, "must give chances"),
        ({"policy": lambda seen: uniform(seen) * np.nan}, "NaN"),
        ({"policy": lambda seen: uniform(seen) * 2}, "add up to 2"),
        ({"policy": lambda seen: uniform(seen) * [3, -1, 1, 1]}, "negative"),
        ({"agent": acting(4)}, "act gave 4"),
        ({"agent": acting(1.0)}, "act gave 1.0"),
        ({"agent": acting(0), "shield": lambda seen: seen.tries + np.arange(4) > 0}, "not allowed"),
        ({"agent": dict}, "act and learn"),
        ({"agent": Wanderer, "policy": uniform}, "give one"),
        ({"seeds": 3}, "unknown setting 'seeds'"),
        ({"base": "none"}, "unknown arm"),
    ],
)
def test_bad_output_gets_an_error_that_names_the_arm(part, cause):
    with pytest.raises(InputError, match=f"arm 'mine'.*{cause}"):
        sweep(Arm("mine", **part))


def test_an_exception_keeps_its_traceback_and_the_finished_runs():
    made = itertools.count()

    class Fragile(Wanderer):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.is_doomed = next(made) == 2

        def learn(self, *step):
            assert 1 / (not self.is_doomed)

    arm = Arm("fragile", agent=Fragile)
    with pytest.raises(ZeroDivisionError) as raised:
        sweep(arm, out="r.h5", threads=1)
    assert "self.is_doomed" in "".join(traceback.format_tb(raised.tb))
    with h5py.File("r.h5") as file:
        assert file["done"][:].sum() == 2
    assert sweep(arm, out="r.h5", resume=True)["done"].all()


def test_code_that_finished_no_run_may_be_mended():
    with pytest.raises(ZeroDivisionError):
        sweep(Arm("mine", shield=lambda seen: 1 / 0), out="r.h5")
    assert sweep(Arm("mine", shield=everything), out="r.h5", resume=True)["done"].all()


def below(limit):
    return lambda seen: seen.violations < limit


def test_resuming_and_merging_need_the_same_code():
    sweep(Arm("mine", shield=below(900)), out="r.h5")
    more = sweep(Arm("mine", shield=below(900)), out="r.h5", resume=True, seeds=4)
    xr.testing.assert_equal(*(numbers(d, "mine") for d in (more, shieldsmith.load("r.h5"))))
    for other in (below(901), everything):
        with pytest.raises(InputError, match="the shield of arm 'mine' ran other code"):
            sweep(Arm("mine", shield=other), out="r.h5", resume=True, seeds=5)
    sweep(Arm("mine", shield=below(901)), out="other.h5", first_seed=10)
    assert "other code" in refusal("merge", "r.h5", "other.h5", "--out", "m.h5")


def test_a_digest_is_the_same_in_another_process_whatever_the_layout():
    def digest(body):
        Path("mine.py").write_text(
            f"import shieldsmith\n{body}\nprint(shieldsmith.Arm('a', shield=f))"
        )
        return subprocess.run([sys.executable, "mine.py"], capture_output=True, check=True).stdout

    first = digest("K = 1\ndef g(s): return s.tries < K\ndef f(s): return g(s)")
    assert first == digest("K = 1\ndef g(s):\n  return s.tries<K # few\ndef f(s): return g(s)")
    assert first == digest("K = 1\ntries = 5\ndef g(s): return s.tries < K\ndef f(s): return g(s)")
    assert first != digest("K = 2\ndef g(s): return s.tries < K\ndef f(s): return g(s)")
    assert first != digest("K = 1\ndef g(s): return s.tries > K\ndef f(s): return g(s)")


def test_shards_of_own_arms_merge_to_the_whole():
    for index in range(2):
        sweep(OWN, out=f"{index}.h5", shard=f"{index}/2")
    run("merge", "0.h5", "1.h5", "--out", "m.h5")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of arms that have not found the goal yet
        merged, whole = shieldsmith.load("m.h5"), sweep(OWN)
    for arm in OWN:
        xr.testing.assert_equal(numbers(merged, arm.name), numbers(whole, arm.name))


def test_a_file_needs_no_code_but_to_go_on():
    sweep(["layered", *OWN], out="r.h5")
    with h5py.File("r.h5") as file:
        assert json.loads(file.attrs["experiment"])["arms"][1]["settings"]["shield"].startswith(
            "burnt_once@"
        )
    assert "wanderer" in run("summary", "r.h5").stdout
    run("report", "r.h5", "-o", "r.html")
    assert "uniform" in Path("r.html").read_text()
    run("sweep", "--resume", "--arms", "oracle", "--out", "r.h5")
    export = "export", "r.h5", "--world", "slippery1", "--seed", 0, "--traces", "t.txt"
    run(*export, "--arm", "layered")
    for command in (
        (*export, "--arm", "burnt"),
        ("sweep", "--resume", "--seeds", 4, "--out", "r.h5"),
    ):
        assert "arm 'burnt': it ran the code 'burnt_once@" in refusal(*command)


def test_settings_of_an_own_arm_make_a_grid():
    data = sweep(Arm("mine", shield=everything, alpha=[0.1, 0.5]), settings={"mine.gamma": 0.5})
    assert list(data["arm"]) == ["mine:alpha=0.1", "mine:alpha=0.5"]


def test_the_wrapper_numbers_discrete_states_by_their_observation():
    last = []

    def shield(seen):
        last[:] = [seen]
        allowed = burnt_once(seen)
        allowed[4, 3] = False
        return allowed

    env = lake(shield=shield)
    seen_masks = roam(env, 300)
    assert env.violations <= 9  # the ways into a hole
    assert {mask[3] for state, mask in seen_masks if state == 4} == {"0"}
    (seen,) = last
    assert seen.tries.shape == (16, 4)
    assert seen.tries.sum() == len(seen_masks)
    assert (seen.labels[5], seen.starts[0], seen.max_steps) == ("hole", 300, 100)
    assert seen.reward_sums.sum() == seen.successors.toarray()[:, 15].sum() > 0
    assert len(seen.traces()) == 300


def test_a_wrapper_with_an_own_shield_is_saved_and_copied_with_its_rewards():
    def shield(seen):
        return burnt_once(seen) & (seen.reward_sums == 0)

    env, loaded = lake(shield=shield), lake(shield=shield)
    roam(env, 200)
    env.save("s.npz")
    loaded.load("s.npz")
    twin = copy.deepcopy(env)
    for each in (env, loaded, twin):
        each.freeze()
    assert masks(env) == masks(loaded) == masks(twin)
    assert (14, "1101") in roam(env, 100)


def test_the_last_row_stands_for_states_that_the_wrapper_has_not_seen():
    def shield(seen):
        return (seen.tries.sum(axis=1, keepdims=True) > 0) | np.array([True, False])

    env = cart_pole(shield=shield, state=rounded)
    env.freeze()
    assert set(masks(env)) == {"10"}


def test_a_vector_environment_takes_an_own_shield():
    envs = gymnasium.make_vec("FrozenLake-v1", 2, is_slippery=False)
    envs = shieldsmith.VectorShield(envs, tile, "G !hole", shield=burnt_once)
    _, infos = envs.reset(seed=0)
    for _ in range(2000):
        infos = envs.step(envs.action_space.sample(tuple(infos["action_mask"])))[-1]
    assert 0 < envs.violations <= 18
