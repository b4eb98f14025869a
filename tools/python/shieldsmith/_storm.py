"""Has Storm build PRISM and JANI models, as models or as tables. The command line runs `main`.

Storm evaluates each label, state expression and bound of a spec. What joins them is read by the
engine, as Storm lacks W, R and G<=k, and does not group labels as PRISM does.
"""

from __future__ import annotations

import itertools
import json
import math
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import _core, _pomdps, _tables
from ._common import warn_caller
from ._core import InputError

SUM_TOLERANCE = 1e-3  # how far probabilities may sum from 1, as in the C++ readers
SUFFIXES = (".prism", ".nm", ".pm", ".smg", ".jani")
Constants = Mapping[str, object] | str | None


def constants_text(constants: Constants) -> str:
    if isinstance(constants, Mapping):
        return ",".join(f"{name}={str(value).lower()}" for name, value in constants.items())
    return constants or ""


def _stormpy() -> Any:
    try:
        import stormpy
        import stormpy.developer
        import stormpy.io
    except ImportError as error:
        raise InputError(
            f"this model needs stormpy 2.0 or later, which {sys.executable} lacks ({error}). "
            "Install it there with `pip install stormpy`, or as the extra `shieldsmith[storm]`"
        ) from None
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)  # Storm also raises its errors
    return stormpy


def spec_bytes(spec: str) -> bytes:
    """Encode a spec, lone surrogates too, so that the C++ parser can report invalid text."""
    return spec.encode(errors="surrogatepass") if isinstance(spec, str) else spec


def _operand_of(query: Any) -> Any:
    return query.get_raw_formula().subformula.subformula


