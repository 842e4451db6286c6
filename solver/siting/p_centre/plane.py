"""Sites anywhere in a region of the plane, at one speed. Radius and bound are both free of the grid."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...base.arrays import Array, lengths
from ...base.segments import point_along, split
from ...base.units import ROUNDING
from ..clock import Clock, OutOfTime, Tick
from .attempt import Attempt, Outcome
from .circles import SLACK, circle_crossings, edge_crossings, enclosing_centre
from .refine import refine
from .region import Region, corners
from .set_cover import SetCover
from .space import FIRST_WITNESSES, WITNESSES_APART, Measured, Space, most_new_witnesses

LEAST_GAP = 1e-5  # between real numbers a gap can shrink for ever
_RIM_SITES = 300  # along the allowed region's diagonal: how finely its edge is sampled for the floor
_FLOOR_POINTS = 50  # the furthest corners, whose exact distance to the allowed region is found for the floor
_NO_FLOOR = 1e-9  # of the demand's size: a lower floor is only rounding
_CENTRING_PASSES = 2  # the sites' moves change each other's witnesses, but little after this
_POLISH_STEPS = 5  # moves of all sites to the middle of their service areas, in one polish
_SAME_PLACE = 1e-3  # of the allowed region's size: sites this close stand on one spot
_WITNESSES_AT_ONCE = 64  # whose distances to all options are held at one time, to save memory

# Hopping between local optima, tuned on the unit square
_MOST_HOPS = 400  # in the first turn, which finds nearly all there is to find
_LATER_HOPS = 1 / 32  # of the first turn's hops, for each unit of effort: later turns leave the time to the bound
_FRESH_START = 40  # every so many hops start from new sites
_SHAKING_HOPS = 0.5  # the share of the other hops that shake all sites. The rest move a single one
_LEAST_SHAKE = 0.15  # of the radius: the least standard deviation of a shake
_MOST_SHAKE = 0.6  # of the radius: the greatest standard deviation of a shake
_DROP = 0.1  # of the radius: how far from a corner a single moved site lands
_NEARLY_AS_GOOD = 0.005  # the mean share by which the radius may rise in a hop that is accepted

# Bounding sites that were placed on nodes
_BOUND_PRECISION = 1e-3  # as a share: the bisection ends when its two ends are this close
_FIRST_STEP = 0.005  # of the nodes' bound: the first try lies this far below it, and each further one twice as far
_BOUND_BRANCHES = 60  # that a proof may spend on each try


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
    """Sites and witnesses are points. Only `set_covers` and `measure` heed a depth above 1.

    A slot is a position in a list of sites.
    """

    def __init__(self, problem: PlaneProblem, rng: np.random.Generator, witnesses: Array | None = None) -> None:
        self._problem = problem
        self._rng = rng
        self._witnesses = np.zeros((0, 2)) if witnesses is None else witnesses
        self._only_listed_places = len(problem.allowed.edges) == 0  # so no site can move by a small step

    def floor(self) -> float:
        """Look for the point farthest from any allowed place, among the corners that a site on each would leave."""
        problem = self._problem
        allowed = problem.allowed
        if self._only_listed_places:
            rim = allowed.points
        else:
            pieces, _ = split(allowed.edges, allowed.size / _RIM_SITES)
            rim = pieces[:, 0]
        found = corners(np.concatenate([rim, allowed.points, problem.fixed]), problem.demand)
        farthest_first = np.argsort(np.where(allowed.inside(found.points), 0, -found.times))
        points = found.points[farthest_first[:_FLOOR_POINTS]]
        from_allowed = lengths(allowed.nearest(points) - points)
        from_fixed = cdist(points, problem.fixed).min(axis=1, initial=np.inf)
        floor = np.minimum(from_allowed, from_fixed).max()
        if floor > _NO_FLOOR * problem.demand.size:
            return float(floor) + problem.call_out
        return 0.0

    def grow(self, start: Array | None, count: int, target: float = -1.0) -> Array:
        problem = self._problem
        sites = np.zeros((0, 2)) if start is None else start
        while len(sites) < count:
            problem.check()
            point = self._rng.choice(problem.demand.vertices, 1)  # used only while there is no site at all
            if len(sites) or len(problem.fixed):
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
        found = corners(self._with_fixed(sites), self._problem.demand, self._problem.depth)
        times = found.times + self._problem.call_out
        return Measured(sites, float(times.max()), found.points, times, found.sites)

    def learn(self, measured: Measured, radius: float, horizon: float, tick: Tick) -> int:
        far = np.flatnonzero(measured.times > radius * SLACK**2)
        if len(self._witnesses):
            to_witness, _ = cKDTree(self._witnesses).query(measured.points[far])
            far = far[to_witness > 0]
        apart = WITNESSES_APART * max(radius - self._problem.call_out, 0)
        added = 0
        while len(far) and added < most_new_witnesses(measured.sites):
            point = measured.points[far[measured.times[far].argmax()]]
            self._witnesses = np.vstack([self._witnesses, point])
            far = far[lengths(measured.points[far] - point) > apart]
            added += 1
        return added

    def witness_radius(self, sites: Array) -> float:
        from_nearest = self._times(self._with_fixed(sites)).min(axis=0)
        return float(from_nearest.max(initial=0))

    def covered(self, sites: Array, radius: float) -> Array:
        return self._times(sites) <= radius * SLACK

    def set_covers(self, radius: float) -> tuple[SetCover, SetCover]:
        problem = self._problem
        need = problem.depth - self.covered(problem.fixed, radius).sum(axis=0)
        rows = np.flatnonzero(need > 0)
        rows = rows[np.argsort(self._witnesses[rows, 1], kind="stable")]  # in order across the map
        points = self._witnesses[rows]
        distance = radius - problem.call_out
        places = np.repeat(self._options(points, distance), problem.depth, axis=0)  # several sites may share a place
        covers = np.empty((len(points), len(places)), dtype=bool)
        for start in range(0, len(points), _WITNESSES_AT_ONCE):
            part = slice(start, start + _WITNESSES_AT_ONCE)
            covers[part] = cdist(points[part], places) <= distance * SLACK
        set_cover = SetCover(covers.T, need=need[rows], sites=places, witnesses=rows)
        return set_cover, set_cover

    def bound_above(self, radius: float) -> float:
        if not self._only_listed_places:
            return radius
        times = self._times(self._with_fixed(self._problem.allowed.points))
        return float(times.min(where=times > radius, initial=np.inf))

    def centre(self, sites: Array) -> Array:
        if not len(self._witnesses):
            return sites
        for _ in range(_CENTRING_PASSES):
            nearest = cdist(self._witnesses, self._with_fixed(sites)).argmin(axis=1)
            sites = self._middles(sites, self._witnesses, nearest[:, None])
        return sites

    def polish(self, measured: Measured, horizon: float, tick: Tick) -> Measured:
        for _ in range(_POLISH_STEPS):
            sites = self._middles(measured.sites, measured.points, measured.nearest)
            measured = self.measure(sites, horizon)
        return measured

    def improve(self, measured: Measured, tick: Tick, rival: float = 0.0) -> Measured:
        """It gives up early once it plainly will not beat the radius `rival`."""
        problem = self._problem
        if self._only_listed_places or not len(measured.sites):
            return measured
        sites = refine(
            measured.sites,
            problem.fixed,
            demand=problem.demand,
            allowed=problem.allowed,
            rival=rival - problem.call_out,
            tick=tick,
        )
        return self.measure(sites, np.inf)

    def explore(self, best: Measured, effort: int, tick: Tick) -> Iterator[Measured]:
        """Hop between local optima: shake the sites or move one, refine, and go on from any that is nearly as good."""
        count = len(best.sites)
        best = self.improve(best, tick, rival=np.inf)
        yield best
        if self._only_listed_places:
            return
        hops = min(count * count, _MOST_HOPS)
        if effort > 1:
            hops = int(hops * (effort * _LATER_HOPS))
        current = best
        for hop in range(1, hops + 1):
            afresh = hop % _FRESH_START == 0
            sites = self.grow(None, count) if afresh else self._disturbed(current)
            measured = self.measure(self._problem.allowed.nearest(sites), np.inf)
            measured = self.polish(measured, np.inf, tick)
            measured = self.improve(measured, tick, rival=best.radius)
            acceptable_radius = current.radius * (1 + _NEARLY_AS_GOOD * self._rng.exponential())
            if afresh or measured.radius < acceptable_radius:
                current = measured
            if measured.radius < best.radius:
                best = measured
                yield best

    def spread_out(self, sites: Array) -> Array:
        """Find other places for sites that have come to stand on another and add nothing there."""
        kept = sites
        radius = self.measure(sites, np.inf).radius
        for slot in reversed(range(len(sites))):
            others = np.delete(kept, slot, axis=0)
            on_another = self._crowded(kept[[slot]], others)[0]
            if on_another and self.measure(others, np.inf).radius <= radius * ROUNDING:
                kept = others
        return self.grow(kept, len(sites))

    def _with_fixed(self, sites: Array) -> Array:
        return np.concatenate([sites, self._problem.fixed])

    def _times(self, sites: Array) -> Array:
        """Return the times to the witnesses, of shape (sites, witnesses)."""
        return cdist(sites, self._witnesses) + self._problem.call_out

    def _options(self, points: Array, distance: float) -> Array:
        """Return places that stand for all allowed ones, in covering these points within `distance`.

        The places that cover a set of points form an intersection of discs with the allowed region. That has a corner,
        or is one whole disc. So the corners and the discs' centres are enough.
        """
        allowed = self._problem.allowed
        inner = np.concatenate([points, circle_crossings(points, distance)])
        on_edges = edge_crossings(points, distance, allowed.edges)
        return np.concatenate([inner[allowed.inside(inner)], allowed.vertices, on_edges])

    def _disturbed(self, current: Measured) -> Array:
        """Shake all the sites, or drop one of them near a corner."""
        rng = self._rng
        sites = current.sites.copy()
        distance = current.radius - self._problem.call_out
        if rng.random() < _SHAKING_HOPS:
            deviation = distance * rng.uniform(_LEAST_SHAKE, _MOST_SHAKE)
            sites += rng.normal(0, deviation, sites.shape)
        else:
            corner = rng.choice(current.points)
            landing = corner + rng.normal(0, _DROP * distance, 2)
            sites[rng.integers(len(sites))] = landing
        return sites

    def _middles(self, sites: Array, points: Array, owners: Array) -> Array:
        """Move each site to the allowed place nearest the middle of its points, where that is better.

        `owners` has a row for each point, with the slots of the sites that it belongs to.
        """
        groups = [points[(owners == slot).any(axis=1)] for slot in range(len(sites))]
        middles = sites.astype(float)
        for slot, own in enumerate(groups):
            if len(own):
                middles[slot] = enclosing_centre(own)
        places = self._problem.allowed.nearest(middles)
        moved = sites.copy()
        for slot, own in enumerate(groups):
            taken = self._crowded(places[[slot]], np.delete(moved, slot, axis=0))[0]
            if taken or not len(own):
                continue
            radius_there = lengths(own - places[slot]).max()
            radius_here = lengths(own - sites[slot]).max()
            if radius_there <= radius_here:
                moved[slot] = places[slot]
        return moved

    def _spare(self, wanted: Array, sites: Array) -> Array:
        """Return an allowed place that holds no site: the nearest listed one, or else any."""
        allowed = self._problem.allowed
        free = allowed.vertices[~self._crowded(allowed.vertices, sites)]
        if len(free):
            return free[[lengths(free - wanted).argmin()]]
        edge = self._rng.choice(allowed.edges, 1)
        return point_along(edge, self._rng.random(1))

    def _crowded(self, places: Array, sites: Array) -> Array:
        """Mark the places that as good as hold a site already. Listed points are all different places."""
        same_place = 0.0 if self._only_listed_places else _SAME_PLACE * self._problem.allowed.size
        to_nearest_site = cdist(places, self._with_fixed(sites)).min(axis=1, initial=np.inf)
        return to_nearest_site <= same_place


def bound_off_grid(space: PlaneSpace, near: Array, top: float, rng: np.random.Generator, clock: Clock) -> float:
    """Prove the highest bound up to `top` that the witnesses quickly give for as many sites as `near`."""
    proven = space.floor()
    unproven = top
    with contextlib.suppress(OutOfTime):
        measured = space.measure(near, np.inf)
        space.learn(measured, FIRST_WITNESSES * measured.radius, np.inf, clock.tick)
        while unproven > proven * (1 + _BOUND_PRECISION) and unproven > top * _BOUND_PRECISION:
            step_down = max(top - unproven, _FIRST_STEP * top)
            halfway = (proven + unproven) / 2
            radius = max(halfway, unproven - step_down)
            attempt = Attempt(space, radius, count=len(near), near=near, rng=rng, tick=clock.tick)
            outcome, _ = attempt.work(swaps=0, branches=_BOUND_BRANCHES)
            if outcome == Outcome.IMPOSSIBLE:
                proven = radius
            else:
                unproven = radius
    return proven
