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


def no_nodes() -> Array:
    return np.zeros(0, dtype=np.int64)


def expand(counts: Array) -> tuple[Array, Array]:
    """List counts[i] items for each i: return each item's i and its rank within it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def in_runs(values: Array, counts: Iterable[int]) -> list[Array]:
    """Cut an array into successive views of these lengths."""
    ends = list(itertools.accumulate(counts))
    return [values[start:end] for start, end in zip([0, *ends], ends)]


def least_per_group(groups: Array, values: Array) -> Array:
    """Return the first position of the least value in each group, in the order of the groups."""
    if not len(groups):
        return no_nodes()
    order = np.argsort(groups, kind="stable")  # several times quicker than sorting by the values too
    ranked = values[order]
    starts = np.flatnonzero(np.append(True, np.diff(groups[order]) != 0))
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    least = np.fmin.reduceat(ranked, starts)[group]
    best = np.flatnonzero((ranked == least) | (least != least))  # a group may hold nothing but NaN
    return order[best[np.append(True, np.diff(group[best]) != 0)]]


def lengths(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def weighted_quantile(times: Array, weights: Array, need: float) -> float:
    """Return the least time within which this much weight lies; infinite if there is not so much."""
    order = np.argsort(times)
    place = np.searchsorted(np.cumsum(weights[order]), need * (1 - 1e-9))  # sums differ in their last digits
    return float(times[order[place]]) if place < len(times) else np.inf
