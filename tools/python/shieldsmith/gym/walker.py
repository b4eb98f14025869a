"""Pickles of release 0.2.0 make their `ShieldClient` through this module and function."""

from .client import ShieldClient


def _blank_walker(*setup: object) -> ShieldClient:
    return ShieldClient.__new__(ShieldClient)
