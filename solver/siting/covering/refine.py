"""Moves all sites in the plane at once to a local optimum, by linear programs in a trust region."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from ...base.arrays import Array, lengths
from ...base.segments import cross, project, spans
from .region import Corners, Region, corners

_STEPS = 120


def refine(
    sites: Array, fixed: Array, demand: Region, allowed: Region, rival: float, tick: Callable[[], None]
) -> Array:
    """Return sites with a radius no greater. Gives up early once it plainly will not beat `rival`."""
    found = corners(np.concatenate([sites, fixed]), demand)
    radius, trust = found.times.max(), 0.15
    for _ in range(_STEPS):
        tick()
        if not radius or trust < 1e-8:
            break
        step, promise = _best_step(sites, fixed, found, allowed, trust)
        if promise < 1e-8 or (promise < 2e-3 and radius * (1 - 8 * promise) > rival and trust > 0.5 * promise):
            break
        moved = allowed.nearest(sites + step)
        after = corners(np.concatenate([moved, fixed]), demand)
        gain = 1 - after.times.max() / radius
        if gain > 0:
            sites, found, radius = moved, after, after.times.max()
        trust = min(trust * 1.6, 0.25) if gain > 0.6 * promise else trust * (0.8 if gain > 0.2 * promise else 0.4)
    return sites


def _best_step(sites: Array, fixed: Array, found: Corners, allowed: Region, trust: float) -> tuple[Array, float]:
    """Return the best move within `trust` radii for the linearised times, and the share of the radius it saves."""
    radius, count = found.times.max(), len(sites)
    # A corner with a negative pull is no peak of the time: a neighbouring one is higher.
    active = np.flatnonzero((found.times > radius * (1 - 3 * trust)) & (found.pull.min(axis=1) > -0.3))
    active = active[np.argsort(-found.times[active], kind="stable")[: 40 * count]]
    members, times = found.sites[active], found.times[active]
    away = np.concatenate([sites, fixed])[members] - found.points[active, None]
    slope = away * (found.pull[active] / times[:, None])[..., None]
    row, member = np.nonzero((members < count) & (found.pull[active] != 0))
    site, normal, room = _fences(sites, allowed, 1.5 * trust * radius)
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
    solved = milp(
        np.append(np.zeros(2 * count), 1),
        constraints=LinearConstraint(matrix, -np.inf, limits),
        bounds=Bounds(np.append(-moves, -3), np.append(moves, 0)),
        options={"presolve": False},
    )
    if solved.x is None:
        return np.zeros_like(sites), 0.0
    return solved.x[:-1].reshape(-1, 2) * trust * radius, -solved.x[-1] * trust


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
