"""A results file never mixes two versions of a user's method, and takes more runs of the same."""

import json
import os
import shutil
import subprocess
import sys
import types
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import shieldsmith
from format3_arms import python_arms
from shieldsmith import Arm, InputError
from support import ROOT, refusal, run

TINY = {"worlds": "zigzag1", "iterations": 2, "episodes": 20, "eval_episodes": 2, "threads": 1}
IMPORTS = """
import argparse, collections, dataclasses, decimal, enum, fractions, functools, itertools, logging
import math, operator, os, pathlib, re, sys, threading, time, types, typing
import numpy as np
"""


def using(expression):
    return f"\ndef shield(seen): return seen.violations <= {expression}"


# `$` is 900 in one version and 901 in the other, and `~` is + or -. No run is long enough to tell
# them apart, so the digest must. What follows `---` is the module `helpers`.
EDITS = {
    "a literal": using("$"),
    "an operator": using("5000 ~ seen.tries"),
    "a global": "K = $" + using("K"),
    "a global that is set later": using("K") + "\nK = $",
    "a default": "def shield(seen, k=$): return seen.violations <= k",
    "a keyword default": "def shield(seen, *, k=$): return seen.violations <= k",
    "a closure": "shield = (lambda k: lambda seen: seen.violations <= k)($)",
    "a nested function": using("(lambda: [$ for _ in 'a'][0])()"),
    "an except clause": "def k():\n try: return int('x')\n except ValueError: return $"
    + using("k()"),
    "argparse": "args = argparse.Namespace(k=$)" + using("args.k"),
    "argparse, handed on": "a = argparse.Namespace(k=$)\ndef f(b): return b.k" + using("f(a)"),
    "vars": "a = argparse.Namespace(k=$)" + using("sum(vars(a).values())"),
    "getattr": "a = types.SimpleNamespace(k=$)" + using("getattr(a, 'k', 0)"),
    "getattr of a built name": "a = types.SimpleNamespace(k1=$); i = 1"
    + using("getattr(a, f'k{i}')"),
    "a dataclass": "@dataclasses.dataclass\nclass C: k: int\nc = C($)" + using("c.k"),
    "a dataclass's default": "@dataclasses.dataclass\nclass C: k: int = $" + using("C().k"),
    "a default factory": "@dataclasses.dataclass\n"
    "class C: k: list = dataclasses.field(default_factory=lambda: [$])" + using("C().k[0]"),
    "slots": "@dataclasses.dataclass(slots=True)\nclass R:\n k: int\n"
    " def __call__(self, seen): return seen.violations <= self.k\nshield = R($)",
    "a bound method": "class R:\n def __init__(self): self.__k = $\n"
    " def ask(self, seen): return seen.violations <= self.__k\nshield = R().ask",
    "a class attribute": "class shield:\n k = $\n"
    " def __call__(self, seen): return seen.violations <= self.k",
    "a class attribute that runs shadow": "class shield:\n k = $\n"
    " def __call__(self, seen):\n  self.k += 1\n  return seen.violations <= self.k",
    "a base class": "class B:\n def k(self): return $\nclass C(B):\n"
    " def k(self): return super().k()" + using("C().k()"),
    "a property": "class C:\n @property\n def k(self): return $\nc = C()" + using("c.k"),
    "a cached property": "class C:\n @functools.cached_property\n def k(self): return $\nc = C()"
    + using("c.k"),
    "a static method": "class C:\n @staticmethod\n def k(): return $" + using("C.k()"),
    "a function's attribute": using("shield.k") + "\nshield.k = $",
    "a named tuple": "c = collections.namedtuple('C', 'k')($)" + using("c.k"),
    "a partial": "shield = functools.partial(lambda k, seen: seen.violations <= k, $)",
    "a partial's keyword": "k = functools.partial(lambda **c: c['k'], k=$)" + using("k()"),
    "a partial of a library": "k = functools.partial(max, $)" + using("k(0)"),
    "a cache": "@functools.cache\ndef k(): return $" + using("k()"),
    "a decorator": "def more(k):\n def wrap(f):\n  return functools.wraps(f)(lambda: f() + k)\n"
    " return wrap\n@more($)\ndef k(): return 0" + using("k()"),
    "a library's decorator": "@np.errstate(all='ignore')\ndef k(): return $" + using("k()"),
    "np.vectorize": "k = np.vectorize(lambda x: $)" + using("k(0)"),
    "a dict": "C = {'k': $}" + using("C['k']"),
    "a dict's get": "C = {'k': $}" + using("C.get('k', 0)"),
    "a dict's get of a built key": "C = {'k1': $}; i = 1" + using("C.get(f'k{i}')"),
    "nested dicts": "C = {'a': {'k': $}}" + using("C['a']['k']"),
    "a dict's values": "C = {'values': 0, 'k': $}" + using("max(C.values())"),
    "a dict by a variable": "C = {'k': $, (1, 2): 0}; key = 'k'" + using("C[key]"),
    "a dict of functions": "C = {1: lambda: $}" + using("C[1]()"),
    "a dict beside a counter": "C = {'k': $, 'n': 0}\ndef k():\n C['n'] += 1\n return C['k']"
    + using("k()"),
    "a dict with attributes": "class D(dict): __getattr__ = dict.get\nc = D(k=$)" + using("c.k"),
    "a defaultdict": "C = collections.defaultdict(lambda: $)" + using("C['k']"),
    "a list": "K = [0, [$]]" + using("K[1][0]"),
    "a list that is also appended to": "K = [$]\ndef k():\n K.append(0)\n return K[0]"
    + using("k()"),
    "a deep list": "K = [$]\nfor _ in range(3000): K = [K]" + using("900 * len(K)"),
    "a set": "K = {$, 'a', 'b'}" + using("max(K - {'a', 'b'})"),
    "a deque": "K = collections.deque([$])" + using("K[0]"),
    "an enum's value": "class E(enum.Enum): K = $" + using("E.K.value"),
    "an enum's member": "E = enum.IntEnum('E', {'K900': 900, 'K901': 901}); k = E.K$" + using("k"),
    "an array": "K = np.zeros(5000); K[2500] = $" + using("K.max()"),
    "an array of objects": "K = np.array([$, None])" + using("K[0]"),
    "a sparse array": "import scipy.sparse\nK = scipy.sparse.csr_array([[$]])" + using("K.sum()"),
    "a data frame": "import pandas\nK = pandas.DataFrame({'k': [$]})" + using("K.k.max()"),
    "a fraction": "K = fractions.Fraction($)" + using("float(K)"),
    "a pattern": "K = re.compile('$')" + using("int(K.pattern)"),
    "an object beside a lock": "class C:\n def k(self): return self.n\n"
    "c = C(); c.n = $; c.lock = threading.Lock()" + using("c.k() + c.lock.locked()"),
    "a model": "import shieldsmith\nM = shieldsmith.learn([['a', 'x', 'b$']])"
    + using("900 + len(M.states)"),
    "a memory view": "K = memoryview(b'$')" + using("int(K)"),
    "an attribute getter": "a = types.SimpleNamespace(n=$); k = operator.attrgetter('n')"
    + using("k(a)"),
    "a match": "a = types.SimpleNamespace(n=$)\ndef k():\n match a:\n"
    "  case object(n=found): return found" + using("k()"),
    "a metaclass": "class M(type): k = $\nclass C(metaclass=M): pass" + using("C.k"),
    "an append of one's own": "class C:\n def append(self): return $\nc = C()"
    + using("c.append()"),
    "a cycle": "a = types.SimpleNamespace(k=$); a.next = a" + using("a.next.next.k"),
    "an environment variable": "os.environ['K'] = '$'" + using("int(os.environ['K'])"),
    "getenv": "from os import getenv\nos.environ['K'] = '$'" + using("int(getenv('K', 0))"),
    "a variable by a helper": "os.environ['K'] = '$'\ndef f(name): return int(os.environ[name])"
    + using("f('K')"),
    "a variable by a global": "os.environ['K'] = '$'; N = 'K'" + using("int(os.getenv(N))"),
    "variables by a tuple": "os.environ['K'] = '$'"
    + using("sum(int(os.getenv(n, 0)) for n in ('K', 'L'))"),
    "variables by a dict": "os.environ['K'] = '$'; N = {'K': 0}"
    + using("sum(int(os.getenv(*n)) for n in N.items())"),
    "the command line": "sys.argv = ['a', '$']" + using("int(sys.argv[1])"),
    "a context variable": "import contextvars\nK = contextvars.ContextVar('k', default=$)"
    + using("K.get()"),
    "a shared value": "import multiprocessing\nK = multiprocessing.Value('i', $)"
    + using("K.value"),
    "a thread's value": "class L(threading.local):\n def __init__(self, k): self.k = k\nc = L($)"
    + using("c.k"),
    "np.frompyfunc": "k = np.frompyfunc(lambda x: $, 1, 1)" + using("k(0)"),
    "a module's constant": "import helpers" + using("helpers.K") + "\n---\nK = $",
    "a module's helper": "from helpers import k" + using("k()") + "\n---\nK = $\ndef k(): return K",
    "a module's class": "import helpers" + using("helpers.C().k") + "\n---\nclass C: k = $",
    "an import in the function": "def k():\n from helpers import K\n return K"
    + using("k()")
    + "\n---\nK = $",
}

