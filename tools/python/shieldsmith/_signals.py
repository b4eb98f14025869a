"""Lets a sweep write its file before a scheduler's signal ends the process."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ._common import PathLike

_ENDING_SIGNALS = (
    signal.SIGTERM,
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGALRM,
    signal.SIGXCPU,
    signal.SIGHUP,
)


class _Signalled(BaseException):
    """Stops the sweep, as KeyboardInterrupt does."""


def _interrupt(number: int, _frame: object) -> None:
    raise _Signalled(number)


@contextmanager
def stopping_cleanly(out: PathLike | None) -> Iterator[None]:
    """Put off those signals that the program neither handles nor ignores."""
    may_handle = out and threading.current_thread() is threading.main_thread()
    taken = [n for n in _ENDING_SIGNALS if may_handle and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, _interrupt)
        yield
    except _Signalled as stop:
        with suppress(OSError):  # after SIGHUP there may be no terminal
            hint = f"Stopped. Finished runs are kept in {out}; go on with resume=True."
            print(hint, file=sys.stderr, flush=True)
        signal.signal(stop.args[0], signal.SIG_DFL)
        signal.raise_signal(stop.args[0])
        raise SystemExit(128 + stop.args[0]) from None  # a container's first process survives it
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
