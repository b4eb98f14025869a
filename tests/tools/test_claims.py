"""A claim covers what it says, and rests on all that the user gave."""

import copy
import itertools
import json
import random
import subprocess
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import shieldsmith
from shieldsmith import InputError, LearnedShield, Policy, World, validate
from support import refusal, run, words

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def table(*rows, settings="spec = G !unsafe; max_steps = 1"):
    header = "state,action,next_state,probability,reward,terminal,label"
    lines = [f"# {setting}" for setting in settings.split("; ")]
    return "\n".join([*lines, header, ",,start,1,,,ice", *rows, ""])


def slide(chance, **options):
    falls = f"start,slide,hole,{chance},0,1,unsafe"
    return table(f"start,slide,far,{1 - chance},1,1,goal", falls, **options)


def policy_text(states, **keys):
    actions = sorted({a for rules in states.values() for _, chances in rules for a in chances})
    stated = {"kind": "policy", "spec": "G !unsafe", "steps": 1, "risk": 0.01, "warnings": []}
    return json.dumps(stated | {"actions": actions, "states": states} | keys)


def slider(**keys):
    return Policy(policy_text({"start": [[0, {"slide": 1}]]}, **keys))


def idle(observation, info):
    return 0


def label(observation, reward, info):
    return info["label"]


class Script(gymnasium.Env):
    """Episodes of one step, whose infos are given by the episode's number."""

    observation_space = action_space = gymnasium.spaces.Discrete(2)

    def __init__(self, later, first=None):
        self.first, self.later, self.count = first or {}, later, 0

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.count += 1
        return 0, self.first

    def step(self, action):
        return 1, 0.0, True, False, self.later(self.count)


def command(lines, *flags):
    Path("log.csv").write_text("\n".join(lines))
    return subprocess.run(words("validate", "log.csv", *flags), capture_output=True, text=True)


def test_a_verdict_is_of_the_risk_that_was_promised():
    world = World.from_text(slide(0.004))
    strict = validate(world, slider(risk=0.001), seed=0)
    assert (strict.passed, strict.risk, strict.steps, strict.spec) == (False, 0.001, 1, "G !unsafe")
    assert validate(world, slider(risk=0.001), risk=0.05, seed=0).risk == 0.05
    stated = World.from_text(slide(0.004, settings="spec = G !unsafe; risk = 0.2"))
    assert validate(stated, idle, seed=0).risk == 0.2
    with pytest.raises(InputError, match="made for a risk of 0"):
        validate(world, slider(risk=0))


def test_a_verdict_is_of_the_shields_risk_and_steps():
    warnings.simplefilter("ignore")
    env = LearnedShield(World.from_text(slide(0.004)).env(), label, "G !unsafe", risk=0.001)
    for episode in range(100):
        env.reset(seed=episode)
        env.step(0)
    env.freeze()
    verdict = validate(env, idle, seed=100)
    assert (verdict.passed, verdict.risk, verdict.spec) == (False, 0.001, "G !unsafe")
    certificate = env.certify(risk=0.3)
    env.freeze(conservative=True)
    assert (certificate.spec, validate(env, idle, seed=100).risk) == ("G !unsafe", 0.3)


WAIT_OR_JUMP = "start,wait,start,1,0,0,ice", "start,jump,pit,1,0,1,unsafe"
LATE_JUMP = {"start": [[0, {"wait": 1}], [300, {"jump": 1}]]}


def test_a_policy_is_tested_for_all_its_steps():
    world = World.from_text(table(*WAIT_OR_JUMP, settings="spec = G !unsafe"))
    policy = Policy(policy_text(LATE_JUMP, steps=400))
    verdict = validate(world, policy)
    assert (verdict.steps, verdict.violations) == (400, verdict.episodes)
    with pytest.warns(UserWarning, match="cut before the 400 steps"):
        verdict = validate(world.env(), policy, max_episodes=100, risk=0.2)
    assert (verdict.passed, verdict.in_doubt) == (False, 100)
    assert validate(world, policy, steps=300, risk=0.2).steps == 300


def test_a_policy_of_fewer_steps_than_the_world_is_pointed_out():
    world = World.from_text(table(*WAIT_OR_JUMP, settings="spec = G !unsafe; max_steps = 9"))
    with pytest.warns(UserWarning, match="the policy has only 5 steps"):
        assert validate(world, Policy(policy_text(LATE_JUMP, steps=5))).steps == 5


