"""Small tasks and a random agent, for the tests of the wrapper."""

import random

import gymnasium
import numpy as np

from shieldsmith import LearnedShield

ROWS = ["SFFF", "FHFH", "FFFH", "HFFG"]


def make(name, **options):
    version = gymnasium.envs.registration.find_highest_version(None, name)
    return gymnasium.make(f"{name}-v{version}", **options)


def tile(observation, reward, info):
    return {"H": "hole", "G": "goal"}.get("".join(ROWS)[observation], f"ice{observation}")


def lake(abstraction=tile, spec="G !hole", *, slips=False, **options):
    env = make("FrozenLake", desc=ROWS, is_slippery=slips)
    return LearnedShield(env, abstraction, spec, **options)


def pole(observation, reward, info):
    return "fell" if abs(observation[2]) > 0.2094 or abs(observation[0]) > 2.4 else "up"


def rounded(observation):
    return np.round(observation * [0.5, 1, 20, 2])  # gives both 0.0 and -0.0


def cart_pole(**options):
    return LearnedShield(make("CartPole"), pole, "G !fell", **options)


def roam(env, episodes, seed=0):
    """Act at random within the mask. Return the observation and the mask before each step."""
    chance, seen = random.Random(seed), []
    for episode in range(episodes):
        observation, info = env.reset(seed=seed if episode == 0 else None)
        is_over = False
        while not is_over:
            seen.append((observation, "".join(map(str, info["action_mask"]))))
            action = chance.choice(np.flatnonzero(info["action_mask"]).tolist())
            observation, _, terminated, truncated, info = env.step(action)
            is_over = terminated or truncated
    return seen


def masks(env, episodes=10, seed=7):
    return [mask for _, mask in roam(env, episodes, seed)]
