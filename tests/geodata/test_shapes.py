"""Vector layers as planners bring them: each must give the clean layer's answer, or a clear refusal."""

import numpy as np
import pytest
from pytest import approx
from shapely.affinity import translate
from shapely.geometry import LineString, MultiPoint, MultiPolygon, Polygon, box

from isocover.solver import EngineKind, Layer, Study, evaluate
from support import (
    AREA,
    ROUND_THE_WALL,
    SITE,
    UTM,
    WALK,
    WALL,
    layer,
    rectangle,
    reproject,
    transform,
    trip,
    walled,
    warned,
    write_tiff,
)

FEET = "+proj=tmerc +lon_0=9 +lat_0=60 +x_0=200000 +ellps=GRS80 +units=us-ft"
NO_CODE = "+proj=laea +lon_0=8 +lat_0=59 +x_0=300000 +ellps=WGS84 +units=m"


@pytest.mark.parametrize(
    "systems",
    [[crs] * 3 for crs in (UTM, "EPSG:4326", "EPSG:3857", FEET, NO_CODE)] + [["EPSG:3857", FEET, "EPSG:4326"]],
)
def test_distances_are_ground_metres_in_any_crs(systems):
    area, wall, site = (layer(shape, crs=crs) for shape, crs in zip((AREA, WALL, SITE), systems))
    result = walled(area=area, obstacles=wall, existing=site)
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
    result = walled(area=placed(AREA), obstacles=placed(WALL), existing=placed(SITE), dem=dem, stay_inside=True)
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
    result = walled(area=area, existing=layer(MultiPoint([SITE, SITE]), None))
    assert result.radius_min == approx(walled().radius_min, rel=1e-6)
    assert sum(result.layers["SITES"].column("area_km2")) == approx(5.85)
    for words in (
        "2 features are skipped, because they have no usable",
        "1 invalid shape was repaired",
        "1 feature has shapes that are not polygons",
    ):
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
