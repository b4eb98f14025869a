"""Q-learning on a table world, for many seeds at once with `vmap`.

Prints the best steps a second, and the number of runs that gave them. Each core gets a share of the
runs, and random numbers are drawn a block at a time with JAX's fastest generator.
"""

from __future__ import annotations

import csv
import os
import re
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

CORES = len(os.sched_getaffinity(0))
os.environ["XLA_FLAGS"] = f"--xla_force_host_platform_device_count={CORES}"

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402

ALPHA, GAMMA, EPSILON = 0.1, 0.9, 0.1
BLOCK = 1000


def read_table(text: str) -> tuple[Any, Any]:
    """The starts, and by state, action and outcome: bound, next state, reward and ending."""
    rows = list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
    states = {
        name: i for i, name in enumerate({r[k] for r in rows for k in ("state", "next_state")})
    }
    actions = {name: i for i, name in enumerate(sorted({row["action"] for row in rows} - {""}))}
    outcomes = defaultdict(list)
    for row in rows:
        if row["action"]:
            cells = row["probability"], states[row["next_state"]], row["reward"], row["terminal"]
            outcomes[states[row["state"]], actions[row["action"]]].append(list(map(float, cells)))
    table = np.zeros((len(states), len(actions), max(map(len, outcomes.values())), 4), np.float32)
    for pair, listed in outcomes.items():
        table[pair][: len(listed)] = listed
    table[..., 0] = table[..., 0].cumsum(axis=-1)
    table[..., 0] /= table[..., -1:, 0].clip(min=1e-9)
    starts = [row for row in rows if not row["action"]]
    chances = np.cumsum([float(row["probability"]) for row in starts])
    quantiles = np.searchsorted(chances, (np.arange(4096) + 0.5) / 4096).clip(max=len(starts) - 1)
    return np.array([states[row["next_state"]] for row in starts])[quantiles], table


def steps_a_second(starts: Any, table: Any, max_steps: int, runs: int) -> float:
    starts, table = jnp.asarray(starts), jnp.asarray(table)
    state_count, action_count = table.shape[:2]

    def step(carry: Any, draws: Any) -> tuple[Any, None]:
        q, state, steps, earned = carry
        at_random = (draws[0] / EPSILON * action_count).astype(int)
        action = jnp.where(draws[0] < EPSILON, at_random, jnp.argmax(q[state]))
        outcomes = table[state, action]
        _, after, reward, ends = outcomes[jnp.sum(outcomes[:, 0] <= draws[1])]
        after = after.astype(int)
        target = reward + GAMMA * (1 - ends) * jnp.max(q[after])
        q = q.at[state, action].add(ALPHA * (target - q[state, action]))
        is_over = (ends > 0) | (steps + 1 == max_steps)
        state = jnp.where(is_over, starts[(draws[2] * len(starts)).astype(int)], after)
        return (q, state, jnp.where(is_over, 0, steps + 1), earned + reward), None

    def block(carry: Any, key: Any) -> Any:
        draws = jax.random.uniform(key, (BLOCK, runs // CORES, 3))
        return jax.lax.scan(jax.vmap(step), carry, draws)[0]

    train = jax.pmap(block, donate_argnums=0)
    shape = CORES, runs // CORES
    q = jnp.zeros((*shape, state_count, action_count))
    carry = q, jnp.full(shape, starts[0]), jnp.zeros(shape, int), jnp.zeros(shape)
    blocks = max(2, 20_000 // runs)
    keys = list(jax.random.split(jax.random.key(0, impl="unsafe_rbg"), (blocks + 2, CORES)))
    for key in keys[:2]:
        carry = jax.block_until_ready(train(carry, key))
    start = time.perf_counter()
    for key in keys[2:]:
        carry = train(carry, key)
    jax.block_until_ready(carry)
    return blocks * BLOCK * runs / (time.perf_counter() - start)


def main() -> None:
    text = Path(sys.argv[1]).read_text()
    limit = re.search(r"max_steps = (\d+)", text)
    world = *read_table(text), int(limit[1]) if limit else 200
    print(*max((steps_a_second(*world, runs * CORES), runs * CORES) for runs in (16, 128, 1024)))


if __name__ == "__main__":
    main()
