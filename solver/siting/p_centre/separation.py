"""Keeps new sites on nodes apart. Sites are positions in `problem.allowed`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from ...base.arrays import Array, no_nodes
from ...base.errors import InfeasibleError
from ...base.messages import message
from ...spec import parameters as p
from .problem import Problem
from .proof import Proof
from .set_cover import SetCover

ALL_SITES = 1500  # with a separation, up to this many allowed sites all enter the set cover, which makes it exact
_KEPT_SITES = 4096  # for which the sites that they rule out are remembered
_DISPERSALS = 4  # greedy tries at keeping sites apart, each starting where the last ended
_SPACING_BRANCHES = 20_000  # spent on finding any way at all to keep sites apart, once those tries have failed


class Separation:
    """Knows which sites rule out which. With no separation, each rules out only itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.too_near = lru_cache(maxsize=_KEPT_SITES)(self._find_too_near)

    def free(self, sites: Array | list[int]) -> Array:
        """Mark the allowed sites that may be chosen together with these."""
        free = np.ones(len(self._problem.allowed), dtype=bool)
        ruled_out = [self.too_near(int(site)) for site in sites]
        free[np.concatenate([no_nodes(), *ruled_out])] = False
        return free

    def with_clashes(self, set_cover: SetCover) -> SetCover:
        """Return the set cover in which options that are too near each other cannot both be chosen."""

        @cache
        def clashes(option: int) -> Array:
            free = self.free(set_cover.sites[[option]])
            return ~free[set_cover.sites]

        return replace(set_cover, clashes=clashes)

    def disperse(self, count: int, reaches_all: Callable[[Array], bool], rng: np.random.Generator) -> Array:
        """Find any sites that keep the separation and reach all demand, however late, or raise."""
        problem = self._problem
        widest = 0.0
        first = int(rng.integers(len(problem.allowed)))
        for _ in range(_DISPERSALS):
            sites, spacing = self._farthest_first(first, count)
            if reaches_all(sites):
                if spacing >= problem.separation:
                    return sites
                widest = max(widest, spacing)
            first = int(sites[-1])
        if len(problem.allowed) <= ALL_SITES:
            found = self._by_branching(count)
            if found is not None and reaches_all(found):
                return found
        raise InfeasibleError(
            message(
                "The search found no way to keep {count} sites {separation:g} min apart. "
                "The widest spacing found is {widest:g} min. Lower {setting} to that time, or place fewer sites.",
                count=count,
                separation=problem.separation / 60,
                widest=np.floor(widest / 6) / 10,  # down to a tenth of a minute, so that it can be met
                setting=p.SEPARATION.mention,
            )
        )

    def _farthest_first(self, first: int, count: int) -> tuple[Array, float]:
        """Put each site as far as possible from those before it. Also return the least time between two of them."""
        allowed = self._problem.allowed
        sites = [first]
        spacing = np.inf
        apart = np.full(len(allowed), np.inf)
        while len(sites) < count:
            from_last = self._problem.engine.apart(allowed[sites[-1:]])[allowed]
            apart = np.minimum(apart, from_last)
            sites.append(int(apart.argmax()))
            spacing = min(spacing, apart.max())
        return np.array(sites), spacing

    def _by_branching(self, count: int) -> Array | None:
        """Solve a set cover that has clashes and no rows."""
        size = len(self._problem.allowed)
        no_rows = np.zeros((size, 0), dtype=bool)
        set_cover = SetCover(covers=no_rows, need=no_nodes(), sites=np.arange(size), witnesses=no_nodes())
        proof = Proof(self.with_clashes(set_cover), count)
        return proof.run(_SPACING_BRANCHES, self._problem.engine.monitor.check)

    def _find_too_near(self, site: int) -> Array:
        """Return the sites that one on `site` rules out, itself included."""
        problem = self._problem
        if not problem.separation:
            return np.array([site])
        apart = problem.engine.apart(problem.allowed[[site]], problem.separation)
        return np.flatnonzero(apart[problem.allowed] < problem.separation).astype(np.int32)
