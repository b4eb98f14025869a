"""Learned models, and their conversion to and from AALpy."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple

from . import _core, _logs, _storm
from ._common import PathLike, warn_caller, whole_number
from ._sketches import sketch
from ._states import printed_name
from .seen import Traces

ModelType = Literal["mdp", "mc", "smm"]


class Transition(NamedTuple):
    """An edge between two named states."""

    source: str
    action: str  # empty in a Markov chain
    target: str
    probability: float
    output: str = ""  # only in a Mealy machine


class _Program(NamedTuple):
    """A PRISM or JANI file, as it was when it was read."""

    name: str
    text: str
    constants: str

    def build(self, spec: str) -> _core.Mdp:
        built = _storm.model_text(self.name, self.text, self.constants, spec)
        return _core.parse_storms_model(self.name, built, spec or "true")


class Model:
    """An MDP, a Markov chain or a stochastic Mealy machine."""

    def __init__(self, core: _core.Mdp) -> None:
        self._core = core
        self._program: _Program | None = None
        self._built_for: str | None = None  # the spec for which Storm built the model, if it did

    @classmethod
    def load(cls, path: PathLike, *, constants: _storm.Constants = None, spec: str = "") -> Model:
        """Read DOT, PRISM, JANI, DRN, a `.tra` file with its `.lab`, or a table world.

        JANI, and PRISM beyond one variable, need stormpy. `constants` are the model's open ones.
        The state expressions of `spec` become labels.
        """
        name = os.fspath(path)
        is_prism = name.lower().removesuffix(".gz").endswith(_storm.SUFFIXES)
        read, text = _core.read_model(name, is_prism)
        program = _Program(name, text, _storm.constants_text(constants))
        if read and not (is_prism and read.leaves_open(_storm.spec_bytes(spec or "true"), False)):
            model = cls(read)
        else:
            model = cls(program.build(spec))
            model._built_for = spec
        model._program = program if is_prism else None
        return model

    def _for_spec(self, spec: str) -> Model:
        """The model for `spec`.

        Storm fixes labels and players as it builds, so it may build anew.
        """
        if not self._program or self._built_for == spec:
            return self
        is_open = self._core.leaves_open(_storm.spec_bytes(spec), self._built_for is not None)
        if not is_open and not self._core.is_game:
            return self
        built = self._program.build(spec)
        if self._built_for is None:
            built.name_states_like(self._core)
        return Model(built)

    def save(self, path: PathLike) -> None:
        """Write `.dot`, `.prism` or `.drn`."""
        self._core.save(os.fspath(path))

    @property
    def type(self) -> str:
        """One of `"mdp"`, `"mc"` and `"smm"`."""
        return self._core.type

    @property
    def spec(self) -> str:
        """What a shield keeps unless it is told otherwise: a table's own, and else `G !pit`."""
        return self._core.spec

    @property
    def max_steps(self) -> int | None:
        """The length of a table's episodes. Other models have none."""
        return self._core.max_steps

    @cached_property
    def labels(self) -> dict[str, str]:
        """The label of each state."""
        return dict(self._core.states())

    @cached_property
    def states(self) -> list[str]:
        """The names of the states."""
        return list(self.labels)

    @property
    def initial_state(self) -> str:
        return self.states[self._core.initial_state]

    @property
    def starts(self) -> list[str]:
        """The initial state, and the others in which an episode may begin."""
        return [self.states[state] for state in self._core.starts()]

    @cached_property
    def transitions(self) -> list[Transition]:
        return [
            Transition(self.states[source], action, self.states[target], probability, output)
            for source, action, target, probability, output in self._core.transitions()
        ]

    def sketch(self, least: float = 0.05) -> str:
        """DOT for a reader, which `load` cannot read back.

        It joins parallel edges, puts loops within their state, and drops chances under `least`.
        """
        return sketch(self.labels, self.starts, self.transitions, least)

    def __repr__(self) -> str:
        return f"<shieldsmith.Model: {self.type} with {len(self.states)} states>"

    @classmethod
    def from_aalpy(cls, automaton: Any) -> Model:
        """Convert an Mdp, a MarkovChain or a StochasticMealyMachine. Symbols become strings."""
        from aalpy import automata

        types = {
            automata.Mdp: "mdp",
            automata.MarkovChain: "mc",
            automata.StochasticMealyMachine: "smm",
        }
        kind = next((name for base, name in types.items() if isinstance(automaton, base)), None)
        if kind is None:
            raise TypeError(f"{type(automaton).__name__} is not a stochastic automaton of AALpy")
        index = {id(state): i for i, state in enumerate(automaton.states)}
        transitions = []
        for source, state in enumerate(automaton.states):
            choices = {"": state.transitions} if kind == "mc" else state.transitions
            for action, edges in choices.items():
                for target, *output, probability in edges:
                    label = str(output[0]) if output else ""
                    transitions.append((source, str(action), index[id(target)], probability, label))
        states = [
            (str(s.state_id), "" if kind == "smm" else str(s.output)) for s in automaton.states
        ]
        return cls(_core.Mdp(kind, states, index[id(automaton.initial_state)], transitions))

    def to_aalpy(self) -> Any:
        """Convert to AALpy's class for this type of model."""
        from aalpy import automata

        if len(self.starts) > 1:
            raise _core.InputError("this model has several starts, and those of AALpy have one")
        if self.type == "smm":
            machine = automata.StochasticMealyMachine
            states = {name: automata.StochasticMealyState(name) for name in self.states}
        else:
            is_chain = self.type == "mc"
            machine = automata.MarkovChain if is_chain else automata.Mdp
            state = automata.McState if is_chain else automata.MdpState
            states = {name: state(name, label) for name, label in self.labels.items()}
        for source, action, target, probability, output in self.transitions:
            edges = states[source].transitions
            outputs = [output] if self.type == "smm" else []
            (edges if self.type == "mc" else edges[action]).append(
                (states[target], *outputs, probability)
            )
        return machine(states[self.initial_state], list(states.values()))


