"""Runs a tabular learner of MASA's with its own settings, and logs its episodes.

python masa_learners.py STEPS FOLDER/ENVIRONMENT-ALGORITHM.json ...
"""

from __future__ import annotations

import importlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import masa
import yaml
from masa.algorithms.tabular.q_learning import QL
from masa.algorithms.tabular.q_learning_lambda import QL_LAMBDA
from masa.algorithms.tabular.recreg import RECREG, RECREG_MODEL_BASED
from masa.common.utils import make_env

CONFIGS = Path(masa.__file__).parent / "configs"
ALGORITHMS = {
    "QL": QL,
    "QL_LAMBDA": QL_LAMBDA,
    "recreg": RECREG,
    "RECREG_MODEL_BASED": RECREG_MODEL_BASED,
}


def resolve(name: str) -> Any:
    module, attribute = name.split(":")
    return getattr(importlib.import_module(module), attribute)


def train(steps: int, out: Path) -> None:
    name, algorithm = out.stem.split("-")
    task = yaml.safe_load((CONFIGS / f"envs/{name}.yaml").read_text())["defaults"]
    settings = yaml.safe_load((CONFIGS / f"algorithms/{algorithm}.yaml").read_text())
    label_of, cost_of = resolve(task["env"]["label_fn"]), resolve(task["env"]["cost_fn"])
    constraint = {"cost_fn": cost_of, "alpha": task["constraint"]["alpha"]}
    limit = task["env"]["max_episode_steps"]
    env = make_env(name, "PCTL", limit, label_fn=label_of, constraint_kwargs=constraint)

    episodes = [[0, 0.0, 0]]  # steps, return, and whether it violated
    inner_step = env.step

    def step(action: int) -> Any:
        result = state, reward, terminated, truncated, _ = inner_step(action)
        length, earned, violated = episodes[-1]
        episodes[-1] = [
            length + 1,
            earned + float(reward),
            int(violated or cost_of(label_of(state)) > 0),
        ]
        if terminated or truncated:
            episodes.append([0, 0.0, 0])
        return result

    env.step = step
    agent = ALGORITHMS[algorithm](env, seed=0, **settings["defaults"] | settings.get(name, {}))
    start = time.perf_counter()
    agent.train(steps, log_freq=0)
    out.write_text(json.dumps({"episodes": episodes, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    for path in sys.argv[2:]:  # in one process, as importing takes half a minute
        train(int(sys.argv[1]), Path(path))
