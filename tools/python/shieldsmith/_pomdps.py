"""What a PRISM `pomdp` adds to an MDP: its observables, and the rules that they must keep.

Storm builds the model as the MDP beneath it, and the observations are worked out here. Storm 2.0's
own would not do: it reports the first named observable's value for all of them, truncates real
values, and cannot build a model with named observables twice.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ._common import warn_caller
from ._core import InputError

Valuation = Mapping[str, bool | int | float]

BLIND = "nothing"  # the one observation of a model without observables
STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//.*|/\*[\s\S]*?\*/')
DECLARATION = re.compile(
    r'"[^"\n]*"|(?P<type>\bpomdp\b)|\bobservables\b(?P<variables>[^;]*?)\bendobservables\b'
    r'|\bobservable\s*"(?P<name>\w+)"\s*=(?P<expression>[^;]*);'
)


class Observables(NamedTuple):
    variables: list[str]
    expressions: dict[str, str]  # by name


def split_pomdp(text: str) -> tuple[str, Observables | None]:
    """The MDP beneath a `pomdp`, line for line, and its observables. Other models have None."""
    if text.lstrip().startswith("{"):  # JANI, whose strings may hold escaped quotes
        return text, None
    code = STRING_OR_COMMENT.sub(lambda match: match[1] or _blank(match[0]), text)
    declarations = list(DECLARATION.finditer(code))
    if not any(match["type"] for match in declarations):
        return text, None
    lists = [match["variables"] for match in declarations if (match["variables"] or "").strip()]
    variables = [name.strip() for names in lists for name in names.split(",")]
    named = [(match["name"], match["expression"]) for match in declarations if match["name"]]
    names = [*variables, *(name for name, _ in named)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the observable {repeated[0]!r} is declared twice")

    def as_in_an_mdp(match: re.Match[str]) -> str:
        if match["type"]:
            return "mdp  "
        return match[0] if match[0].startswith('"') else _blank(match[0])

    expressions = {name: " ".join(expression.split()) for name, expression in named}
    return DECLARATION.sub(as_in_an_mdp, code), Observables(variables, expressions)


def _blank(text: str) -> str:
    """Keeps the lines and columns that Storm's errors name."""
    return re.sub(r"[^\n]", " ", text)


def valuation_name(values: Valuation) -> str:
    """As in `x=2 & wall=true`. Storm's own text leaves out booleans that are true."""
    return " & ".join(f"{name}={json.dumps(value)}" for name, value in values.items())


def observations_of(
    states: Sequence[Valuation], variables: Sequence[str], expressions: Mapping[str, Any]
) -> list[str]:
    """Each state's observation. `expressions` are Storm's, by the names of their observables."""
    if unknown := [name for name in variables if name not in states[0]]:
        raise InputError(f"the observable {unknown[0]!r} is no variable of the model")
    columns = {name: [state[name] for state in states] for name in variables}
    columns |= {name: _values_of(expression, states) for name, expression in expressions.items()}
    return [
        valuation_name({name: column[state] for name, column in columns.items()}) or BLIND
        for state in range(len(states))
    ]


def _values_of(expression: Any, states: Sequence[Valuation]) -> list[bool | int | float]:
    variables, manager = list(expression.get_variables()), expression.manager

    def literal(value: object) -> Any:
        is_boolean = isinstance(value, bool)
        return manager.boolean(value) if is_boolean else manager.integer(value)

    def value_at(values: tuple[object, ...]) -> bool | int | float:
        ground = expression.substitute(dict(zip(variables, map(literal, values), strict=True)))
        if ground.has_boolean_type():
            return bool(ground.evaluate_as_bool())
        number = float(ground.evaluate_as_double())
        return int(number) if number.is_integer() else number

    names = [variable.name for variable in variables]
    keys = [tuple(state[name] for name in names) for state in states]
    by_key = {key: value_at(key) for key in set(keys)}
    return [by_key[key] for key in keys]


class Situation(NamedTuple):
    """A state in which the agent acts."""

    state: str
    observation: str
    label: str
    actions: Sequence[str]


def check_alike(situations: Iterable[Situation]) -> None:
    """States that look the same must offer the same actions, and should bear the same label."""
    by_observation = defaultdict(list)
    for situation in situations:
        by_observation[situation.observation].append(situation)
    warnings: dict[str, str] = {}  # the first of each kind
    for first, *others in by_observation.values():
        for other in others:
            pair = (
                f"the states {first.state!r} and {other.state!r} share the observation "
                f"{first.observation!r}"
            )
            if set(first.actions) != set(other.actions):
                raise InputError(
                    f"{pair}, so they must offer the same actions, not [{', '.join(first.actions)}]"
                    f" and [{', '.join(other.actions)}]"
                )
            # "1" is the second unnamed choice of a state, and "go#2" its second choice named "go".
            if any(action == "1" or "#" in action for action in first.actions):
                warnings.setdefault(
                    "actions",
                    f"{pair}, and have choices that no name tells apart. These are matched in "
                    "Storm's order; give each command its own action",
                )
            if first.label != other.label:
                warnings.setdefault(
                    "labels",
                    f"{pair}, but their labels are {first.label!r} and {other.label!r}. An agent "
                    "with memory reads labels too, so it can tell them apart",
                )
    warn_caller(*warnings.values())
