"""Runs shieldsmith beside other tools on the same input."""
