"""The weighted goals against brute force. Slopes make every time differ from its reverse."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, box

from cases import model_of
from isocover.solver import (
    CancelledError,
    EngineKind,
    GoalKind,
    Study,
    cover,
    evaluate,
    fewest_sites,
    least_mean,
    most_covered,
    trade_off,
)
from isocover.solver.siting.weighted import blocks, costs, landmarks, node_blocks
from isocover.solver.siting.weighted import least_mean as p_median
from isocover.solver.travel import graph
from support import ISLANDS, WALK, Log, layer, numbers, points, rectangle, warned
from worlds import World, seeds

SIZES = st.sampled_from([(1, 0), (2, 0), (3, 0), (0, 1), (1, 1), (0, 2)])  # sites to add, and to move
WAYS = st.sampled_from(["table", "waves", "blocks"])


@contextmanager
def by_way_of(way):
    """Make a small map take the path of a larger one."""
    with pytest.MonkeyPatch.context() as patch:
        if way != "table":
            patch.setattr(node_blocks, "TABLE_ROWS", 0)
        if way in ("blocks", "groups"):
            patch.setattr(blocks, "_FEW_SITES", 0)
            patch.setattr(graph, "_FEW_NODES", 0)
            patch.setattr(node_blocks, "_LARGEST_ROOT", 1)
            patch.setattr(landmarks, "_SMALL", 0.3)
        if way == "groups":
            for module, name, value in [
                (costs, "FEW_ROWS", 0),
                (p_median, "FEW_ROWS", 0),
                (costs, "_FEWEST_GROUPS", 7),
                (costs, "_MOST_GROUPS", 7),
            ]:
                patch.setattr(module, name, value)
        yield


def world_for(folder, seed, move=0, **more):
    world = World(folder, seed, weighted=bool(seed % 4), **more)
    assume(world.fixed or not move)
    return world


def check_sites(world, result, count, move):
    sites = world.nodes(result)
    assert len(set(sites)) == count + len(world.fixed)
    assert len(set(world.fixed) - set(sites)) <= move
    assert set(sites) <= set(world.allowed + world.fixed)
    return sites


@settings(max_examples=50)
@given(seeds, SIZES, st.floats(1, 6), st.sampled_from([0, 0, 10]), WAYS)
def test_most_covered(folder, seed, size, target, gap, way):
    (count, move), world = size, world_for(folder, seed, size[1], gap=gap)
    with by_way_of(way):
        result = most_covered(Study(count=count, move=move, target=target, **world.study), outputs=["SITES"])
    best, before = (
        max(world.share(each, target) for each in world.placements(count, move)),
        world.share(world.fixed, target),
    )
    covered, bound = result.numbers["COVERED"], result.numbers["COVERED_BOUND"]
    assert covered == approx(world.share(check_sites(world, result, count, move), target), abs=1e-9)
    assert covered - 1e-9 <= best <= bound + 1e-9
    assert bound - covered <= gap / 100 * (covered - before) + 1e-6
    assert result.numbers["COVERED_BEFORE"] == (approx(before) if world.fixed else None)


@settings(max_examples=50)
@given(seeds, SIZES, st.sampled_from([0, 0, 10]), WAYS)
def test_least_mean(folder, seed, size, gap, way):
    (count, move), world = size, world_for(folder, seed, size[1], gap=gap)
    with by_way_of(way):
        result = least_mean(Study(count=count, move=move, time_limit=20, **world.study), outputs=["SITES"])
    best, mean, bound = (
        min(map(world.mean, world.placements(count, move))),
        result.numbers["MEAN"],
        result.numbers["MEAN_BOUND"],
    )
    assert mean == approx(world.mean(check_sites(world, result, count, move)), rel=1e-6)
    assert bound * (1 - 1e-6) <= best <= mean * (1 + 1e-6)
    assert mean <= bound * (1 + gap / 100 + 1e-6)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.sampled_from([40, 80, 95]), st.sampled_from([0, 0, 10]), WAYS)
def test_least_time_for_a_share(folder, seed, count, percent, gap, way):
    world = world_for(folder, seed, gap=gap)
    with by_way_of(way):
        result = cover(Study(count=count, percent=percent, **world.study), outputs=["SITES"])
    best = min(world.time_for(each, percent) for each in world.placements(count))
    assert result.radius_min == approx(world.time_for(check_sites(world, result, count, 0), percent), rel=1e-6)
    assert result.lower_bound_min * (1 - 1e-6) <= best <= result.radius_min * (1 + 1e-6)
    assert result.radius_min <= result.lower_bound_min * (1 + gap / 100 + 1e-6)


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), st.sampled_from([60, 90]), st.floats(1.001, 1.3), WAYS)
def test_fewest_sites_for_a_share(folder, seed, enough, percent, slack, way):
    world = world_for(folder, seed)
    counts = range(0 if world.fixed else 1, enough + 1)
    times = {n: min(world.time_for(each, percent) for each in world.placements(n)) for n in counts}
    target = max(times[enough] * slack, 0.1)
    with by_way_of(way):
        result = fewest_sites(Study(target=target, percent=percent, **world.study), outputs=[])
    least = min(count for count, time in times.items() if time <= target)
    assert result.numbers["SITE_COUNT"] == result.numbers["COUNT_BOUND"] == least
    assert result.radius_min == approx(times[least], rel=1e-6)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.001, 0.02, 0.2]), st.sampled_from(["blocks", "groups", "groups"]))
def test_neither_a_time_out_nor_coarse_groups_move_a_bound_past_the_optimum(folder, seed, seconds, way):
    world = world_for(folder, seed)
    study, options = Study(count=2, target=2.5, time_limit=seconds, **world.study), world.placements(2)
    with by_way_of(way):
        most, least = (algorithm(study, outputs=[]).numbers for algorithm in (most_covered, least_mean))
        share = cover(Study(**{**vars(study), "percent": 85}), outputs=[])
    assert most["COVERED_BOUND"] >= max(world.share(each, 2.5) for each in options) - 1e-9
    assert (least["MEAN_BOUND"] or 0) <= min(map(world.mean, options)) * (1 + 1e-6)
    assert (share.lower_bound_min or 0) <= min(world.time_for(each, 85) for each in options) * (1 + 1e-6)


@settings(max_examples=12)
@given(seeds, st.sampled_from(GoalKind))
def test_each_count_of_a_trade_off_is_solved_in_its_own_right(folder, seed, goal):
    world = world_for(folder, seed)
    best, value = [(max, lambda sites: world.share(sites, 2)), (min, world.mean), (min, world.radius)][goal]
    result = trade_off(Study(count=3, goal=goal, target=2, **world.study))
    optima, curve = [best(map(value, world.placements(count))) for count in (1, 2, 3)], result.layers["CURVE"]
    assert curve.column("count") == [1, 2, 3]
    assert curve.column("value") == approx(optima, rel=1e-6)
    assert curve.column("bound") == approx(optima, rel=1e-6)
    assert value(world.nodes(result)) == approx(optima[-1], rel=1e-6)
    assert "What each further site adds" in result.report


def test_a_block_is_never_slower_than_its_sites(terrain):
    model = model_of(Study(**terrain))
    cells, rows = model.grid.to_cells(model.points) + 0.5, model.demand.nodes
    tree = landmarks.LandmarkBlocks(model.engine, cells, model.pieces, model.allowed.nodes, rows)
    frontier, limit, inferred = tree.roots(), 1500.0, 0
    tree.reach(frontier, limit)
    frontier = frontier[20:26]
    while frontier := [part for block in frontier if not tree.is_site(block) for part in tree.split(block)][:30]:
        for block, reach in zip(frontier, tree.reach(frontier, limit)):
            times = np.full(len(rows), limit)
            times[reach.rows] = reach.times
            true = model.engine.from_sites(tree._members[block])[rows]
            assert (times <= true + 1e-9).all()
            inferred += bool((times < np.minimum(true, limit) - 1).any())
    assert inferred > 10


@pytest.mark.parametrize("roads", [None, layer(LineString([(100, 1500), (2900, 1600)]), highway=["primary"])])
def test_waves_that_stop_at_rivals_miss_nothing_that_they_would_win(terrain, roads, monkeypatch):
    monkeypatch.setattr(graph, "_FEW_NODES", 0)
    model = model_of(Study(roads=roads, **terrain))
    cells, rows, allowed = model.grid.to_cells(model.points) + 0.5, model.demand.nodes, model.allowed.nodes
    rivals = model.engine.from_sites(np.random.default_rng(0).choice(allowed, 8))[rows]
    tree = node_blocks.NodeBlocks(model.engine, cells, model.pieces, allowed, rows).against(rivals)
    frontier, limit, stopped = tree.roots()[::9], 1500.0, 0
    tree.reach(frontier, limit)
    while frontier := [part for block in frontier if not tree.is_site(block) for part in tree.split(block)][::3]:
        for block, reach in zip(frontier, tree.reach(frontier, limit)):
            times = np.full(len(rows), np.inf)
            times[reach.rows] = reach.times
            true = model.engine.from_sites(tree._members[block], limit)[rows]
            assert np.minimum(times, rivals) == approx(np.minimum(true, rivals), abs=1e-6)
            stopped += bool((times > true + 1).any())
    assert stopped > 10


def villages(seed, count=9):
    rng = np.random.default_rng(seed)
    places, people = rng.uniform(50, (2950, 1950), (count, 2)), rng.integers(1, 100, count)
    return (
        places,
        people,
        {
            "area": rectangle(3000, 2000),
            "demand": layer(*map(tuple, places), people=people.tolist()),
            "weight_field": "people",
            "cell_size": 200,
        },
    )


@pytest.mark.parametrize("seed", range(4))
def test_in_the_plane_the_bound_holds_for_sites_anywhere(seed):
    # Some best circle is centred on a village, or has two of them on its rim.
    places, people, study = villages(seed)
    centres = list(places)
    for a, b in combinations(places, 2):
        half = np.hypot(*(b - a)) / 2
        aside = (b - a)[::-1] * (1, -1) / (2 * half) * np.sqrt(max(450**2 - half**2, 0))
        centres += [(a + b) / 2 + aside, (a + b) / 2 - aside]
    covers = cdist(centres, places) <= 450 * (1 + 1e-9)
    best = max(people @ (one | other) for one, other in combinations(covers, 2)) / people.sum() * 100
    found = most_covered(Study(count=2, target=450 * WALK, gap=0, **study), outputs=[]).numbers
    assert [found["COVERED"], found["COVERED_BOUND"]] == approx([best, best])


def test_in_the_plane_one_site_finds_the_fermat_point():
    corners = np.array([(1000, 500), (2000, 500), (1500, 500 + 500 * 3**0.5)])
    result = least_mean(
        Study(rectangle(3000, 2000), demand=layer(*map(tuple, corners)), count=1, gap=0.3, cell_size=300)
    )
    best = 1000 / 3**0.5 * WALK
    assert best / 1.003 <= result.numbers["MEAN_BOUND"] <= best <= result.numbers["MEAN"] <= best * 1.003


def test_in_the_plane_sites_keep_to_a_line_and_out_of_a_zone():
    study = {"area": rectangle(3000, 2000), "demand": layer((1500, 1000)), "count": 1, "cell_size": 100}
    on_line = least_mean(Study(candidates=layer(LineString([(0, 0), (3000, 300)])), **study))
    outside = least_mean(Study(no_sites=layer(box(1000, 777, 2000, 1500)), **study))
    for result, metres in ((on_line, 850 / np.hypot(1, 0.1)), (outside, 223)):
        assert result.numbers["MEAN_BOUND"] <= metres * WALK <= result.numbers["MEAN"] <= 1.01 * metres * WALK


def test_the_share_of_an_area_in_one_circle():
    found = most_covered(
        Study(rectangle(2000, 2000), count=1, target=900 * WALK, cell_size=40, gap=2), outputs=[]
    ).numbers
    assert [found["COVERED"], found["COVERED_BOUND"]] == approx([100 * np.pi * 0.45**2] * 2, rel=0.03)


@pytest.mark.parametrize(("algorithm", "name"), [(most_covered, "COVERED"), (least_mean, "MEAN")])
def test_fast_marching_agrees_with_the_graph(terrain, algorithm, name):
    study = {**terrain, "count": 2, "target": 12, "slope_mode": 1, "cell_size": 100, "gap": 3}
    on_graph, marched = (algorithm(Study(engine=engine, **study), outputs=[]).numbers for engine in (1, 2))
    assert [marched[name], marched[f"{name}_BOUND"]] == approx([on_graph[name], on_graph[f"{name}_BOUND"]], rel=0.1)


@pytest.mark.parametrize("algorithm", [most_covered, least_mean])
def test_a_run_repeats_logs_both_sides_and_is_what_evaluate_finds(terrain, algorithm):
    study, log = {**terrain, "target": 10, "cell_size": 100}, Log()
    first, again = (algorithm(Study(count=3, gap=3, **study), outputs=["SITES"], progress=each) for each in (log, None))
    assert first.numbers == again.numbers
    assert log.fractions == sorted(log.fractions)
    assert any("No plan can" in line for line in log.lines)
    checked = evaluate(Study(existing=first.layers["SITES"], **study), outputs=[]).numbers
    assert [checked[name] for name in ("COVERED", "MEAN", "RADIUS")] == [
        first.numbers[name] for name in ("COVERED", "MEAN", "RADIUS")
    ]


@pytest.mark.parametrize("algorithm", [most_covered, least_mean, trade_off])
def test_cancel_takes_effect_at_the_next_check(terrain, algorithm):
    log = Log(stop_after=150)
    with pytest.raises(CancelledError):
        algorithm(Study(count=9, target=5, gap=0, **terrain), progress=log)
    assert log.asked == 151


def test_an_islet_gets_a_site_for_its_people_however_small_it_is():
    towns = layer((500, 500), (2300, 300), (3040, 40), name_=["Main", "Second", "Islet"], people=[500, 1, 499])
    study = Study(ISLANDS, demand=towns, weight_field="people", count=2, target=5, stay_inside=True, cell_size=20)
    for algorithm in (most_covered, least_mean):
        result = algorithm(study)
        assert sorted(result.layers["SITES"].column("near")) == ["Islet", "Main"]
        assert result.numbers["COVERED"] == approx(99.9)
        assert result.numbers["MEAN"] < 20 * WALK
        assert warned(result, "isolated ground", "Second")


def test_the_mean_gives_every_island_its_site():
    # On a grid too large to list, the cheapest way to cut a capped mean would be to forget the small island.
    area = layer(box(0, 0, 4000, 1000), box(5000, 0, 5300, 300))
    result = least_mean(Study(area, count=2, stay_inside=True, cell_size=50, gap=3, engine=EngineKind.GRAPH))
    assert sorted(map(tuple, points(result))) == [approx((2000, 500), abs=60), approx((5150, 150), abs=60)]
    assert result.numbers["MEAN"] <= 1.03 * result.numbers["MEAN_BOUND"]


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.STRAIGHT_LINE])
@pytest.mark.parametrize("algorithm", [most_covered, least_mean])
def test_only_a_site_whose_move_helps_is_closed(algorithm, engine):
    stations = layer((500, 500), (500, 500), (2500, 500), name_=["Old", "Twin", "Good"])
    towns = layer((500, 500), (2500, 500), (1500, 1500))
    result = algorithm(
        Study(
            rectangle(3000, 2000),
            existing=stations,
            demand=towns,
            count=0,
            move=3,
            target=3,
            engine=engine,
            cell_size=200,
        )
    )
    assert result.layers["CLOSED_SITES"].column("name") in (["Old"], ["Twin"])
    assert (numbers(result)["COVERED"], numbers(result)["SITE_COUNT"]) == (100, 1)
    assert result.summary[0].startswith("A plan with 1 moved site")


def test_overlapping_stations_do_not_blunt_the_proof_of_a_move():
    """Three stations share a spot, so moving one loses nothing and adds a whole disc of 500 m."""
    stations = layer((700, 700), (701, 700), (700, 701))
    study = Study(rectangle(3000, 1500), existing=stations, count=0, move=2, target=500 * WALK, engine=1, cell_size=20)
    for move in (1, 2):
        numbers = most_covered(replace(study, move=move, gap=2), outputs=[]).numbers
        assert numbers["COVERED"] == approx(100 * (1 + move) * np.pi * 500**2 / 4.5e6, rel=0.03)
        assert numbers["COVERED_BOUND"] <= numbers["COVERED"] * 1.02


@settings(max_examples=12)
@given(seeds, st.integers(1, 2))
def test_coarse_groups_keep_the_bound_of_a_move_true(folder, seed, move):
    world = world_for(folder, seed, move)
    study, options = Study(count=0, move=move, target=2.5, time_limit=0.3, **world.study), world.placements(0, move)
    with by_way_of("groups"):
        most, least = (algorithm(study, outputs=[]).numbers for algorithm in (most_covered, least_mean))
    assert most["COVERED_BOUND"] >= max(world.share(each, 2.5) for each in options) - 1e-9
    assert (least["MEAN_BOUND"] or 0) <= min(map(world.mean, options)) * (1 + 1e-6)