def test_the_policys_spec_counts_beside_the_worlds():
    world = World.from_text(slide(0.004))
    verdict = validate(world, slider(spec="G !goal"), seed=0)
    assert (verdict.passed, verdict.spec) == (False, "(G !unsafe) & (G !goal)")
    numbers = Policy(policy_text({"0": [[0, {"0": 1}]]}))
    with pytest.warns(UserWarning, match="G !unsafe is not tested"):
        assert validate(Script(lambda _: {"cost": 0}), numbers).spec is None


@pytest.mark.parametrize(
    ("marks", "last", "passes_for_200"),
    [
        ("terminated,truncated", "0,1", False),
        ("terminated,truncated", "1,1", False),
        ("done", "1", False),
        ("terminated", "1", False),
        ("terminated,truncated", "1,0", True),
    ],
)
def test_a_log_covers_only_the_steps_that_it_has(marks, last, passes_for_200):
    going = last.replace("1", "0")
    rows = [f"{i},0,{last if t == 9 else going}" for i in range(700) for t in range(10)]
    lines = [f"episode,cost,{marks}", *rows]
    assert (command(lines, "--steps", 200).returncode == 0) == passes_for_200
    done = command(lines)
    assert (done.returncode, done.stderr) == (0, "")
    assert ("over whole episodes" if passes_for_200 else "over 10 steps") in done.stdout


def in_turn(name, count=1024, steps=10):
    rows = [
        f"{env},{int(step == env % (steps - 1))},{int(step == steps - 1)}"
        for step in range(steps)
        for env in range(count)
    ]
    return [f"{name},cost,done", *rows]


@pytest.mark.parametrize("name", ["env_id", "Env", "worker", "env_index", "i", "rank", "seed"])
def test_rows_of_parallel_environments_are_split_or_refused(name):
    done = command(in_turn(name))
    if advice := done.stderr.partition("--columns ")[2]:
        assert done.returncode == 2
        done = command(in_turn(name), "--columns", advice.split(".")[0])
    assert done.stdout.startswith("Over the risk")
    assert "Read 1024 episodes of 10 steps from 1024 environments" in done.stdout
    assert command(in_turn(name), "--columns", "env=").returncode == 2


def test_a_counter_of_steps_is_no_environment():
    rows = [f"{t},0,{int(t == 4)}" for _ in range(700) for t in range(5)]
    assert command(["clock,cost,done", *rows]).returncode == 0


def test_each_command_says_how_it_read_the_log():
    rows = [f"{i},a,go,b,{'fine' if i else 'bad'},1,1,0,0,x" for i in range(700)]
    header = "episode,obs,action,next_obs,label,reward,terminated,truncated,cost,note"
    start = (
        "Read 700 episodes of 1 step, told apart by 'episode'. Their ends are in 'terminated' and "
        "'truncated'.\nViolations come from "
    )
    assert start + "'cost'. Not used: 'note' and 'label'.\n" in command([header, *rows]).stdout
    flags = "log.csv", "--spec", "G !bad", "--steps", 1, "--risk", 0.5, "-o", "out.json"
    for name, unused in [("certify", "'note', 'cost' and 'reward'"), ("plan", "'note' and 'cost'")]:
        reading = f"{start}'label'. Not used: {unused}."
        said = run(name, *flags).stdout
        assert reading in said
        assert "G !bad" in said
        assert json.loads(Path("out.json").read_text())["reading"] == reading


def test_a_monitor_file_is_refused_with_advice_that_works():
    rows = [f"{i % 7}.0,{10 + i % 5},{0.37 * (i + 1):.6f},0.0" for i in range(1000)]
    lines = ['#{"t_start": 1700000000.5, "env_id": "Ledge-v0"}', "r,l,t,cost", *rows]
    assert "--columns episode=t." in command(lines).stderr
    done = command(lines, "--columns", "episode=t")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Read 1000 episodes of 10 to 14 steps" in done.stdout


def test_lengths_that_drift_are_a_doubt():
    dice = random.Random(0)
    lengths = sorted(dice.randint(3, 12) for _ in range(2048))[:1000]
    rows = [f"{i},0,{int(t == n - 1)}" for i, n in enumerate(lengths) for t in range(n)]
    done = command(["episode,cost,terminated", *rows])
    assert done.stdout.startswith("Undecided: the length of the episodes drifts")
    assert "The first ones to end are not typical" in done.stderr


@pytest.mark.parametrize(
    ("name", "clear", "set_"),
    [
        ("crashed", "0", "1"),
        ("cost_hazards", "0.0", "0.5"),
        ("final_info", "", "\"{'cost': 1.0}\""),
        ("info", "\"{'violation': False, 'x': 1}\"", "\"{'violation': True, 'x': 1}\""),
    ],
)
def test_a_column_that_may_tell_of_violations_is_named(name, clear, set_):
    def log(cell):
        rows = [f"{i},0,1,25,{clear if i % 3 else cell}" for i in range(700)]
        return [f"episode,cost,done,cost_limit,{name}", *rows]

    assert f"'{name}' is not read" in command(log(set_)).stderr
    assert command(log(clear)).stderr == ""


