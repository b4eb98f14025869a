"""The digest that release 0.2.0 stored. Files hold it, so it must never change.

This digest misses many edits. It serves only where that of _digests.py cannot be compared: against
a file of release 0.2.0, or one from another version of Python.
"""

from __future__ import annotations

import ast
import dis
import functools
import hashlib
import inspect
import re
import textwrap
import tokenize
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import numpy as np


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


class SourceDigest:
    """A hash of some code's source, of its helpers in the same module, and of their constants.

    Comments and layout do not count, and neither do lists and dicts, which may be mere logs.
    """

    def __init__(self, code: object) -> None:
        self._hash = hashlib.sha256()
        self._visited: set[int] = set()
        self._modules: set[str] = set()
        self._add_code(code)
        while isinstance(code, functools.partial):
            code = code.func
        name = re.sub(r"\W", "", getattr(code, "__name__", type(code).__name__))
        self.text = f"{name}@{self._hash.hexdigest()[:16]}"

    def _add(self, text: object) -> None:
        self._hash.update(repr(text).encode())

    def _add_code(self, code: Any) -> None:
        if id(code) in self._visited:
            return
        self._visited.add(id(code))
        if isinstance(code, functools.partial):
            self._add_code(code.func)
            self._add_value((code.args, *sorted(code.keywords.items())))
        elif inspect.ismethod(code):
            self._add_code(code.__self__)
        elif isinstance(code, FunctionType):
            self._add_function(code)
        elif inspect.isclass(code):
            self._add_class(code)
        else:
            self._add_code(type(code))
            self._add_value(tuple(getattr(code, "__dict__", {}).items()))

    def _add_class(self, kind: type) -> None:
        self._modules.add(kind.__module__)
        for base in kind.__mro__[:-1]:
            self._add(base.__name__)
            for name, member in vars(base).items():
                member = getattr(member, "__func__", getattr(member, "fget", member))
                if isinstance(member, FunctionType):
                    self._add_code(member)
                elif not name.startswith("__"):
                    self._add_value((name, member))

    def _add_function(self, function: FunctionType) -> None:
        self._modules.add(function.__module__)
        codes = list(_nested(function.__code__))
        self._add(self._source_of(function, codes))
        # Globals are found from the instructions, as co_names also lists attributes.
        steps = [step for code in codes for step in dis.get_instructions(code)]
        read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        outside = {name: function.__globals__[name] for name in read & set(function.__globals__)}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # the closure variable is not assigned yet
                outside[name] = cell.cell_contents
        for step in steps:  # a variable that the function assigns is state, not code
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                outside.pop(step.argval, None)
        self._add_value(tuple(sorted(i for i in outside.items() if not i[0].startswith("__"))))
        self._add_value((function.__defaults__, *(function.__kwdefaults__ or {}).items()))

    @staticmethod
    def _source_of(function: FunctionType, codes: list[CodeType]) -> object:
        """The normalised source, or for a lambda its bytecode, as `inspect` gives a whole line."""
        if function.__code__.co_name != "<lambda>":
            with suppress(OSError, SyntaxError, tokenize.TokenError):
                return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function.__code__))))
        return [
            (
                code.co_code,
                code.co_names,
                [
                    sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
                    for constant in code.co_consts
                    if not isinstance(constant, CodeType)
                ],
            )
            for code in codes
        ]

    def _add_value(self, value: Any) -> None:
        if isinstance(value, tuple):
            for item in value:
                self._add_value(item)
        elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            self._add((value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
        elif value is None or isinstance(value, int | float | str | bytes):
            self._add(value)
        elif isinstance(value, functools.partial) or (
            isinstance(value, FunctionType | type) and value.__module__ in self._modules
        ):
            self._add_code(value)
