"""The straight-line engine, whose answers geometry gives."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, Point, Polygon, box
from shapely.ops import unary_union

from isocover.solver import (
    Direction,
    InfeasibleError,
    Layer,
    Study,
    cover,
    double_cover,
    evaluate,
    fewest_sites,
    reserve_cover,
)
from support import WALK, layer, local, points, rectangle, shapes

SIDE = 5000 / 60  # a square that takes a minute to cross


def square(**study):
    return Study(rectangle(SIDE, SIDE), cell_size=SIDE / 60, **study)


@pytest.mark.parametrize(
    ("count", "radius"), [(1, 0.5**0.5), (2, 5**0.5 / 4), (3, 65**0.5 / 16), (4, 2**0.5 / 4), (7, 1 / (1 + 7**0.5))]
)
def test_proven_coverings_of_the_square(count, radius):
    result = cover(square(count=count), outputs=[])
    assert result.radius_min == approx(radius, rel=1e-5)
    assert radius / 1.0101 <= result.lower_bound_min <= radius


def test_with_no_crs_coordinates_are_metres():
    result = cover(Study(Layer([box(0, 0, 6, 8)]), count=1, base_speed=0.06), outputs=["SITES"])
    assert result.radius_min == approx(5, rel=1e-6)
    assert result.layers["SITES"].geometries[0].coords[0] == approx((3, 4), abs=1e-4)
    assert "taken as metres" in result.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_radius_is_exact_on_a_ragged_area_with_a_hole(seed):
    ragged = Polygon([(0, 0), (900, 100), (500, 450), (1000, 900), (100, 1000), (250, 500)]) - Point(350, 250).buffer(
        90
    )
    sites = np.random.default_rng(seed).uniform(-100, 1100, (2 + 2 * seed, 2))
    study = Study(layer(ragged), existing=layer(*map(tuple, sites)), cell_size=25, direction=Direction.THERE_AND_BACK)
    metres = evaluate(study, outputs=[]).radius_min / WALK / 2

    def uncovered(radius):
        return ragged.difference(unary_union([Point(site).buffer(radius, 512) for site in sites])).area

    assert uncovered(metres * 1.0001) == 0
    assert uncovered(metres * 0.9999) > 0


def test_sites_keep_out_of_a_zone_and_the_bound_allows_for_its_edge():
    zone = box(300, 200, 700, 900)
    result = cover(Study(rectangle(1000, 1000), count=1, no_sites=layer(zone), cell_size=40), outputs=["SITES"])
    assert result.radius_min == approx(np.hypot(700, 500) * WALK, rel=1e-5)
    assert result.lower_bound_min <= np.hypot(700, 500) * WALK
    assert not zone.intersects(shapes(result, "SITES")[0])


def test_sites_on_a_line():
    road = layer(LineString([(0, 100), (2000, 100)]))
    result = cover(Study(rectangle(2000, 1000), count=2, candidates=road, cell_size=40), outputs=["SITES"])
    assert result.radius_min == approx(np.hypot(500, 900) * WALK, rel=1e-5)
    assert sorted(map(tuple, points(result))) == [approx((500, 100), abs=0.1), approx((1500, 100), abs=0.1)]


@pytest.mark.parametrize("depth", [1, 2])
def test_points_keep_their_exact_coordinates(depth):
    huts, villages = np.random.default_rng(3).uniform(0, 1000, (2, 12, 2))
    times = cdist(huts, villages) * WALK
    best = min(np.sort(times[list(chosen)], axis=0)[depth - 1].max() for chosen in combinations(range(12), 3))
    places = {"candidates": layer(*map(tuple, huts), hut=list(range(12))), "demand": layer(*map(tuple, villages))}
    result = cover(
        Study(rectangle(1000, 1000), count=3, depth=depth, gap=0, cell_size=200, **places), outputs=["SITES"]
    )
    assert [result.radius_min, result.lower_bound_min] == approx([best, best], rel=1e-6)
    assert points(result) == approx(huts[result.layers["SITES"].column("hut")], abs=1e-6)


def test_the_bound_for_depth_two_holds_off_the_grid():
    # Two sites must each reach the whole square, and none can beat its centre, which is no cell's.
    result = cover(square(count=2, depth=2), outputs=["SITES"])
    assert 0.98 * 0.5**0.5 <= result.lower_bound_min <= 0.5**0.5 <= result.radius_min <= 1.02 * 0.5**0.5
    corners = np.array([(0, 0), (0, SIDE), (SIDE, 0), (SIDE, SIDE)])
    assert result.radius_min == approx(cdist(points(result), corners).max() * WALK)
    assert cdist(points(result), points(result)).max() > 0


def test_fewest_sites_for_the_square():
    numbers = fewest_sites(square(target=0.36), outputs=[]).numbers
    assert (numbers["SITE_COUNT"], numbers["COUNT_BOUND"]) == (4, 4)
    assert numbers["RADIUS"] == approx(2**0.5 / 4, rel=1e-5)


def test_no_new_site_where_the_existing_ones_meet_the_target():
    numbers = fewest_sites(square(target=0.8, existing=layer((SIDE / 2, SIDE / 2)))).numbers
    assert (numbers["SITE_COUNT"], numbers["COUNT_BOUND"], numbers["RADIUS"]) == (0, 0, approx(0.5**0.5))


def test_a_reserve_site_stands_on_the_edge_of_the_exclusion_zone():
    result = reserve_cover(square(count=1, second_count=1, separation=0.2))
    assert result.numbers["SECOND_RADIUS"] == approx(np.hypot(0.7, 0.5), rel=2e-4)
    assert result.numbers["SECOND_LOWER_BOUND"] <= np.hypot(0.7, 0.5)
    assert cdist(points(result), points(result, "SECOND_SITES"))[0, 0] * WALK >= 0.2
    assert shapes(result, "EXCLUSION")[0].area == approx(np.pi * (0.2 * SIDE) ** 2, rel=1e-3)


def test_double_cover_puts_every_point_in_two_circles():
    result = double_cover(square(count=2, second_count=2, separation=0.1))
    spots = np.random.default_rng(0).uniform(0, SIDE, (5000, 2))
    main = cdist(points(result), spots) * WALK <= result.radius_min
    second = cdist(points(result, "SECOND_SITES"), spots) * WALK <= result.numbers["SECOND_RADIUS"]
    assert (main.sum(axis=0) + second.sum(axis=0)).min() == 2
    single = local(result.layers["SINGLE_COVER"].geometries[0])
    assert single.area / SIDE**2 == approx((main.sum(axis=0) == 1).mean(), abs=0.02)


def test_an_islet_between_the_centres_does_not_raise_the_bound():
    area = layer(box(0, 900, 200, 1100), box(4801, 1001, 4806, 1006))
    result = cover(Study(area, count=2, depth=2, candidates=layer(box(0, 900, 200, 1100)), cell_size=100), outputs=[])
    assert 0.98 * 4606 * WALK <= result.lower_bound_min <= 4606.001 * WALK


def test_surplus_sites_on_a_line_stand_apart():
    places = {"candidates": layer(LineString([(0, 0), (300, 0)])), "demand": layer((900, 900))}
    sites = points(cover(Study(rectangle(1000, 1000), count=4, cell_size=50, **places), outputs=["SITES"]))
    assert min(np.hypot(*(a - b)) for a, b in combinations(sites, 2)) > 0.2


@pytest.mark.parametrize("seed", range(4))
def test_fewest_sites_with_a_limit_on_places(seed):
    # Three strips of 800 x 600 m have half diagonals of 500 m; two sites must leave a corner 670 m away.
    study = Study(
        rectangle(2400, 600), target=510 * WALK, no_sites=layer(box(700, 0, 900, 600)), cell_size=50, seed=seed
    )
    numbers = fewest_sites(study, outputs=[]).numbers
    assert (numbers["SITE_COUNT"], numbers["COUNT_BOUND"]) == (3, 3)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([8, 12, 15]))
def test_a_tight_separation_is_met_whenever_it_can_be(seed, separation):
    huts, villages = np.random.default_rng(seed).uniform(0, (3000, 2000), (2, 10, 2))
    times, apart = cdist(huts, villages) * WALK, cdist(huts, huts) * WALK
    spaced = [
        list(c) for c in combinations(range(10), 4) if all(apart[a, b] >= separation for a, b in combinations(c, 2))
    ]
    places = {"candidates": layer(*map(tuple, huts)), "demand": layer(*map(tuple, villages))}
    study = Study(rectangle(3000, 2000), count=4, depth=2, separation=separation, gap=0, cell_size=500, **places)
    if not spaced:
        with pytest.raises(InfeasibleError, match=r"Lower .*SEPARATION"):
            cover(study, outputs=[])
        return
    best, result = min(np.sort(times[chosen], axis=0)[1].max() for chosen in spaced), cover(study, outputs=[])
    assert [result.radius_min, result.lower_bound_min] == approx([best, best], rel=1e-6)
