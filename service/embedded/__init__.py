"""Servers for when none is configured: on loopback, and stopped on exit."""

import ctypes
import signal
import socket
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from ledger.errors import LedgerError

LOOPBACK = "127.0.0.1"
_PR_SET_PDEATHSIG = 1


def dying_with_parent() -> Callable[[], object] | None:
    """A `preexec_fn` that has Linux kill the child when the thread that started it ends."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def package_folder(package: str, setting: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise LedgerError(f"set {setting}, or install this package with its `embedded` extra")
    return Path(spec.origin).parent