class _Built:
    """A model that Storm has built, with the labels, expressions and bounds that a spec uses."""

    def __init__(
        self, text: str, folder: Path, constants: str, spec: str, spec_constants: Collection[str]
    ) -> None:
        self._storm = _stormpy()
        self._folder = folder
        quoted, bare, bounds, self._players = _core.terms_of_spec(spec_bytes(spec or "true"))
        text, self._observables = _pomdps.split_pomdp(text)
        self._program = self._parse(text, constants, spec_constants)
        self._observed = self._named_observables()
        self._numbers = {bound: self._number(bound) for bound in bounds}
        labels = self._label_names()
        asked = sorted({*quoted, *bare} - labels) + [f"{name}=true" for name in sorted(labels)]
        # As in PRISM, a spec may quote a named observable as if it were a label.
        meanings = self._observables.expressions if self._observables else {}
        queries = {
            name: self._query(f"{i}={i} & ({meanings.get(name, name) if name in quoted else name})")
            for i, name in enumerate(asked)
        }
        for name in {*quoted, *bare} - labels:
            if not queries[name] and _core.is_comparison(name):
                raise InputError(
                    f"Storm cannot work out {name!r}; check its names against the model's "
                    "variables, constants and formulas"
                )
            if not queries[name] and name in quoted and name in meanings:
                raise InputError(f"the observable {name!r} is a number; compare its expression")
            if not queries[name] and name in bare and self._query(f"({name})=0"):
                raise InputError(f"{name!r} is a number; compare it, as in {name}>0")
        found = {name: query for name, query in queries.items() if query}
        self.model = self._explore(list(found.values()))
        # Storm names a label after its printed expression. The prefix "i=i" keeps those distinct.
        printed = {name: str(_operand_of(query)) for name, query in found.items()}
        self._expressions = {name: self._states_with(own) for name, own in printed.items()}
        own_labels = self.model.labeling.get_labels() - {"init", *printed.values()}
        self._labels = {name: self._states_with(name) for name in own_labels}

    def _parse(self, text: str, constants: str, spec_constants: Collection[str]) -> Any:
        storm, source = self._storm, self._folder / "model"
        source.write_text(text, encoding="utf-8")
        if text.lstrip().startswith("{"):
            program = storm.parse_jani_model(source)[0]
        else:
            program = storm.parse_prism_program(source, prism_compatibility=True, simplify=False)
        foreign = {n for n in spec_constants if not program.expression_manager.has_variable(n)}
        own = [
            entry for entry in constants.split(",") if entry.split("=")[0].strip() not in foreign
        ]
        program = storm.instantiate_constants(program, ",".join(own))[0]
        if missing := [constant.name for constant in program.constants if not constant.defined]:
            wanted = ",".join(f"{name}=..." for name in missing)
            raise InputError(f"the model has open constants; give them, as with --const {wanted}")
        try:
            kind = program.model_type.name
        except ValueError:  # stormpy's enum lacks stochastic games
            kind = "SMG"
        if kind not in ("MDP", "DTMC", "SMG"):
            raise InputError(f"a shield needs an MDP, a DTMC or a turn-based game, not a {kind}")
        return program

    def _named_observables(self) -> dict[str, Any]:
        """Storm's expression for each named observable of a pomdp."""
        parsed = {}
        for name, text in self._observables.expressions.items() if self._observables else ():
            if query := self._query(f"0=({text})"):
                parsed[name] = _operand_of(query).get_expression().get_operand(1)
            elif query := self._query(f"0=0 & ({text})"):
                parsed[name] = _operand_of(query).get_expression()
            else:
                raise InputError(
                    f"Storm cannot work out the observable {name!r} = {text}; check its names "
                    "against the model's variables, constants and formulas"
                )
        return parsed

    def _label_names(self) -> set[str]:
        """The program's labels. JANI has none of its own, as its labels are variables."""
        return {label.name for label in getattr(self._program, "labels", ())} | {"deadlock"}

    def _query(self, expression: str) -> Any:
        """Storm's query for a boolean state expression, or None if `expression` is not one."""
        try:
            query = self._storm.parse_property(f"Pmax=? [ F ({expression}) ]", self._program)
        except (RuntimeError, self._storm.exceptions.StormError):
            return None
        return query if hasattr(_operand_of(query), "get_expression") else None

    def _number(self, bound: str) -> float:
        query = self._query(f"0=({bound})")
        value = query and _operand_of(query).get_expression().get_operand(1)
        if (
            value is None
            or value.contains_variables()
            or not math.isfinite(value.evaluate_as_double())
        ):
            raise InputError(
                f"Storm cannot work out the bound {bound!r} from the model's constants. Give any "
                "others with --const"
            )
        return float(value.evaluate_as_double())

    def _explore(self, queries: list[Any]) -> Any:
        def build(*, checks: bool = False, marks_strays: bool = False) -> Any:
            # The queries are passed twice, as Storm stops exploring where a lone query is decided.
            options = self._storm.BuilderOptions(2 * queries, self._program, build_full=True)
            options.set_exploration_checks(checks)
            options.set_add_out_of_bounds_state(marks_strays)
            return self._storm.build_model(self._program, options=options)

        try:
            return build(checks=True)
        except (RuntimeError, self._storm.exceptions.StormError) as error:
            total = re.search(r"actually sum to ([\d.]+)\)", str(error))
            if not total or abs(float(total[1]) - 1) > SUM_TOLERANCE:
                raise
        # Storm's checks refuse rounded sums such as 0.7 + 0.2 + 0.1, so C++ checks the sums.
        valuations = build(marks_strays=True).state_valuations
        if any(valuations.get_values_states(valuations.manager.get_variable("_OutOfBoundsBit"))):
            raise InputError("an update leads to an out-of-bounds value of its variable")
        return build()

    def _states_with(self, label: str) -> list[int]:
        return list(self.model.labeling.get_states(label))

    def _turns(self) -> tuple[list[str], list[int]]:
        """The players' names, and for each state whether an opponent of the shield moves there."""
        if not hasattr(self.model, "get_state_player_indications"):
            return [], []
        names = re.findall(r"^player (\w+)", str(self._program), re.MULTILINE)
        if not self._players:
            warn_caller(
                f"the shield protects the first player, {names[0]}, against the others. To choose, "
                f"write the spec as <<{names[0]}>> Pmax=? [ ... ]"
            )
        chosen = set(self._players or names[:1])
        ours = {i for i, name in enumerate(names) if chosen & {name, str(i + 1)}}
        return names, [int(p not in ours) for p in self.model.get_state_player_indications()]

    def as_model(self) -> str:
        """The model as DRN under a line of JSON, for ParseStormsModel in engine/formats/drn.cc."""
        players, is_opponent = self._turns()
        facts = {
            "labels": self._labels,
            "expressions": self._expressions,
            "numbers": self._numbers,
            "players": players,
            "is_opponent": is_opponent,
        }
        options = self._storm.io.DirectEncodingExporterOptions()
        options.output_precision = 17
        self._storm.io.export_to_drn(self.model, self._folder / "model.drn", options=options)
        graph = (self._folder / "model.drn").read_text(encoding="utf-8")
        return f"// {json.dumps(facts)}\n" + graph.replace("@type: SMG", "@type: MDP", 1)

    def as_table(self, spec: str, reward: str, max_steps: int | None) -> str:
        """The model as a table world. Episodes end in sinks with no reward or violation to come."""
        model, matrix = self.model, self.model.transition_matrix
        if hasattr(model, "get_state_player_indications"):
            raise InputError("a game cannot be swept, as its opponent has no fixed strategy")
        rewards = self._rewards(reward)
        read = _core.parse_storms_model("as Storm built it", self.as_model(), "true")
        settled, messages, verdicts = read.labels_for_table(spec or "true")
        warn_caller(*messages)
        labels, violates_later = zip(*verdicts, strict=True)
        rows = [
            range(matrix.get_row_group_start(state), matrix.get_row_group_end(state))
            for state in range(model.nr_states)
        ]
        ends = [
            model.is_sink_state(state)
            and not violates_later[state]
            and not any(rewards[row] for row in rows[state])
            for state in range(model.nr_states)
        ]
        first = list(model.initial_states)
        offered = [list(self._action_names(choices)) for choices in rows]
        actions: dict[str, int] = {}
        outcomes = []
        acting = sorted({*first, *(state for state in range(model.nr_states) if not ends[state])})
        for state in acting:
            for row, name in zip(rows[state], offered[state], strict=True):
                action = actions.setdefault(name, len(actions))
                for entry in matrix.get_row(row):
                    target = entry.column
                    arrival = target, entry.value, rewards[row], ends[target], labels[target]
                    outcomes.append(_tables.Outcome(state, action, *arrival))
        starts = [_tables.Start(state, 1 / len(first), labels[state]) for state in first]
        valuations = [
            json.loads(str(model.state_valuations.to_json(state)))
            for state in range(model.nr_states)
        ]
        states = [_pomdps.valuation_name(values) for values in valuations]
        seen = None
        if self._observables:
            seen = _pomdps.observations_of(valuations, self._observables.variables, self._observed)
            _pomdps.check_alike(
                _pomdps.Situation(states[state], seen[state], labels[state], offered[state])
                for state in acting
            )
        return _tables.table_text(
            starts, outcomes, states, list(actions), spec and settled, max_steps, seen
        )

    def _action_names(self, rows: range) -> Iterator[str]:
        seen: Counter[str] = Counter()
        unnamed = itertools.count()
        for place, row in enumerate(rows):
            name = "_".join(sorted(self.model.choice_labeling.get_labels_of_choice(row)))
            if not name:
                # States of a pomdp that look alike may have their named choices in other places.
                name = f"{next(unnamed) if self._observables else place}"
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}#{seen[name]}"

    def _rewards(self, choice: str) -> list[float]:
        """For each row of the transition matrix, the state's reward plus the action's."""
        names = sorted(self.model.reward_models)
        name = choice.removeprefix("-") or (names[0] if len(names) == 1 else None)
        if name not in names:
            raise InputError(
                "choose a reward, as in `worlds MODEL --table --reward NAME`, from "
                f"{', '.join(map(repr, names))}"
                if names
                else "the model has no rewards, so an agent would have nothing to learn"
            )
        given, matrix = self.model.reward_models[name], self.model.transition_matrix
        rewards = list(given.state_action_rewards) if given.has_state_action_rewards else None
        rewards = rewards or [0.0] * matrix.nr_rows
        for state, value in enumerate(given.state_rewards if given.has_state_rewards else ()):
            for row in range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)):
                rewards[row] += value
        return [0.0 - value for value in rewards] if choice.startswith("-") else rewards


