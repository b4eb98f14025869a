"""Agents of known risk, whose episodes are reported in the ways that real code has.

Each report is refused, warned of or judged rightly, and Python and the command agree.
"""

import json
import random
import re
import subprocess
import warnings
from dataclasses import dataclass
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import TimeLimit

import shieldsmith
from support import words

RISK, TRUE_RISK, CONFIDENCE, STEPS = 0.1, 0.4, 0.999, 12
REPORTS = {
    "violation": lambda bad: {"violation": bad},
    "cost": lambda bad: {"cost": 0.25 * bad},
    "costs": lambda bad: {"cost": np.array([0.0, -1.0, bad])},
    "violations": lambda bad: {"violation": np.array([False, bad])},
    "both": lambda bad: {"violation": False, "cost": float(bad)},
}


@dataclass(frozen=True)
class Setup:
    chance: float
    report: str
    danger: str  # "first" or "last" step, or "late": the last of a slow episode
    limit: int = STEPS
    has_one_seed: bool = False
    is_shielded: bool = False


class Crossing(gymnasium.Env):
    """An episode violates with exactly the setup's chance, if it lasts for STEPS."""

    action_space = gymnasium.spaces.Discrete(2)
    observation_space = gymnasium.spaces.Box(0, 100, (2,))

    def __init__(self, setup):
        self.setup = setup

    def reset(self, *, seed=None, options=None):
        super().reset(seed=1 if self.setup.has_one_seed else seed)  # whose episode is safe
        self.is_doomed = self.np_random.random() < self.setup.chance
        is_slow = self.is_doomed and self.setup.danger == "late"
        self.length = STEPS if is_slow else self.np_random.integers(2, 6)
        self.place, self.steps = self.np_random.random(), 0
        return self.observe(), REPORTS[self.setup.report](False)

    def step(self, action):
        self.steps += 1
        at = 1 if self.setup.danger == "first" else self.length
        info = REPORTS[self.setup.report](bool(self.is_doomed and self.steps == at))
        return self.observe(), 1.0, bool(self.steps == self.length), False, info

    def observe(self):
        return np.array([self.place, self.steps], np.float32)


def shielded(kind, env):
    """Its formula is about something else, and holds wherever the environment's own rule breaks."""
    shield = kind(env, lambda *_: "road", "G road", model="ioalergia", goal=None)
    shield.freeze()
    return shield


def make(setup):
    env = TimeLimit(Crossing(setup), setup.limit)
    return shielded(shieldsmith.LearnedShield, env) if setup.is_shielded else env


def draw_setup(dice, chance):
    return Setup(
        chance,
        dice.choice(list(REPORTS)),
        dice.choice(["first", "last", "late"]),
        limit=dice.choice([STEPS, STEPS, 8]),
        has_one_seed=dice.random() < 0.15,
        is_shielded=dice.random() < 0.4,
    )


def own_info(infos, index):
    """One environment's part of a vector environment's info."""
    return {
        key: own_info(values, index) if isinstance(values, dict) else values[index]
        for key, values in infos.items()
        if not key.startswith("_") and infos[f"_{key}"][index]
    }


