"""How the benchmarks set up their peers."""

import shlex
import subprocess
import sys
from pathlib import Path

from peers import whole_program

from support import PROGRAM, ROOT, SMALL

PROGRAM_ON_GYM = """
import sys
import gym
from gym import spaces
from gym.envs.registration import register

class World(gym.Env):
    def __init__(self, path):
        self.path, self.action_space = path, spaces.Discrete(4)

register(id="world-v1", entry_point="__main__:World")
env = gym.make(id="world-v1", path=sys.argv[1])
print(env.path, sorted({env.action_space.sample() for _ in range(1000)}))
"""


def test_the_authors_command_gets_the_stand_in_and_not_an_installed_gym(monkeypatch):
    Path("installed").mkdir()
    Path("installed/gym.py").write_text("raise SystemExit('the installed gym')")
    monkeypatch.setenv("PYTHONPATH", "installed")
    command = shlex.join([sys.executable, "-c", PROGRAM_ON_GYM, "{world}"])
    assert whole_program.authors(command, Path("a b.world")).output == "a b.world [0, 1, 2, 3]\n"


def test_comparing_two_builds_finds_the_arm_whose_numbers_differ():
    Path("other").write_text(
        f'[[ $* == *layered* ]] && set -- "$@" --set alpha=0.2\nexec {PROGRAM} "$@"\n'
    )
    script = sys.executable, ROOT / "bench/compare_builds.py", PROGRAM, "bash other"
    options = "--arms", "unshielded", "layered", "--turns", 1, "--seeds", 1, *SMALL
    result = subprocess.run(list(map(str, script + options)), capture_output=True, text=True)
    unshielded, layered = result.stdout.strip().splitlines()[-2:]
    assert unshielded.endswith("| the same |")
    assert "DIFFER" in layered
    assert "train_return" in layered
    assert result.returncode == 1