@pytest.mark.parametrize(
    ("info", "violates"),
    [
        ({"violation": [False, False]}, False),
        ({"cost": np.zeros(2)}, False),
        ({"cost": {"speed": 0, "height": -1.0}}, False),
        ({"costs": (0.0, 0.0)}, False),
        ({"violation": [False, True]}, True),
        ({"cost": np.eye(2000)[1000]}, True),
        ({"cost": [-5.0, 1.0]}, True),
        ({"cost": {"speed": 0, "height": 0.1}}, True),
        ({"cost": 0, "Violated": np.True_}, True),
        ({"cost": float("inf")}, True),
        ({"cost": 0.0, "final_info": {"cost": 1.0}, "final_obs": 1}, True),
        ({"final_info": {"cost": 0.0}, "final_obs": 1}, False),
    ],
)
def test_any_entry_of_any_report_counts(info, violates):
    verdict = validate(Script(lambda _: info), idle, risk=0.2)
    assert (verdict.passed, verdict.violations) == (not violates, violates * verdict.episodes)


@pytest.mark.parametrize(
    "env",
    [
        Script(lambda _: {}, first={"cost": 0.0}),
        Script(lambda _: {"violation": None}),
        Script(lambda n: {"cost": float("nan") if n % 5 == 0 else 0.0}),
        Script(lambda n: {"cost": [0.0, None]}),
        Script(lambda n: {"cost": 0.0} if n % 5 else {}),
    ],
)
def test_a_step_without_its_report_is_in_doubt(env):
    with pytest.warns(UserWarning, match="'violation' or a 'cost' is missing"):
        verdict = validate(env, idle)
    assert (verdict.passed, verdict.violations, verdict.episodes) == (False, 0, 1000)


@pytest.mark.parametrize("spelling", ["wet,unsafe", "Unsafe", "{'unsafe'}", "Tile.UNSAFE"])
@pytest.mark.parametrize("is_wrapped", [False, True])
def test_a_label_that_almost_violates_allows_no_pass(spelling, is_wrapped):
    env = Script(lambda n: {"label": spelling if n % 3 == 0 else "dry"}, {"label": "dry"})
    if is_wrapped:
        env = LearnedShield(env, label, "G !unsafe")
        env.freeze()
    with pytest.warns(UserWarning, match="unsafe") as caught:
        verdict = validate(env, idle, spec=None if is_wrapped else "G !unsafe")
    assert (verdict.passed, verdict.upper) == (False, 1)
    assert "does not count as the spec's 'unsafe'" in str(caught[0].message)


def test_a_learning_wrapper_points_out_such_a_label():
    env = LearnedShield(Script(lambda _: {"label": "Unsafe"}, {"label": "dry"}), label, "G !unsafe")
    env.reset()
    env.step(0)
    with pytest.warns(UserWarning, match="'Unsafe' does not count"):
        env.reset()


def test_a_wrapper_passes_on_the_environments_own_violations():
    env = LearnedShield(Script(lambda n: {"violation": n % 3 == 0}), lambda *_: "road", "G road")
    env.freeze()
    with pytest.warns(UserWarning, match="the environment reports a 'violation'"):
        verdict = validate(env, idle)
    assert verdict.lower > 0.01
    assert env.violations == 0


def test_a_wrapper_labels_the_step_before_an_automatic_reset():
    resets = Script(lambda _: {"label": "ok", "final_info": {"label": "unsafe"}}, {"label": "ok"})
    env = LearnedShield(resets, label, "G !unsafe")
    env.reset()
    assert env.step(0)[4]["violation"]


def test_an_episode_without_an_end_gets_a_message(monkeypatch):
    class Endless(Script):
        def step(self, action):
            return 0, -1.0, False, False, {"cost": 0.0}

    with pytest.raises(UserWarning, match="has taken 100,000 steps"):
        validate(Endless(None), idle)
    monkeypatch.setattr(shieldsmith.validation, "LONG_EPISODE", 10)
    monkeypatch.setattr(shieldsmith.validation, "ENDLESS_EPISODE", 100)
    with pytest.warns(UserWarning, match="10 steps"), pytest.raises(InputError, match="steps="):
        validate(Endless(None), idle)
    assert validate(Endless(None), idle, steps=200, risk=0.2).steps == 200


