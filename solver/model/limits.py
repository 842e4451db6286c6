"""How large a grid may be: a stated limit, and an estimate of memory made before anything large is allocated."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path

from ..base.errors import InputError
from ..geodata.grid import Grid, round_up

MOST_CELLS = 25_000_000  # keeps the edges of a 48-move graph countable in SciPy's 32-bit indices


def memory_needed(cells: int, nodes: float, moves: int, places_sites: bool) -> float:
    """Estimate the peak in bytes. A search holds the graph's weights both ways, and its witnesses' times."""
    return 110 * cells + nodes * (130 + moves * (20 if places_sites else 12) + (900 if places_sites else 0))


def check_size(grid: Grid, passable_share: float, moves: int, places_sites: bool) -> None:
    """Refuse a grid that is too large, naming a cell size that is not."""
    needed, free = memory_needed(grid.size, grid.size * passable_share, moves, places_sites), free_memory()
    excess = max(grid.size / MOST_CELLS, needed / free)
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
    """Return the bytes available, or infinity where the system does not say."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        return float(status[2]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    with contextlib.suppress(OSError, IndexError, ValueError):
        return 1024 * float(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    with contextlib.suppress(OSError, ValueError):
        return 0.7 * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf
