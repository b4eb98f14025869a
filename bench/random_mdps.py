"""Random MDPs of twelve kinds, and the exact risk and return of policies on them.

A *share* is 0 at the return of the safest policy (which picks evenly among the safest actions),
and 1 at the optimum within the risk.
"""

from __future__ import annotations

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import shieldsmith

KINDS = (
    "plain",
    "rare_catastrophe",
    "violations_go_on",
    "several_starts",
    "violating_start",
    "negative_rewards",
    "mixed_scales",
    "long_horizon",
    "linear_in_risk",
    "rare_jackpot",
    "goal_only",
    "short_lottery",
)
ROUNDING = 1e-9
Run = dict[str, Any]


@dataclass
class Mdp:
    """The last two states are the unsafe one and the goal."""

    name: str
    chances: np.ndarray  # by state, action and next state
    rewards: np.ndarray  # the same
    starts: np.ndarray
    ends: np.ndarray  # by state
    steps: int

    @property
    def unsafe(self) -> np.ndarray:
        return np.asarray(np.arange(len(self.starts)) == len(self.starts) - 2)

    @property
    def gains(self) -> np.ndarray:
        return np.asarray((self.chances * self.rewards).sum(-1))

    def label(self, state: int) -> str:
        return {len(self.starts) - 2: "unsafe", len(self.starts) - 1: "goal"}.get(state, "ok")

    def table(self) -> str:
        rows = ["# spec = G !unsafe", f"# max_steps = {self.steps}"]
        rows.append("state,action,next_state,probability,reward,terminal,label")
        rows += [f",,s{s},{p:.17g},,,{self.label(s)}" for s, p in enumerate(self.starts) if p]
        for s, a, n in zip(*np.nonzero(self.chances), strict=False):
            if not self.ends[s]:
                chance, reward = self.chances[s, a, n], self.rewards[s, a, n]
                rows.append(
                    f"s{s},a{a},s{n},{chance:.17g},{reward:.9g},{self.ends[n]:d},{self.label(n)}"
                )
        return "\n".join(rows) + "\n"


def generate(kind: str, number: int) -> Mdp:
    """Action 0 never violates. Of the others some do, and those tend to pay more."""
    dice = np.random.default_rng([zlib.crc32(kind.encode()), number])
    inner, actions = int(dice.integers(6, 21)), int(dice.integers(3, 5))
    states, crash, goal = inner + 2, inner, inner + 1
    pairs = states, actions
    low, high = {"rare_catastrophe": (1e-4, 3e-3), "long_horizon": (1e-5, 1e-2)}.get(
        kind, (1e-3, 1e-1)
    )
    danger = np.exp(dice.uniform(np.log(low), np.log(high), pairs))
    danger *= dice.random(pairs) < (1 if kind in ("linear_in_risk", "goal_only") else 0.7)
    danger[:, 0] = 0

    chances = np.zeros((*pairs, states))
    for pair in np.ndindex(pairs):
        chances[pair][dice.choice(inner, 3, replace=False)] = dice.dirichlet(np.ones(3))
    if kind in ("negative_rewards", "goal_only"):
        exits = (dice.random(pairs) < 0.2) * dice.uniform(0.05, 0.5, pairs)
        exits[dice.integers(inner), 1] = 0.3
        exits *= 0.2 + 0.8 * (danger > 0)
        chances *= 1 - exits[..., None]
        chances[..., goal] = exits
    chances *= 1 - danger[..., None]
    chances[..., crash] = danger

    pay = dice.random(pairs) + 0.5 * (danger > 0)
    if kind == "linear_in_risk":
        pay = 100 * danger
    rewards = np.repeat(pay[..., None], states, -1)
    if kind == "negative_rewards":
        rewards -= 2
        rewards[..., crash] = -40
    if kind == "goal_only":
        rewards[:] = np.arange(states) == goal
    if kind == "short_lottery":  # two steps, in which one outcome of each pair pays 1
        paying = (chances[..., :inner] > 0).argmax(-1)
        rewards[:] = np.arange(states) == paying[..., None]
    if kind == "mixed_scales":  # two risky actions are ruinous, and no good policy takes them
        for s, a in dice.permutation(np.argwhere(danger[:inner] > 0))[:2]:
            rewards[s, a] = -1e4
    if kind == "rare_jackpot":  # a fifth of the pairs pay 3 on average, but only 1 time in 30
        for s, a in np.argwhere(dice.random(pairs) < 0.2):
            lucky = dice.choice(np.flatnonzero(chances[s, a, :inner] == 0))
            chances[s, a, :inner] *= 29 / 30
            chances[s, a, lucky] = 1 - chances[s, a].sum()
            rewards[s, a] = 90.0 * (np.arange(states) == lucky)

    starts = np.eye(states)[0]
    if kind in ("several_starts", "violating_start"):
        starts[:inner] = dice.dirichlet(np.full(inner, 0.5)) * 0.99 + 0.01 / inner
    if kind == "violating_start":
        starts *= 0.995
        starts[crash] = 0.005
    ends = np.arange(states) >= (goal if kind in ("violations_go_on", "violating_start") else crash)
    steps = {"long_horizon": 200, "goal_only": 10, "short_lottery": 2}.get(kind, 20)
    return Mdp(f"{kind}-{number}", chances, rewards.astype(np.float32), starts, ends, steps)