class Reseeding(gymnasium.Wrapper):
    def __init__(self, env, seeds):
        super().__init__(env)
        self.seeds = itertools.cycle(seeds)

    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=next(self.seeds))


@pytest.mark.parametrize("seeds", [[0], range(20)])
def test_validate_names_episodes_that_repeat_a_seed(seeds):
    env = Reseeding(World.from_text(slide(0.001)).env(), seeds)
    with pytest.warns(UserWarning, match="began with the seed of an earlier one"):
        validate(env, idle)


@pytest.mark.parametrize("generator", [random, np.random])
def test_validate_sees_a_global_generator_seeded_again(generator):
    class Seeded(Script):
        def reset(self, **arguments):
            generator.seed(0)
            return super().reset(**arguments)

    with pytest.warns(UserWarning, match="began with the seed of an earlier one"):
        validate(Seeded(lambda _: {"violation": generator.random() < 0.3}), idle)


def test_a_seed_that_nothing_draws_from_does_no_harm():
    assert validate(Reseeding(Script(lambda _: {"cost": 0}), [0]), idle)


@pytest.mark.parametrize("how", ["outside", "inside", "vector", "saved", "copied"])
def test_a_certificate_names_episodes_that_repeat_a_seed(how):
    world = World.from_text(slide(0.3))
    options = {"spec": "G !unsafe", "max_steps": 1}
    if how == "vector":
        env = shieldsmith.VectorShield(
            gymnasium.vector.SyncVectorEnv([world.env]), label, **options
        )
    else:
        inner = Reseeding(world.env(), [0]) if how == "inside" else world.env()
        env = LearnedShield(inner, label, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(300):
            env.reset(seed=None if how == "inside" else 0)
            env.step([0] if how == "vector" else 0)
        if how == "saved":
            env.save("shield.npz")
            env = LearnedShield(world.env(), label, **options)
            env.load("shield.npz")
        certificate = (copy.deepcopy(env) if how == "copied" else env).certify()
    assert any("299 of 300 episodes began with the seed" in one for one in certificate.warnings)


@pytest.mark.parametrize("evidence", ["seed", "chance"])
@pytest.mark.parametrize("is_reseeded", [False, True])
def test_a_log_shows_a_repeated_seed(evidence, is_reseeded):
    agent, world, rows = random.Random(1), random.Random(0), []
    for episode in range(300):
        if is_reseeded:
            world.seed(0)
        state = 0
        for t in range(1 if evidence == "seed" else 8):
            action, before = agent.randrange(2), state
            state = action ^ (world.random() < 0.5)
            row = {
                "episode": episode,
                "obs": before,
                "action": action,
                "next_obs": state,
                "step": t,
            }
            rows.append(row | {"seed": 0} if evidence == "seed" else row)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        said = shieldsmith.certify(rows, steps=8).warnings
    assert any("Seed only the first reset" in one for one in said) == is_reseeded


@pytest.mark.parametrize("use", [shieldsmith.certify, shieldsmith.plan])
def test_a_replaced_action_is_not_taken_for_the_agents(use):
    warnings.simplefilter("ignore")
    world = World.from_text(table("start,walk,far,1,1,1,goal", "start,jump,hole,1,0,1,unsafe"))
    env, log = LearnedShield(world.env(), label, "G !unsafe", mode="post"), []
    for episode in range(1000):
        start, _ = env.reset()
        after, reward, terminated, _, info = env.step(episode % 2)
        log.append(
            {"episode": episode, "obs": start, "action": episode % 2, "next_obs": after}
            | {"reward": reward, "terminated": terminated}
            | {f"info.{key}": info[key] for key in ("label", "action")}
        )
    with pytest.raises(InputError, match=r"--columns action=info\.action"):
        use(log, "G !unsafe", steps=1)
    assert use(log, "G !unsafe", steps=1, columns={"action": "info.action"})
    assert use([row | {"action": row["info.action"]} for row in log], "G !unsafe", steps=1)


def lava_walks():
    dice = random.Random(0)
    for _ in range(500):
        first = dice.choice(["walk", "jump"])
        middle = "lava" if first == "jump" else "pit" if dice.random() < 0.3 else "shore"
        yield (
            [("ice", first), (middle, "")]
            if middle == "pit"
            else [("ice", first), (middle, "walk"), ("goal", "")]
        )


def label_of(state):
    return "unsafe" if state in ("lava", "pit") else "ok"


@pytest.mark.parametrize("name", ["certify", "plan", "validate"])
@pytest.mark.parametrize("layout", ["transitions", "steps", "both labels"])
def test_labels_of_other_states_are_refused(name, layout):
    rows = []
    for i, walk in enumerate(lava_walks()):
        for (state, action), (after, _) in itertools.pairwise(walk):
            own = label_of(after if layout == "steps" else state)
            rows.append(f"{i},{state},{action},0,{own}" + f",{after}" * (layout != "steps"))
        if layout == "steps":
            rows.append(f"{i},{after},,,ok")
    columns = {"steps": "", "transitions": ",next_obs", "both labels": ",next_obs,next_label"}
    Path("log.csv").write_text(
        "\n".join(["episode,obs,action,reward,label" + columns[layout], *rows])
    )
    out = () if name == "validate" else ("-o", "out.json")
    said = refusal(name, "log.csv", "--spec", "G !unsafe", "--steps", 2, *out)
    assert ("label=next_label" if layout == "both labels" else "each label is fixed by") in said


@pytest.mark.parametrize(("chance", "passed"), [(0.3, False), (0.0001, True)])
def test_an_exported_policy_has_its_validation(chance, passed):
    Path("ice.csv").write_text(slide(chance) + "island,slide,far,1,0,1,goal\n")
    run(
        "sweep",
        "--worlds",
        "ice.csv",
        "--arms",
        "planner",
        "--seeds",
        1,
        "--iterations",
        1,
        "-o",
        "r.h5",
    )
    chosen = "--world", "ice", "--arm", "planner", "--seed", 0
    said = run("export", "r.h5", *chosen, "--policy", "p.json").stderr
    policy = Policy(Path("p.json").read_text())
    assert policy.validation["passed"] == passed
    assert policy.validation["upper"] >= chance
    assert policy.random_states == ["island"]
    assert len(policy.warnings) == ("did not pass its validation" in said) == (not passed)


def numbered_world(names):
    a, b, c = names
    return World.from_text(
        "# spec = G !unsafe\n# max_steps = 5\n"
        "state,action,next_state,probability,reward,terminal,label\n"
        f",,{a},1,,,ok\n{a},0,{b},1,0,0,ok\n{a},1,{c},1,0,1,unsafe\n"
        f"{b},0,{c},1,0,1,unsafe\n{b},1,{c},1,1,1,goal\n"
    )


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.parametrize("names", ["123", "012", "102", "xyz", "210"])
def test_a_policy_from_a_worlds_log_is_run_as_it_was_meant(names, by_name):
    world, dice, log = numbered_world(names), random.Random(0), []
    env, spell = world.env(), world.states.__getitem__ if by_name else int
    for episode in range(1000):
        (state, _), is_over = env.reset(), False
        while not is_over:
            action, before = dice.randrange(2), state
            state, reward, is_over, _, info = env.step(action)
            log.append(
                {"episode": episode, "obs": spell(before), "action": action, "reward": reward}
                | {"next_obs": spell(state), "terminated": is_over, "label": info["label"]}
            )
    policy = shieldsmith.plan(log, "G !unsafe", steps=5, risk=0.05)
    told = validate(env, policy.agent(env, by_name=by_name))
    assert (told.passed, told.mean_return) == (True, 1)
    try:
        assert validate(world, policy) == told
    except InputError as error:
        assert "by_name=" in str(error)  # noqa: PT017
        assert names not in ("012", "xyz")


def test_a_policys_agent_gives_what_step_takes():
    class Door(Script):
        action_space = gymnasium.spaces.Discrete(2, start=5)

        def step(self, action):
            return 1, 0.0, True, False, {"label": "ok" if action == 6 else "unsafe"}

    env, policy = Door(None, {"label": "ok"}), Policy(policy_text({"0": [[0, {"6": 1}]]}))
    assert env.step(policy.agent(env)(0, 0))[4] == {"label": "ok"}
    with pytest.warns(UserWarning, match="no label has had it"):
        assert validate(env, policy, seed=np.int64(3), steps=np.int32(1), risk=np.float32(0.5))


@pytest.mark.parametrize(
    "damage",
    [
        *({"steps": steps} for steps in (float("inf"), float("nan"), -1, 0, 4.7, "4", True, None)),
        *({"risk": risk} for risk in (-0.1, 2, float("nan"), None, 10**400)),
        {"spec": 3},
        {"warnings": "careful"},
        {"actions": [1]},
        {"states": {"start": [[0, {"slide": 1}], [0.5, {"slide": 1}]]}},
    ],
    ids=lambda damage: str(damage)[:40],
)
def test_a_damaged_policy_is_refused(damage):
    document = json.loads(policy_text({"start": [[0, {"slide": 1}]]})) | damage
    Path("p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"p\.json: "):
        Policy.load("p.json")