# `$` changes here too, but the method does not.
NON_EDITS = {
    "a comment": "# $" + using("900"),
    "a docstring": "def shield(seen):\n '$'\n return seen.violations <= 900",
    "an unused global": "tries = $" + using("900 + seen.tries"),
    "an unused method": "class shield:\n def plot(self): return $\n"
    " def __call__(self, seen): return seen.violations <= 900",
    "argparse": "args = argparse.Namespace(k=900, episodes=$, out='$')"
    + using("args.k + seen.episodes"),
    "argparse in a partial": "def f(seen, args): return seen.violations <= args.k\n"
    "shield = functools.partial(f, args=argparse.Namespace(k=900, seeds=$))",
    "argparse, handed on": "a = argparse.Namespace(k=900, seeds=$, out='$')\n"
    "class shield:\n def __init__(self): self.args = a\n"
    " def __call__(self, seen): return np.less(seen.violations, self.args.k, out=None)",
    "a dataclass": "@dataclasses.dataclass(frozen=True)\nclass C:\n k: int\n seeds: int = $\n"
    "c = C(900)\ndef f(c): return c.k" + using("f(c)"),
    "a dict": "C = {'a': {'k': 900, 'seeds': $}, 'out': '$'}" + using("C['a']['k']"),
    "a module": "import helpers" + using("helpers.K") + "\n---\nK = 900\nSEEDS = $",
    "a log": "LOG = [$]\ndef k(): return LOG.append(time.time()) or 900" + using("k()"),
    "a counter": "N = $\ndef k():\n global N\n N += 1\n return 900" + using("k()"),
    "an object's log and counter": "class R:\n def __call__(self, seen):\n  self.calls += 1\n"
    "  self.log.append(1)\n  return seen.violations <= 900\n"
    "shield = R(); shield.calls = $; shield.log = [$]",
    "a cached property that was asked for": "class C:\n @functools.cached_property\n"
    " def k(self): return 900\nc = C()\nif $ % 2: c.k" + using("c.k"),
    "a stream and a logger": "F = sys.stderr; L = logging.getLogger('a'); L.setLevel($)\n"
    "def k(): return L.debug('') or F.flush() or 900" + using("k()"),
    "the environment": "from os import environ\nenviron['JOB'] = '$'"
    + using("900 + ('K' in environ)"),
    "a text that names a variable": "os.environ['JOB'] = '$'" + using("900 + len('JOB')"),
    "a set of texts": "K = {'a', 'b', 'c', 'd'}; D = dict.fromkeys(K)"
    + using("900 + len(K) + len(D) + ('e' in {'f', 'g', 'h', 'i'})"),
    "a library's objects": "import pandas\nfrom scipy.stats import norm\n"
    "K = pandas.DataFrame({'k': [900], 's': ['a']}); N = norm(0, 1)"
    + using("K.k.max() + N.mean() + norm.mean()"),
}

