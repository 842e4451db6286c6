"""Sites on the nodes of an engine. One reverse wave gives a witness's time from every possible site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.arrays import Array, no_nodes
from ...base.units import ROUNDING
from ...travel.engine import insert_ranked
from ..clock import Tick
from .descent import Descent
from .problem import Problem
from .separation import ALL_SITES, Separation
from .set_cover import SetCover, reduce_cover
from .space import WITNESSES_APART, Measured, Space, most_new_witnesses
from .witnesses import WitnessTable

_MANY = 30  # sites, among which some point that is only just in reach drops out at nearly every move
_ONLY_JUST = 0.97  # of the radius: with many sites, points beyond this become witnesses too
_DEEP_REACH = 1.5  # times the horizon: how far each site's wave runs where depth is above 1
_CENTRING_PASSES = 3  # the sites' moves change each other's witnesses, but little after this
_STEADYING_PASSES = 2  # a site that goes back can let an earlier one go back too
_FOR_DESCENT = 15  # sites, from which `Descent` finds better ones than attempts do
_DESCENT_SITES = 250_000  # the most allowed sites for which a descent fits in memory
_DESCENT_TABLE = 50_000_000  # the most allowed sites times the count for which a descent fits in memory
_NEWS = 1.01  # a site's furthest point becomes a witness if it is this much further than its known ones


class NodeSpace(Space):
    """Sites are positions in `problem.allowed`, and points are positions in `problem.demand`.

    A slot is a position in a list of sites.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._engine = problem.engine
        self._rng = rng
        self.table = WitnessTable(_sites_below(problem))
        fixed_times = problem.engine.ranked(problem.fixed, problem.depth)
        self._fixed = fixed_times[:, problem.demand].astype(np.float32)  # (depth, demand): from the nearest fixed sites
        self._witnesses: list[int] = []  # the point that each is
        self._centred: dict[int, Array] = {}  # the witnesses that a site is known to be the middle of
        self._horizon = np.inf  # every witness's times are known this far
        self._descent: Descent | None = None
        self._separation = Separation(problem)

    def floor(self) -> float:
        problem = self._problem
        if np.isin(problem.demand, np.concatenate([problem.allowed, problem.fixed])).all():
            return 0.0
        times = self._engine.from_sites(problem.allowed)[problem.demand].astype(np.float32)
        furthest = int(np.minimum(times, self._fixed[-1]).argmax())
        from_allowed = self._engine.to_points(problem.demand[[furthest]])[problem.allowed].astype(np.float32)
        from_all = np.concatenate([from_allowed, self._fixed[:, furthest]])
        return float(np.sort(from_all)[problem.depth - 1])

    def grow(self, start: Array | None, count: int, target: float = -1.0) -> Array:
        sites = [] if start is None else list(start)
        if len(sites) >= count:
            return np.array(sites, dtype=np.int64)
        problem = self._problem
        ranked = self._ranked(np.array(sites, dtype=np.int64), np.inf)
        free = self._separation.free(sites)
        while len(sites) < count and ranked[-1].max() > target:
            radius = ranked[-1].max()
            point = self._rng.choice(np.flatnonzero(ranked[-1] == radius))
            site = self._nearest_free(problem.demand[point], free, radius)
            if site is None:
                return self._separation.disperse(count, self._reaches_all, self._rng)
            sites.append(site)
            free[self._separation.too_near(site)] = False
            insert_ranked(ranked, self.site_times(site, radius * ROUNDING).astype(np.float32))
        return np.array(sites, dtype=np.int64)

    def measure(self, sites: Array, horizon: float) -> Measured:
        problem = self._problem
        if problem.depth > 1:
            times = self._ranked(sites, _DEEP_REACH * horizon)[-1]
            nearest = no_nodes()
        else:
            wave = self._engine.nearest(np.concatenate([problem.allowed[sites], problem.fixed]))
            times = wave.times[problem.demand].astype(np.float32)
            nearest = wave.nearest[problem.demand]
        return Measured(sites, float(times.max()), problem.demand, times, nearest)

    def learn(self, measured: Measured, radius: float, horizon: float, tick: Tick) -> int:
        threshold = radius * _ONLY_JUST if len(measured.sites) >= _MANY else radius
        far = np.flatnonzero(measured.times > threshold)
        call_out = self._engine.call_out
        apart = call_out + WITNESSES_APART * max(radius - call_out, 0)
        most = most_new_witnesses(measured.sites)
        return self.add_far_points(far, measured.times[far], apart=apart, most=most, horizon=horizon, tick=tick)

    def add_far_points(self, far: Array, times: Array, *, apart: float, most: int, horizon: float, tick: Tick) -> int:
        """Make witnesses of those of these points with the longest times, so many seconds apart. Return how many."""
        kept = ~np.isin(far, self._witnesses)
        added = 0
        while kept.any() and added < most:
            tick()
            far = far[kept]
            times = times[kept]
            point = far[times.argmax()]
            to_witness = self.add_witness(int(point), horizon)[self._problem.demand[far]]
            kept = (to_witness > apart) & (far != point)
            added += 1
        return added

    def descend(
        self, best: Measured, latest: Array, bound: float, effort: int, tick: Tick
    ) -> Iterator[Measured] | None:
        count = len(best.sites)
        allowed_count = len(self._problem.allowed)
        suits = self._problem.depth == 1 and self._engine.reversible and count >= _FOR_DESCENT
        fits = allowed_count <= _DESCENT_SITES and count * allowed_count <= _DESCENT_TABLE
        if not suits or not fits:
            return None
        if self._descent is None or self._descent.count != count:
            self._descent = Descent(self, best, self._rng)
        return self._descent.run(best, latest, bound, effort, tick)

    def fixed_times(self) -> Array:
        """Return each point's time from its nearest fixed site."""
        return self._fixed[0]

    def fixed_witness_times(self) -> Array:
        """Return each witness's time from its nearest fixed site."""
        return self._fixed[0, self._witnesses]

    def site_times(self, site: int, limit: float) -> Array:
        """Return each point's time from one site."""
        return self._engine.from_sites(self._problem.allowed[[site]], limit)[self._problem.demand]

    def add_witness(self, point: int, horizon: float) -> Array:
        """Run the reverse wave from a point of demand, and return it."""
        times = self._engine.to_points(self._problem.demand[[point]], horizon * ROUNDING)
        self.table.add(times[self._problem.allowed])
        self._witnesses.append(point)
        self._horizon = min(self._horizon, horizon)
        return times

    def witness_nodes(self) -> Array:
        return self._problem.demand[np.array(self._witnesses, dtype=np.int64)]

    def decisive_nodes(self, radius: float, tick: Tick) -> Array:
        """Return the witnesses that no other implies at this radius."""
        if not self._witnesses:
            return no_nodes()
        _, relaxed = self.set_covers(radius)
        decisive = reduce_cover(relaxed, tick).witnesses
        return self.witness_nodes()[decisive]

    def witness_radius(self, sites: Array) -> float:
        return float(self._served(self.table.lookup(sites)).max(initial=0))

    def covered(self, sites: Array, radius: float) -> Array:
        return self.table.lookup(sites) <= radius

    def set_covers(self, radius: float) -> tuple[SetCover, SetCover]:
        problem = self._problem
        fixed_in_reach = (self._fixed[:, self._witnesses] <= radius).sum(axis=0)
        need = problem.depth - fixed_in_reach
        rows = self.table.by_place()
        rows = rows[need[rows] > 0]

        def set_cover_by(sites: Array) -> SetCover:
            return SetCover(self.table.covers(sites, rows, radius), need=need[rows], sites=sites, witnesses=rows)

        if problem.separation and len(problem.allowed) <= ALL_SITES:
            every_site = np.arange(len(problem.allowed))
            exact = self._separation.with_clashes(set_cover_by(every_site))
            return exact, exact
        unspaced = set_cover_by(self.table.peaks(radius, problem.depth))
        if not problem.separation:
            return unspaced, unspaced
        # The best sites crowd together, so a sample of all the others gives the search room to keep them apart.
        sample = self._rng.choice(len(problem.allowed), ALL_SITES, replace=False)
        spaced = self._separation.with_clashes(set_cover_by(np.union1d(unspaced.sites, sample)))
        return spaced, unspaced

    def bound_above(self, radius: float) -> float:
        fixed = self._fixed[:, self._witnesses]
        next_fixed = float(fixed[fixed > radius].min(initial=np.inf))
        return min(self.table.next_above(radius), next_fixed, self._horizon)

    def centre(self, sites: Array) -> Array:
        return self.centre_some(sites, range(len(sites)))

    def centre_some(self, sites: Array, slots: Sequence[int]) -> Array:
        """Centre the sites in these slots."""
        sites = sites.copy()
        times = self.table.lookup(sites)
        for _ in range(_CENTRING_PASSES):
            before = sites.copy()
            served = self._served(times)
            for slot in slots:
                own = np.flatnonzero((times[slot] <= served) & np.isfinite(times[slot]))
                last_centred_on = self._centred.get(sites[slot], no_nodes())
                if len(own) and not np.array_equal(own, last_centred_on):
                    farthest_first = own[np.argsort(-times[slot, own])]
                    sites[slot] = self._middle(farthest_first, sites, slot)
                    if self._problem.depth == 1:  # with more, where the others stand matters too
                        self._centred[sites[slot]] = own
                if sites[slot] != before[slot]:
                    times[slot] = self.table.lookup(sites[[slot]])[0]
                    served = self._served(times)
            if (sites == before).all():
                break
        return sites

    def steady(self, sites: Array, before: Array, radius: float) -> Array:
        if self._problem.depth > 1 or len(sites) != len(before):
            return self.centre(sites)
        sites = sites.copy()
        covered = self.covered(sites, radius)
        covered_before = self.covered(before, radius)
        sites_in_reach = covered.sum(axis=0) + (self.fixed_witness_times() <= radius)  # of each witness
        for _ in range(_STEADYING_PASSES):
            for slot in range(len(sites)):
                if before[slot] in sites:
                    continue
                in_reach_if_back = sites_in_reach - covered[slot] + covered_before[slot]
                if in_reach_if_back.min() >= 1:
                    sites_in_reach = in_reach_if_back
                    sites[slot] = before[slot]
                    covered[slot] = covered_before[slot]
        moved = np.flatnonzero(sites != before)
        return self.centre_some(sites, moved.tolist())

    def polish(self, measured: Measured, horizon: float, tick: Tick) -> Measured:
        times = self.table.lookup(measured.sites)
        serves = (times <= self._served(times)) & np.isfinite(times)
        known_radii = np.where(serves, times, 0).max(axis=1, initial=0)  # each site's, over its own witnesses
        for slot in range(len(measured.sites)):
            own = np.flatnonzero(measured.nearest == slot)
            if not len(own):
                continue
            furthest = int(own[measured.times[own].argmax()])
            if measured.times[furthest] > known_radii[slot] * _NEWS and furthest not in self._witnesses:
                tick()
                self.add_witness(furthest, horizon)
        sites = self.centre(measured.sites)
        if (sites == measured.sites).all():
            return measured
        return self.measure(sites, horizon)

    def _served(self, times: Array) -> Array:
        """Return each witness's time from its `depth`-th nearest site, given its times from the new sites."""
        every = np.concatenate([times, self._fixed[:, self._witnesses]])
        rank = self._problem.depth - 1
        if rank == 0:
            return every.min(axis=0)
        return np.partition(every, rank, axis=0)[rank]

    def _middle(self, witnesses: Array, sites: Array, slot: int) -> int:
        """Return the free site with the least radius over the witnesses, which come farthest first."""
        site = int(sites[slot])
        present_radius = self.table.lookup(sites[[slot]], witnesses[:1])[0, 0]
        first, times = self.table.stretch(witnesses[0])
        options = first + np.flatnonzero(times <= present_radius)
        free = self._separation.free(np.delete(sites, slot))
        options = options[free[options]]
        radii = times[options - first]  # each option's, over the witnesses that have been taken in
        # Only a few witnesses decide the middle: take in the one that is farthest from the leading option.
        while len(options):
            leader = int(radii.argmin())
            leader_times = self.table.lookup(options[[leader]], witnesses)[0]
            leader_radius = leader_times.max()
            if leader_radius <= radii[leader]:
                return int(options[leader]) if leader_radius < present_radius else site
            farthest = witnesses[[leader_times.argmax()]]
            radii = np.maximum(radii, self.table.lookup(options, farthest)[:, 0])
            no_worse = radii <= present_radius
            options = options[no_worse]
            radii = radii[no_worse]
        return site

    def _ranked(self, sites: Array, limit: float) -> Array:
        """Return the times from the nearest of these and the fixed sites, least first: shape (depth, demand)."""
        problem = self._problem
        ranked = self._fixed.copy()
        if len(sites):
            for times in self._engine.ranked(problem.allowed[sites], problem.depth, limit):
                insert_ranked(ranked, times[problem.demand].astype(np.float32))
        return ranked

    def _reaches_all(self, sites: Array) -> bool:
        return bool(np.isfinite(self.measure(sites, np.inf).radius))

    def _nearest_free(self, node: int, free: Array, radius: float) -> int | None:
        """Return the free site that best serves a node, now served in `radius`; None if it needs one and has none."""
        for limit in (self._engine.call_out, radius, np.inf):  # a short wave is quicker, and mostly enough
            times = self._engine.to_points(np.array([node]), limit)[self._problem.allowed]
            times[~free] = np.inf
            if np.isfinite(times).any():
                return int(times.argmin())
        if free.any() and np.isfinite(radius):
            return int(free.argmax())
        return None


def _sites_below(problem: Problem) -> Array:
    """Return for each allowed site the one south of it, or itself if there is none."""
    sites = np.arange(len(problem.allowed))
    site_of_node = np.full(problem.engine.size + 1, -1)  # the last entry answers for the node -1
    site_of_node[problem.allowed] = sites
    below = site_of_node[problem.neighbours[1, problem.allowed]]
    return np.where(below < 0, sites, below)
