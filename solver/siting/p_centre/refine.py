"""Moves all sites in the plane at once to a local optimum of the radius, by linear programs in a trust region.

Each step solves: minimise r, such that time(corner) + its gradient times the sites' moves <= r for each corner of
the service areas, no site leaves the allowed region, and none moves further than the trust.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csc_matrix

from ...base.arrays import Array, lengths
from ...base.segments import cross, project, spans
from ..clock import Tick
from .linear import minimise
from .region import Corners, Region, corners

_STEPS = 120  # the most linear programs in one refinement
_FIRST_TRUST = 0.15  # of the radius: how far a site may move along each axis in the first step
_MOST_TRUST = 0.25  # of the radius: the most that the trust grows to
_CONVERGED = 1e-8  # of the radius, for both the trust and the promised gain
_SMALL_PROMISE = 2e-3  # of the radius: from here, a step's promise shows how much the steps to come can gain
_STEPS_OF_GAIN = 8  # after a small promise, all steps to come gain no more than about this many times as much
_MOST_FALL = 3  # trusts: how far a time can change in one step, so corners further below the radius play no part
_NO_PEAK = -0.3  # a corner with a pull this negative is no peak of the time: a neighbouring one is higher
_CORNERS_PER_SITE = 40  # the most that enter a linear program
_LONGEST_MOVE = 1.5  # trusts: the diagonal of the box that a site may move in
_SAME_DISTANCE = 1e-6  # of the longest move: distances to edges that differ by less are equal

# The usual rule for a trust region, tuned on the square
_GOOD_STEP = 0.6  # a step is good if it gains more than this share of its promise
_FAIR_STEP = 0.2  # a step is poor if it gains no more than this share of its promise
_AFTER_GOOD_STEP = 1.6  # the factor on the trust after a good step
_AFTER_FAIR_STEP = 0.8  # the factor on the trust after a step that is neither good nor poor
_AFTER_POOR_STEP = 0.4  # the factor on the trust after a poor step


class _Terms(NamedTuple):
    """Parts of linear constraints. Each adds to its row the product of a vector and one site's move."""

    row: Array
    site: Array
    vector: Array  # (terms, 2)


def refine(sites: Array, fixed: Array, *, demand: Region, allowed: Region, rival: float, tick: Tick) -> Array:
    """Return sites with a radius no greater. Gives up early once it plainly will not beat the radius `rival`."""
    found = corners(np.concatenate([sites, fixed]), demand)
    radius = found.times.max()
    trust = _FIRST_TRUST
    for _ in range(_STEPS):
        tick()
        if not radius or trust < _CONVERGED:
            break
        step, promise = _best_step(sites, fixed, found, allowed, trust)
        nearly_converged = promise < min(_SMALL_PROMISE, 2 * trust)
        hopeless = nearly_converged and radius * (1 - _STEPS_OF_GAIN * promise) > rival
        if promise < _CONVERGED or hopeless:
            break
        moved = allowed.nearest(sites + step)
        after = corners(np.concatenate([moved, fixed]), demand)
        gain = 1 - after.times.max() / radius
        if gain > 0:
            sites = moved
            found = after
            radius = after.times.max()
        trust = min(trust * _trust_factor(gain, promise), _MOST_TRUST)
    return sites


def _trust_factor(gain: float, promise: float) -> float:
    if gain > _GOOD_STEP * promise:
        return _AFTER_GOOD_STEP
    if gain > _FAIR_STEP * promise:
        return _AFTER_FAIR_STEP
    return _AFTER_POOR_STEP


