"""The optimiser against brute force, on grids small enough to try every placement."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize

from isocover.solver import InfeasibleError, Method, Progress, Study, cover, double_cover, fewest_sites, reserve_cover
from isocover.solver.siting.clock import Clock, OutOfTime
from isocover.solver.siting.p_centre import nodes
from isocover.solver.siting.p_centre.chain import Chain, alike_together
from isocover.solver.siting.p_centre.proof import Proof
from isocover.solver.siting.p_centre.set_cover import SetCover, reduce_cover
from support import rectangle
from worlds import World, seeds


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


@settings(max_examples=25)
@given(seeds, st.integers(2, 3))
def test_the_descent_for_many_sites_also_ends_at_the_optimum(folder, seed, count):
    world = World(folder, seed, gap=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nodes, "_FOR_DESCENT", 1)
        result = cover(Study(count=count, seed=seed, **world.study), outputs=["SITES"])
    best = min(map(world.radius, world.placements(count)))
    assert len(set(world.nodes(result))) == count + len(world.fixed)
    assert world.radius(world.nodes(result)) == approx(best, rel=1e-6)
    assert result.radius_min == approx(best, rel=1e-6)
    assert result.lower_bound_min == approx(best, rel=1e-6)


def test_sixteen_sites_on_a_square_come_near_the_best_known_covering():
    """Nurmela and Östergård cover the unit square with 16 circles of radius 0.1694; a grid of 4 by 4 needs 0.1768."""
    result = cover(Study(rectangle(1000, 1000), count=16, engine=1, cell_size=20, gap=15, base_speed=0.06), outputs=[])
    assert result.lower_bound_min <= 169.4 * 1.014
    assert result.radius_min <= result.lower_bound_min * 1.15


def run_out_of_time(patch, after):
    """Let a search's time end at this tick, with what it keeps back for finishing still to come."""
    ticks = iter(range(after))

    def tick(clock):
        if clock.reserve and next(ticks, None) is None:
            raise OutOfTime

    patch.setattr(Clock, "tick", tick)


def test_a_descent_that_runs_out_of_time_still_proves_a_bound(monkeypatch):
    run_out_of_time(monkeypatch, after=150)
    result = cover(Study(rectangle(1000, 1000), count=16, engine=1, cell_size=20, base_speed=0.06), outputs=[])
    assert 169.4 / 2 < result.lower_bound_min <= 169.4 * 1.014 < result.radius_min


@settings(max_examples=25)
@given(seeds, st.integers(0, 40))
def test_the_bound_of_a_descent_that_runs_out_of_time_is_true(folder, seed, after):
    world = World(folder, seed, gap=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nodes, "_FOR_DESCENT", 1)
        run_out_of_time(patch, after)
        result = cover(Study(count=3, seed=seed, **world.study), outputs=[])
    assert (result.lower_bound_min or 0) <= min(map(world.radius, world.placements(3))) * (1 + 1e-6)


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
    count, depth = size
    world = World(folder, seed)

    def spaced(sites):
        return all(world.apart[a, b] >= separation for a, b in combinations(sites, 2) if {a, b} - set(world.fixed))

    options = [world.radius(sites, depth) for sites in world.placements(count) if spaced(sites)]
    study = Study(count=count, depth=depth, separation=separation, **world.study)
    if not options:
        with pytest.raises(InfeasibleError, match="SEPARATION"):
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
        with pytest.raises(InfeasibleError, match="no ground is left") as error:
            algorithm(study)
        widest = np.sort(world.apart[main][:, world.allowed].min(axis=0))[-count]
        assert widest - 0.011 <= float(str(error.value).split()[-4]) <= widest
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


@pytest.mark.parametrize(
    ("algorithm", "question", "ending"),
    [
        (cover, {"count": 3}, " min. No plan can be better than "),
        (cover, {"count": 3, "method": Method.WAVE_RESTARTS, "restarts": 10}, " min, after 10 restarts."),
        (fewest_sites, {"target": 5}, " new sites. At least "),
    ],
)
def test_a_search_logs_its_best_so_far(monkeypatch, algorithm, question, ending):
    monkeypatch.setattr(Clock, "may_say", True)
    lines = []
    progress = Progress()
    progress.info = lines.append
    algorithm(Study(rectangle(1000, 1000), engine=1, cell_size=100, **question), progress=progress, outputs=[])
    assert any(line.startswith("Best so far: ") and ending in line for line in lines)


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
    proof = Proof(model, least)
    ticks = iter([None])

    def tick():
        if next(ticks, "late"):
            raise OutOfTime

    with pytest.raises(OutOfTime):
        proof.run(10, tick)
    assert not proof.impossible
    assert len(proof.run(10**5, lambda: None)) == least


@given(seeds, st.integers(0, 30), st.integers(1, 700))
def test_a_chain_gives_the_products_of_its_table(seed, options, rows):
    rng = np.random.default_rng(seed)
    covers = rng.random((options, rows)) < rng.random()
    order = alike_together(covers)
    assert sorted(order) == list(range(options))
    chain = Chain(covers[order])
    weights = rng.random(rows)
    shares = rng.random(options)
    assert chain.loads(weights) == approx(covers[order] @ weights, abs=1e-9)
    assert chain.cover(shares) == approx(shares @ covers[order], abs=1e-9)
