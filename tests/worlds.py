"""Random maps, small enough to try every placement."""

from itertools import combinations

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy.sparse.csgraph import floyd_warshall
from shapely.geometry import box

from cases import model_of
from isocover.solver import Direction, Study
from support import EAST, NORTH, layer, points, raster, rectangle

CELL = 100
seeds = st.integers(0, 10**6)


class World:
    """A random little map with all its travel times, by Floyd-Warshall, and its roles worked out anew."""

    def __init__(self, folder, seed, existing=True, gap=0.0, weighted=False):
        rng = np.random.default_rng(seed)
        width, height = rng.integers(4, 8), rng.integers(3, 6)
        order = [(x, y) for x, y in rng.permutation([(x, y) for x in range(width) for y in range(height)])]
        blocked, banned = order[: rng.integers(4)], order[4 : 4 + rng.integers(6)]
        fixed = order[-1 : -1 - rng.integers(3) * existing : -1]

        def squares(chosen):
            return (
                layer(*(box(x * CELL + 20, y * CELL + 20, x * CELL + 80, y * CELL + 80) for x, y in chosen))
                if chosen
                else None
            )

        bounds = 0, 0, width * CELL, height * CELL
        self.study = {
            "area": rectangle(*bounds[2:]),
            "dem": raster(folder / "dem.tif", lambda x, y: rng.uniform(0, 60, x.shape), bounds, CELL),
            "obstacles": squares(blocked),
            "no_sites": squares(banned),
            "existing": layer(*((x * CELL + 50.0, y * CELL + 50.0) for x, y in fixed)) if fixed else None,
            "direction": Direction(seed % 3),
            "stay_inside": True,
            "min_piece": 0,
            "gap": gap,
        }
        people = rng.integers(0, 10, (height, width)) ** 3 * 1.0
        for x, y in blocked:
            people[height - 1 - y, x] = 0
        people[height - 1 - order[-1][1], order[-1][0]] += 1
        if weighted:
            self.study["population"] = raster(folder / "people.tif", lambda x, y: people, bounds, CELL)
        model = model_of(Study(**self.study))
        self.node = {tuple(np.floor((point - [EAST, NORTH]) / CELL)): i for i, point in enumerate(model.points)}
        self.one_way = floyd_warshall(model.engine._graph(Direction.FROM_SITES).copy()) / 60
        assume(np.isfinite(self.one_way).all())
        both = floyd_warshall(model.engine._graph(Direction.THERE_AND_BACK).copy()) / 60
        self.times = [self.one_way, self.one_way.T, both][seed % 3]
        self.apart = np.minimum(self.one_way, self.one_way.T)
        self.fixed = [self.node[cell] for cell in fixed]
        self.allowed = [node for cell, node in self.node.items() if cell not in banned]
        self.weights = np.array([people[height - 1 - int(y), int(x)] if weighted else 1.0 for x, y in self.node])
        assert len(self.node) == width * height - len(blocked)

    def nodes(self, result, name="SITES"):
        return [self.node[tuple(np.floor(point / CELL))] for point in points(result, name)]

    def radius(self, sites, depth=1, demand=slice(None)):
        return np.sort(self.times[list(sites)][:, demand], axis=0)[depth - 1].max()

    def share(self, sites, minutes):
        return 100 * self.weights @ (self.nearest(sites) <= minutes * (1 + 1e-6)) / self.weights.sum()

    def mean(self, sites):
        return self.weights @ self.nearest(sites) / self.weights.sum()

    def time_for(self, sites, percent):
        times = self.nearest(sites)
        return min(
            time for time in times if self.weights @ (times <= time) >= percent / 100 * self.weights.sum() - 1e-9
        )

    def nearest(self, sites):
        return self.times[list(sites)].min(axis=0, initial=np.inf)

    def placements(self, count, move=0):
        """List every way to add `count` sites and to move up to `move` of the existing ones."""
        free = [node for node in self.allowed if node not in self.fixed]
        return [
            [*new, *kept]
            for moved in range(min(move, len(self.fixed)) + 1)
            for kept in combinations(self.fixed, len(self.fixed) - moved)
            for new in combinations(free, count + moved)
        ]
