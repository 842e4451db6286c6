"""How much memory this process may still take, on each operating system."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path

_USABLE_SHARE = 0.7  # of the machine's memory, where the system does not say how much is free
# The files with a container's limit, its use and the details of that, in version 2 and 1 of Linux's control groups
_CGROUPS = (
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


def free_memory() -> float:
    """Return the bytes that this process may still take, or infinity where the system does not say."""
    free = min(_free_on_machine(), _left_of_address_space(), _left_in_container())
    return max(free, 1.0)


def _free_on_machine() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2]) if known else math.inf
    with contextlib.suppress(OSError, IndexError, ValueError):
        return 1024 * _number_after("MemAvailable:", Path("/proc/meminfo"))
    with contextlib.suppress(OSError, ValueError):
        return _USABLE_SHARE * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf


def _left_of_address_space() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap != resource.RLIM_INFINITY:
        with contextlib.suppress(OSError):
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            return cap - pages * resource.getpagesize()
    return math.inf


def _left_in_container() -> float:
    left = math.inf
    folder = Path("/sys/fs/cgroup")
    for limit_file, use_file, details_file in _CGROUPS:
        with contextlib.suppress(OSError, ValueError, IndexError):  # only Linux has the files, and no limit reads "max"
            limit = int((folder / limit_file).read_text())
            used = int((folder / use_file).read_text())
            cached = _number_after("inactive_file ", folder / details_file)  # counts as used, but can be taken back
            left = min(left, limit - used + cached)
    return left


def _number_after(key: str, path: Path) -> int:
    rest = path.read_text().split(key)[1]
    return int(rest.split()[0])
