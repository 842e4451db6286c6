"""How large a study may be: a stated limit, and an estimate of memory made before anything large is allocated."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..geodata.grid.grid import Grid, round_up
from ..geodata.vectors.chains import Chains
from ..geodata.vectors.geometry import in_box

MOST_CELLS = 25_000_000  # keeps the edges of a 48-move graph countable in SciPy's 32-bit indices
_LEAST_ROOM = 0.05  # of the free memory
_BYTES_A_VERTEX, _BYTES_A_STOP = 250, 1000  # of the roads, measured on a city's. A stop is a line's end or a cell on it
# The limit of a container and what it uses, in version 2 and version 1 of Linux's control groups
_CGROUPS = (
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


def memory_needed(cells: int, nodes: float, moves: int, places_sites: bool) -> float:
    """Estimate the peak in bytes. A search holds the graph's weights both ways, and its witnesses' times."""
    return 110 * cells + nodes * (130 + moves * (20 if places_sites else 12) + (900 if places_sites else 0))


def check_roads(lines: Sequence[Array], label: str, grid: Grid) -> float:
    """Refuse roads that are too many at any cell size. Return the bytes that they need."""
    chains = Chains.of(lines)
    free = free_memory()
    near = in_box(grid.bounds(), chains.reduce(np.add, chains.vertices) / chains.counts[:, None])
    least = _BYTES_A_VERTEX * len(chains.vertices) + _BYTES_A_STOP * 2 * len(chains)
    if least > free:
        raise InputError(
            f"{label} has {len(chains):,} lines in and round the area, which need about {least / 1e9:.1f} GB of memory "
            f"where {free / 1e9:.1f} GB are free. Filter out footways and service roads, or plan a smaller area."
        )
    return least + _BYTES_A_STOP / 2 * float(chains.lengths()[near].sum()) / grid.cell_m


def check_size(grid: Grid, passable_share: float, moves: int, places_sites: bool, for_roads: float = 0.0) -> None:
    """Refuse a grid that is too large, naming a cell size that is not."""
    for_cells = memory_needed(grid.size, grid.size * passable_share, moves, places_sites)
    needed = for_cells + for_roads
    free = free_memory()
    # Coarser cells save little on the roads, so the cells must fit in what those leave.
    excess = max(grid.size / MOST_CELLS, for_cells / max(free - for_roads, _LEAST_ROOM * free), needed / free)
    if excess > 1:
        cause = (
            f"more than the limit of {MOST_CELLS:,}"
            if grid.size > MOST_CELLS
            else f"which need about {needed / 1e9:.1f} GB of memory where {free / 1e9:.1f} GB are free"
        )
        raise InputError(
            f"A cell size of {grid.cell_m:g} m gives {grid.size:,} cells, {cause}. Choose a cell size of "
            f"{round_up(1.05 * grid.cell_m * math.sqrt(excess)):g} m or more, or a smaller area."
        )


def free_memory() -> float:
    """Return the bytes that this process may still take, or infinity where the system does not say."""
    return max(min(_free_on_machine(), *_left_under_caps()), 1.0)


def _left_under_caps() -> Iterator[float]:
    yield math.inf
    if sys.platform != "linux":
        return
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    with contextlib.suppress(OSError):
        if cap != resource.RLIM_INFINITY:
            yield cap - int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    for files in _CGROUPS:
        with contextlib.suppress(OSError, ValueError, IndexError):  # no limit reads "max"
            limit, used, details = (Path("/sys/fs/cgroup", name).read_text() for name in files)
            yield int(limit) - int(used) + int(details.split("inactive_file ")[1].split()[0])


def _free_on_machine() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        return float(status[2]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    with contextlib.suppress(OSError, IndexError, ValueError):
        return 1024 * float(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    with contextlib.suppress(OSError, ValueError):
        return 0.7 * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf
