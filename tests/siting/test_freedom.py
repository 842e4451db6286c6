"""No site is wasted, and no error is a dead end."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely.geometry import box

from isocover.solver import (
    EngineKind,
    InfeasibleError,
    InputError,
    Study,
    cover,
    fewest_sites,
    most_covered,
    reserve_cover,
)
from support import ISLANDS, WALK, layer, points, rectangle, warned
from worlds import World, seeds

ENGINES = pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.STRAIGHT_LINE])
TOWNS = layer((450, 450), (1450, 1550), (5950, 950), name_=["Aston", "Barrow", "Far Hut"], people=[600, 390, 10])


def remote(engine, **more):
    """No site may stand within 2,900 m of the hut, so it decides the worst time."""
    closed = layer(box(3100, -100, 6100, 2100))
    return Study(
        rectangle(6000, 2000),
        demand=TOWNS,
        weight_field="people",
        no_sites=closed,
        engine=engine,
        cell_size=100,
        **more,
    )


@ENGINES
def test_sites_that_the_worst_time_does_not_need_go_to_the_people(engine):
    result = cover(remote(engine, count=3))
    assert sorted(map(tuple, points(result))) == [
        approx(each, abs=60) for each in ((450, 450), (1450, 1550), (3070, 950))
    ]
    assert any(
        line.startswith("Fewer sites would do: this goal is met equally well with 1 new site")
        for line in result.summary
    )
    assert any("The longest time" in line and '"Far Hut"' in line for line in result.summary)
    assert warned(result, "One remote point", "Far Hut", "PERCENT")


@ENGINES
def test_reserve_sites_are_not_wasted_either(engine):
    result = reserve_cover(remote(engine, count=1, second_count=2))
    assert min(map(tuple, points(result, "SECOND_SITES"))) == approx((450, 450), abs=60)


@ENGINES
def test_once_all_are_in_time_the_sites_stand_on_the_towns(engine):
    result = most_covered(remote(engine, count=2, target=25))
    assert result.numbers["COVERED"] == approx(99)
    assert sorted(map(tuple, points(result))) == [approx((450, 450), abs=60), approx((1450, 1550), abs=60)]
    assert any("equally well with 1 new site" in line for line in result.summary)


@settings(max_examples=25)
@given(seeds, st.integers(1, 3))
def test_no_single_move_cuts_the_mean_without_worsening_the_worst_time(folder, seed, count):
    world = World(folder, seed, weighted=True)
    sites = world.nodes(cover(Study(count=count, **world.study), outputs=["SITES"]))
    equal = [
        world.mean(each)
        for each in world.placements(count)
        if len(set(each) - set(sites)) == 1 and world.radius(each) <= world.radius(sites)
    ]
    assert min(equal, default=np.inf) >= world.mean(sites) * (1 - 2e-3)


@ENGINES
@pytest.mark.parametrize("percent", [100, 99.5])
def test_a_target_out_of_reach_names_the_places_and_a_share_that_works(engine, percent):
    with pytest.raises(
        InfeasibleError, match=r'Out of reach: "Far Hut" \(feature 3\) at [^"]*"[^"]*" \(PERCENT\) to 99,'
    ):
        fewest_sites(remote(engine, target=5, percent=percent))
    numbers = fewest_sites(remote(engine, target=5, percent=99), outputs=[]).numbers
    assert (numbers["SITE_COUNT"], numbers["COUNT_BOUND"], numbers["COVERED"]) == (2, 2, approx(99))


def test_unreachable_ground_is_located_too():
    study = Study(rectangle(6000, 2000), no_sites=layer(box(3000, -9, 6009, 2009)), target=1000 * WALK, cell_size=50)
    with pytest.raises(InfeasibleError, match=r"the ground around \(50[56]") as error:
        fewest_sites(study)
    assert float(re.search(r"PERCENT\) to ([\d.]+)", str(error.value))[1]) == approx(100 * 4 / 6, abs=1)


@pytest.mark.parametrize("percent", [100, 90])
def test_too_few_sites_for_the_islands_gives_the_share_that_they_can_reach(percent):
    study = {"area": ISLANDS, "count": 1, "stay_inside": True, "cell_size": 20, "gap": 5}
    with pytest.raises(InfeasibleError) as error:
        cover(Study(percent=percent, **study))
    most = float(re.search(r"PERCENT\) (?:to|can be at most) (\d+\.\d+)", str(error.value))[1])
    assert most == approx(100 / 1.3664, abs=0.02)
    assert cover(Study(percent=most, **study), outputs=[]).radius_min == approx(700 * WALK, rel=0.06)


@pytest.mark.parametrize("more", [{"depth": 2}, {"method": 1}])
def test_a_share_is_refused_where_it_cannot_be_proven(more):
    with pytest.raises(InputError, match="PERCENT"):
        cover(remote(EngineKind.GRAPH, count=2, percent=90, **more))