# Each changes what it holds whenever it runs.
WITH_STATE = {
    "a log that is read": "LOG = []\ndef k(): return LOG.append(len(LOG)) or $" + using("k()"),
    "a log that is handed on": "LOG = []\ndef k(log): return log.append(1) or $" + using("k(LOG)"),
    "a counter that is read": "N = 0\ndef k():\n global N\n N = N + 1 + (N < 0)\n return $"
    + using("k()"),
    "a counter in a closure": "def make(n=0):\n def k():\n  nonlocal n\n  n += 1 + (n < 0)\n"
    "  return $\n return k\nk = make()" + using("k()"),
    "a counter in an array": "N = np.zeros(1)\ndef k():\n N[0] += 1\n return $" + using("k()"),
    "a counter among settings": "C = {'k': $, 'n': 0}\ndef k(c):\n c['n'] += 1\n return c['k']"
    + using("k(C)"),
    "a counter on a class": "class shield:\n made = 0\n"
    " def __init__(self): shield.made = self.made + 1\n"
    " def __call__(self, seen): return seen.violations <= $",
    "a memo": "M = {}"
    + using("M.setdefault(seen.episodes, 0) + M.setdefault(str(seen.episodes), 0) + $"),
    "a lazy attribute": "class R:\n def __call__(self, seen):\n  self.last = seen\n"
    "  return self.last.violations <= $\nshield = R()",
    "a lazy helper": "K = 5; F = None\ndef k():\n global F\n"
    " F = F or eval('lambda: K')\n return F() + $" + using("k()"),
    "an iterator": "N = itertools.count()" + using("$ + 0 * next(N)"),
}


