"""Has Storm build PRISM and JANI models, as DRN or as tables. The command line runs `main`."""

from __future__ import annotations

import json
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import _core, _tables
from ._core import InputError

OPPONENT = "__opponent"  # as engine/formats/drn.cc reads it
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
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)  # errors are raised too
    return stormpy


class _Built:
    """A model in which each proposition of the spec that Storm can work out is a label."""

    def __init__(self, text: str, folder: Path, constants: str, spec: str) -> None:
        self._storm = storm = _stormpy()
        self._text = text
        propositions, self._players = _core.names_in_spec(spec or "true")
        source = folder / "model"
        source.write_text(text, encoding="utf-8")
        if text.lstrip().startswith("{"):
            program = storm.parse_jani_model(source)[0]
        else:
            program = storm.parse_prism_program(source, prism_compatibility=True, simplify=False)
        program = storm.instantiate_constants(program, constants)[0]
        if missing := [constant.name for constant in program.constants if not constant.defined]:
            wanted = ",".join(f"{name}=..." for name in missing)
            raise InputError(f"the model has open constants; give them, as with --const {wanted}")
        try:
            kind = program.model_type.name
        except ValueError:  # stormpy has no name for it
            kind = "SMG"
        if kind not in ("MDP", "DTMC", "SMG"):
            raise InputError(f"a shield needs an MDP, a DTMC or a turn-based game, not a {kind}")

        labels = {label.name for label in getattr(program, "labels", ())} | {"init", "deadlock"}
        queries = {name: self._query(name, program) for name in propositions if name not in labels}
        found = {name: query for name, query in queries.items() if query}
        # Twice, as Storm stops exploring wherever a lone query is decided.
        options = storm.BuilderOptions(2 * list(found.values()), program, build_full=True)
        options.set_build_state_valuations()
        options.set_build_choice_labels()
        self.model = storm.build_model(program, options=options)
        self.decided = list(found)
        labeling = self.model.labeling
        self.labels = {name: name for name in labeling.get_labels() - {"init"}}
        for name, query in found.items():
            own = str(query.get_raw_formula().subformula.subformula).strip('"')
            self.labels[own] = name

    def _query(self, proposition: str, program: Any) -> Any:
        try:
            return self._storm.parse_property(f"Pmax=? [ F ({proposition}) ]", program)
        except (RuntimeError, self._storm.exceptions.StormError):
            if _core.is_comparison(proposition):
                raise InputError(
                    f"Storm cannot work out {proposition!r}; check its names against the model's "
                    "variables, constants and formulas"
                ) from None
            return None  # the shield warns of it

    def opponents(self) -> list[int] | None:
        """The states in which a player moves whom the shield does not protect."""
        if not hasattr(self.model, "get_state_player_indications"):
            return None
        names = re.findall(r"\bplayer\s+(\w+)", re.sub(r"//.*", "", self._text))
        numbers = {key: i for i, name in enumerate(names) for key in (name, str(i + 1))}
        if unknown := set(self._players) - set(numbers):
            raise InputError(f"the game has the players {', '.join(names)}, not {min(unknown)!r}")
        if not self._players:
            warnings.warn(
                f"the shield protects the first player, {names[0]}, against the others. To choose, "
                f"write the spec as <<{names[0]}>> Pmax=? [ ... ]",
                stacklevel=2,
            )
        ours = {numbers[name] for name in self._players} or {0}
        turns = self.model.get_state_player_indications()
        return [state for state, player in enumerate(turns) if player not in ours]

    def as_drn(self, folder: Path) -> str:
        labeling = self.model.labeling
        comments = [f"// decided {_core.identifier(name)}\n" for name in self.decided]
        if (opponents := self.opponents()) is not None:
            comments.append(f"// {OPPONENT} marks the opponent's states\n")
            labeling.add_label(OPPONENT)
            for state in opponents:
                labeling.add_label_to_state(OPPONENT, state)
        options = self._storm.io.DirectEncodingExporterOptions()
        options.output_precision = 17
        self._storm.io.export_to_drn(self.model, folder / "model.drn", options=options)
        text = (folder / "model.drn").read_text(encoding="utf-8")
        for own, name in self.labels.items():
            if own != name:
                text = text.replace(f'"{own}"', _core.identifier(name))
        return "".join(comments) + text

    def as_table(self, spec: str, reward: str, max_steps: int | None) -> str:
        """An episode ends where nothing more can happen."""
        model, matrix = self.model, self.model.transition_matrix
        if hasattr(model, "get_state_player_indications"):
            raise InputError("a game cannot be swept, as its opponent has no fixed strategy")
        rewards = self._rewards(reward)
        propositions: list[list[str]] = [[] for _ in range(model.nr_states)]
        for own, name in sorted(self.labels.items()):
            for state in model.labeling.get_states(own):
                propositions[state].append(name)
        labels = ["__".join(names) for names in propositions]
        rows = [
            range(matrix.get_row_group_start(state), matrix.get_row_group_end(state))
            for state in range(model.nr_states)
        ]
        ends = [
            model.is_sink_state(state) and not any(rewards[row] for row in rows[state])
            for state in range(model.nr_states)
        ]
        actions: dict[str, int] = {}
        outcomes = []
        for state, choices in enumerate(rows):
            for row, name in zip(choices, self._action_names(choices), strict=True):
                if ends[state] and state not in model.initial_states:
                    continue
                action = actions.setdefault(name, len(actions))
                for entry in matrix.get_row(row):
                    target = entry.column
                    arrival = target, entry.value, rewards[row], ends[target], labels[target]
                    outcomes.append(_tables.Outcome(state, action, *arrival))
        first = list(model.initial_states)
        starts = [_tables.Start(state, 1 / len(first), labels[state]) for state in first]
        states = [self._state_name(state) for state in range(model.nr_states)]
        return _tables.table_text(starts, outcomes, states, list(actions), spec, max_steps)

    def _state_name(self, state: int) -> str:
        """Storm's own text leaves out the booleans that are true."""
        values = json.loads(str(self.model.state_valuations.to_json(state)))
        return " & ".join(f"{name}={json.dumps(value)}" for name, value in values.items())

    def _action_names(self, rows: range) -> Iterator[str]:
        seen: Counter[str] = Counter()
        for place, row in enumerate(rows):
            name = (
                "_".join(sorted(self.model.choice_labeling.get_labels_of_choice(row))) or f"{place}"
            )
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}#{seen[name]}"

    def _rewards(self, choice: str) -> list[float]:
        """By row: the reward of the state that it leaves, and of the action."""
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


def drn_text(name: str, text: str, constants: str, spec: str) -> str:
    with _building(name) as folder:
        return _Built(text, folder, constants, spec).as_drn(folder)


def table_text(
    name: str, text: str, constants: str, spec: str, reward: str, max_steps: int | None = None
) -> str:
    with _building(name) as folder:
        return _Built(text, folder, constants, spec).as_table(spec, reward, max_steps)


def main(arguments: list[str]) -> int:
    name, source, out, task, constants, spec, reward = arguments
    warnings.formatwarning = lambda message, *_, **__: f"shieldsmith: warning: {message}\n"
    model = name, Path(source).read_text(encoding="utf-8"), constants, spec
    try:
        built = drn_text(*model) if task == "drn" else table_text(*model, reward)
    except InputError as error:
        print(f"shieldsmith: error: {error}", file=sys.stderr)
        return 2
    Path(out).write_text(built, encoding="utf-8")
    return 0
