"""Every goal and its bound against brute force, on one-way roads and under the vehicle rules."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import Study, TravelModel, cover, fewest_sites, least_mean, most_covered
from support import EAST, WALK, layer
from worlds import CELL, Town, seeds

CLOSE = 1e-5


@settings(max_examples=30)
@given(seeds, st.sampled_from([(1, 1), (2, 1), (3, 1), (2, 2), (3, 2)]))
def test_the_worst_time(seed, size):
    (count, depth), town = size, Town(seed)
    result = cover(Study(count=count, depth=depth, **town.study), outputs=["SITES"])
    best = min(town.radius(sites, depth) for sites in town.placements(count))
    assert town.radius(town.nodes(result), depth) == approx(best, rel=CLOSE)
    assert (result.radius_min, result.lower_bound_min) == approx((best, best), rel=CLOSE)


@settings(max_examples=12)
@given(seeds, st.integers(1, 3), st.floats(0.5, 3))
def test_the_share_and_the_mean(seed, count, minutes):
    town = Town(seed)
    best = max(town.share(sites, minutes) for sites in town.placements(count))
    numbers = most_covered(Study(count=count, target=minutes, **town.study), outputs=[]).numbers
    assert (numbers["COVERED"], numbers["COVERED_BOUND"]) == approx((best, best), rel=CLOSE)
    best = min(map(town.mean, town.placements(count)))
    numbers = least_mean(Study(count=count, **town.study), outputs=[]).numbers
    assert numbers["MEAN"] == approx(best, rel=CLOSE)
    assert numbers["MEAN_BOUND"] <= best * (1 + CLOSE)


@settings(max_examples=10)
@given(seeds)
def test_the_fewest_sites(seed):
    town = Town(seed)
    radii = [min(map(town.radius, town.placements(count))) for count in (1, 2, 3)]
    target = radii[-1] * 1.001
    result = fewest_sites(Study(target=target, **town.study), outputs=["SITES"])
    none_needed = town.fixed and town.radius(town.fixed) <= target
    assert len(town.nodes(result)) - len(town.fixed) == (0 if none_needed else 1 + sum(r > target for r in radii))


@settings(max_examples=20)
@given(seeds)
def test_sites_that_join_a_built_model_get_their_vehicles(seed):
    town = Town(seed)
    model, cells = TravelModel(Study(**{**town.study, "candidates": None})), list(town.node)
    sites = town.allowed[:2]
    result = model.evaluate(layer(*(tuple(CELL * (each + 0.5) for each in cells[site]) for site in sites)))
    # Such a site walks its first few cells dead straight, where the grid's moves are up to 1 % longer.
    assert (result.radius_min, result.numbers["MEAN"]) == approx((town.radius(sites), town.mean(sites)), rel=0.01)


def islands_with_a_one_way_bridge(**study):
    """Most people live on the eastern island, from which no road leads back."""
    bridge = LineString([(500, 500), (2500, 500)])
    streets = [LineString([(100, 500), (500, 500)]), LineString([(2500, 500), (2900, 500)])]
    return Study(
        area=layer(box(0, 0, 1000, 1000), box(2000, 0, 3000, 1000)),
        obstacles=layer(box(1000, -5000, 2000, 6000)),
        roads=layer(bridge, *streets, highway=["motorway", "primary", "primary"], oneway=["yes", "no", "no"]),
        demand=layer((100, 500), (2900, 500), people=[20, 80]),
        weight_field="people",
        cell_size=100,
        count=1,
        percent=90,
        **study,
    )


def test_a_share_that_only_one_side_of_a_one_way_road_can_reach():
    result = cover(islands_with_a_one_way_bridge(), outputs=["SITES"])
    (site,) = result.layers["SITES"].geometries
    assert site.x - EAST < 1000
    assert result.lower_bound_min <= result.radius_min < 2800 * WALK
