"""The memory of other processes. Linux only."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

# getrusage would count the parent's peak too.
_MEASURED = """
import atexit, service.cli
peak = lambda: next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
atexit.register(lambda: print(peak()))
service.cli.main()
"""


def measured(ledger, *arguments, status=0):
    """A command's seconds, and its peak memory in MB."""
    line = [sys.executable, "-c", _MEASURED, *arguments]
    began = time.perf_counter()
    done = subprocess.run(line, env=ledger.env, cwd=ledger.folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return time.perf_counter() - began, int(done.stdout.split()[-2]) // 1024


def megabytes(pid, field):
    """Of a process and of those that it started, by id. The field `VmHWM` is the peak."""
    sizes = {}
    with suppress(OSError, StopIteration):  # it may just have ended
        status = Path(f"/proc/{pid}/status").read_text().splitlines()
        sizes[pid] = int(next(line for line in status if line.startswith(field)).split()[1]) // 1024
    for other in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            _, parent, *_ = other.read_text().rpartition(")")[2].split()
            if int(parent) == pid:
                sizes |= megabytes(int(other.parent.name), field)
    return sizes
