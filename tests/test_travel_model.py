"""One travel model, many questions."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString

from isocover.solver import CancelledError, EngineKind, InputError, Study, TravelModel, cover, evaluate
from isocover.solver.travel import edge_list
from support import ISLANDS, WALK, Log, layer, numbers, points, rectangle, warned

ROADS = layer(
    LineString([(300, 1500), (3300, 1430)]), LineString([(2000, 200), (2050, 2800)]), highway=["primary", "path"]
)


def scattered(seed):
    return layer(*map(tuple, np.random.default_rng(seed).uniform((1100, 600), (1900, 2400), (3, 2))), (1033.3, 1483))


@pytest.mark.parametrize(
    "more",
    [{}, {"roads": ROADS, "direction": 1}, {"roads": ROADS, "direction": 2}, {"engine": 2, "slope_mode": 1}],
)
def test_it_gives_what_a_model_built_round_the_sites_gives(terrain, more):
    study = Study(target=12, cell_size=50, **terrain, **more)
    model = TravelModel(study)
    for seed in range(3):
        quick, full = model.evaluate(scattered(seed), outputs=None), evaluate(replace(study, existing=scattered(seed)))
        assert numbers(quick) == approx(numbers(full), rel=2e-3)
        # In the full model, a route may leave the road through another site's node, which is finer than the cells.
        for name, minutes in (("TIME", 0.01), ("BACKUP_TIME", 25 * WALK)):
            assert np.allclose(quick.rasters[name].values, full.rasters[name].values, 0, minutes, equal_nan=True)
        assert points(quick) == approx(points(full))


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.STRAIGHT_LINE])
def test_a_site_may_stand_anywhere(engine):
    model = TravelModel(Study(rectangle(2000, 1000), demand=layer((1950, 550)), engine=engine, cell_size=100))
    for x in (123.4, 850, 1949):
        assert model.evaluate(layer((x, 550))).radius_min == approx((1950 - x) * WALK, rel=1e-5)


def test_a_site_between_two_stops_drives_from_where_it_stands():
    road = layer(LineString([(0, 500), (2000, 500)]), highway=["primary"])
    model = TravelModel(Study(rectangle(2000, 1000), roads=road, demand=layer((1000, 500)), cell_size=100))
    assert [model.evaluate(layer((x, 500))).radius_min for x in (33, 1777)] == approx([0.967, 0.777], rel=1e-5)


def test_a_hundred_placements_cost_a_hundred_waves(terrain, monkeypatch):
    model, calls, dijkstra = TravelModel(Study(**terrain)), [], edge_list.dijkstra
    monkeypatch.setattr(edge_list, "dijkstra", lambda *given, **more: calls.append(1) or dijkstra(*given, **more))
    monkeypatch.setattr(edge_list, "MovePricer", None)  # so building a graph again would fail
    assert len({model.evaluate(scattered(seed)).radius_min for seed in range(100)}) > 50
    assert len(calls) == 100


def test_more_sites_than_the_graph_has_room_for(monkeypatch):
    monkeypatch.setattr(edge_list, "_SITE_EDGES", 0)
    model = TravelModel(Study(rectangle(1000, 500), demand=layer((950, 250)), engine=EngineKind.GRAPH, cell_size=100))
    many = layer(*((x, 250.0) for x in range(3, 600, 20)))
    assert model.evaluate(many, outputs=None).radius_min == approx((950 - 583) * WALK, rel=1e-5)
    assert model.evaluate(layer((3, 250))).radius_min == approx(947 * WALK, rel=1e-5)


def test_questions_leave_no_trace_on_each_other(terrain, result):
    model = TravelModel(Study(count=2, **terrain))
    assert model.solve("cover", existing=scattered(0), outputs=[]).numbers["SITE_COUNT"] == 2
    with pytest.raises(CancelledError):
        model.solve("cover", count=9, progress=Log(stop_after=20))
    again = model.solve("cover", count=4, outputs=["SITES"])
    assert (again.numbers, again.warnings, again.notes) == (result.numbers, result.warnings, result.notes)


def test_sites_are_placed_round_other_existing_ones(terrain):
    study = Study(count=2, gap=0, cell_size=100, **terrain)
    quick = TravelModel(study).solve("cover", existing=scattered(1), outputs=[])
    assert quick.radius_min == approx(cover(replace(study, existing=scattered(1)), outputs=[]).radius_min, rel=2e-3)


def test_what_is_cut_off_follows_the_sites():
    model = TravelModel(Study(ISLANDS, stay_inside=True, cell_size=20))
    one, two = (model.evaluate(layer(*sites)) for sites in ([(500, 500)], [(500, 500), (2300, 300)]))
    assert one.numbers["UNREACHED_KM2"] - two.numbers["UNREACHED_KM2"] == approx(0.36, rel=1e-3)
    assert warned(model.evaluate(layer((1030, 500))), "moved to the nearest passable ground")
    with pytest.raises(InputError, match="no passable ground"):
        model.evaluate(layer((1500, 500)))


def test_a_question_cannot_change_the_model():
    model = TravelModel(Study(rectangle(500, 500), cell_size=20))
    with pytest.raises(InputError, match=r"cannot change base_speed\. Build another"):
        model.solve("cover", count=1, base_speed=3)
    with pytest.raises(InputError, match="cannot run speedraster"):
        model.solve("speedraster")
