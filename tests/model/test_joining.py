"""Sites, candidates and demand on the ground, and ground that is cut off."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union

from isocover.solver import EngineKind, InfeasibleError, InputError, SitesOn, Study, cover, evaluate
from isocover.solver.base.messages import brief
from isocover.solver.base.progress import Progress
from isocover.solver.spec import parameters as p
from support import AREA, ISLANDS, SITE, WALK, WALL, hills, layer, points, raster, shapes, walled, warned


def test_a_site_on_an_obstacle_is_moved_or_named():
    result = walled(existing=layer((1415, 610), name="huts", name_=["Shore hut"]))
    assert points(result)[0] == approx((1390, 610))
    assert warned(result, 'existing sites "huts"', '"Shore hut" (feature 1) by 25 m')
    with pytest.raises(InputError, match=r'"huts" has sites with no passable ground .*"Raft" \(feature 2\).* Move'):
        walled(
            obstacles=layer(box(1000, 500, 2000, 1500)),
            existing=layer(SITE, (1500, 1000), name="huts", name_=["A", "Raft"]),
        )


def test_a_site_beyond_the_dem_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no passable ground .* feature 2"):
        walled(dem=raster(tmp_path / "dem.tif", hills, (0, 0, 3000, 2000), 40), existing=layer(SITE, (5000, 1000)))


def test_each_large_island_gets_a_site_and_small_ones_are_reported():
    result = cover(Study(ISLANDS, count=2, stay_inside=True, cell_size=40, gap=0))
    assert sorted(map(tuple, points(result))) == [approx((500, 500), abs=1), approx((2300, 300), abs=1)]
    assert result.radius_min == approx(np.hypot(480, 480) * WALK, rel=1e-5)
    assert dict(map(reversed, result.layers["UNREACHED"].rows)) == approx(
        {"cut off": 0.0064, "narrower than a cell": 16e-6}
    )
    assert warned(result, "isolated", "0.0064")
    with pytest.raises(InfeasibleError, match="At least 2 sites must be placed, and you asked for 1"):
        cover(Study(ISLANDS, count=1, stay_inside=True, cell_size=40))
    with pytest.raises(InfeasibleError, match="At least 3 sites must be placed, and you asked for 2"):
        cover(Study(ISLANDS, count=2, stay_inside=True, cell_size=40, min_piece=0.1))


def test_a_speck_between_the_centres_still_counts():
    specks = layer(box(0, 0, 400, 400), box(1202, 202, 1206, 206))
    result = evaluate(Study(specks, existing=layer((20, 220)), engine=EngineKind.GRAPH, cell_size=40), outputs=[])
    assert result.radius_min == approx((1204 - 20) * WALK, rel=0.02)


def test_an_enclosed_pocket_is_cut_off_unless_it_has_a_site():
    fence = layer(box(2005, 1005, 2205, 1205).exterior)
    result = walled(obstacles=None, barriers=fence)
    assert result.numbers["UNREACHED_KM2"] == approx(0.04, rel=0.02)
    assert walled(obstacles=None, barriers=fence, existing=layer(SITE, (2100, 1100))).numbers["UNREACHED_KM2"] == 0


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE])
@pytest.mark.parametrize(
    "places",
    [Point(403.5, 297), LineString([(403.5, 297), (0, 0)]), box(400, 294, 403.5, 297)],
    ids=["point", "line", "plot"],
)
@pytest.mark.parametrize(
    "demand",
    [Point(2001, 1503), LineString([(1500, 1500), (2001, 1503)]), box(1800, 1300, 2001, 1503)],
    ids=["point", "line", "field"],
)
def test_candidates_and_demand_of_each_kind(engine, places, demand):
    study = Study(
        layer(AREA), count=1, candidates=layer(places), demand=layer(demand), engine=engine, cell_size=25, gap=0
    )
    result = cover(study, outputs=["SITES", "ISOCHRONES"])
    assert result.radius_min == approx(np.hypot(1597.5, 1206) * WALK, rel=0.015)
    assert shapes(result, "SITES")[0].distance(places) < (
        18 if engine == EngineKind.FAST_MARCHING and places.length else 1e-6
    )
    assert unary_union(shapes(result, "ISOCHRONES")).buffer(25).contains(demand)


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE])
def test_a_polygon_thinner_than_a_cell_counts_along_its_whole_length(engine):
    arm = layer(box(100, 800, 600, 1200) | box(100, 990, 2900, 1010))
    study = {"area": layer(AREA), "engine": engine, "cell_size": 100}
    reach = evaluate(Study(existing=layer((350, 1050)), demand=arm, **study), outputs=[])
    assert reach.radius_min == approx(2550 * WALK, rel=0.025)
    along = cover(Study(count=2, candidates=layer(box(100, 990, 2900, 1010)), **study), outputs=[])
    assert along.radius_min == approx(np.hypot(750, 1000) * WALK, rel=0.07)


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        (LineString([(0, 2030), (2000, 2030)]), "2 km of lines outside"),
        (box(1420, 100, 1470, 120), "0.001 km² of polygons outside the area or in obstacles"),
        (LineString([(0, 9e4), (2000, 9e4)]), "far outside"),
    ],
)
def test_demand_and_candidates_that_are_left_out_are_reported(lost, words):
    given = layer(box(100, 100, 400, 400), lost, name="places")
    result = cover(
        Study(layer(AREA), count=1, obstacles=layer(WALL), demand=given, candidates=given, cell_size=50), outputs=[]
    )
    assert warned(result, 'layer of places to serve "places"', words)
    assert warned(result, 'layer of possible places "places"', words)
    assert "all reachable places to serve" in result.summary[0]


def test_nobody_walks_over_the_sea_but_low_ground_in_the_area_is_land(tmp_path):
    islands = layer(box(0, 0, 1000, 1000), box(1400, 0, 2400, 1000))
    dem = raster(tmp_path / "dem.tif", lambda x, y: 0 * x, (-600, -600, 3000, 1600), 50)
    result = evaluate(Study(islands, existing=layer((25, 525)), dem=dem), outputs=["UNREACHED"])
    assert result.layers["UNREACHED"].rows == [(approx(1, rel=0.02), "cut off")]
    assert result.radius_min == approx(np.hypot(950, 500) * WALK, rel=0.01)


def test_distant_parts_are_separate_and_a_speck_does_not_coarsen_the_cells():
    town, given = box(0, 0, 2000, 2000), {"engine": EngineKind.GRAPH, "existing": layer((1000, 1000)), "directions": 0}
    alone, with_rock, with_twin = (
        evaluate(Study(layer(town, *more), **given), outputs=["TIME"])
        for more in ([], [box(90_000, 0, 90_020, 20)], [box(9000, 0, 11_000, 2000)])
    )
    assert with_rock.rasters["TIME"].transform[1] == approx(alone.rasters["TIME"].transform[1], rel=0.1)
    for result in (with_rock, with_twin):
        assert result.radius_min == approx(np.hypot(1000, 1000) * WALK, rel=0.02)
        assert warned(result, "isolated")


def huts_by_a_road(*distances, sites_on=SitesOn.MOTOR_ROADS):
    """Return a study whose possible places lie so many metres from a road. The first two have the same x."""
    places = [(500 + 100 * max(number, 1), 200 + metres) for number, metres in enumerate(distances)]
    huts = layer(*places, name="huts", name_=[f"Hut {number + 1}" for number in range(len(places))])
    road = layer(LineString([(0, 200), (3000, 200)]), highway=["primary"])
    return Study(layer(AREA), roads=road, candidates=huts, count=1, sites_on=sites_on, cell_size=100)


class Warnings(Progress):
    def __init__(self):
        self.texts = []

    def warn(self, text):
        self.texts.append(text)


def warnings_about_huts(study):
    progress = Warnings()
    cover(study, outputs=[], progress=progress)
    return [text for text in progress.texts if '"huts"' in text]


def test_possible_places_far_from_a_road_are_counted_and_the_setting_is_named():
    study = huts_by_a_road(*[900] * 20, 0, 30, 60, 80)  # two huts share a spot, and both must count
    (warning,) = warnings_about_huts(study)
    for text in (warning, brief(warning)):
        assert "20 points out of 24 were left out" in text
        assert f'"{p.SITES_ON.label}"' in text
        assert 'is set to "On motor roads"' in text
        assert 'change this setting to "Anywhere"' in text
        assert "more than 100 m from a motor road" in text
    assert "SITES_ON" in warning
    assert "SITES_ON" not in brief(warning)
    assert [number for number in range(1, 25) if f'"Hut {number}"' in warning] == list(range(1, 21))
    assert not warnings_about_huts(replace(study, sites_on=SitesOn.ANYWHERE))


def test_one_possible_place_far_from_a_road_or_trail():
    (warning,) = warnings_about_huts(huts_by_a_road(20, 900, sites_on=SitesOn.ROADS_OR_TRAILS))
    assert "1 point out of 2 was left out" in warning
    assert 'from a road or trail: "Hut 2"' in warning


def test_if_no_possible_place_is_near_a_road_the_error_names_the_setting():
    with pytest.raises(InputError, match=r'\(SITES_ON\) is set to "On motor roads".* set it to "Anywhere"'):
        cover(huts_by_a_road(900, 700))
