"""Converts public data into the reference folder. `__main__` names the sources."""
