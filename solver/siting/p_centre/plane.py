"""Sites anywhere in a region of the plane, at one speed. Radius and bound are both free of the grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...base.arrays import Array, lengths
from ...base.segments import point_along, spans, split
from ...base.units import ROUNDING
from ..clock import Clock, OutOfTime, Tick
from .attempt import Attempt, Outcome
from .refine import refine
from .region import Region, corners, enclosing_centre
from .set_cover import SetCover
from .space import FIRST_WITNESSES, WITNESSES_APART, Measured, Space, most_new_witnesses

_SLACK = 1 + 1e-9  # a point computed to lie on a circle counts as inside it
LEAST_GAP = 1e-5  # between real numbers a gap can shrink for ever
_RIM_SITES = 300  # along the allowed region's diagonal: how finely its edge is sampled for the floor
_FLOOR_POINTS = 50  # the furthest corners, whose exact distance to that region is then found
_POLISH_STEPS = 5
_SAME_PLACE = 1e-3  # of the allowed region's size: sites this close stand on one spot

# Hopping between local optima, tuned on the unit square
_MOST_HOPS = 400  # in the first turn, which finds nearly all there is to find;
_LATER_HOPS = 1 / 32  # later turns get this share for each unit of effort, and leave the time to the bound
_FRESH_START = 40  # every so many hops start from new sites
_SHAKE = 0.15, 0.6  # of the radius: the least and greatest spread of a shake of all sites
_DROP = 0.1  # of the radius: how far from a corner a single moved site lands
_NEARLY_AS_GOOD = 0.005  # the mean share by which the radius may rise in a hop that is accepted

# Bounding sites that were placed on nodes
_BOUND_PRECISION = 1e-3
_FIRST_STEP = 0.005  # of the nodes' bound: the first try lies this far below it, and each further one twice as far
_BOUND_BRANCHES = 60


@dataclass(frozen=True)
class PlaneProblem:
    """Place sites in `allowed` for the least radius over `demand`. Coordinates are seconds of travel."""

    demand: Region
    allowed: Region
    fixed: Array  # (sites, 2)
    check: Tick  # raises once the user has cancelled
    depth: int = 1
    call_out: float = 0.0  # part of every time, on top of the distance


class PlaneSpace(Space):
    """Sites and witnesses are points. Only `set_covers` and `measure` heed a depth above 1."""

    def __init__(self, problem: PlaneProblem, rng: np.random.Generator, witnesses: Array | None = None) -> None:
        self._problem = problem
        self._rng = rng
        self._witnesses = np.zeros((0, 2)) if witnesses is None else witnesses

    def floor(self) -> float:
        """Look for the point farthest from any allowed place, among the corners that a site on each would leave."""
        problem = self._problem
        allowed = self._problem.allowed
        rim = split(allowed.edges, allowed.size / _RIM_SITES)[0][:, 0] if len(allowed.edges) else allowed.points
        found = corners(np.concatenate([rim, allowed.points, problem.fixed]), problem.demand)
        points = found.points[np.argsort(np.where(allowed.inside(found.points), 0, -found.times))[:_FLOOR_POINTS]]
        times = lengths(allowed.nearest(points) - points)
        floor = np.minimum(times, cdist(points, problem.fixed).min(axis=1, initial=np.inf)).max()
        return float(floor) + problem.call_out if floor > 1e-9 * problem.demand.size else 0.0

    def grow(self, start: Array | None, count: int, target: float = -1.0) -> Array:
        problem = self._problem
        sites = np.zeros((0, 2)) if start is None else start
        while len(sites) < count:
            problem.check()
            point = self._rng.choice(problem.demand.vertices, 1)
            if len(sites) + len(problem.fixed):
                measured = self.measure(sites, np.inf)
                if measured.radius <= target:
                    break
                point = measured.points[[measured.times.argmax()]]
            site = problem.allowed.nearest(point)
            if self._crowded(site, sites)[0]:
                site = self._spare(site, sites)
            sites = np.concatenate([sites, site])
        return sites

    def measure(self, sites: Array, horizon: float) -> Measured:
        found = corners(np.concatenate([sites, self._problem.fixed]), self._problem.demand, self._problem.depth)
        times = found.times + self._problem.call_out
        return Measured(sites, float(times.max()), found.points, times, found.sites)

    def learn(self, measured: Measured, radius: float, horizon: float, tick: Tick) -> int:
        known = len(self._witnesses)
        beyond = np.flatnonzero(measured.times > radius * _SLACK**2)
        if known:
            beyond = beyond[cKDTree(self._witnesses).query(measured.points[beyond])[0] > 0]
        while len(beyond) and len(self._witnesses) - known < most_new_witnesses(measured.sites):
            point = measured.points[beyond[measured.times[beyond].argmax()]]
            self._witnesses = np.vstack([self._witnesses, point])
            beyond = beyond[
                lengths(measured.points[beyond] - point) > WITNESSES_APART * max(radius - self._problem.call_out, 0)
            ]
        return len(self._witnesses) - known

    def witness_radius(self, sites: Array) -> float:
        return float(self._times(np.concatenate([sites, self._problem.fixed])).min(axis=0).max(initial=0))

    def covered(self, sites: Array, radius: float) -> Array:
        return self._times(sites) <= radius * _SLACK

    def set_covers(self, radius: float) -> tuple[SetCover, SetCover]:
        """The places that cover a set of witnesses form an intersection of discs with the allowed region.

        That has a corner, or is one whole disc. So the corners and the discs' centres stand for every place.
        """
        problem = self._problem
        need = problem.depth - self.covered(problem.fixed, radius).sum(axis=0)
        rows = np.flatnonzero(need > 0)
        rows = rows[np.argsort(self._witnesses[rows, 1], kind="stable")]
        points = self._witnesses[rows]
        radius -= problem.call_out  # from here on, a distance
        inner = np.concatenate([points, _circle_crossings(points, radius)])
        allowed = problem.allowed
        places = np.concatenate(
            [inner[allowed.inside(inner)], allowed.vertices, _edge_crossings(points, radius, allowed.edges)]
        )
        places = np.repeat(places, problem.depth, axis=0)
        covers = np.empty((len(points), len(places)), dtype=bool)
        for start in range(0, len(points), 64):
            covers[start : start + 64] = cdist(points[start : start + 64], places) <= radius * _SLACK
        set_cover = SetCover(covers.T, need[rows], places, rows)
        return set_cover, set_cover

    def bound_above(self, radius: float) -> float:
        allowed = self._problem.allowed
        if len(allowed.edges):
            return radius
        times = self._times(np.concatenate([allowed.points, self._problem.fixed]))
        return float(times.min(where=times > radius, initial=np.inf))

    def centre(self, sites: Array) -> Array:
        for _ in range(2 if len(self._witnesses) else 0):
            nearest = cdist(self._witnesses, np.concatenate([sites, self._problem.fixed])).argmin(axis=1)
            sites = self._middles(sites, self._witnesses, nearest[:, None])
        return sites

    def polish(self, measured: Measured, horizon: float, tick: Tick) -> Measured:
        for _ in range(_POLISH_STEPS):
            measured = self.measure(self._middles(measured.sites, measured.points, measured.nearest), horizon)
        return measured

    def improve(self, measured: Measured, tick: Tick, rival: float = 0.0) -> Measured:
        problem = self._problem
        if not len(problem.allowed.edges) or not len(measured.sites):
            return measured
        return self.measure(
            refine(measured.sites, problem.fixed, problem.demand, problem.allowed, rival - problem.call_out, tick),
            np.inf,
        )

    def explore(self, best: Measured, effort: int, tick: Tick) -> Iterator[Measured]:
        """Hop between local optima: shake the sites or move one, refine, and go on from any that is nearly as good."""
        rng = self._rng
        count = len(best.sites)
        best = current = self.improve(best, tick, np.inf)
        yield best
        hops = min(count * count, _MOST_HOPS) * (1 if effort == 1 else effort * _LATER_HOPS)
        for hop in range(int(hops) if len(self._problem.allowed.edges) else 0):
            sites = current.sites.copy()
            afresh = (hop + 1) % _FRESH_START == 0
            reach = current.radius - self._problem.call_out
            if afresh:
                sites = self.grow(None, count)
            elif rng.random() < 0.5:
                sites += rng.normal(0, reach * rng.uniform(*_SHAKE), sites.shape)
            else:
                sites[rng.integers(count)] = rng.choice(current.points) + rng.normal(0, _DROP * reach, 2)
            measured = self.polish(self.measure(self._problem.allowed.nearest(sites), np.inf), np.inf, tick)
            measured = self.improve(measured, tick, best.radius)
            if measured.radius < current.radius * (1 + _NEARLY_AS_GOOD * rng.exponential()) or afresh:
                current = measured
            if measured.radius < best.radius:
                best = measured
                yield best

    def spread_out(self, sites: Array) -> Array:
        """Find other places for sites that have come to stand on another and add nothing there."""
        kept = sites
        radius = self.measure(sites, np.inf).radius
        for place in reversed(range(len(sites))):
            others = np.delete(kept, place, axis=0)
            if self._crowded(kept[[place]], others)[0] and self.measure(others, np.inf).radius <= radius * ROUNDING:
                kept = others
        return self.grow(kept, len(sites))

    def _times(self, sites: Array) -> Array:
        """Return the times to the witnesses, of shape (sites, witnesses)."""
        return cdist(sites, self._witnesses) + self._problem.call_out

    def _middles(self, sites: Array, points: Array, owners: Array) -> Array:
        """Move each site to the allowed place nearest the middle of its points, where that is better."""
        groups = [points[(owners == place).any(axis=1)] for place in range(len(sites))]
        middles = [enclosing_centre(own) if len(own) else site for own, site in zip(groups, sites)]
        moved = self._problem.allowed.nearest(np.array(middles).reshape(-1, 2))
        result = sites.copy()
        for place, own in enumerate(groups):
            taken = self._crowded(moved[[place]], np.delete(result, place, axis=0))[0]
            if len(own) and not taken and lengths(own - moved[place]).max() <= lengths(own - sites[place]).max():
                result[place] = moved[place]
        return result

    def _spare(self, wanted: Array, sites: Array) -> Array:
        """Return an allowed place that holds no site: the nearest listed one, or else any."""
        allowed = self._problem.allowed
        free = allowed.vertices[~self._crowded(allowed.vertices, sites)]
        if len(free):
            return free[[lengths(free - wanted).argmin()]]
        return point_along(self._rng.choice(allowed.edges, 1), self._rng.random(1))

    def _crowded(self, places: Array, sites: Array) -> Array:
        """Mark the places that as good as hold a site already. Listed points are all different places."""
        allowed = self._problem.allowed
        nearest = cdist(places, np.concatenate([sites, self._problem.fixed])).min(axis=1, initial=np.inf)
        return nearest <= (_SAME_PLACE * allowed.size if len(allowed.edges) else 0)


def bound_off_grid(space: PlaneSpace, near: Array, top: float, rng: np.random.Generator, clock: Clock) -> float:
    """Prove the highest bound up to `top` that the witnesses quickly give for as many sites as `near`."""
    low = space.floor()
    high = top
    try:
        measured = space.measure(near, np.inf)
        space.learn(measured, FIRST_WITNESSES * measured.radius, np.inf, clock.tick)
        while high > low * (1 + _BOUND_PRECISION) and high > top * _BOUND_PRECISION:
            radius = max((low + high) / 2, high - max(top - high, _FIRST_STEP * top))
            if (
                Attempt(space, radius, len(near), near, rng, clock.tick).work(0, _BOUND_BRANCHES)[0]
                == Outcome.IMPOSSIBLE
            ):
                low = radius
            else:
                high = radius
    except OutOfTime:
        pass
    return low


def _circle_crossings(points: Array, radius: float) -> Array:
    """Return where circles round these points cross each other: shape (crossings, 2)."""
    pairs = cKDTree(points).query_pairs(2 * max(radius, 0) * _SLACK, output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T)]
    half = spans(points[pairs]) / 2
    pairs = pairs[lengths(half) > 0]
    half = half[lengths(half) > 0]
    aside = half[:, ::-1] * [1, -1] * (np.sqrt(np.maximum(radius**2 - lengths(half) ** 2, 0)) / lengths(half))[:, None]
    middle = points[pairs].mean(axis=1)
    return np.concatenate([middle + aside, middle - aside])


def _edge_crossings(points: Array, radius: float, edges: Array) -> Array:
    """Return where circles round these points cross the edges: shape (crossings, 2)."""
    found = [np.zeros((0, 2))]
    direction = spans(edges)
    square = (direction**2).sum(axis=1)
    for point in points:
        foot = ((point - edges[:, 0]) * direction).sum(axis=1) / square
        spare = radius**2 - ((point_along(edges, foot) - point) ** 2).sum(axis=1)
        for sign in (-1, 1):
            share = foot + sign * np.sqrt(np.maximum(spare, 0) / square)
            real = (spare >= -1e-9 * radius**2) & (share > 0) & (share < 1)
            found.append(point_along(edges[real], share[real]))
    return np.concatenate(found)
