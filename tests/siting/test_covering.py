"""The optimiser against brute force, on grids small enough to try every placement."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize
from scipy.sparse.csgraph import floyd_warshall
from shapely.geometry import box

from cases import model_of
from isocover.solver import Direction, InfeasibleError, Study, cover, double_cover, fewest_sites, reserve_cover
from isocover.solver.siting.clock import OutOfTime
from isocover.solver.siting.covering.proof import Proof
from isocover.solver.siting.covering.set_cover import SetCover, reduce_cover
from support import EAST, NORTH, layer, points, raster, rectangle

CELL = 100
seeds = st.integers(0, 10**6)


class World:
    """A random little map with all its travel times, by Floyd-Warshall, and its roles worked out anew."""

    def __init__(self, folder, seed, existing=True, gap=0.0):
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
        model = model_of(Study(**self.study))
        self.node = {tuple(np.floor((point - [EAST, NORTH]) / CELL)): i for i, point in enumerate(model.points)}
        self.one_way = floyd_warshall(model.engine._graph(Direction.FROM_SITES).copy()) / 60
        assume(np.isfinite(self.one_way).all())
        both = floyd_warshall(model.engine._graph(Direction.THERE_AND_BACK).copy()) / 60
        self.times = [self.one_way, self.one_way.T, both][seed % 3]
        self.apart = np.minimum(self.one_way, self.one_way.T)
        self.fixed = [self.node[cell] for cell in fixed]
        self.allowed = [node for cell, node in self.node.items() if cell not in banned]
        assert len(self.node) == width * height - len(blocked)

    def nodes(self, result, name="SITES"):
        return [self.node[tuple(np.floor(point / CELL))] for point in points(result, name)]

    def radius(self, sites, depth=1, demand=slice(None)):
        return np.sort(self.times[list(sites)][:, demand], axis=0)[depth - 1].max()

    def placements(self, count):
        free = [node for node in self.allowed if node not in self.fixed]
        return [[*new, *self.fixed] for new in combinations(free, count)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("worlds")


@settings(max_examples=60)
@given(seeds, st.integers(1, 3), st.sampled_from([0, 0, 5, 30]))
def test_the_optimum_lies_between_bound_and_radius(folder, seed, count, gap):
    world = World(folder, seed, gap=gap)
    result = cover(Study(count=count, seed=seed, **world.study), outputs=["SITES"])
    best = min(map(world.radius, world.placements(count)))
    sites = world.nodes(result)
    assert len(set(sites)) == count + len(world.fixed)
    assert set(sites) <= set(world.allowed + world.fixed)
    assert result.radius_min == approx(world.radius(sites), rel=1e-6)
    assert result.lower_bound_min <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= result.radius_min <= result.lower_bound_min * (1 + gap / 100)


@settings(max_examples=15)
@given(seeds, st.sampled_from([0.001, 0.005, 0.02]))
def test_a_time_out_never_raises_the_bound(folder, seed, seconds):
    world = World(folder, seed)
    result = cover(Study(count=3, time_limit=seconds, **world.study), outputs=["SITES"])
    assert (result.lower_bound_min or 0) <= min(map(world.radius, world.placements(3))) * (1 + 1e-6)
    assert result.radius_min == approx(world.radius(world.nodes(result)), rel=1e-6)


@settings(max_examples=40)
@given(seeds, st.sampled_from([(2, 2), (3, 2), (3, 3)]), st.sampled_from([0, 0, 2.5]))
def test_depth(folder, seed, size, separation):
    (count, depth), world = size, World(folder, seed)

    def spaced(sites):
        return all(world.apart[a, b] >= separation for a, b in combinations(sites, 2) if {a, b} - set(world.fixed))

    options = [world.radius(sites, depth) for sites in world.placements(count) if spaced(sites)]
    study = Study(count=count, depth=depth, separation=separation, **world.study)
    if not options:
        with pytest.raises(InfeasibleError, match="separation"):
            cover(study)
        return
    result = cover(study, outputs=["SITES"])
    assert result.radius_min == approx(min(options), rel=1e-6)
    assert result.lower_bound_min == result.radius_min
    assert spaced(world.nodes(result))
    assert len(set(world.nodes(result))) == count + len(world.fixed)


@settings(max_examples=40)
@given(seeds, st.sampled_from([reserve_cover, double_cover]), st.integers(1, 3), st.sampled_from([0, 1.5, 3]))
def test_second_systems(folder, seed, algorithm, count, separation):
    world = World(folder, seed)
    study = Study(count=2, second_count=count, separation=separation, **world.study)
    main = world.nodes(cover(Study(count=2, **world.study), outputs=["SITES"]))
    allowed = [node for node in world.allowed if world.apart[main, node].min() >= separation]
    if len(allowed) < count:
        with pytest.raises(InfeasibleError, match="The largest that does is") as error:
            algorithm(study)
        widest = np.sort(world.apart[main][:, world.allowed].min(axis=0))[-count]
        assert widest - 0.011 <= float(str(error.value).split()[-2]) <= widest
        return
    result = algorithm(study, outputs=["SITES", "SECOND_SITES"])
    assert world.nodes(result) == main
    demand = slice(None)
    if algorithm is double_cover:
        demand = (world.times[main] <= world.radius(main) * (1 + 1e-6)).sum(axis=0) == 1
    best = min(world.radius(sites, 1, demand) for sites in combinations(allowed, count))
    assert set(world.nodes(result, "SECOND_SITES")) <= set(allowed)
    assert result.numbers["SECOND_RADIUS"] == approx(best, rel=1e-6)
    assert result.numbers["SECOND_LOWER_BOUND"] == result.numbers["SECOND_RADIUS"]
    if not separation and count >= len(main) and set(main) <= set(allowed):
        assert result.numbers["SECOND_RADIUS"] <= result.radius_min


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.floats(1.0001, 1.3))
def test_fewest_sites(folder, seed, enough, slack):
    world = World(folder, seed)
    radii = {n: min(map(world.radius, world.placements(n))) for n in range(0 if world.fixed else 1, enough + 1)}
    least = min(count for count, radius in radii.items() if radius <= radii[enough] * slack)
    result = fewest_sites(Study(target=radii[enough] * slack, **world.study), outputs=[])
    assert result.numbers["SITE_COUNT"] == result.numbers["COUNT_BOUND"] == least
    assert result.radius_min == approx(radii[least], rel=1e-6)


def random_model(seed, depth):
    if not hasattr(optimize, "milp"):
        pytest.skip("needs SciPy 1.9")
    rng = np.random.default_rng(seed)
    covers = np.linalg.norm(rng.random((150, 1, 2)) - rng.random((70, 2)), axis=2) < 0.26
    covers = covers[:, covers.sum(axis=0) >= depth]
    need = rng.integers(1, depth + 1, covers.shape[1])
    least = optimize.milp(
        np.ones(150),
        constraints=optimize.LinearConstraint(covers.T, need),
        integrality=np.ones(150),
        bounds=optimize.Bounds(0, 1),
    )
    return SetCover(covers, need, np.arange(150), np.arange(len(need))), round(least.fun)


@settings(max_examples=40)
@given(seeds, st.integers(1, 3), st.booleans())
def test_branch_and_bound_agrees_with_highs(seed, depth, reduce):
    whole, least = random_model(seed, depth)
    model = reduce_cover(whole, lambda: None) if reduce else whole
    too_few = Proof(model, least - 1)
    assert too_few.run(10**5, lambda: None) is None
    assert too_few.impossible
    assert too_few.least <= least
    chosen = model.sites[Proof(model, least).run(10**5, lambda: None)]
    assert len(set(chosen)) == len(chosen) == least
    assert (whole.covers[chosen].sum(axis=0) >= whole.need).all()


def test_an_interrupted_proof_proves_nothing():
    model, least = random_model(1, 1)
    proof, ticks = Proof(model, least), iter([None])

    def tick():
        if next(ticks, "late"):
            raise OutOfTime

    with pytest.raises(OutOfTime):
        proof.run(10, tick)
    assert not proof.impossible
    assert len(proof.run(10**5, lambda: None)) == least