def learn(
    traces: PathLike | Iterable[Iterable[object]],
    type: ModelType = "mdp",
    *,
    eps: float | Literal["auto"] = 0.05,
    threads: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Model:
    """Learn a model with IOAlergia, from a trace file or from traces in memory.

    A trace is flat, as in `["A", "go", "B"]`, or has AALpy's pairs, as in `["A", ("go", "B")]`.
    A step log may take the place of the traces: a file, rows with their header, or a pandas
    DataFrame. `columns` gives its own names, as in `{"observation": "cell"}`.

    Args:
        type: An MDP, a Markov chain or a stochastic Mealy machine.
        eps: The significance of the test that keeps two states apart. Less gives fewer states.
    """
    level = None if eps == "auto" else eps
    workers = whole_number("threads", threads or 0)
    names = _logs.columns_text(columns)
    if isinstance(traces, Traces) and type == "mdp":
        if len(traces) == 0:
            raise _core.InputError("there is no trace yet; ask for `seen.episodes` first")
        core, messages = _core.learn_traces(traces.core, level, workers)
    elif isinstance(traces, str | os.PathLike):
        core, messages = _core.learn_file(os.fspath(traces), names, type, level, workers)
    else:
        rows = _logs.rows_of(traces, lambda trace: _cells(trace, type))
        core, messages = _core.learn_rows(rows, names, type, level, workers)
    warn_caller(*messages)
    return Model(core)


def _cells(trace: Iterable[object], type: ModelType) -> list[str]:
    if isinstance(trace, str):
        raise TypeError("a trace is a sequence of symbols, not one string")
    cells: list[str] = []
    for item in trace:
        # Where an action is due, a pair is AALpy's (action, observation). Elsewhere it is a label.
        expects_action = type != "mc" and len(cells) % 2 == (type == "mdp")
        if expects_action and isinstance(item, tuple | list) and len(item) == 2:
            cells += map(printed_name, item)
        else:
            cells.append(printed_name(item))
    return cells
