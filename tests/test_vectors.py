"""Vector layers as planners bring them: each must give the clean layer's answer, or a clear refusal."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.affinity import translate
from shapely.geometry import LineString, MultiPoint, MultiPolygon, Point, Polygon, box
from shapely.ops import unary_union

from isocover.solver import (
    EngineKind,
    InfeasibleError,
    InputError,
    Layer,
    Method,
    MissingPackageError,
    Study,
    cover,
    evaluate,
    fewest_sites,
    reserve_cover,
)
from isocover.solver.base import packages
from isocover.solver.model import limits
from isocover.solver.siting import on_nodes
from support import (
    UTM,
    WALK,
    hills,
    layer,
    points,
    raster,
    rectangle,
    reproject,
    shapes,
    transform,
    trip,
    warned,
    write_tiff,
)

FEET = "+proj=tmerc +lon_0=9 +lat_0=60 +x_0=200000 +ellps=GRS80 +units=us-ft"
NO_CODE = "+proj=laea +lon_0=8 +lat_0=59 +x_0=300000 +ellps=WGS84 +units=m"
AREA, WALL, SITE = box(0, 0, 3000, 2000), box(1400, -800, 1500, 1500), Point(700, 600)
ROUND_THE_WALL = (np.hypot(700, 900) + 100 + np.hypot(1500, 1500)) * WALK


def run(**study):
    return evaluate(
        Study(**{"area": layer(AREA), "obstacles": layer(WALL), "existing": layer(SITE), "cell_size": 20, **study})
    )


@pytest.mark.parametrize(
    "systems",
    [[crs] * 3 for crs in (UTM, "EPSG:4326", "EPSG:3857", FEET, NO_CODE)] + [["EPSG:3857", FEET, "EPSG:4326"]],
)
def test_distances_are_ground_metres_in_any_crs(systems):
    area, wall, site = (layer(shape, crs=crs) for shape, crs in zip((AREA, WALL, SITE), systems))
    result = run(area=area, obstacles=wall, existing=site)
    assert result.radius_min == approx(ROUND_THE_WALL, rel=0.015)
    assert result.layers["SITES"].crs == systems[0]
    assert result.layers["SITES"].geometries[0].distance(layer(SITE, crs=systems[0]).geometries[0]) < 1e-6
    assert result.layers["SITES"].column("area_km2") == [approx(5.85, rel=0.003)]


@pytest.mark.parametrize("spelling", ["split", "jump", "past 180", "south"])
def test_the_antimeridian_and_the_southern_hemisphere(tmp_path, spelling):
    centre = 150 if spelling == "south" else 180
    here = f"+proj=tmerc +lon_0={centre} +lat_0=-17 +x_0=1000 +datum=WGS84"

    def placed(shape):
        turned = transform(lambda x, y: (np.array(x) % 360, y), reproject(shape, here, "EPSG:4326"))
        if spelling == "split":
            halves = turned & box(0, -90, 180, 90), translate(turned & box(180, -90, 360, 90), -360)
            return Layer([half for half in halves if not half.is_empty], "EPSG:4326")
        return Layer([reproject(shape, here, "EPSG:4326") if spelling == "jump" else turned], "EPSG:4326")

    dem = write_tiff(
        tmp_path / "dem.tif", np.zeros((100, 100), "int16"), (centre - 0.05, 0.001, 0, -16.95, 0, -0.001), "EPSG:4326"
    )
    result = run(area=placed(AREA), obstacles=placed(WALL), existing=placed(SITE), dem=dem, stay_inside=True)
    assert result.radius_min == approx(ROUND_THE_WALL, rel=0.015)
    assert result.numbers["UNREACHED_KM2"] == 0
    isochrone = result.layers["ISOCHRONES"].geometries[0]
    assert isochrone.is_valid
    assert isochrone.area == approx(5.85 / 110.67 / 106.48, rel=0.01)  # square degrees at 17° S
    assert (isochrone.bounds[2] > 180) == (spelling == "past 180")


def test_messy_shapes_are_repaired_or_skipped_and_counted():
    bow_tie = Polygon([(100, 100), (300, 300), (300, 100), (100, 300)])
    overlapping = MultiPolygon([box(0, 0, 2000, 2000), box(1000, 0, 2500, 2000)])
    with_z = Polygon([(2400, 0, 5), (3000, 0, 5), (3000, 2000, 5), (2400, 2000, 5)])
    area = layer(overlapping, None, with_z, bow_tie, Polygon(), LineString([(0, 0), (9000, 0)]), name="parks")
    result = run(area=area, existing=layer(MultiPoint([SITE, SITE]), None))
    assert result.radius_min == approx(run().radius_min, rel=1e-6)
    assert sum(result.layers["SITES"].column("area_km2")) == approx(5.85)
    for words in ("skipped 2 feature(s) with no usable", "repaired 1 invalid", "1 feature(s) that are not polygons"):
        assert warned(result, 'area "parks"', words)


@pytest.mark.parametrize(
    "engine", [(EngineKind.GRAPH, 0), (EngineKind.GRAPH, 1), (EngineKind.GRAPH, 2), (EngineKind.FAST_MARCHING, 1)]
)
@pytest.mark.parametrize("slant", [0, 0.37, 1])
@pytest.mark.parametrize("kind", ["barriers", "obstacles"])
def test_thin_walls_hold_and_a_gap_of_three_cells_stays_open(engine, slant, kind):
    def wall(*spans):  # with slant 0 and 1 it runs exactly through cell centres
        lines = [LineString([(1025 + slant * (y - 1025), y) for y in span]) for span in spans]
        return {kind: layer(*(lines if kind == "barriers" else [line.buffer(0.01) for line in lines]))}

    study = {"area": rectangle(2050, 2050), "engine": engine[0], "directions": engine[1], "cell_size": 50}
    shut = evaluate(Study(existing=layer((225, 1025)), **study, **wall((-900, 3000))), outputs=[])
    assert shut.numbers["UNREACHED_KM2"] == approx(2.05**2 / 2, rel=0.003)
    half = 75 / np.hypot(1, slant)
    minutes = trip((225, 1025), (1825, 1025), **study, **wall((-900, 1025 - half), (1025 + half, 3000)))
    assert minutes == approx(1600 * WALK, rel=0.02)


def test_staying_inside_goes_round_a_slit_but_not_a_hairline_between_neighbours():
    study = {"cell_size": 20, "stay_inside": True, "engine": EngineKind.GRAPH}
    slit = layer(AREA - box(1501, -10, 1507, 1500))
    assert trip((710, 610), (2290, 610), slit, **study) == approx(2 * np.hypot(790, 890) * WALK, rel=0.03)
    assert trip((710, 610), (2290, 610), slit, cell_size=20) == approx(1580 * WALK)
    parishes = layer(box(0, 0, 1503, 2000), box(1503.01, 0, 3000, 2000))
    assert trip((710, 610), (2290, 610), parishes, **study) == approx(1580 * WALK)


def test_a_site_on_an_obstacle_is_moved_or_named():
    result = run(existing=layer((1415, 610), name="huts", name_=["Shore hut"]))
    assert points(result)[0] == approx((1390, 610))
    assert warned(result, 'layer "huts"', '"Shore hut" (feature 1) by 25 m')
    with pytest.raises(InputError, match=r'"huts" has sites with no passable ground .*"Raft" \(feature 2\).* Move'):
        run(
            obstacles=layer(box(1000, 500, 2000, 1500)),
            existing=layer(SITE, (1500, 1000), name="huts", name_=["A", "Raft"]),
        )


def test_a_site_beyond_the_dem_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no passable ground .* feature 2"):
        run(dem=raster(tmp_path / "dem.tif", hills, (0, 0, 3000, 2000), 40), existing=layer(SITE, (5000, 1000)))


ISLANDS = layer(box(0, 0, 1000, 1000), box(2000, 0, 2600, 600), box(3000, 0, 3080, 80), box(3502, 2, 3506, 6))


def test_each_large_island_gets_a_site_and_small_ones_are_reported():
    result = cover(Study(ISLANDS, count=2, stay_inside=True, cell_size=40, gap=0))
    assert sorted(map(tuple, points(result))) == [approx((500, 500), abs=1), approx((2300, 300), abs=1)]
    assert result.radius_min == approx(np.hypot(480, 480) * WALK, rel=1e-5)
    assert dict(map(reversed, result.layers["UNREACHED"].rows)) == approx(
        {"cut off": 0.0064, "narrower than a cell": 16e-6}
    )
    assert warned(result, "cut off", "0.0064")
    with pytest.raises(InfeasibleError, match="at least 2 new sites, not 1"):
        cover(Study(ISLANDS, count=1, stay_inside=True, cell_size=40))
    with pytest.raises(InfeasibleError, match="at least 3 new sites, not 2"):
        cover(Study(ISLANDS, count=2, stay_inside=True, cell_size=40, min_piece=0.1))


def test_a_speck_between_the_centres_still_counts():
    specks = layer(box(0, 0, 400, 400), box(3002, 202, 3006, 206))
    result = cover(Study(specks, count=1, engine=EngineKind.GRAPH, cell_size=40), outputs=[])
    assert result.radius_min == approx((3004 - 380) * WALK, rel=0.02)


def test_an_enclosed_pocket_is_cut_off_unless_it_has_a_site():
    fence = layer(box(2005, 1005, 2205, 1205).exterior)
    result = run(obstacles=None, barriers=fence)
    assert result.numbers["UNREACHED_KM2"] == approx(0.04, rel=0.02)
    assert run(obstacles=None, barriers=fence, existing=layer(SITE, (2100, 1100))).numbers["UNREACHED_KM2"] == 0


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH])
def test_on_flat_ground_a_site_with_time_to_spare_stands_centrally(engine):
    area = layer(box(0, 0, 2000, 2000), box(6000, 500, 6800, 1100))
    result = cover(Study(area, count=2, engine=engine, cell_size=40), outputs=["SITES"])
    assert sorted(map(tuple, points(result))) == [approx((1000, 1000), abs=40), approx((6400, 800), abs=40)]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"obstacles": Layer(layer(WALL).geometries, name="lakes")}, 'obstacle layer "lakes" has no CRS.* Assign'),
        ({"area": Layer(layer(AREA, crs="EPSG:4326").geometries, UTM, "park")}, '"park" .* look like degrees.* Assign'),
        ({"existing": Layer(layer(SITE).geometries, "EPSG:4326", "huts")}, '"huts" .* cannot be degrees.* Assign'),
        ({"area": Layer([None], UTM, "park")}, 'area "park" has no polygon. Check'),
        ({"area": layer(SITE, name="park")}, 'area "park" holds no polygons. Choose'),
        ({"obstacles": layer(AREA.buffer(1), name="sea")}, '"sea" covers the whole area.* Check'),
        ({"existing": Layer([], UTM, "huts")}, '"huts" has no point. Check'),
        ({"demand": layer((9e4, 0), name="towns")}, '"towns" has nothing on passable ground in the area. Check'),
        ({"engine": EngineKind.STRAIGHT_LINE}, "cannot model obstacles. Remove"),
        ({"engine": EngineKind.FAST_MARCHING, "roads": layer(WALL.exterior)}, "cannot model roads. Remove"),
        ({"max_slope": 30}, "needs heights. Choose a DEM"),
        ({"base_speed": 0}, "BASE_SPEED .* cannot be 0"),
        ({"cell_size": float("nan")}, "CELL_SIZE .* cannot be nan"),
        ({"cell_size": 9000}, "No cell .* Choose a smaller"),
        ({"direction": 3}, "DIRECTION .* cannot be 3"),
    ],
)
def test_refusals_name_the_layer_the_cause_and_the_remedy(study, message):
    with pytest.raises(InputError, match=message):
        run(**study)


def test_fast_marching_is_refused_where_it_cannot_run(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"cannot model slope along .* steepest slope"):
        run(dem=raster(tmp_path / "dem.tif", hills, AREA.bounds, 40), engine=EngineKind.FAST_MARCHING)
    real = packages.installed
    monkeypatch.setattr(packages, "installed", lambda module: module != "skfmm" and real(module))
    with pytest.raises(MissingPackageError, match=r"install (python3-)?scikit-fmm"):
        run(engine=EngineKind.FAST_MARCHING)


def test_too_many_cells_are_refused_with_a_size_that_fits(monkeypatch):
    with pytest.raises(InputError, match=r"more than the limit of 25,000,000. Choose a cell size of"):
        run(cell_size=0.01)
    monkeypatch.setattr(limits, "free_memory", lambda: 3e7)
    with pytest.raises(InputError, match="GB of memory") as error:
        run(cell_size=2)
    advised = float(re.search(r"cell size of (\S+) m or more", str(error.value))[1])
    assert run(cell_size=advised).radius_min == approx(ROUND_THE_WALL, rel=0.015)


@pytest.mark.parametrize("engine", [EngineKind.AUTOMATIC, EngineKind.GRAPH])
def test_what_cannot_be_met_says_what_could(engine):
    study = {"area": layer(AREA), "engine": engine, "cell_size": 40}

    def offered(pattern, algorithm, **more):
        with pytest.raises(InfeasibleError) as error:
            algorithm(Study(**study, **more))
        return float(re.search(pattern + r" ([\d.]+) min", str(error.value))[1])

    second = {"count": 0, "existing": layer((1500, 1000)), "second_count": 1}
    widest = offered("largest that does is", reserve_cover, separation=500, **second)
    assert widest == approx(np.hypot(1500, 1000) * WALK, rel=0.025)
    assert reserve_cover(Study(separation=widest, **study, **second), outputs=[]).numbers["SECOND_RADIUS"] > 40

    huts = layer((500, 1000), (2500, 1000))
    shortest = offered("shortest that can is", fewest_sites, target=5, candidates=huts)
    assert shortest == approx(np.hypot(1000, 1000) * WALK, rel=0.025)
    assert fewest_sites(Study(target=shortest, candidates=huts, **study), outputs=[]).numbers["SITE_COUNT"] == 2

    spacing = offered("widest spacing found is", cover, count=2, depth=2, separation=500)
    assert spacing == approx(np.hypot(3000, 2000) * WALK, rel=0.025)
    assert cover(Study(count=2, depth=2, separation=spacing, time_limit=1, **study), outputs=[]).radius_min > 40


def test_demand_that_no_candidate_reaches_is_located():
    with pytest.raises(InfeasibleError, match=r'No allowed site reaches the ground at \(502300, 6650300\).*"huts"'):
        cover(
            Study(
                ISLANDS,
                count=1,
                stay_inside=True,
                cell_size=40,
                candidates=layer(SITE, name="huts"),
                demand=layer(SITE, (2300, 300)),
            )
        )


def test_wave_restarts_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match=r"Wave restarts .* depth above 1"):
        cover(Study(layer(AREA), count=2, depth=2, method=Method.WAVE_RESTARTS, cell_size=100))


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
    assert warned(result, 'demand layer "places"', words)
    assert warned(result, 'candidate layer "places"', words)
    assert "all the reachable demand" in result.summary[0]


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.STRAIGHT_LINE])
def test_a_candidate_on_an_existing_site_is_no_second_site(engine):
    given = {"existing": layer((1510, 1020)), "candidates": layer((1510, 1020), (200, 200))}
    result = cover(Study(layer(AREA), count=1, depth=2, engine=engine, cell_size=100, **given), outputs=["SITES"])
    assert points(result)[1] == approx((200, 200))
    assert warned(result, "no new site goes to feature 1")


def test_a_target_that_cannot_be_met_is_quoted_as_given():
    with pytest.raises(InfeasibleError, match="A target of 1 min"):
        fewest_sites(Study(layer(AREA), target=1, candidates=layer(SITE), method=Method.WAVE_RESTARTS, cell_size=100))


@pytest.mark.parametrize(
    ("demand", "name"),
    [
        ([(300, 500), (300, 500), (1300, 500), (2500, 500)], "points"),
        ([LineString([(100, 500), (1300, 500)]), LineString([(2300, 500), (2700, 500)])], "lines"),
        ([box(100, 480, 1300, 520), box(2300, 480, 2700, 520)], "polygons"),
        ([box(100, 499, 1300, 501), box(2300, 499, 2700, 501)], "polygons"),
    ],
)
def test_unreached_demand_counts_against_its_share(demand, name):
    """Half is within 800 m of the site, a quarter is further, and a quarter lies beyond the river."""
    given = {"existing": layer((100, 500)), "barriers": layer(LineString([(2000, -900), (2000, 2900)]))}
    study = Study(layer(AREA), demand=layer(*demand), target=800 * WALK, cell_size=20, **given)
    result = evaluate(study, outputs=["REPORT"])
    assert result.numbers["SHARE_DEMAND"] == approx(50, abs=1)
    assert float(result.summary[1].split()[0]) == approx(25, abs=0.5)
    assert result.summary[1].endswith(f"of the demand {name} are not reached at all.")
    assert ("unreached demand point" in result.report) == (name == "points")


@pytest.mark.parametrize("separation", [0, 5])
def test_backups_that_may_stand_on_their_main_sites_are_flagged(separation):
    study = Study(layer(AREA), count=1, separation=separation, cell_size=200, gap=5)
    for result in (reserve_cover(replace(study, second_count=1)), cover(replace(study, count=2, depth=2))):
        assert warned(result, "same spot") == (not separation)


def test_a_target_past_the_most_sites_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(on_nodes, "MOST_SITES", 3)
    with pytest.raises(InfeasibleError, match=r"too short for this search.* a careful one might do better"):
        fewest_sites(Study(layer(AREA), target=5, cell_size=100))


def test_no_new_site_has_no_bound_and_is_not_named_by_its_role():
    sites = layer(SITE, (1450, 500), role=["existing"] * 2, label=["Base", "Hut"])
    result = fewest_sites(Study(layer(AREA), target=600, existing=sites, obstacles=layer(WALL), cell_size=50))
    assert (result.numbers["SITE_COUNT"], result.lower_bound_min) == (0, None)
    assert warned(result, 'passable ground: "Hut"')


@pytest.mark.parametrize(
    "far", [[box(2000, 500, 2002, 1500)], [box(x, 500, x + 20, 520) for x in range(2000, 2500, 100)]]
)
def test_small_and_thin_demand_polygons_count_by_their_size(far):
    demand = layer(box(0, 0, 300, 300), *far)
    result = evaluate(Study(layer(AREA), existing=layer((0, 0)), demand=demand, target=10, cell_size=50), outputs=[])
    assert result.numbers["SHARE_DEMAND"] == approx(100 * 90_000 / 92_000)


def test_routes_that_stay_inside_cannot_start_outside():
    with pytest.raises(InputError, match="outside the area, which routes may not leave"):
        evaluate(Study(layer(AREA), existing=layer((-1000, 500)), stay_inside=True, cell_size=50))


def test_sentences_do_not_round_a_miss_into_a_hit():
    study = Study(layer(box(0, 0, 3000, 4000)), existing=layer((0, 0)), target=59.75, cell_size=10)
    assert evaluate(study, outputs=[]).summary == (
        "1 site reaches every point within 1 h.",
        "Within 59.75 min: 99.9 % of the area.",
    )
