"""Moves all sites in the plane at once to a local optimum of the radius, by linear programs in a trust region.

Each step solves: minimise r, such that time(corner) + its gradient times the sites' moves <= r for each corner of
the service areas, no site leaves the allowed region, and none moves further than the trust.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix

from ...base.arrays import Array, lengths
from ...base.segments import cross, project, spans
from ..clock import Tick
from .linear import minimise
from .region import Corners, Region, corners

_STEPS = 120
_FIRST_TRUST, _MOST_TRUST = 0.15, 0.25  # of the radius
_CONVERGED = 1e-8  # of the radius, for both the trust and the promised gain
# How the trust changes if a step gains more than this share of what it promised; the usual rule, tuned on the square.
_TRUST_CHANGES = (0.6, 1.6), (0.2, 0.8), (-np.inf, 0.4)
_SMALL_PROMISE = 2e-3  # from here, the steps to come gain no more than about
_STEPS_OF_GAIN = 8  # this many times the promise
_MOST_FALL = 3  # trusts: how far a time can change in one step, so corners further below the radius play no part
_NO_PEAK = -0.3  # a corner with a pull this negative is no peak of the time: a neighbouring one is higher
_CORNERS_PER_SITE = 40
_LONGEST_MOVE = 1.5  # trusts: the diagonal of the box that a site may move in


def refine(sites: Array, fixed: Array, demand: Region, allowed: Region, rival: float, tick: Tick) -> Array:
    """Return sites with a radius no greater. Gives up early once it plainly will not beat `rival`."""
    found = corners(np.concatenate([sites, fixed]), demand)
    radius = found.times.max()
    trust = _FIRST_TRUST
    for _ in range(_STEPS):
        tick()
        if not radius or trust < _CONVERGED:
            break
        step, promise = _best_step(sites, fixed, found, allowed, trust)
        hopeless = promise < min(_SMALL_PROMISE, 2 * trust) and radius * (1 - _STEPS_OF_GAIN * promise) > rival
        if promise < _CONVERGED or hopeless:
            break
        moved = allowed.nearest(sites + step)
        after = corners(np.concatenate([moved, fixed]), demand)
        gain = 1 - after.times.max() / radius
        if gain > 0:
            sites = moved
            found = after
            radius = after.times.max()
        trust = min(trust * next(change for kept, change in _TRUST_CHANGES if gain > kept * promise), _MOST_TRUST)
    return sites


def _best_step(sites: Array, fixed: Array, found: Corners, allowed: Region, trust: float) -> tuple[Array, float]:
    """Return the best move within `trust` radii for the linearised times, and the share of the radius it saves."""
    radius = found.times.max()
    count = len(sites)
    active = np.flatnonzero((found.times > radius * (1 - _MOST_FALL * trust)) & (found.pull.min(axis=1) > _NO_PEAK))
    active = active[np.argsort(-found.times[active], kind="stable")[: _CORNERS_PER_SITE * count]]
    members = found.sites[active]
    times = found.times[active]
    away = np.concatenate([sites, fixed])[members] - found.points[active, None]
    slope = away * (found.pull[active] / times[:, None])[..., None]
    row, member = np.nonzero((members < count) & (found.pull[active] != 0))
    site, normal, room = _fences(sites, allowed, _LONGEST_MOVE * trust * radius)
    # The unknowns are each site's move and the change of the radius, in units of the trust region.
    rows = np.concatenate([row, len(active) + np.arange(len(site))])
    columns = 2 * np.concatenate([members[row, member], site])
    values = np.concatenate([slope[row, member], normal])
    entries = (
        np.concatenate([values[:, 0], values[:, 1], -np.ones(len(active))]),
        (
            np.concatenate([rows, rows, np.arange(len(active))]),
            np.concatenate([columns, columns + 1, np.full(len(active), 2 * count)]),
        ),
    )
    matrix = coo_matrix(entries, shape=(len(active) + len(site), 2 * count + 1)).tocsc()
    limits = np.concatenate([radius - times, room]) / (trust * radius)
    moves = np.isin(np.arange(2 * count) // 2, members[row, member]).astype(float)
    costs = np.append(np.zeros(2 * count), 1)
    best = minimise(costs, matrix, limits, np.append(-moves, -_MOST_FALL), np.append(moves, 0))
    if best is None:
        return np.zeros_like(sites), 0.0
    return best[:-1].reshape(-1, 2) * trust * radius, -best[-1] * trust


def _fences(sites: Array, allowed: Region, reach: float) -> tuple[Array, Array, Array]:
    """Return the nearest edges that each site must not step over: (site, outward normal, distance to it)."""
    site, edge = (each.ravel() for each in np.indices((len(sites), len(allowed.edges))))
    distance = project(sites[site], allowed.edges[edge])[1].reshape(len(sites), -1)
    least = distance.min(axis=1, initial=np.inf, keepdims=True)
    site, edge = np.nonzero(distance <= np.minimum(least + 1e-6 * reach, reach))
    direction = spans(allowed.edges[edge]) / lengths(spans(allowed.edges[edge]))[:, None]
    room = cross(direction, sites[site] - allowed.edges[edge, 0])
    facing = room > -1e-6 * reach
    return site[facing], direction[facing, ::-1] * [1, -1], np.maximum(room[facing], 0)
