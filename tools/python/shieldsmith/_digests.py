"""Tells one version of a user's method from another, by the live objects that it can read."""

from __future__ import annotations

import abc
import builtins
import contextlib
import contextvars
import dataclasses
import enum
import functools
import gc
import hashlib
import importlib.util
import inspect
import io
import operator
import os
import pickle
import random
import sys
import sysconfig
import threading
import typing
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from multiprocessing.sharedctypes import SynchronizedBase
from numbers import Number
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from ._bytecode import GROWN, WHOLE, Routine
from .models import Model
from .shields import Shield

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))
_CONTAINERS = (tuple, list, deque, set, frozenset, dict, MappingProxyType, np.ndarray, np.generic)
# The parts to hash, for types that pickle cannot take or would treat as opaque.
_PARTS: dict[type, Callable[[Any], Iterable[object]]] = {
    MethodType: lambda method: (method.__func__, method.__self__),
    staticmethod: lambda method: ("static", method.__func__),
    classmethod: lambda method: ("class", method.__func__),
    property: lambda member: (member.fget, member.fset),
    functools.cached_property: lambda member: (member.func,),
    enum.Enum: lambda member: (type(member), member.name, member.value),
    weakref.ref: lambda reference: (reference(),),
    memoryview: lambda view: (view.tobytes(),),
    contextvars.ContextVar: lambda variable: (_value_of(variable),),
    SynchronizedBase: lambda shared: (bytes(shared.get_obj()),),
    np.ufunc: lambda ufunc: (ufunc.__name__, *filter(inspect.isfunction, gc.get_referents(ufunc))),
    np.ma.MaskedArray: lambda array: (array.data, array.mask),
    Model: lambda model: (model.labels, model.starts, model.transitions),
    Shield: lambda shield: (shield._core.json(),),
}
# Iterators, random generators and os.environ change as they are used, so only their type is hashed.
_STATEFUL = (
    Iterator,
    random.Random,
    np.random.Generator,
    np.random.RandomState,
    np.random.BitGenerator,
    type(os.environ),
)
# Code that names one of these may read attributes that it does not name.
_REFLECTION = {
    *("getattr", "vars", "asdict", "astuple", "attrgetter", "methodcaller"),
    *(".__dict__", ".asdict", ".astuple", ".attrgetter", ".methodcaller", ".__getattribute__"),
}
_ENVIRONMENT = {"environ", ".environ", "getenv", ".getenv"}
_BASES_WITHOUT_HOOKS = (object, abc.ABC, typing.Generic, typing.Protocol, SimpleNamespace)
_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time
_MAX_DEPTH = 40  # limits recursion; deeper values are postponed and hashed afterwards

_Place = tuple[int, str]  # the id of an object, and the name under which it holds a value

# Values that runs have changed, such as logs, which must not count as edits to the code. Each entry
# keeps the holder alive, so that its id stays unique, and maps new hashes to those from before.
_changed_by_runs: dict[_Place, tuple[object, dict[bytes, bytes | None]]] = {}


def _hash(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).digest()


@functools.cache
def _is_installed(file: str) -> bool:
    path = os.path.realpath(file)
    folders = sysconfig.get_path("stdlib"), os.path.dirname(__file__)
    return not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep)) or any(
        path.startswith(os.path.realpath(folder) + os.sep) for folder in folders
    )


def _value_of(variable: contextvars.ContextVar[Any]) -> object:
    with contextlib.suppress(LookupError):
        return variable.get()
    return None


