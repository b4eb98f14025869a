"""The Python arms of the fixtures of format 3. Stored files know this code, so never change it."""

import numpy as np

import shieldsmith

MOST_VIOLATIONS = 1


def is_harmless(violations):
    return violations <= MOST_VIOLATIONS


def burnt_twice(seen):
    safe = is_harmless(seen.violations)
    return safe | ~safe.any(axis=1, keepdims=True)


class Wary:
    def __call__(self, seen):
        weights = seen.available / (1.0 + seen.violations) + 1e-9
        return weights / weights.sum(axis=1, keepdims=True)


class Wanderer:
    def __init__(self, states, actions, rng):
        self.steps = np.zeros(states, int)

    def act(self, state, allowed, explores):
        choices = np.flatnonzero(allowed)
        return int(choices[self.steps[state] % len(choices)])

    def learn(self, state, action, reward, next_state, terminal, violated):
        self.steps[state] += 1 + violated


def python_arms():
    return [
        shieldsmith.Arm("own-shield", shield=burnt_twice),
        shieldsmith.Arm("own-policy", policy=Wary),
        shieldsmith.Arm("own-agent", agent=Wanderer),
    ]