def _best_step(sites: Array, fixed: Array, found: Corners, allowed: Region, trust: float) -> tuple[Array, float]:
    """Return the best move within `trust` radii for the linearised times, and its promise: the share that it saves.

    The unknowns are each site's move in x and y, and last the change of the radius, all in units of the trust.
    """
    radius = found.times.max()
    count = len(sites)
    peaks = _highest_peaks(found, trust, most=_CORNERS_PER_SITE * count)
    gradients = _gradients(sites, fixed, peaks)
    fences, room = _fences(sites, allowed, reach=_LONGEST_MOVE * trust * radius)
    matrix = _constraint_matrix(gradients, fences, peak_count=len(peaks.times), site_count=count)
    limits = np.concatenate([radius - peaks.times, room]) / (trust * radius)
    site_of_unknown = np.arange(2 * count) // 2
    longest_move = np.isin(site_of_unknown, gradients.site).astype(float)  # a site with no peak stays
    costs = np.append(np.zeros(2 * count), 1)
    lowest = np.append(-longest_move, -_MOST_FALL)
    highest = np.append(longest_move, 0)
    best = minimise(costs, matrix, limits, lowest, highest)
    if best is None:
        return np.zeros_like(sites), 0.0
    moves = best[:-1].reshape(-1, 2)
    radius_change = best[-1]
    return moves * trust * radius, -radius_change * trust


def _highest_peaks(found: Corners, trust: float, most: int) -> Corners:
    """Return the corners that can set the radius after one step, highest first."""
    is_high = found.times > found.times.max() * (1 - _MOST_FALL * trust)
    is_peak = found.pull.min(axis=1) > _NO_PEAK
    peaks = np.flatnonzero(is_high & is_peak)
    highest_first = peaks[np.argsort(-found.times[peaks], kind="stable")]
    return found.take(highest_first[:most])


def _gradients(sites: Array, fixed: Array, peaks: Corners) -> _Terms:
    """Return how each peak's time changes with the moves of the new sites that it belongs to."""
    away = np.concatenate([sites, fixed])[peaks.sites] - peaks.points[:, None]  # (peaks, 3, 2)
    gradients = away * (peaks.pull / peaks.times[:, None])[..., None]
    is_new = peaks.sites < len(sites)
    peak, member = np.nonzero(is_new & (peaks.pull != 0))
    return _Terms(row=peak, site=peaks.sites[peak, member], vector=gradients[peak, member])


def _fences(sites: Array, allowed: Region, reach: float) -> tuple[_Terms, Array]:
    """Return the outward normals of the nearest edges that each site must not step over, and its distances to them."""
    site, edge = np.indices((len(sites), len(allowed.edges))).reshape(2, len(sites) * len(allowed.edges))
    _, distance = project(sites[site], allowed.edges[edge])
    distance = distance.reshape(len(sites), -1)
    least = distance.min(axis=1, initial=np.inf, keepdims=True)
    site, edge = np.nonzero(distance <= np.minimum(least + _SAME_DISTANCE * reach, reach))
    span = spans(allowed.edges[edge])
    direction = span / lengths(span)[:, None]
    room = cross(direction, sites[site] - allowed.edges[edge, 0])
    on_inner_side = room > -_SAME_DISTANCE * reach
    normals = direction[on_inner_side, ::-1] * [1, -1]  # turned to the right
    fences = _Terms(row=np.arange(len(normals)), site=site[on_inner_side], vector=normals)
    return fences, np.maximum(room[on_inner_side], 0)


def _constraint_matrix(gradients: _Terms, fences: _Terms, peak_count: int, site_count: int) -> csc_matrix:
    """Return a row for each peak, and then one for each fence."""
    term_rows = np.concatenate([gradients.row, peak_count + fences.row])
    x_columns = 2 * np.concatenate([gradients.site, fences.site])
    vectors = np.concatenate([gradients.vector, fences.vector])
    radius_column = 2 * site_count
    # The terms in x, the terms in y, and in each peak's row minus the change of the radius.
    values = np.concatenate([vectors[:, 0], vectors[:, 1], -np.ones(peak_count)])
    rows = np.concatenate([term_rows, term_rows, np.arange(peak_count)])
    columns = np.concatenate([x_columns, x_columns + 1, np.full(peak_count, radius_column)])
    shape = (peak_count + len(fences.row), radius_column + 1)
    return coo_matrix((values, (rows, columns)), shape=shape).tocsc()
