"""What a compiled function does and which names it reads, whatever its layout in the source."""

from __future__ import annotations

import dis
import itertools
import re
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

# These opcodes vary with line breaks or with how a name was imported, so they are ignored.
_PADDING = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "PRECALL", "RESUME", "NOT_TAKEN"}
_SPELLINGS = {
    "LOAD_METHOD": "LOAD_ATTR",
    "LOAD_NAME": "LOAD_GLOBAL",
    "LOAD_CLASSDEREF": "LOAD_DEREF",
    "LOAD_SMALL_INT": "LOAD_CONST",
    "LOAD_SUPER_ATTR": "LOAD_ATTR",
    "IMPORT_FROM": "LOAD_ATTR",
}
_JUMPS = {"JUMP", "JUMP_ABSOLUTE", "JUMP_NO_INTERRUPT"}
_EXITS = {"RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE"}
_VARIABLES = {"LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL"}

WHOLE = "*"
"""Marks a name whose value is passed on or computed with, so that any part of it may matter."""
GROWN = "+"
"""Marks a name whose value is only appended to or counted up, as a log or a counter is."""


class Step(NamedTuple):
    """One instruction. `target` and `handler` are the indices of a jump and of an `except`."""

    op: str
    arg: Any = None
    target: int | None = None
    handler: int | None = None


def _steps(code: CodeType) -> list[Step]:
    bytecode = dis.Bytecode(code)
    ranges = getattr(bytecode, "exception_entries", ())
    steps: list[Step] = []
    index_at = {}
    for instruction in bytecode:
        index_at[instruction.offset] = len(steps)
        op = re.sub("_(FORWARD|BACKWARD|BORROW|CHECK)(?=_|$)", "", instruction.opname)
        arg, target = instruction.argval, None
        if op in _PADDING:
            continue
        if instruction.opcode in dis.hasconst:
            arg = code.co_consts[instruction.arg or 0]
        elif instruction.opcode in dis.hasjrel + dis.hasjabs:
            arg, target = None, arg
        elif op == "BINARY_OP" and instruction.argrepr == "[]":
            op = "BINARY_SUBSCR"
        elif op == "FORMAT_VALUE":
            arg = instruction.arg
        handler = next((r.target for r in ranges if r.start <= instruction.offset < r.end), None)
        if len(pair := re.findall("(?:LOAD|STORE)_FAST", op)) == 2:  # two fused instructions
            steps += [Step(*each, None, handler) for each in zip(pair, arg, strict=True)]
        else:
            steps.append(Step(_SPELLINGS.get(op, op), arg, target, handler))
    return [Step(op, arg, index_at.get(to), index_at.get(by)) for op, arg, to, by in steps]  # type: ignore[arg-type]


def _shorten_jumps(steps: list[Step]) -> list[Step]:
    """Shortcut the jumps of `(a and b) or c`, as the compiler does only if that is one line."""
    for index in reversed(range(len(steps))):
        step = steps[index]
        while step.op.endswith("_OR_POP") and (to := _past_jumps(steps, step.target)) is not None:
            test, later = step.op.removesuffix("_OR_POP"), steps[to]
            if not re.search("JUMP_IF_(TRUE|FALSE)", later.op):
                break
            if test in later.op:
                step = step._replace(op=later.op, target=later.target)
            else:
                step = step._replace(op=f"POP_{test}", target=to + 1)
        steps[index] = step
    return steps


def _past_jumps(steps: list[Step], index: int | None) -> int | None:
    passed = set()
    while index is not None and index not in passed and steps[index].op in _JUMPS:
        passed.add(index)
        index = steps[index].target
    return index


def _control_flow(steps: list[Step]) -> list[tuple[str, Any, list[int | None]]]:
    """The instructions in breadth-first order, each with its successors, whatever the layout."""
    order = [_past_jumps(steps, 0) or 0]
    place = {order[0]: 0}
    flow = []
    for index in order:
        step = steps[index]
        after = None if step.op in _EXITS | _JUMPS or index + 1 == len(steps) else index + 1
        following = [_past_jumps(steps, i) for i in (after, step.target, step.handler)]
        for i in following:
            if i is not None and i not in place:
                place[i] = len(order)
                order.append(i)
        flow.append((step.op, step.arg, [None if i is None else place[i] for i in following]))
    return flow