@pytest.fixture(autouse=True)
def own_modules(monkeypatch):
    monkeypatch.syspath_prepend(os.getcwd())
    for variable in ("K", "JOB"):  # so that they are restored
        monkeypatch.setenv(variable, "")
    monkeypatch.setattr(sys, "argv", ["a"])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    sys.modules.pop("helpers", None)


@pytest.fixture(autouse=True)
def results_as_h5py_files(monkeypatch):
    """xarray takes ten times as long to load one of these sweeps as the sweep itself."""
    for name in "with_settings", "_from_file":
        monkeypatch.setattr(f"shieldsmith.results.{name}", lambda data, *_: data)
    monkeypatch.setattr(
        "xarray.load_dataset", lambda image, **_: {"done": h5py.File(image)["done"][:]}
    )


def with_number(text, number):
    return text.replace("$", str(number)).replace("~", "+" if number == 900 else "-")


def define(text, number=900, namespace=None):
    """The shield of a notebook's cell, which has no source file."""
    cell, _, helpers = with_number(text, number).partition("\n---\n")
    Path("helpers.py").write_text(helpers)
    sys.modules.pop("helpers", None)
    namespace = {} if namespace is None else namespace
    exec(IMPORTS + cell, namespace)
    return namespace["shield"]


def resume(shield, seeds, out="r.h5", version=None, **options):
    arm = Arm("mine", shield=shield, version=version)
    return shieldsmith.sweep(arms=arm, seeds=seeds, out=out, resume=True, **TINY | options)


def live_digest(shield):
    return repr(Arm("mine", shield=shield)).rpartition("/")[2]


def stored_shield(path):
    with h5py.File(path) as file:
        return json.loads(file.attrs["experiment"])["arms"][0]["settings"]["shield"]


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_refused(edit):
    first = define(EDITS[edit])
    digest = live_digest(first)
    resume(first, 1)
    with pytest.raises(InputError, match="the shield of arm 'mine' ran other code"):
        resume(define(EDITS[edit], 901), 2)
    assert live_digest(define(EDITS[edit])) == digest


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("change", NON_EDITS)
def test_what_is_no_edit_resumes(change):
    resume(define(NON_EDITS[change]), 1)
    assert resume(define(NON_EDITS[change], 901), 2)["done"].all()


