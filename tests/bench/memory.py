"""The memory of other processes. Linux only."""

from contextlib import suppress
from pathlib import Path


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