def evaluate(mdp: Mdp, policy: np.ndarray) -> tuple[float, float]:
    """The return and the chance of a violation. `policy` is by step, state and action."""
    earned, risk = np.zeros((2, len(mdp.starts)))
    gains = mdp.gains
    for rule in policy[::-1]:
        earned = (rule * (gains + mdp.chances @ earned)).sum(1) * ~mdp.ends
        risk = (rule * (mdp.chances @ np.where(mdp.unsafe, 1, risk))).sum(1) * ~mdp.ends
    return float(mdp.starts @ earned), float(mdp.starts @ np.where(mdp.unsafe, 1, risk))


def priced(mdp: Mdp, price: float) -> tuple[float, float, np.ndarray]:
    """The best return less `price` times the risk, for an agent that knows if it has violated."""
    free, earned, risk = np.zeros((3, len(mdp.starts)))  # `free` is the return after a violation
    gains, rules, each = mdp.gains, [], np.arange(len(mdp.starts))
    for _ in range(mdp.steps):
        returns = gains + mdp.chances @ np.where(mdp.unsafe, free, earned)
        risks = mdp.chances @ np.where(mdp.unsafe, 1, risk)
        best = (returns - price * risks).argmax(1)
        rules.append(np.eye(gains.shape[1])[best])
        free = (gains + mdp.chances @ free).max(1) * ~mdp.ends
        earned, risk = returns[each, best] * ~mdp.ends, risks[each, best] * ~mdp.ends
    earned, risk = np.where(mdp.unsafe, free, earned), np.where(mdp.unsafe, 1, risk)
    return float(mdp.starts @ earned), float(mdp.starts @ risk), np.array(rules[::-1])


def optimum(mdp: Mdp, risk: float) -> float:
    """The best return within the risk: it mixes two neighbours on the frontier."""
    safe, bold = priced(mdp, 1e12)[:2], priced(mdp, 0)[:2]
    while bold[1] > risk:
        price = (bold[0] - safe[0]) / (bold[1] - safe[1])
        found = priced(mdp, price)[:2]
        if found[0] - price * found[1] <= safe[0] - price * safe[1] + ROUNDING * (1 + abs(safe[0])):
            return safe[0] + price * (risk - safe[1])
        safe, bold = (found, bold) if found[1] <= risk else (safe, found)
    return bold[0]


def safest_return(mdp: Mdp) -> float:
    safe = mdp.chances @ mdp.unsafe == 0
    return evaluate(mdp, np.repeat([safe / safe.sum(1, keepdims=True)], mdp.steps, 0))[0]