def test_layout_and_line_numbers_are_no_edit():
    tight = "def shield(seen): return np.less(seen.tries, (seen.risk and seen.episodes) or 9)"
    loose = (
        "\n\ndef shield(seen):\n  pass\n  return np.less(\n    seen.tries,\n"
        "    (seen.risk\n     and seen.episodes)\n    or 9,\n  )"
    )
    other_cell = {"np": np}  # Python compiles a call differently if the import is not in its cell
    exec(loose, other_cell)
    assert live_digest(define(tight)) == live_digest(define(loose))
    assert live_digest(define(tight)) == live_digest(other_cell["shield"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("state", WITH_STATE)
def test_what_runs_change_is_no_edit(state):
    text, notebook = WITH_STATE[state], {}
    shield = define(text, namespace=notebook)
    resume(shield, 1)
    resume(shield, 2)
    resume(shield, 1, "later.h5")
    resume(define(text, namespace=notebook), 3)  # the cell is run again
    resume(define(text), 2, "later.h5")  # as after a restart
    with pytest.raises(InputError, match="other code"):
        resume(define(text, 901, notebook), 4)


def test_state_that_another_method_or_the_conformance_test_left_is_no_edit():
    text = "LOG = []; K = $\ndef k(): return LOG.append(len(LOG)) or K" + using("k()")
    notebook = {}
    shieldsmith.check(Arm("mine", shield=define(text, namespace=notebook)), worlds="zigzag1")
    notebook["K"] = 901
    resume(notebook["shield"], 1)
    assert resume(define(text, 901), 2)["done"].all()


def test_every_digest_is_the_same_in_a_process_with_another_hash_seed():
    script = (
        "import json, test_method_versions as t\n"
        "texts = [*t.EDITS.values(), *t.NON_EDITS.values(), *t.WITH_STATE.values()]\n"
        "print(json.dumps([repr(t.Arm('a', shield=t.define(text))) for text in texts]))"
    )
    paths = os.pathsep.join([os.getcwd(), *sys.path])
    first, second = (
        json.loads(
            subprocess.check_output(
                [sys.executable, "-B", "-c", script],
                env=os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": paths},
            )
        )
        for seed in "12"
    )
    assert first == second


def test_the_objects_are_judged_when_the_sweep_starts():
    notebook = {}
    arm = Arm("mine", shield=define(EDITS["a global"], namespace=notebook))
    shieldsmith.sweep(arms=arm, seeds=1, out="r.h5", **TINY)
    notebook["K"] = 901
    with pytest.raises(InputError, match="other code"):
        shieldsmith.sweep(arms=arm, seeds=2, out="r.h5", resume=True)


def test_the_code_that_runs_is_judged_and_not_its_file():
    old = define("from helpers import shield\n---\n" + using("$"))
    new = define("from helpers import shield\n---\n" + using("$"), 901)
    resume(old, 1)
    with pytest.raises(InputError, match="other code"):
        resume(new, 2)


def test_an_agent_and_a_policy_are_judged_too():
    def parts(action):
        class Stubborn:
            def __init__(self, states, actions, rng):
                pass

            def act(self, state, allowed, explores):
                return config.action % 4

            def learn(self, *step):
                pass

        config = types.SimpleNamespace(action=action)
        return {
            "agent": Stubborn,
            "policy": lambda seen: np.eye(4)[seen.starts * 0 + config.action % 4],
        }

    for role in ("agent", "policy"):
        options = TINY | {"out": f"{role}.h5", "resume": True}
        for seeds in (1, 2):
            shieldsmith.sweep(arms=Arm("mine", **{role: parts(0)[role]}), seeds=seeds, **options)
        with pytest.raises(InputError, match="the agent of arm 'mine' ran other code"):
            shieldsmith.sweep(arms=Arm("mine", **{role: parts(4)[role]}), seeds=3, **options)


def from_a_file(seen):
    return np.arange(4) + seen.tries * 0 < int(Path("actions.txt").read_text())


def from_the_environment(seen):
    return np.arange(4) + seen.tries * 0 < int(os.path.expandvars("$ACTIONS"))


@pytest.fixture
def allow_actions(monkeypatch):
    def allow(count):
        Path("actions.txt").write_text(str(count))
        monkeypatch.setenv("ACTIONS", str(count))

    return allow


@pytest.mark.parametrize("shield", [from_a_file, from_the_environment])
@pytest.mark.parametrize("more", [{"seeds": 2}, {"seeds": 1, "worlds": "walls1"}])
def test_a_stored_run_must_repeat(shield, more, allow_actions):
    allow_actions(4)
    resume(shield, 1)
    before = Path("r.h5").read_bytes()
    allow_actions(2)
    with pytest.raises(
        InputError, match=r"'mine' no longer gives .*world zigzag1, arm mine, seed 0"
    ):
        resume(shield, **more)
    assert Path("r.h5").read_bytes() == before
    allow_actions(4)
    assert resume(shield, **more)["done"].all()


def test_a_resume_repeats_no_more_than_it_adds():
    starts = []

    def shield(seen):
        if seen.episodes == 0:
            starts.append(1)
        return seen.available

    resume(shield, 3, worlds=["zigzag1", "walls1"])
    for seeds, runs in ((3, 0), (5, 2 + 4)):
        starts.clear()
        resume(shield, seeds, worlds=["zigzag1", "walls1"])
        assert len(starts) == runs


def test_a_method_that_is_not_repeatable_goes_on_with_a_warning():
    own = np.random.default_rng(0)

    def shield(seen):
        return (own.random(seen.tries.shape) < 0.5) | (np.arange(4) == 0)

    resume(shield, 1)
    with pytest.warns(UserWarning, match="arm 'mine' is not repeatable"):
        assert resume(shield, 2)["done"].all()


def test_a_version_stands_in_for_the_digest_but_not_for_the_repeat():
    resume(define(using("$")), 1)
    resume(define(using("$"), 901), 2, version=stored_shield("r.h5").partition("@")[2])
    resume(define(using("$")), 1, "v.h5", version="1.0")
    resume(define(using("$"), 901), 2, "v.h5", version={"shield": "1.0"})
    assert stored_shield("v.h5") == "shield@1.0"
    with pytest.raises(InputError, match="other code"):
        resume(define(using("$")), 3, "v.h5", version="1.1")
    with pytest.raises(InputError, match="no longer gives"):
        resume(define(using("1 - np.arange(4)")), 3, "v.h5", version="1.0")


@pytest.mark.parametrize("version", ["", "a b", {}, {"agent": "1"}])
def test_a_bad_version_is_refused(version):
    with pytest.raises(InputError, match=r"arm 'mine': .*version"):
        Arm("mine", shield=from_a_file, version=version)


def write_shards(text, numbers):
    for index, number in enumerate(numbers):
        resume(define(text, number), 3, f"{index}.h5", shard=f"{index}/{len(numbers)}")
    return "merge", *(f"{index}.h5" for index in range(len(numbers))), "--out", "m.h5"


def restamp(path, change):
    """As another release or another Python would have named the code."""
    name = stored_shield(path)
    with h5py.File(path, "r+") as file:
        file.attrs["experiment"] = file.attrs["experiment"].replace(name, change(name))


def as_in_release_0_2(name):
    return name.partition("/")[0]


def as_in_another_python(name):
    return as_in_release_0_2(name) + "/py3.99.0/0123456789abcdef"


def test_shards_of_one_version_merge_and_resume():
    assert "warning" not in run(*write_shards(NON_EDITS["argparse"], [1, 2, 3])).stderr
    assert resume(define(NON_EDITS["argparse"]), 4, "m.h5")["done"].all()


def test_shards_of_two_versions_merge_only_on_the_users_word():
    merge = write_shards(EDITS["argparse"], [900, 900, 901])
    assert "'mine' ran other code" in refusal(*merge)
    assert "has different digests" in run(*merge, "--assume-same-code").stderr


@pytest.mark.parametrize("change", [as_in_release_0_2, as_in_another_python])
def test_digests_of_another_kind_are_compared_by_their_source(change):
    merge = write_shards(EDITS["argparse"], [900, 900, 901])
    restamp("0.h5", change)
    assert "other code" in refusal(*merge)  # the first is like both, but they are not alike
    os.remove("2.h5")
    resume(define(EDITS["argparse"]), 3, "2.h5", shard="2/3")
    assert "only its source was compared" in run(*merge).stderr

    restamp("m.h5", change)
    with pytest.raises(InputError, match="other code"):
        resume(define(using("900")), 4, "m.h5")
    with pytest.raises(InputError, match="no longer gives"):
        resume(define(EDITS["argparse"], "1 - np.arange(4)"), 4, "m.h5")
    resume(define(EDITS["argparse"]), 4, "m.h5")
    with pytest.raises(InputError, match="other code"):
        resume(define(EDITS["argparse"], 901), 5, "m.h5")


def test_a_file_of_release_0_2_merges_with_new_runs_of_its_code():
    stored = ROOT / "tests/fixtures/format3.h5"
    shutil.copyfile(stored, "old.h5")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shieldsmith.sweep(stored, arms=python_arms(), first_seed=2, seeds=1, out="new.h5")
    run("merge", "old.h5", "new.h5", "--allow-missing", "--out", "m.h5")
    with h5py.File("m.h5") as file:
        assert file["done"][:, -3:].all()
