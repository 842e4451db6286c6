"""Array helpers that every stage shares."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import numpy.typing as npt

    Array = npt.NDArray[Any]
else:
    Array = np.ndarray  # NumPy 1.20, which older QGIS installers ship, has no NDArray

_SUM_ROUNDING = 1e-9  # sums of the same weights in another order differ by less than this share


def no_nodes() -> Array:
    return np.zeros(0, dtype=np.int64)


def expand(counts: Array) -> tuple[Array, Array]:
    """List counts[i] items for each i: return each item's i and its rank within it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    first_item = np.cumsum(counts) - counts
    rank = np.arange(len(owner)) - first_item[owner]
    return owner, rank


def in_runs(values: Array, counts: Iterable[int]) -> list[Array]:
    """Cut an array into successive views of these lengths."""
    ends = list(itertools.accumulate(counts))
    starts = [0, *ends]
    return [values[start:end] for start, end in zip(starts, ends)]


def run_starts(values: Array) -> Array:
    """Return the position at which each run of equal values begins."""
    begins_run = np.ones(len(values), dtype=bool)
    begins_run[1:] = values[1:] != values[:-1]
    return np.flatnonzero(begins_run)


def least_per_group(groups: Array, values: Array) -> Array:
    """Return the first position of the least value in each group, in the order of the groups."""
    if not len(groups):
        return no_nodes()
    order = np.argsort(groups, kind="stable")  # several times quicker than sorting by the values too
    grouped_values = values[order]
    starts = run_starts(groups[order])
    sizes = np.diff(starts, append=len(order))
    group = np.repeat(np.arange(len(starts)), sizes)
    least = np.fmin.reduceat(grouped_values, starts)[group]
    best = np.flatnonzero((grouped_values == least) | np.isnan(least))  # a group may hold nothing but NaN
    first_best = best[run_starts(group[best])]
    return order[first_best]


def lengths(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def weighted_quantile(times: Array, weights: Array, need: float) -> float:
    """Return the least time within which this much weight lies; infinite if there is not so much."""
    order = np.argsort(times)
    weight_so_far = np.cumsum(weights[order])
    position = np.searchsorted(weight_so_far, need * (1 - _SUM_ROUNDING))
    if position == len(times):
        return np.inf
    return float(times[order[position]])


def picked(odds: Array, picks: Array) -> Array:
    """Return the positions that numbers from 0 to 1 fall on, if each position is as wide as its odds."""
    ends = np.cumsum(odds)
    return np.minimum(np.searchsorted(ends, picks * ends[-1], side="right"), len(odds) - 1)