def _literal_argument(steps: list[Step], index: int) -> str | None:
    """The string constant at `index`, if it is a call's last argument but for a default."""
    ops = " ".join(step.op for step in steps[index : index + 3])
    is_whole = re.match("LOAD_CONST (LOAD_(CONST|FAST|DEREF|GLOBAL) )?CALL", ops)
    return steps[index].arg if is_whole and isinstance(steps[index].arg, str) else None


def _accessor(steps: list[Step], index: int) -> tuple[str, int] | None:
    """The `.name` or `[key` that is read at `index`, and how many instructions read it."""
    first, second, *_ = [*steps[index : index + 2], Step(""), Step("")]
    if first.op == "LOAD_ATTR":
        key = _literal_argument(steps, index + 1) if first.arg == "get" else None
        return (f".{first.arg}", 1) if key is None else (f"[{key}", 2)
    if first.op == "LOAD_CONST" and isinstance(first.arg, str) and second.op == "BINARY_SUBSCR":
        return f"[{first.arg}", 2
    return None


def _only_grows(steps: list[Step], index: int) -> bool:
    """Whether this load begins `log.append(...)` or `count += 1`."""
    load, *rest = steps[index : index + 5]
    if rest and rest[0][:2] in (("LOAD_ATTR", "append"), ("LOAD_ATTR", "extend")):
        return True
    ops = " ".join(step.op for step in rest)
    store = load.op.replace("LOAD", "STORE")
    return bool(
        re.match(rf"LOAD_CONST (BINARY_OP|INPLACE_ADD) (SWAP |ROT_TWO )?{store}", ops)
    ) and (next(step.arg for step in rest if step.op == store) == load.arg)


class Routine:
    """A code object, together with the functions and comprehensions that are defined in it."""

    def __init__(self, code: CodeType) -> None:
        self.uses: dict[str, set[str]] = {}
        """For each `variable`, `.attribute` and `[key` that the code reads, its fields read."""
        self.globals: set[str] = set()
        self.texts: set[str] = set()
        """The strings among the code's constants."""
        self.imports: list[tuple[str, tuple[str, ...] | None, int]] = []
        """The module, the names taken from it and the leading dots of each import statement."""
        self.form = self._read(code)
        """A normal form of the code, whose `repr` does not depend on the source's layout."""

    def _read(self, code: CodeType) -> tuple[Any, ...]:
        steps = _steps(code)
        for index, step in enumerate(steps):
            if step.op == "LOAD_GLOBAL":
                self.globals.add(step.arg)
            elif step.op == "LOAD_CONST":
                items = step.arg if isinstance(step.arg, tuple | frozenset) else [step.arg]
                self.texts.update(item for item in items if isinstance(item, str))
            elif step.op == "IMPORT_NAME":
                self.imports.append((step.arg, steps[index - 1].arg, steps[index - 2].arg))
            for name, field in self._uses_at(steps, index):
                self.uses.setdefault(name, set()).add(field)
        counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
        flow = _control_flow(_shorten_jumps(steps))
        return (
            counts,
            code.co_varnames[: counts[0] + counts[2]],
            *((op, self._constant(arg), *following) for op, arg, following in flow),
        )

    def _constant(self, value: object) -> object:
        if isinstance(value, frozenset):  # a set's order depends on the hash seed
            return sorted(map(repr, value))
        return self._read(value) if isinstance(value, CodeType) else value

    @staticmethod
    def _uses_at(steps: list[Step], index: int) -> Iterator[tuple[str, str]]:
        step = steps[index]
        if step[:2] == ("LOAD_GLOBAL", "getattr"):
            owner = itertools.takewhile(lambda s: s.op == "LOAD_ATTR", steps[index + 2 :])
            if (key := _literal_argument(steps, index + 2 + len(list(owner)))) is not None:
                yield f".{key}", WHOLE
                return
        read = (step.arg, 1) if step.op in _VARIABLES else _accessor(steps, index)
        if step.op == "MATCH_CLASS":  # a class pattern reads attributes, as `getattr` does
            yield "getattr", WHOLE
        elif read is not None and _only_grows(steps, index):
            yield read[0], GROWN
        elif read is not None:
            name, length = read
            if step[:2] == ("LOAD_ATTR", "get"):  # `get` may be a user's own method
                yield ".get", WHOLE
            field = _accessor(steps, index + length) if steps[index].arg != "get" else None
            yield name, WHOLE if field is None else field[0]
