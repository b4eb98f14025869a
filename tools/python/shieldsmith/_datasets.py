"""Turns the bytes of a results file into a dataset, on any thread."""

from __future__ import annotations

import atexit
import functools
import importlib
import io
import os
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

# If the program exits while a daemon thread is inside h5py, it hangs on h5py's lock or crashes. So
# an exit hook takes this lock, which every use of h5py needs, and never releases it.
_in_h5py = threading.RLock()


@atexit.register
def _keep_other_threads_out() -> None:
    _in_h5py.acquire()


def _renew_lock() -> None:
    """Give a forked child a new lock, as the thread that held the old one is not in the child."""
    global _in_h5py
    _in_h5py = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


@functools.cache
def _import_h5py() -> None:
    importlib.import_module("h5py")
    atexit.register(_keep_other_threads_out)  # again, so that it runs before h5py's exit hook


def read_dataset(image: bytes) -> xr.Dataset:
    with _in_h5py:
        import xarray as xr  # here, as xarray is slow to import and only results need it

        _import_h5py()
        return xr.load_dataset(io.BytesIO(image), engine="h5netcdf")