def _attributes(value: object) -> dict[str, Any]:
    """The attributes that `value` stores in its dict, its slots or a named tuple's fields.

    A cached property is left out, as it is there only if something has asked for it.
    """
    found: dict[str, Any] = {}
    with contextlib.suppress(AttributeError, TypeError):
        # A threading.local has a dict for each thread.
        is_local = isinstance(value, threading.local)
        found.update(vars(value) if is_local else object.__getattribute__(value, "__dict__"))
    for base in type(value).__mro__:
        for name, slot in vars(base).items() if "__slots__" in vars(base) else ():
            if isinstance(slot, MemberDescriptorType):
                with contextlib.suppress(AttributeError):
                    found[name] = slot.__get__(value)
    if isinstance(value, tuple):
        found.update(zip(getattr(value, "_fields", ()), value, strict=False))
    return {
        name: item
        for name, item in found.items()
        if isinstance(name, str)
        and not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


class Digest:
    """A checksum of a function or class as it is in memory, and of all that its code can read.

    It follows globals, closures, defaults and attributes through the user's modules. A library's
    code counts by its name. A field that no code names does not count, nor what runs have changed.
    """

    def __init__(self, code: object, *, after: Digest | None = None) -> None:
        """With `after`, the digest from before a sweep, record what the sweep's runs changed."""
        self._code, self._before = code, None
        self.uses: dict[str, set[str]] = {".act": {WHOLE}, ".learn": {WHOLE}}
        """The names that the code reads, as in `Routine.uses`."""
        self._routines: dict[int, tuple[CodeType, Routine, bytes]] = {}
        while isinstance(code, functools.partial):
            code = code.func
        self._package = str(getattr(code, "__module__", "")).partition(".")[0]
        if after is not None:
            self._before, self.uses, self._routines = after, after.uses, after._routines

        # Repeat to a fixed point: newly found code reads new fields, which may hold more code.
        known = -1
        while known < len(self._routines) + len(self.uses):
            known = len(self._routines) + len(self.uses)
            self.text = self._visit_all().hex()[:16]

    def _visit_all(self) -> bytes:
        self._visited: dict[tuple[int, str | None], tuple[object, bytes]] = {}
        self._holders: dict[int, tuple[object, set[object]]] = {}  # by id: object, and its keys
        self._held: dict[_Place, list[bytes | None]] = {}  # the hash of each visit to a value
        self._postponed: list[object] = [self._code]
        self._texts: set[str] = set()
        self._depth = 0
        hashes = [self._value(value) for value in self._postponed]
        return _hash(hashes, self._process())

    def _process(self) -> tuple[bytes, bytes]:
        """Hash the environment variables and the command line, if the code reads them.

        A variable's name may pass through any function, so every string met counts as one.
        """
        texts = self._texts.union(*(routine.texts for _, routine, _ in self._routines.values()))
        names = set() if _ENVIRONMENT.isdisjoint(self.uses) else texts - {"_"}  # the shell sets "_"
        variables = {name: value for name, value in os.environ.items() if name in names}
        arguments = {"argv": sys.argv[1:]} if ".argv" in self.uses else {}
        return self._fields(os.environ, variables, "["), self._fields(sys, arguments, ".")

    def _is_users(self, module: object, file: object = None) -> bool:
        name = str(module)
        if name in sys.builtin_module_names:
            return False
        file = file or getattr(sys.modules.get(name), "__file__", None)
        is_own = name == "__main__" or name.partition(".")[0] == self._package
        if is_own and self._package not in (*sys.stdlib_module_names, "numpy", "shieldsmith"):
            return True
        return not isinstance(file, str) or not _is_installed(file)

    def _is_users_class(self, kind: type) -> bool:
        if kind.__module__ == "builtins":  # as is a class that `exec` made without globals
            return getattr(builtins, kind.__name__, None) is not kind and bool(
                kind.__flags__ & _HEAP_TYPE
            )
        return self._is_users(kind.__module__)

    def _fields(
        self, holder: object, values: Mapping[str, Any], prefix: str, *, by_name: bool = True
    ) -> bytes:
        """Hash the named `values` of `holder`. With `by_name`, only their fields that are read."""
        if id(holder) not in self._holders:
            keys = holder if isinstance(holder, dict) else _attributes(holder)
            self._holders[id(holder)] = holder, {*keys, *values}
        hashes = []
        for key in sorted(values):
            name = prefix + key
            now = self._value(values[key], name if by_name else None)
            if (counted := self._before_any_run(holder, key, name, now)) is not None:
                hashes.append((name, counted))
        return _hash(hashes)

    def _before_any_run(self, holder: object, key: str, name: str, now: bytes) -> bytes | None:
        """The hash that a value had before any run changed it, or None if a run first set it."""
        place = id(holder), name
        counted = _changed_by_runs.get(place, (holder, {}))[1].get(now, now)
        visits = self._held.setdefault(place, [])
        if self._before is not None and id(holder) in self._before._holders:
            was_set = key in self._before._holders[id(holder)][1]
            earlier = self._before._held.get(place, [counted if was_set else None])
            if counted not in earlier:
                counted = earlier[min(len(visits), len(earlier) - 1)]
                _changed_by_runs.setdefault(place, (holder, {}))[1][now] = counted
        visits.append(counted)
        return counted

    def _named(self, holder: object, attributes: Mapping[str, Any], *, every: bool) -> bytes:
        """Hash the attributes that the user's code names, or `every` attribute."""
        every = every or not _REFLECTION.isdisjoint(self.uses)
        chosen = {
            name: value
            for name, value in attributes.items()
            if not _is_dunder(name) and (every or f".{name}" in self.uses)
        }
        return self._fields(holder, chosen, ".", by_name=not every)

    def _value(self, value: Any, name: str | None = None) -> bytes:
        if self.uses.get(name or "") == {GROWN} and isinstance(value, list | deque | Number):
            return b"a log or a counter that the code never reads"
        if isinstance(value, str):
            self._texts.add(value)
        if type(value) in _PLAIN:
            return _hash(hex(value) if type(value) is int else value)
        if name not in self.uses or WHOLE in self.uses[name]:
            name = None
        visit = id(value), name
        if visit not in self._visited:
            if self._depth >= _MAX_DEPTH:
                self._postponed.append(value)
                return b"postponed"
            self._visited[visit] = value, b"cycle"
            self._depth += 1
            try:
                found = self._whole(value) if name is None else self._part(value, self.uses[name])
            finally:
                self._depth -= 1
            self._visited[visit] = value, found
        return self._visited[visit][1]

    def _part(self, value: Any, fields: set[str]) -> bytes:
        """Hash only the `fields` of a value that code reads, as in `args.limit`."""
        prefixes, keys = {field[0] for field in fields}, {field[1:] for field in fields}
        taken = None
        if type(value) in (dict, MappingProxyType):
            taken = {key: value[key] for key in keys if key in value} if prefixes == {"["} else None
        elif isinstance(value, Mapping) and not isinstance(value, _STATEFUL):
            with contextlib.suppress(Exception):  # a configuration, as Hydra's, may raise anything
                taken = {key: value[key] for key in keys} if keys <= set(value) else None
        elif prefixes == {"."} and not isinstance(value, type | ModuleType):
            stored = _attributes(value)
            taken = {key: stored[key] for key in keys} if keys <= stored.keys() else None
        if taken is None:
            return self._value(value)
        return _hash([self._fields(value, taken, prefix) for prefix in sorted(prefixes)])

    def _whole(self, value: Any) -> bytes:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value, is_called=True)
        if isinstance(value, ModuleType):
            if not self._is_users(value.__name__, vars(value).get("__file__")):
                return _hash(value.__name__)
            return self._named(value, vars(value), every=False)
        if isinstance(value, functools.partial | functools.partialmethod):
            arguments = self._arguments(value.func, value.args, value.keywords)
            return _hash(self._value(value.func), self._fields(value, arguments, ""))
        for kind, parts_of in _PARTS.items():
            if isinstance(value, kind):
                return self._items(parts_of(value))
        return self._instance(value)

    def _instance(self, value: Any) -> bytes:
        kind = type(value)
        if self._is_users_class(kind):
            every = self._has_library_base(kind)
            own = self._named(value, _attributes(value), every=every)
            return _hash(self._class(kind, is_called=False), own, self._contents(value))
        if isinstance(value, _CONTAINERS):
            return _hash(kind.__name__, self._contents(value))
        if isinstance(value, _STATEFUL):
            return _hash(kind.__name__)
        if kind.__name__.endswith("Namespace"):
            return self._named(value, _attributes(value), every=False)
        if isinstance(value, operator.attrgetter | operator.methodcaller):
            self.uses.setdefault("getattr", {WHOLE})
        # A function that a cache or a JIT wraps.
        if "__wrapped__" in (stored := _attributes(value)):
            return _hash(kind.__name__, self._value(stored["__wrapped__"]))
        for name, member in list(getattr(sys.modules.get(kind.__module__), "__dict__", {}).items()):
            if member is value and not name.startswith("_"):  # a singleton like `scipy.stats.norm`
                return _hash(name)
        return self._pickled(value)

    def _items(self, items: Iterable[Any]) -> bytes:
        items = list(items)
        self._texts.update(item for item in items if type(item) is str)
        if set(map(type, items)) <= set(_PLAIN):
            with contextlib.suppress(ValueError):  # a number has too many digits to print
                return _hash(items)
        return _hash([self._value(item) for item in items])

    def _contents(self, value: Any) -> bytes:
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype.hasobject:
                return self._value(value.tolist())
            data = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
            return _hash(value.dtype, value.shape, hashlib.sha256(data.data).digest())
        if isinstance(value, dict | MappingProxyType):
            entries = list(value.items())
            named = {key: item for key, item in entries if type(key) is str}
            self._texts.update(named)
            return _hash(
                self._fields(value, named, "[", by_name=False),
                sorted(self._items(entry) for entry in entries if type(entry[0]) is not str),
                self._value(value.default_factory if isinstance(value, defaultdict) else None),
            )
        if isinstance(value, set | frozenset):
            return _hash(sorted(self._value(item) for item in list(value)))
        if isinstance(value, tuple | list | deque):
            return self._items(value)
        return _hash(
            [base.__repr__(value) for base in (int, float, str) if isinstance(value, base)]
        )

    def _pickled(self, value: Any) -> bytes:
        """Hash a library's object by its pickle, or by its type if it cannot be pickled."""
        digest = self

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: Any) -> int | None:
                if part is value or isinstance(part, io.IOBase | tuple | list | dict):
                    return None
                known = (
                    *_PLAIN,
                    *_CONTAINERS,
                    *_STATEFUL,
                    Model,
                    Shield,
                    type,
                    FunctionType,
                    ModuleType,
                )
                if isinstance(part, known) or digest._is_users_class(type(part)):
                    return int.from_bytes(digest._value(part), "big")
                return None

            def reducer_override(self, part: Any) -> Any:
                if type(part).__module__.startswith("torch") and hasattr(type(part), "detach"):
                    return tuple, (part.tolist(),)  # a tensor's own pickle has its address
                return NotImplemented

        stream = io.BytesIO()
        try:
            Pickler(stream, protocol=4).dump(value)
        except Exception:  # a library may raise anything
            return _hash(type(value).__name__)
        return hashlib.sha256(stream.getvalue()).digest()

    def _has_library_base(self, kind: type) -> bool:
        """Whether a library's base class may call any member unseen, as PyTorch calls `forward`."""
        return any(
            base not in _BASES_WITHOUT_HOOKS and not self._is_users_class(base)
            for base in kind.__mro__
        )

    def _class(self, kind: type, *, is_called: bool) -> bytes:
        """Hash a class. Constructors count only if it `is_called`, and not for an instance."""
        if not self._is_users_class(kind):
            return _hash(kind.__module__.partition(".")[0], kind.__qualname__)
        # These methods read every field of a dataclass, but do not affect what an arm does.
        left_out = {"__repr__", "__str__", "__annotate__", "__annotate_func__"}
        if dataclasses.is_dataclass(kind):
            left_out |= {"__eq__", "__hash__", "__setattr__", "__delattr__", "__replace__"}
        if not is_called:
            left_out |= {"__init__", "__post_init__", "__new__"}
        every = self._has_library_base(kind)
        hashes = [self._value(type(kind))]
        for base in kind.__mro__:
            if not self._is_users_class(base):
                hashes.append(self._value(base))
                continue
            members = dict(vars(base))
            special = {
                name: member
                for name, member in members.items()
                if _is_dunder(name) and name not in left_out and callable(member)
            }
            hashes += [self._named(base, members, every=every), self._fields(base, special, ".")]
        return _hash(hashes)

    @staticmethod
    def _arguments(function: Any, args: Iterable[Any], keywords: Any) -> dict[str, Any]:
        """A partial's arguments by parameter name, or else by keys that match no variable."""
        names: tuple[str, ...] = ()
        positions = 0
        if isinstance(function, FunctionType):
            positions = function.__code__.co_argcount
            names = function.__code__.co_varnames[: positions + function.__code__.co_kwonlyargcount]
        given = {names[i] if i < positions else str(i): value for i, value in enumerate(args)}
        return given | {key if key in names else f"{key}=": keywords[key] for key in keywords}

    def _function(self, function: FunctionType) -> bytes:
        code, outside = function.__code__, function.__globals__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # the closure variable is not assigned yet
                cells[name] = cell, cell.cell_contents
        if not self._is_users(outside.get("__name__"), outside.get("__file__")):
            wrapped = vars(function).get("__wrapped__")  # set by a library's decorator
            inner = [value for _, value in cells.values()]
            return _hash(code.co_name, self._items([wrapped, *inner]))

        routine, form = self._routine(code)
        read = {name for name in routine.uses if not _is_dunder(name)}
        defaults = function.__defaults__ or ()
        parameters = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        own = dict(zip(parameters, defaults, strict=False)) | (function.__kwdefaults__ or {})
        return _hash(
            form,
            self._fields(outside, {n: outside[n] for n in read & routine.globals & {*outside}}, ""),
            [self._fields(cell, {n: value}, "") for n, (cell, value) in cells.items() if n in read],
            self._fields(function, {name: own[name] for name in read & {*own}}, ""),
            self._named(function, vars(function), every=False),
            self._items(self._imported(outside, *each) for each in routine.imports),
        )

    def _routine(self, code: CodeType) -> tuple[Routine, bytes]:
        if id(code) not in self._routines:
            routine = Routine(code)
            for name, fields in routine.uses.items():
                self.uses.setdefault(name, set()).update(fields)
            self._routines[id(code)] = code, routine, _hash(routine.form)
        return self._routines[id(code)][1:]

    def _imported(self, outside: dict[str, Any], name: str, members: Any, level: int) -> object:
        """The user's module that a function imports when it is called."""
        with contextlib.suppress(Exception):  # a failing import fails again in the run
            spec = None if level else importlib.util.find_spec(name.partition(".")[0])
            if spec is None or self._is_users(spec.name, spec.origin):
                return __import__(name, outside, None, members, level)
        return None


@contextlib.contextmanager
def digest_during_runs(code: object) -> Iterator[Digest]:
    """Yield the digest of `code`. What changes within the block does not alter later digests."""
    before = Digest(code)
    try:
        yield before
    finally:
        Digest(code, after=before)