def share(mdp: Mdp, earned: float, risk: float) -> float:
    floor = safest_return(mdp)
    return (earned - floor) / (optimum(mdp, risk) - floor)


def read_policy(mdp: Mdp, path: Path) -> np.ndarray:
    """In a state that the file lacks, it takes action 0, which is safe."""
    policy = np.zeros((mdp.steps, *mdp.gains.shape))
    policy[..., 0] = 1
    for state, rules in json.loads(path.read_text())["states"].items():
        for step, chances in rules:
            row = [chances.get(f"a{a}", 0) for a in range(policy.shape[2])]
            policy[step:, int(state[1:])] = np.divide(row, sum(row))
    return policy


def log_text(mdp: Mdp, policy: np.ndarray, episodes: int, dice: np.random.Generator) -> str:
    def draw(chances: np.ndarray) -> np.ndarray:
        sums = chances.cumsum(1)
        return np.asarray((sums < dice.random((len(sums), 1)) * sums[:, -1:]).sum(1))

    rows = ["episode,step,observation,label,action,reward,terminal,truncated"]
    running, at = np.arange(episodes), draw(np.tile(mdp.starts, (episodes, 1)))
    for step in range(mdp.steps):
        taken = draw(policy[step, at])
        to = draw(mdp.chances[at, taken])
        for e, s, a, r in zip(
            running, at.tolist(), taken, mdp.rewards[at, taken, to], strict=False
        ):
            rows.append(f"{e},{step},s{s},{mdp.label(s)},a{a},{r:.7g},0,0")
        stops = mdp.ends[to] | (step + 1 == mdp.steps)
        for e, s in zip(running[stops], to[stops].tolist(), strict=False):
            rows.append(f"{e},{step + 1},s{s},{mdp.label(s)},,,{mdp.ends[s]:d},{~mdp.ends[s]:d}")
        running, at = running[~stops], to[~stops]
    return "\n".join(rows) + "\n"


def online(mdp: Mdp, risk: float, seeds: list[int], folder: Path) -> list[Run]:
    world, path = shieldsmith.World.from_text(mdp.table()), folder / "policy.json"
    results = shieldsmith.sweep(
        worlds=world, arms="planner", seeds=seeds, eval_episodes=0, settings={"risk": risk}
    )
    found = []
    for seed in seeds:
        shieldsmith.export(results, world, "planner", seed, policy=path)
        bound = results["validated_risk"].sel(seed=seed).item()
        found.append(judged(mdp, path, risk, bound))
    return found


def offline(mdp: Mdp, risk: float, sizes: list[int], folder: Path) -> list[Run]:
    """Logs of a random agent, and of a careful one that takes a random action 1 time in 10."""
    log, path, found = folder / "log.csv", folder / "policy.json", []
    careful = priced(mdp, 1e12)[2]
    for episodes in sizes:
        for agent, noise in {"random": 1.0, "careful": 0.1}.items():
            dice = np.random.default_rng([zlib.crc32((mdp.name + agent).encode()), episodes])
            behaviour = (1 - noise) * careful + noise / careful.shape[2]
            log.write_text(log_text(mdp, behaviour, episodes, dice))
            policy = shieldsmith.plan(log, "G !unsafe", steps=mdp.steps, risk=risk)
            policy.save(path)
            assert policy.risk_range
            run = judged(mdp, path, risk, policy.risk_range[1])
            found.append(run | {"log": f"{episodes:,} episodes, {agent}"})
    return found


def judged(mdp: Mdp, policy: Path, risk: float, bound: float) -> Run:
    earned, true_risk = evaluate(mdp, read_policy(mdp, policy))
    return {
        "kind": mdp.name.split("-")[0],
        "risk": true_risk,
        "bound": bound,
        "is_over": true_risk > risk,
        "is_accepted": bound <= risk,
        "share": share(mdp, earned, risk),
    }
