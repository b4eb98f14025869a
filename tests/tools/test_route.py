"""The kept route in sweeps."""

import json
from pathlib import Path

import pytest

from support import run


def corridor(length, way):
    """The only way to the goal begins on a ledge, and goes on for `length` tiles."""

    def grid(middle, below):
        rows = ["#" * (length + 5), f"#{middle}#", f"#{below}#", "#" * (length + 5)]
        return "\n".join(row if way == "right" else row[::-1] for row in rows)

    return (
        f"===Layout===\n{grid('E ' + ' ' * length + 'G', '#T' + '#' * (length + 1))}\n"
        f"===Behaviour===\n{grid(' 1' + ' ' * (length + 1), '# ' + '#' * (length + 1))}\n"
        f"1-{way}-[{way}:0.95, down:0.05]\n"
    )


@pytest.mark.parametrize("way", ["left", "right"])
def test_the_oracle_opens_a_long_only_way_in_either_direction(way):
    Path("long.world").write_text(corridor(1100, way))
    size = ["--seeds", 1, "--iterations", 1, "--episodes", 1, "--eval-episodes", 1]
    run("sweep", "--worlds", "long.world", "--arms", "oracle", *size, "--out", "long.h5")
    run(
        "export", "long.h5", "--world", "long", "--arm", "oracle", "--seed", 0, "--shield", "s.json"
    )
    states = json.loads(Path("s.json").read_text())["states"]
    (ledge,) = [state for state in states if state["values"].get(way) == pytest.approx(0.95)]
    assert way in ledge["allowed"]
    assert "down" not in ledge["allowed"]
