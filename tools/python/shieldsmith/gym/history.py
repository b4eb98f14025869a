"""What a learned shield has seen, in a form that can be saved and played again."""

from __future__ import annotations

import io
import itertools
import json
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common import PathLike, replacing
from .._core import InputError, OnlineShield, Recorder, StepLog
from .._states import LARGE_ARRAY, States

FORMAT_VERSION = 2
RESET = -1  # the action of an event that begins an episode

# One step or reset: the action, the state, the label, whether the episode ended, the environment's
# own mask (a byte for each action, or empty), the environment's number, and the reward.
Event = tuple[int, int, str, bool, bytes, int, float]
_ACTION, _STATE, _LABEL, _IS_FINAL, _MASK, _ENVIRONMENT = range(6)
_WIDTH = 6
_EVENT = struct.Struct(f"{_WIDTH}i")  # the binary layout in which _core.Recorder appends an event
MAX_ENVIRONMENTS = 100_000


class History:
    """A list of events, kept as six whole numbers and a reward each."""

    def __init__(self) -> None:
        self.states = States()
        self.labels: dict[str, int] = {}
        self._masks = {b"": 0}
        self._events = bytearray()
        self._rewards = bytearray()
        self._seeds: list[int] = []  # the seeds that resets were given, to detect repeated ones

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_seeds": []} | state)  # pickles of release 0.2.0 have no seeds

    def __len__(self) -> int:
        return len(self._events) // _EVENT.size

    def note_seed(self, seed: int | None) -> None:
        if seed is not None:
            self._seeds.append(int(seed))

    def recorder(self, engine: OnlineShield) -> Recorder:
        """Make the C++ object that feeds steps to `engine` and appends them to this history."""
        return Recorder(engine, self.labels, self._masks, self._events, self._rewards)

    def __iter__(self) -> Iterator[Event]:
        labels, masks = list(self.labels), list(self._masks)
        events = zip(_EVENT.iter_unpack(bytes(self._events)), self._earned().tolist(), strict=True)
        for (action, state, label, is_final, mask, environment), reward in events:
            yield action, state, labels[label], bool(is_final), masks[mask], environment, reward

    def traces(self, events: int | None = None) -> list[list[str]]:
        """The labels and actions of each episode, from the first `events` events or from all."""
        traces: list[list[str]] = []
        running: dict[int, list[str]] = {}
        for action, _, label, _, _, environment, _ in itertools.islice(self, events):
            if action == RESET:
                running[environment] = [label or "_"]
                traces.append(running[environment])
            else:
                running[environment] += str(action), label or "_"
        return traces

    def final_labels(self) -> list[str]:
        """The labels with which some episode has terminated."""
        events, labels = self._table(), list(self.labels)
        return [labels[number] for number in np.unique(events[events[:, _IS_FINAL] != 0, _LABEL])]

    def environment_count(self) -> int:
        return int(self._table()[:, _ENVIRONMENT].max(initial=0)) + 1

    def as_log(self, actions: list[str]) -> StepLog:
        """The events as a step log to certify. Raises if the masks vary within one state."""
        states, labels = list(self.states.names), list(self.labels)
        masks = ["".join(map(str, mask)) for mask in self._masks]
        log = StepLog(self._table().tolist(), states, actions, labels, masks)
        log.reseeded_episodes = len(self._seeds) - len(set(self._seeds))
        return log

    def save(self, path: PathLike, setup: dict[str, Any]) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "has_rewards": True,  # older files have no rewards
            "setup": setup,
            "seeds": self._seeds,
            "labels": list(self.labels),
            "states": list(self.states.names),
            "uses_digests": self.states.uses_digests,
            "masks": [mask.hex() for mask in self._masks],
        }
        with replacing(path) as scratch, scratch.open("wb") as file:
            text = np.frombuffer(json.dumps(header).encode(), np.uint8)
            np.savez_compressed(
                file, header=text, events=self._table().ravel(), rewards=self._earned()
            )

    def _earned(self) -> NDArray[np.float32]:
        return np.frombuffer(self._rewards.copy(), np.float32)

    def _table(self) -> NDArray[np.int32]:
        """The events, one a row. They are copied, as a bytearray cannot grow under a view."""
        return np.frombuffer(self._events.copy(), np.int32).reshape(-1, _WIDTH)

    @classmethod
    def load(cls, path: PathLike) -> tuple[History, dict[str, Any]]:
        """Return the history, and the setup that it was saved with."""
        content = io.BytesIO(Path(path).read_bytes())
        try:
            with zipfile.ZipFile(content) as archive:  # reading a whole member checks its CRC

                def read(name: str) -> Any:
                    return np.load(io.BytesIO(archive.read(f"{name}.npy")))

                header, events = json.loads(read("header").tobytes()), read("events")
                rewards = read("rewards") if header.get("has_rewards") else None
            if header["format_version"] == 1:
                header, events = _from_format_1(header, events)
            if header["format_version"] != FORMAT_VERSION:
                raise ValueError(f"it has format version {header['format_version']}")
            history = cls._of(header, events.reshape(-1, _WIDTH))
            rewards = np.full(len(history), np.nan) if rewards is None else rewards
            history._rewards = bytearray(rewards.astype(np.float32).reshape(len(history)).tobytes())
            return history, header["setup"]
        except Exception as error:  # damaged archives raise a dozen undocumented kinds
            raise InputError(f"{path}: not a shield that this version can load: {error}") from error

    @classmethod
    def _of(cls, header: dict[str, Any], events: NDArray[np.int32]) -> History:
        history = cls()
        history.states = States(uses_digests=header["uses_digests"])
        history.labels = {label: i for i, label in enumerate(header["labels"])}
        history._masks = {bytes.fromhex(mask): i for i, mask in enumerate(header["masks"])}
        history._seeds = list(map(int, header.get("seeds", ())))
        numbers = [history.states.add_name(name) for name in header["states"]] or [0]
        lowest = (RESET, 0, 0, 0, 0, 0)
        counts = len(numbers), len(history.labels), 2, len(history._masks), MAX_ENVIRONMENTS
        ends = header["setup"]["actions"], *counts
        if events.dtype.kind != "i" or np.any((events < lowest) | (events >= ends)):
            raise ValueError("a step names an action, a state or a label that there is not")
        if not all(isinstance(label, str) for label in history.labels):
            raise ValueError("a label is not text")
        events[:, _STATE] = np.take(numbers, events[:, _STATE])
        history._events = bytearray(events.astype(np.int32).tobytes())
        return history


def _from_format_1(
    header: dict[str, Any], events: NDArray[np.int32]
) -> tuple[dict[str, Any], NDArray[np.int32]]:
    """Convert format 1, which has no masks, no environment numbers, and keeps refused steps."""
    events = np.pad(events.reshape(-1, _MASK), ((0, 0), (0, _WIDTH - _MASK)))
    was_taken, is_in_episode = [], False
    for action, is_final in events[:, [_ACTION, _IS_FINAL]].tolist():
        was_taken.append(is_in_episode or action == RESET)
        is_in_episode = was_taken[-1] and not is_final
    uses_digests = all(name.count(",") < LARGE_ARRAY for name in header["states"])
    news = {"format_version": 2, "masks": [""], "uses_digests": uses_digests}
    return header | news, events[np.array(was_taken, bool)]
