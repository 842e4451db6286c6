"""What sites achieve: times and shapes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union

from isocover.solver import EngineKind, Study, evaluate
from isocover.solver.geodata.grid.grid import Grid
from isocover.solver.geodata.grid.outlines import Tracer
from support import LAKE, PARK, WALK, layer, rectangle, shapes, value_at


@pytest.mark.parametrize("name", ["ISOCHRONES", "SERVICE_AREAS", "BANDS"])
def test_polygons_are_valid_and_cover_exactly_the_ground(result, name):
    found = shapes(result, name)
    assert all(shape.is_valid for shape in found)
    assert unary_union(found).symmetric_difference(PARK - LAKE).area < 0.01
    if name != "ISOCHRONES":
        assert sum(shape.area for shape in found) == approx((PARK - LAKE).area, abs=0.01)


def test_outlines_are_curves_not_stairs():
    sites = layer((510, 1010), (1410, 1330))
    study = Study(
        rectangle(2000, 2000), existing=sites, engine=EngineKind.GRAPH, directions=2, cell_size=20, band_step=5
    )
    result = evaluate(study)
    near = shapes(result, "BANDS")[0] & box(0, 0, 960, 2000)
    assert near.hausdorff_distance(Point(510, 1010).buffer(5 / WALK, 64)) < 4
    assert near.length == approx(2 * np.pi * 5 / WALK, rel=0.01)
    border = shapes(result, "SERVICE_AREAS")[0].boundary & box(1, 1, 1999, 1999)
    assert border.length == approx(1998 * np.hypot(900, 320) / 900, rel=0.01)


def test_an_isochrone_ends_on_a_barrier():
    fence = LineString([(900, -900), (1300, 1800)])
    sites = layer((700, 500), (1700, 500))
    result = evaluate(Study(rectangle(2000, 2000), existing=sites, barriers=layer(fence), cell_size=50))
    for name in ("ISOCHRONES", "SERVICE_AREAS"):
        edge = shapes(result, name)[0].boundary & box(800, 100, 1600, 900)
        assert edge.length > 800
        assert fence.buffer(0.2).contains(edge)


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE])
def test_which_site_matters_most(engine):
    sites = layer((510, 210), (1510, 210), (3510, 210))
    result = evaluate(Study(rectangle(4000, 400), existing=sites, engine=engine, cell_size=20))
    lost = np.hypot([1510, 1500, 2490], 210) * WALK
    assert result.layers["SITES"].column("if_lost_min") == approx(lost, rel=0.015)
    assert value_at(result.rasters["BACKUP_TIME"], 3010, 210) == approx(1500 * WALK, rel=0.005)
    assert result.numbers["LOWER_BOUND"] is None
    assert result.numbers["SITE_COUNT"] == 0


def test_losing_the_only_site_has_no_radius():
    result = evaluate(Study(rectangle(400, 400), existing=layer((100, 100)), cell_size=10))
    assert result.layers["SITES"].column("if_lost_min") == [None]


def test_evaluating_the_placed_sites_gives_their_radius(terrain, result):
    again = evaluate(Study(existing=result.layers["SITES"], **terrain), outputs=["SITES"])
    assert again.radius_min == result.radius_min
    assert again.layers["SITES"].column("in_role") == ["new"] * 4


@given(st.integers(0, 10_000), st.integers(1, 5))
def test_traced_regions_are_valid_tile_the_ground_and_hold_their_own_centres(seed, kinds):
    rng, shape = np.random.default_rng(seed), (9, 11)
    labels, grid = rng.integers(-1, kinds, shape), Grid(0, 0, 10, shape, None)
    regions = Tracer(grid, np.ones(shape, dtype=bool), np.zeros((0, 2, 2))).partition(labels, rng.uniform(0, 1, shape))
    centres = grid.to_map(np.argwhere(np.ones(shape))[:, ::-1])
    for label, region in regions.items():
        assert region.is_valid
        assert [region.contains(Point(each)) for each in centres] == (labels.ravel() == label).tolist()
    assert set(regions) == set(labels.ravel()) - {-1}
    assert unary_union(list(regions.values())).area == approx(sum(each.area for each in regions.values()))
    whole = Tracer(grid, np.ones(shape, dtype=bool), np.zeros((0, 2, 2))).partition(labels + 1)
    assert not getattr(unary_union(list(whole.values())), "interiors", [None])