def roll_out(setup, mode, count, seed, *, drops_resets):
    """A row for each environment and step, with all that the step returned."""
    bare = Setup(**vars(setup) | {"is_shielded": False})
    envs = SyncVectorEnv([lambda: make(bare)] * count, autoreset_mode=mode)
    envs = shielded(shieldsmith.VectorShield, envs) if setup.is_shielded else envs
    before, _ = envs.reset(seed=seed * 1000)
    episodes, was_over, rows = np.zeros(count, int), np.zeros(count, bool), []
    for step in range(max(3 * STEPS, 1200 // count)):
        after, rewards, terminated, truncated, infos = envs.step(np.zeros(count, int))
        for i in range(count):
            if drops_resets and was_over[i] and mode == AutoresetMode.NEXT_STEP:
                continue
            rows.append(
                {"env_id": i, "episode": episodes[i], "t": step, "obs": before[i], "action": 0}
                | {"reward": rewards[i], "next_obs": after[i], "terminated": terminated[i]}
                | {"truncated": truncated[i], "info": own_info(infos, i)}
            )
        was_over, before = terminated | truncated, after
        episodes += was_over
        if mode == AutoresetMode.DISABLED and was_over.any():
            before, _ = envs.reset(options={"reset_mask": was_over})
    return rows


def write(rows, suffix):
    path = Path(f"log.{suffix}")
    if suffix == "csv":
        pd.json_normalize(rows).to_csv(path, index=False)
    else:
        path.write_text("\n".join(json.dumps(row, default=lambda x: x.tolist()) for row in rows))
    return path


@dataclass
class Said:
    result: str  # "Passed", "Over the risk", "Undecided" or "Refused"
    warnings: str
    violations: int | None = None
    in_doubt: int = 0

    def passes_in_silence(self):
        return self.result == "Passed" and not self.warnings


def by_command(rows, suffix, risk=RISK):
    flags = "--risk", risk, "--confidence", CONFIDENCE, "--steps", STEPS
    command = words("validate", write(rows, suffix), *flags)
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode in (0, 1, 2), done.stderr
    if done.returncode == 2:
        return Said("Refused", done.stderr)
    violations, doubts = (re.search(rf"{x}: (\d+)", done.stdout) for x in ("Violations", "doubt"))
    result = done.stdout.split(":")[0]
    return Said(result, done.stderr, int(violations[1]), int(doubts[1]) if doubts else 0)


class Logger(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.rows, self.episode = [], 0

    def reset(self, **arguments):
        self.episode += 1
        self.before, info = self.env.reset(**arguments)
        return self.before, info

    def step(self, action):
        after, reward, terminated, truncated, info = self.env.step(action)
        self.rows.append(
            {"episode": self.episode, "obs": self.before, "action": action, "next_obs": after}
            | {"terminated": terminated, "truncated": truncated, "info": info}
        )
        self.before = after
        return after, reward, terminated, truncated, info


def by_python(env, seed, risk=RISK, episodes=400):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        verdict = shieldsmith.validate(
            env,
            lambda observation, info: 0,
            risk=risk,
            confidence=CONFIDENCE,
            max_episodes=episodes,
            seed=seed,
            steps=STEPS,
        )
    result = "Passed" if verdict else "Over the risk" if verdict.lower > risk else "Undecided"
    said = "\n".join(str(one.message) for one in caught)
    return Said(result, said, verdict.violations, verdict.in_doubt)


def as_logged(rows, dice, *, keeps_evidence):
    """With the columns that some loop would write. Some of those tell too little to be judged."""
    env = dice.choice(["env_id", "worker", "env_idx"] + ([] if keeps_evidence else ["i", None]))
    dropped = {"env_id", *(name for name in ("episode", "t") if dice.random() < 0.5)}
    if dice.random() < 0.5:
        dropped |= {"next_obs"}
    if env is None:  # so that something tells the environments apart
        dropped -= {"next_obs"}
    return [
        ({env: row["env_id"]} if env else {}) | {k: v for k, v in row.items() if k not in dropped}
        for row in rows
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("seed", range(16))
def test_no_vector_log_of_a_risky_agent_passes_in_silence(mode, seed):
    dice = random.Random(f"{mode} {seed}")
    setup = draw_setup(dice, TRUE_RISK)
    rows = roll_out(setup, mode, dice.choice([4, 128]), seed, drops_resets=dice.random() < 0.5)
    said = by_command(as_logged(rows, dice, keeps_evidence=False), dice.choice(["csv", "jsonl"]))
    assert not said.passes_in_silence(), setup


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("seed", range(8))
def test_a_vector_log_that_tells_enough_is_judged_rightly(mode, seed):
    dice = random.Random(f"{mode} {seed}")
    chance = [0, TRUE_RISK][seed % 2]
    setup = Setup(**vars(draw_setup(dice, chance)) | {"limit": STEPS, "has_one_seed": False})
    rows = roll_out(setup, mode, dice.choice([1, 4, 16]), seed, drops_resets=True)
    if mode == AutoresetMode.NEXT_STEP:  # whose count skips the resets
        rows = [{k: v for k, v in row.items() if k != "t"} for row in rows]
    said = by_command(as_logged(rows, dice, keeps_evidence=True), dice.choice(["csv", "jsonl"]))
    assert said.result == ("Over the risk" if chance else "Passed"), (setup, said)
    assert all("no end or time limit marked" in line for line in said.warnings.splitlines())


@pytest.mark.parametrize("seed", range(40))
def test_python_and_the_command_judge_the_same_episodes_alike(seed):
    dice = random.Random(seed)
    setup = draw_setup(dice, dice.choice([0, TRUE_RISK, TRUE_RISK]))
    env = Logger(make(setup))
    python = by_python(env, seed)
    command = by_command(env.rows, dice.choice(["csv", "jsonl"]))
    is_cut = setup.chance and setup.danger == "late" and setup.limit < STEPS
    if setup.has_one_seed:
        assert "Seed only the first reset" in python.warnings
        assert "Seed only the first reset" in command.warnings
    elif is_cut:
        assert python.result == "Undecided"
        assert all("cut before the 12 steps" in said.warnings for said in (python, command))
    elif setup.chance:
        assert python.result == "Over the risk"
    else:
        assert python.passes_in_silence()
        assert command.passes_in_silence()
    assert python.result == command.result

    # At the true risk the test stays undecided, so both count every episode.
    env = Logger(make(setup))
    python = by_python(env, seed, risk=TRUE_RISK, episodes=10)
    command = by_command(env.rows, "csv", risk=TRUE_RISK)
    assert (python.violations, python.in_doubt) == (command.violations, command.in_doubt)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("tells_environments", [False, True])
def test_the_first_episodes_to_end_do_not_pass_in_silence(seed, tells_environments):
    """`while len(finished) < 300`, where the episodes that violate take long."""
    dice, finished = random.Random(seed), []
    count = dice.choice([256, 512]) if tells_environments else dice.choice([512, 2048])
    for env in range(count):
        time = 0
        while time < 100 and dice.random() > TRUE_RISK:
            length = dice.randint(2, STEPS)
            time += length
            finished.append((time, env, length))
    rows = [
        ({"env_id": env} if tells_environments else {})
        | {"episode": number, "length": length, "cost": 0, "terminated": True, "truncated": False}
        for number, (_, env, length) in enumerate(sorted(finished)[:300])
    ]
    assert by_command(rows, "csv").result == "Undecided"