@contextmanager
def _building(name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield Path(folder)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (RuntimeError, ValueError, _stormpy().exceptions.StormError) as error:
            cause = str(error).replace(f"{folder}/model", name).strip()
            raise InputError(f"{name}: Storm says: {cause}") from None


def model_text(
    name: str, text: str, constants: str, spec: str, spec_constants: Collection[str] = ()
) -> str:
    """Build a model with Storm. It need not declare `spec_constants`, which only the spec uses."""
    with _building(name) as folder:
        if _pomdps.split_pomdp(text)[1]:
            raise InputError(
                "a pomdp hides its state, which a shield of this model would have to see. Make it "
                "a world, with `worlds MODEL --table` or World.from_prism. If the agent does see "
                "the state, declare the model an mdp"
            )
        return _Built(text, folder, constants, spec, spec_constants).as_model()


def table_text(
    name: str,
    text: str,
    constants: str,
    spec: str,
    reward: str,
    max_steps: int | None = None,
    spec_constants: Collection[str] = (),
) -> str:
    with _building(name) as folder:
        built = _Built(text, folder, constants, spec, spec_constants)
        table = built.as_table(spec, reward, max_steps)
    if _core.best_return_of_table(name, table, max_steps) == 0:
        warn_caller(
            f"{name}: the best return is 0, so an agent may have nothing to gain by moving. Check "
            "the reward, and the number of steps"
        )
    return table


def main(arguments: list[str]) -> int:
    name, source, out, task, constants, spec_constants, spec, reward = arguments
    warnings.formatwarning = lambda message, *_, **__: f"shieldsmith: warning: {message}\n"
    model = name, Path(source).read_text(encoding="utf-8"), constants, spec
    used = spec_constants.split(",")
    try:
        built = (
            model_text(*model, used) if task == "model" else table_text(*model, reward, None, used)
        )
    except InputError as error:
        print(f"shieldsmith: error: {error}", file=sys.stderr)
        return 2
    Path(out).write_text(built, encoding="utf-8")
    return 0
