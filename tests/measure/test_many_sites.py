"""With many sites, each one's shapes and figures are found from its surroundings alone."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, MultiPolygon, Point, box
from shapely.ops import unary_union

from isocover.solver import EngineKind, Study, evaluate
from isocover.solver.geodata.vectors.cutter import Cutter
from isocover.solver.geodata.vectors.geometry import nearest_of
from support import LAKE, PARK, WALK, layer, raster, rectangle, shapes, value_at

ENGINES = [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE]
# 110 sites on the centres of cells in the western quarter, which leaves the east far from all
CROWD = [(310 + 60 * column, 310 + 60 * row) for column in range(10) for row in range(11)]


def crowded(sites=CROWD, **settings):
    study = Study(rectangle(4000, 1200), existing=layer(*sites), cell_size=20, **settings)
    return evaluate(study, outputs=["ISOCHRONES", "BANDS"])


@pytest.mark.parametrize("engine", ENGINES)
def test_isochrones_of_many_sites_are_circles_at_the_target(engine):
    result = crowded(engine=engine, target=3)
    assert set(result.layers["ISOCHRONES"].column("minutes")) == {3}
    assert any("isochrones show 3 min" in note for note in result.notes)
    for site, shape in zip(CROWD, shapes(result, "ISOCHRONES")):
        assert shape.hausdorff_distance(Point(site).buffer(3 / WALK, 64)) < 5


def test_with_no_target_they_show_a_usual_sites_own_longest_time_rounded_up():
    result = crowded()  # most service areas are squares of 60 m, whose corners are 0.51 min away
    assert set(result.layers["ISOCHRONES"].column("minutes")) == {1}
    assert any("isochrones show 1 min" in note for note in result.notes)


def test_or_the_average_time_if_that_is_shorter():
    homes = layer(
        *[(x + 10, y) for x, y in CROWD], *[(x + 28, y) for x, y in CROWD], (3000, 600), n=[9] * 110 + [1] * 111
    )
    result = crowded(demand=homes, weight_field="n")
    assert 0.1 < result.numbers["MEAN"] < 0.2 < 28 * WALK
    assert result.layers["ISOCHRONES"].column("minutes") == approx([0.2] * 110)


@pytest.mark.parametrize(
    ("sites", "target"),
    [
        (CROWD[:100], 3),
        (CROWD, 500),
        ([(100 + 200 * column, 100 + 200 * row) for column in range(20) for row in range(6)], None),
    ],
)
def test_the_longest_time_stays_for_few_sites_a_longer_target_or_even_cover(sites, target):
    result = crowded(sites, target=target)
    assert set(result.layers["ISOCHRONES"].column("minutes")) == {result.radius_min}
    assert not any("isochrones show" in note for note in result.notes)


def test_a_short_wave_on_a_road_and_a_slope_gives_the_shape_of_a_whole_one(tmp_path):
    ground = {
        "roads": layer(LineString([(0, 250), (4000, 700)]), highway=["track"]),
        "dem": raster(tmp_path / "ramp.tif", lambda x, y: 0.6 * y, (-900, -900, 5000, 2100), 20),
    }
    found = shapes(crowded(target=6, **ground), "ISOCHRONES")
    for site in (0, 55, 109):
        alone = crowded([CROWD[site]], band_step=6, **ground)
        band = shapes(alone, "BANDS")[0]
        assert found[site].symmetric_difference(band).area < 0.003 * band.area


def test_together_the_isochrones_cover_the_bands_up_to_the_target():
    result = crowded(engine=EngineKind.GRAPH, target=3, band_step=3)
    assert shapes(result, "BANDS")[0].difference(unary_union(shapes(result, "ISOCHRONES"))).area < 0.01


@pytest.mark.parametrize("kind", ["area", "points", "line"])
def test_the_longest_time_without_a_site_is_that_of_the_others_in_the_plane(kind):
    rng = np.random.default_rng(3)
    sites = [tuple(each) for each in rng.uniform((0, 0), (3400, 2800), (14, 2))]
    sites.append(sites[0])
    demand = {
        "area": None,
        "points": layer(*map(tuple, rng.uniform((1100, 500), (2000, 2400), (60, 2)))),
        "line": layer(LineString([(1100, 500), (2000, 900), (1200, 2400)])),
    }[kind]

    def run(existing):
        study = Study(layer(PARK - LAKE), existing=layer(*existing), demand=demand, cell_size=100, start_time=2)
        return evaluate(study, outputs=["SITES"])

    without = [run(sites[:site] + sites[site + 1 :]).radius_min for site in range(len(sites))]
    assert len(set(np.round(without, 6))) > 2
    assert run(sites).layers["SITES"].column("if_lost_min") == approx(without, rel=1e-9)


def test_backup_times_of_many_sites_in_the_plane():
    study = Study(rectangle(4000, 1200), existing=layer(*CROWD), cell_size=20, start_time=2)
    backup = evaluate(study, outputs=["BACKUP_TIME"]).rasters["BACKUP_TIME"]
    for place in [(310, 310), (530, 690), (3010, 110)]:
        assert value_at(backup, *place) == approx(2 + np.sort(cdist([place], CROWD)[0])[1] * WALK)


def test_cutting_by_tiles_is_a_plain_intersection():
    rng = np.random.default_rng(0)
    holes = unary_union([Point(each).buffer(25, 32) for each in rng.uniform(0, 1000, (150, 2))])
    ground = box(0, 0, 1000, 700).difference(holes)
    cutter = Cutter(ground)
    for centre, size in zip(rng.uniform(-100, 1100, (150, 2)), 10 ** rng.uniform(-1, 3.3, 150)):
        shape = Point(centre).buffer(size)
        assert cutter.cut(shape).symmetric_difference(shape.intersection(ground)).area < 1e-6
    assert Cutter(MultiPolygon()).cut(ground).is_empty


def test_the_first_of_the_nearest_places_counts():
    places = np.array([(np.nan, 0), (9, 9), (1, 1), (1, 1), (0, 5)])
    assert nearest_of(places, np.array([(0, 0), (8, 7), (0, 4)])).tolist() == [2, 1, 4]
