"""Sites on the nodes of an engine. One reverse wave gives a witness's time from every possible site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...base.arrays import Array, no_nodes
from ...base.errors import InfeasibleError
from ...base.units import ROUNDING
from ...travel.engine import insert_ranked
from ..clock import Tick
from .descent import Descent
from .problem import Problem
from .proof import Proof
from .set_cover import SetCover, reduce_cover
from .space import WITNESSES_APART, Measured, Space, most_new_witnesses
from .witnesses import WitnessTable

_ALL_SITES = 1500  # with a separation, up to this many allowed sites all enter the set cover, which makes it exact
_SPACINGS = 20_000  # branches spent on any way at all to keep those apart
_DISPERSALS = 4  # greedy tries at keeping sites apart, each starting where the last ended
# Among this many sites, some point that is only just in reach drops out at nearly every move,
_MANY = 30
_ONLY_JUST = 0.97  # so points from this share of the radius become witnesses too.
_DEEP_REACH = 1.5  # times the horizon: how far each site's wave runs where depth is above 1
_CENTRING_PASSES = 3  # the sites' moves change each other's witnesses, but little after this
_FOR_DESCENT = 15  # sites, from which `Descent` finds better ones than attempts do,
_DESCENT_SITES, _DESCENT_TABLE = 250_000, 50_000_000  # if the allowed ones, and those times the count, fit in memory
_NEWS = 1.01  # a site's hardest point becomes a witness if it is this much further than its known ones


class NodeSpace(Space):
    """Sites are positions in `problem.allowed`, and witnesses are positions in `problem.demand`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem = problem
        self._engine = problem.engine
        self._rng = rng
        allowed = problem.allowed
        position = np.full(problem.engine.size + 1, -1)
        position[allowed] = np.arange(len(allowed))
        below = position[problem.neighbours[1, allowed]]
        self.table = WitnessTable(np.where(below < 0, np.arange(len(allowed)), below))
        # (depth, demand): the times from the nearest fixed sites
        self._fixed = problem.engine.ranked(problem.fixed, problem.depth)[:, problem.demand].astype(np.float32)
        self._points: list[int] = []  # the witnesses
        self._centred: dict[int, Array] = {}  # the witnesses that a site is known to be the middle of
        self._horizon = np.inf  # every witness's times are known this far
        self._descent: tuple[int, Descent] | None = None  # with its count
        self._too_near = lru_cache(maxsize=4096)(self._find_too_near)

    def floor(self) -> float:
        problem = self._problem
        if np.isin(problem.demand, np.concatenate([problem.allowed, problem.fixed])).all():
            return 0.0
        times = self._engine.from_sites(problem.allowed)[problem.demand].astype(np.float32)
        worst = int(np.minimum(times, self._fixed[-1]).argmax())
        own = self._engine.to_points(problem.demand[[worst]])[problem.allowed].astype(np.float32)
        return float(np.sort(np.concatenate([own, self._fixed[:, worst]]))[problem.depth - 1])

    def grow(self, start: Array | None, count: int, target: float = -1.0) -> Array:
        sites = [] if start is None else list(start)
        if len(sites) >= count:
            return np.array(sites, dtype=np.int64)
        problem = self._problem
        table = self._ranked(np.array(sites, dtype=np.int64), np.inf)
        free = self._free(sites)
        while len(sites) < count and table[-1].max() > target:
            worst = table[-1].max()
            point = problem.demand[self._rng.choice(np.flatnonzero(table[-1] == worst))]
            site = self._nearest_free(point, free, worst)
            if site is None:
                return self._disperse(count)
            sites.append(site)
            free[self._too_near(site)] = False
            times = self._engine.from_sites(problem.allowed[[site]], worst * ROUNDING)
            insert_ranked(table, times[problem.demand].astype(np.float32))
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
        beyond = np.flatnonzero(measured.times > radius * (_ONLY_JUST if len(measured.sites) >= _MANY else 1))
        call_out = self._engine.call_out
        apart = call_out + WITNESSES_APART * max(radius - call_out, 0)
        return self.add_far_points(
            beyond, measured.times[beyond], apart, most_new_witnesses(measured.sites), horizon, tick
        )

    def add_far_points(self, far: Array, badness: Array, apart: float, most: int, horizon: float, tick: Tick) -> int:
        """Make witnesses of the worst of these points of demand, so many seconds apart. Return how many."""
        kept = ~np.isin(far, self._points)
        added = 0
        while kept.any() and added < most:
            tick()
            far = far[kept]
            badness = badness[kept]
            point = far[badness.argmax()]
            kept = (self.add_witness(int(point), horizon)[self._problem.demand[far]] > apart) & (far != point)
            added += 1
        return added

    def descend(
        self, best: Measured, latest: Array, bound: float, effort: int, tick: Tick
    ) -> Iterator[Measured] | None:
        problem = self._problem
        count = len(best.sites)
        suits = problem.depth == 1 and self._engine.reversible and count >= _FOR_DESCENT
        if not suits or len(problem.allowed) > _DESCENT_SITES or count * len(problem.allowed) > _DESCENT_TABLE:
            return None
        if self._descent is None or self._descent[0] != count:
            self._descent = count, Descent(self, len(problem.allowed), best, self._rng)
        return self._descent[1].run(best, latest, bound, effort, tick)

    def fixed_times(self) -> tuple[Array, Array]:
        return self._fixed[0], self._fixed[0, self._points]

    def site_times(self, site: int, limit: float) -> Array:
        return self._engine.from_sites(self._problem.allowed[[site]], limit)[self._problem.demand]

    def add_witness(self, point: int, horizon: float) -> Array:
        """Run the reverse wave from a point of demand, and return it."""
        times = self._engine.to_points(self._problem.demand[[point]], horizon * ROUNDING)
        self.table.add(times[self._problem.allowed])
        self._points.append(point)
        self._horizon = min(self._horizon, horizon)
        return times

    def witness_nodes(self) -> Array:
        return self._problem.demand[np.array(self._points, dtype=np.int64)]

    def decisive_nodes(self, radius: float, tick: Tick) -> Array:
        """Return the witnesses that no other implies at this radius."""
        return (
            self.witness_nodes()[reduce_cover(self.set_covers(radius)[1], tick).witnesses]
            if self._points
            else no_nodes()
        )

    def witness_radius(self, sites: Array) -> float:
        return float(self._served(self.table.lookup(sites)).max(initial=0))

    def covered(self, sites: Array, radius: float) -> Array:
        return self.table.lookup(sites) <= radius

    def set_covers(self, radius: float) -> tuple[SetCover, SetCover]:
        problem = self._problem
        need = problem.depth - (self._fixed[:, self._points] <= radius).sum(axis=0)
        rows = self.table.by_place()
        rows = rows[need[rows] > 0]

        def set_cover(sites: Array) -> SetCover:
            return SetCover(self.table.covers(sites, rows, radius), need[rows], sites, rows)

        if problem.separation and len(problem.allowed) <= _ALL_SITES:
            exact = self._with_clashes(set_cover(np.arange(len(problem.allowed))))
            return exact, exact
        unspaced = set_cover(self.table.peaks(radius, problem.depth))
        if not problem.separation:
            return unspaced, unspaced
        # The best sites crowd together, so a sample of all the others gives the search room to spread them.
        sample = self._rng.choice(len(problem.allowed), _ALL_SITES, replace=False)
        return self._with_clashes(set_cover(np.union1d(unspaced.sites, sample))), unspaced

    def bound_above(self, radius: float) -> float:
        fixed = self._fixed[:, self._points]
        return min(self.table.next_above(radius), float(fixed[fixed > radius].min(initial=np.inf)), self._horizon)

    def centre(self, sites: Array) -> Array:
        return self.centre_some(sites, range(len(sites)))

    def centre_some(self, sites: Array, places: Sequence[int]) -> Array:
        """Centre the sites at these places in the list."""
        sites = sites.copy()
        times = self.table.lookup(sites)
        for _ in range(_CENTRING_PASSES):
            before = sites.copy()
            served = self._served(times)
            for place in places:
                own = np.flatnonzero((times[place] <= served) & np.isfinite(times[place]))
                if len(own) and not np.array_equal(own, self._centred.get(sites[place], no_nodes())):
                    sites[place] = self._middle(own[np.argsort(-times[place, own])], sites, place)
                    if self._problem.depth == 1:  # with more, where the others stand matters too
                        self._centred[sites[place]] = own
                if sites[place] != before[place]:
                    times[place] = self.table.lookup(sites[[place]])[0]
                    served = self._served(times)
            if (sites == before).all():
                break
        return sites

    def steady(self, sites: Array, before: Array, radius: float) -> Array:
        if self._problem.depth > 1 or len(sites) != len(before):
            return self.centre(sites)
        sites, new, old = sites.copy(), self.covered(sites, radius), self.covered(before, radius)
        spare = new.sum(axis=0) + (self._fixed[0, self._points] <= radius) - 1
        for place in [*range(len(sites))] * 2:
            if before[place] not in sites and (spare - new[place] + old[place]).min() >= 0:
                spare += old[place].astype(int) - new[place]
                sites[place] = before[place]
                new[place] = old[place]
        return self.centre_some(sites, np.flatnonzero(sites != before).tolist())

    def polish(self, measured: Measured, horizon: float, tick: Tick) -> Measured:
        known = self.table.lookup(measured.sites)
        known = np.where((known <= self._served(known)) & np.isfinite(known), known, 0).max(axis=1, initial=0)
        for place in range(len(measured.sites)):
            own = np.flatnonzero(measured.nearest == place)
            hardest = int(own[measured.times[own].argmax()]) if len(own) else None
            if hardest is not None and measured.times[hardest] > known[place] * _NEWS and hardest not in self._points:
                tick()
                self.add_witness(hardest, horizon)
        sites = self.centre(measured.sites)
        return measured if (sites == measured.sites).all() else self.measure(sites, horizon)

    def _served(self, times: Array) -> Array:
        """Return each witness's time from its `depth`-th nearest site, given its times from the new sites."""
        every = np.concatenate([times, self._fixed[:, self._points]])
        rank = self._problem.depth - 1
        return np.partition(every, rank, axis=0)[rank] if rank else every.min(axis=0)

    def _middle(self, witnesses: Array, sites: Array, place: int) -> int:
        """Return the free site with the least worst time to the witnesses, which come farthest first."""
        site = int(sites[place])
        limit = self.table.lookup(sites[[place]], witnesses[:1])[0, 0]
        first, times = self.table.stretch(witnesses[0])
        options = first + np.flatnonzero(times <= limit)
        options = options[self._free(np.delete(sites, place))[options]]
        worst = times[options - first]
        # Only a few witnesses decide the middle: take in the one that the leading option serves worst.
        while len(options):
            leader = int(worst.argmin())
            own = self.table.lookup(options[[leader]], witnesses)[0]
            if own.max() <= worst[leader]:
                return int(options[leader]) if own.max() < limit else site
            worst = np.maximum(worst, self.table.lookup(options, witnesses[[own.argmax()]])[:, 0])
            options = options[worst <= limit]
            worst = worst[worst <= limit]
        return site

    def _ranked(self, sites: Array, limit: float) -> Array:
        """Return the times from the nearest of these and the fixed sites, least first: shape (depth, demand)."""
        table = self._fixed.copy()
        if len(sites):
            for times in self._engine.ranked(self._problem.allowed[sites], self._problem.depth, limit):
                insert_ranked(table, times[self._problem.demand].astype(np.float32))
        return table

    def _free(self, sites: Array | list[int]) -> Array:
        """Mark the allowed sites that may be chosen together with these."""
        free = np.ones(len(self._problem.allowed), dtype=bool)
        free[np.concatenate([no_nodes(), *(self._too_near(int(site)) for site in sites)])] = False
        return free

    def _find_too_near(self, site: int) -> Array:
        """Return the sites that one on `site` rules out, itself included."""
        problem = self._problem
        if not problem.separation:
            return np.array([site])
        apart = self._engine.apart(problem.allowed[[site]], problem.separation)
        return np.flatnonzero(apart[problem.allowed] < problem.separation).astype(np.int32)

    def _with_clashes(self, set_cover: SetCover) -> SetCover:
        return replace(
            set_cover,
            clashes=lru_cache(maxsize=None)(lambda option: ~self._free(set_cover.sites[[option]])[set_cover.sites]),
        )

    def _nearest_free(self, point: int, free: Array, worst: float) -> int | None:
        """Return the free site that serves a point best, or None if the point needs one and has none."""
        for limit in (self._engine.call_out, worst, np.inf):
            times = np.where(free, self._engine.to_points(np.array([point]), limit)[self._problem.allowed], np.inf)
            if np.isfinite(times).any():
                return int(times.argmin())
        return int(free.argmax()) if free.any() and np.isfinite(worst) else None

    def _disperse(self, count: int) -> Array:
        """Spread the sites as far apart as a greedy choice can, when the separation defeats `grow`."""
        problem = self._problem
        widest = 0.0
        first = int(self._rng.integers(len(problem.allowed)))
        for _ in range(_DISPERSALS):
            sites = [first]
            least = np.inf
            apart = np.full(len(problem.allowed), np.inf)
            while len(sites) < count:
                apart = np.minimum(apart, self._engine.apart(problem.allowed[sites[-1:]])[problem.allowed])
                sites.append(int(apart.argmax()))
                least = min(least, apart.max())
            if np.isfinite(self.measure(np.array(sites), np.inf).radius):
                if least >= problem.separation:
                    return np.array(sites)
                widest = max(widest, least)
            first = sites[-1]
        if len(problem.allowed) <= _ALL_SITES:
            every = np.arange(len(problem.allowed))
            spaced = self._with_clashes(SetCover(np.zeros((len(every), 0), dtype=bool), no_nodes(), every, no_nodes()))
            found = Proof(spaced, count).run(_SPACINGS, self._engine.monitor.check)
            if found is not None and np.isfinite(self.measure(found, np.inf).radius):
                return found
        raise InfeasibleError(
            f"No way was found to keep {count} sites {problem.separation / 60:g} min apart. The widest spacing "
            f"found is {np.floor(widest / 6) / 10:g} min: lower the separation to that, or place fewer sites."
        )
