"""The first thing that a local worker does. It imports nothing slow, so that it acts at once."""

import contextlib
import gc
import os
import shutil
import signal
import tempfile
import threading
import time

import psutil

from gridflock.common.lazy import imported

_POLL_S = 0.2


def begin(parent_id: int, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the parent ends this one
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with, args=(parent_id, scratch), daemon=True).start()
    imported("gridflock.experiments.sweeps.running.job")
    gc.freeze()  # the libraries are there for good


def _end_with(parent_id: int, scratch: str) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_S)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)
