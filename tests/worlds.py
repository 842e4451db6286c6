"""Random maps, small enough to try every placement."""

from itertools import combinations

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy.sparse.csgraph import floyd_warshall
from shapely.geometry import LineString, box

from cases import model_of
from isocover.solver import Direction, EngineKind, Study, Vehicle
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


class Town(World):
    """A flat map with a one-way ring road and a motorway across it. The vehicle rule is worked out here, anew."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        width, height = rng.integers(6, 9), rng.integers(5, 8)
        ground = {"area": rectangle(width * CELL, height * CELL), "cell_size": CELL, "stay_inside": True}
        model = model_of(Study(engine=EngineKind.GRAPH, **ground))
        self.node = {tuple(np.floor((point - [EAST, NORTH]) / CELL)): i for i, point in enumerate(model.points)}
        walk = floyd_warshall(model.engine._graph(Direction.FROM_SITES).copy()) / 60
        places = (np.array(list(self.node)) + 0.5) * CELL

        right, top = rng.integers(3, width - 1), rng.integers(3, height - 1)
        sides = [(x, 1) for x in range(1, right)] + [(right, y) for y in range(1, top)]
        ring = [self.node[cell] for cell in sides + [(right + 1 - x, top + 1 - y) for x, y in sides]]
        roads = [(a, b, places[[a, b]], "primary") for a, b in zip(ring, np.roll(ring, -1))]
        a, b = rng.choice(ring, 2, replace=False)
        roads.append((a, b, [places[a], places[[a, b]].mean(axis=0) + np.array([17, 29]), places[b]], "motorway"))
        kmh, one_way = rng.integers(8, 60, len(roads)), rng.random(len(roads)) < 0.7
        drive = np.zeros_like(walk)
        for (a, b, line, _), speed, only in zip(roads, kmh, one_way):
            minutes = LineString(line).length / speed * 0.06
            for pair in [(a, b), (b, a)][: 2 - only]:
                drive[pair] = min(drive[pair] or np.inf, minutes)
        drive = floyd_warshall(drive)

        direction, vehicle = Direction(seed % 3), Vehicle(seed // 3 % 2)
        drive = [drive, drive.T, drive][direction]
        if vehicle == Vehicle.AT_HAND:
            self.times = floyd_warshall(np.minimum(walk, drive))
        else:
            car = np.array(ring)[walk[:, ring].argmin(axis=1)]
            onwards = (drive[:, ring, None] + walk[ring]).min(axis=1)
            self.times = np.minimum(walk, walk[:, ring].min(axis=1)[:, None] + onwards[car])
        self.times *= 2 if direction == Direction.THERE_AND_BACK else 1

        nearest = np.sort(walk[:, ring], axis=1)
        clear = rng.permutation(np.flatnonzero(nearest[:, 1] > nearest[:, 0] + 1e-6))  # no tie between two vehicles
        self.fixed, self.allowed = list(clear[: seed % 2]), list(clear[1:11])
        self.weights = rng.integers(1, 10, len(places)) ** 3 * 1.0
        self.study = {
            **ground,
            "roads": layer(
                *(LineString(line) for _, _, line, _ in roads),
                highway=[road[3] for road in roads],
                kmh=kmh.tolist(),
                oneway=["yes" if only else "no" for only in one_way],
            ),
            "road_field": "kmh",
            "existing": layer(*map(tuple, places[self.fixed])) if self.fixed else None,
            "candidates": layer(*map(tuple, places[self.allowed])),
            "demand": layer(*map(tuple, places), people=self.weights.tolist()),
            "weight_field": "people",
            "direction": direction,
            "vehicle": vehicle,
            "gap": 0,
        }
