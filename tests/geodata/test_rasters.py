"""Rasters as planners bring them: each must give the clean raster's answer, or a clear refusal."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import (
    EngineKind,
    InputError,
    Layer,
    Raster,
    SlopeModel,
    SpeedUnit,
    Study,
    ZUnit,
    cover,
    evaluate,
    speed_raster,
    write_raster,
)
from support import (
    EAST,
    NORTH,
    UTM,
    WALK,
    cells,
    hills,
    layer,
    raster,
    rectangle,
    shapes,
    tobler,
    trip,
    value_at,
    warned,
    write_tiff,
)

BOUNDS = -600, -600, 3600, 2600
FEET_CRS = "+proj=tmerc +lon_0=9 +lat_0=60 +x_0=200000 +ellps=GRS80 +units=us-ft"
NO_CODE = "+proj=laea +lon_0=8 +lat_0=59 +x_0=300000 +ellps=WGS84 +units=m"
AREA, SITE = rectangle(3000, 2000), layer((700, 600))


def run(**study):
    return evaluate(Study(**{"area": AREA, "existing": SITE, "cell_size": 40, **study}), outputs=["TIME", "UNREACHED"])


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return run(dem=raster(tmp_path_factory.mktemp("clean") / "dem.tif", hills, BOUNDS, 40)).radius_min


def test_the_clean_case_depends_on_its_heights(clean):
    assert clean > 1.15 * np.hypot(2300, 1400) * WALK


@pytest.mark.parametrize(
    "how",
    [
        {"crs": "EPSG:4326", "cell": 0.0004},
        {"crs": "EPSG:3857", "cell": 80},
        {"crs": NO_CODE, "cell": 40},
        {"crs": "EPSG:32633", "cell": 5},
        {"cell": 40, "axes": [(1.5, 0), (0, -0.6)]},
        {"cell": 40, "axes": [(0.8, 0.6), (0.6, -0.8)]},
        {"cell": 40, "axes": [(1, 0), (0, 1)]},
        {"cell": 40, "dtype": "int16"},
    ],
    ids=["degrees", "mercator", "no code", "fine", "oblong", "rotated", "south up", "integer"],
)
def test_any_grid(tmp_path, clean, how):
    assert run(dem=raster(tmp_path / "dem.tif", hills, BOUNDS, **how)).radius_min == approx(clean, rel=0.02)


def test_scale_and_offset(tmp_path, clean):
    dem = raster(
        tmp_path / "dem.tif", lambda x, y: (hills(x, y) - 300) * 10, BOUNDS, 40, dtype="uint16", scale=0.1, offset=300
    )
    assert run(dem=dem).radius_min == approx(clean, rel=1e-3)


def vrt(path, size, cell, left, top, sources=""):
    path.write_text(
        f'<VRTDataset rasterXSize="{size[0]}" rasterYSize="{size[1]}"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{EAST + left},{cell},0,{NORTH + top},0,{-cell}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return Raster(str(path))


def test_a_vrt_in_a_folder_with_any_letters(tmp_path, clean):
    folder = tmp_path / "montañas 山 ü"
    folder.mkdir()
    raster(folder / "höhe м.tif", hills, BOUNDS, 40)
    source = '<SimpleSource><SourceFilename relativeToVRT="1">h&#246;he &#1084;.tif</SourceFilename></SimpleSource>'
    assert run(dem=vrt(folder / "all.vrt", (105, 80), 40, -600, 2600, source)).radius_min == approx(clean)


@pytest.mark.parametrize("cell", [0.25, 10])
def test_a_huge_raster_is_read_by_the_window_at_the_analysis_resolution(tmp_path, cell):
    dem = vrt(tmp_path / "huge.vrt", (20_000, 20_000), cell, -1000, 3000)
    tracemalloc.start()
    minutes = trip((100, 100), (2900, 100), AREA, dem=dem, cell_size=40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert minutes == approx(2800 * WALK, rel=0.005)
    assert peak < 0.02 * 20_000**2 * 4


@pytest.mark.parametrize(
    ("how", "z_unit", "warns"),
    [
        ({"cell": 40, "unit": "ft"}, ZUnit.AUTOMATIC, False),
        ({"cell": 40, "crs": "EPSG:32632+6360"}, ZUnit.AUTOMATIC, False),
        ({"cell": 130, "crs": FEET_CRS}, ZUnit.AUTOMATIC, True),
        ({"cell": 40, "unit": "m"}, ZUnit.FEET, False),
    ],
    ids=["band", "vertical crs", "linear unit", "chosen"],
)
def test_heights_in_feet(tmp_path, clean, how, z_unit, warns):
    result = run(dem=raster(tmp_path / "dem.tif", lambda x, y: hills(x, y) / 0.3048, BOUNDS, **how), z_unit=z_unit)
    assert result.radius_min == approx(clean, rel=0.02)
    assert warned(result, "unit of height") == warns


def test_the_band_unit_wins_over_a_crs_in_feet(tmp_path, clean):
    assert run(dem=raster(tmp_path / "dem.tif", hills, BOUNDS, 130, FEET_CRS, unit="metre")).radius_min == approx(
        clean, rel=0.02
    )


VOIDS = [(-500, -500), (np.nan, None), (-32768, None), (-9999, None), (-3.4e38, None)]


@pytest.mark.parametrize(("mark", "nodata"), VOIDS)
def test_small_voids_are_filled_and_large_ones_left_out(tmp_path, mark, nodata):
    def plane(x, y):
        small, large = (abs(x - 1200) < 80) & (abs(y - 600) < 80), (x > 2000) & (y > 1200) & (x < 2800) & (y < 1800)
        return np.where(small | large, mark, 1000 + 0.1 * x)

    result = run(dem=raster(tmp_path / "dem.tif", plane, BOUNDS, 40, nodata=nodata), existing=layer((700, 620)))
    assert warned(result, 'DEM "dem"', ": 16 pixels", "were filled")
    for x in (1220, 1900):
        assert value_at(result.rasters["TIME"], x, 620) == approx((x - 700) * WALK * tobler(0.1), rel=1e-3)
    assert result.layers["UNREACHED"].rows == [(approx(0.48, rel=0.01), "no height data")]
    assert np.isnan(value_at(result.rasters["TIME"], 2400, 1500))


@pytest.mark.parametrize("unit", [SpeedUnit.KMH, SpeedUnit.MINUTES_PER_METRE])
@pytest.mark.parametrize(("mark", "nodata"), [(7, 7), (np.nan, None), (0, None), (-1, None), (np.inf, None)])
def test_bad_speeds_are_impassable(tmp_path, unit, mark, nodata):
    def speed(x, y):
        return np.where((abs(x - 1500) < 100) & (y < 1600), mark, WALK if unit else 5)

    given = raster(tmp_path / "speed.tif", speed, BOUNDS, 20, nodata=nodata)
    minutes = trip((710, 610), (2290, 610), AREA, speed=given, speed_unit=unit)
    assert minutes == approx((2 * np.hypot(690, 990) + 200) * WALK, rel=0.025)


@pytest.mark.parametrize(("unit", "value"), list(zip(SpeedUnit, (18, 5, 1 / 300, 0.2, 11.18468))))
def test_speed_units(tmp_path, unit, value):
    speed = raster(tmp_path / "speed.tif", lambda x, y: value, BOUNDS, 40)
    assert trip((20, 20), (2420, 20), AREA, speed=speed, speed_unit=unit) == approx(8, rel=1e-5)


def test_friction_read_as_a_speed_is_refused_but_a_slow_speed_only_flagged(tmp_path):
    with pytest.raises(InputError, match=r'"friction".*one that fits: minutes per metre\.'):
        run(speed=raster(tmp_path / "friction.tif", lambda x, y: 0.014, BOUNDS, 100))
    assert warned(run(speed=raster(tmp_path / "bog.tif", lambda x, y: 0.2, BOUNDS, 100)), "which is unlikely")


def test_rasters_on_different_grids(tmp_path, clean):
    dem = raster(tmp_path / "dem.tif", hills, BOUNDS, 0.0004, "EPSG:4326")
    speed = raster(tmp_path / "speed.tif", lambda x, y: 10, BOUNDS, 170, "EPSG:3857")
    assert run(dem=dem, speed=speed).radius_min == approx(clean / 2, rel=0.02)


def diagonal(tmp_path, on, off):
    """A raster in a turned CRS, with a line one pixel wide that runs from about (0, 0) to (3000, 2000)."""

    def speed(x, y):
        values = np.full(x.shape, float(off))
        values[np.abs(y - x / 1.5).argmin(axis=0), np.arange(x.shape[1])] = on
        return values

    return raster(tmp_path / "line.tif", speed, BOUNDS, 20, "EPSG:32633")


@pytest.mark.parametrize("cell", [12, 20, 50, 90])
def test_a_fast_line_one_pixel_wide_survives(tmp_path, cell):
    study = Study(AREA, existing=layer((150, 100)), speed=diagonal(tmp_path, 60, 3), cell_size=cell)
    study = replace(study, dem=raster(tmp_path / "flat.tif", lambda x, y: 0, BOUNDS, 100))
    time = evaluate(study, outputs=["TIME"]).rasters["TIME"]
    x, y = cells(time)
    drive = np.hypot(2700, 1800) / 1000
    assert 0.95 * drive <= time.values[np.hypot(x - 2850, y - 1900) < cell].min() <= 1.15 * drive + cell * 0.02
    assert value_at(time, 2500, 300) > 0.85 * 1137 * 0.02  # the walk from the line is not sped up


@pytest.mark.parametrize("cell", [12, 20, 50, 90])
def test_an_impassable_line_one_pixel_wide_survives(tmp_path, cell):
    flat = raster(tmp_path / "flat.tif", lambda x, y: 0, BOUNDS, 100)
    result = run(
        speed=diagonal(tmp_path, 0, 5),
        dem=flat,
        existing=layer((2500, 300)),
        cell_size=cell,
        stay_inside=True,
        area=layer(box(200, 0, 2800, 2000)),
    )
    assert result.numbers["UNREACHED_KM2"] == approx(2.6, rel=0.04)


def test_coarse_cells_keep_the_time_to_cross_them(tmp_path):
    rng = np.random.default_rng(0)
    speed = raster(tmp_path / "speed.tif", lambda x, y: rng.choice([4, 5.5], x.shape), BOUNDS, 10)
    mean = speed_raster(Study(AREA, speed=speed, cell_size=100)).rasters["OUTPUT"].values
    assert np.nanmean(1 / mean) == approx((1 / 4 + 1 / 5.5) / 2, rel=0.005)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "speeds.csv").write_text(
        "class,label,speed,mode\n1,meadow,4,WALKING\n2,lake,0,WALKING\n3,sand,20,MOTORIZED\n9,scrub,2,WALKING\n"
    )
    return str(tmp_path / "speeds.csv")


def test_classes_are_not_averaged(tmp_path, table):
    classes = raster(
        tmp_path / "cover.tif", lambda x, y: np.where(x < 1530, 1, 9), BOUNDS, 0.0002, "EPSG:4326", dtype="uint8"
    )
    speed = speed_raster(Study(AREA, landcover=classes, speed_table=table, cell_size=70)).rasters["OUTPUT"].values
    assert np.unique(speed[np.isfinite(speed)].round(4)).tolist() == [2, 4]


@pytest.mark.parametrize("cell", [12, 15, 40, 45, 100])
def test_a_slow_class_one_pixel_wide_keeps_its_delay(tmp_path, cell):
    (tmp_path / "ford.csv").write_text("class,speed\n1,5\n2,0.02\n")
    classes = raster(tmp_path / "cover.tif", lambda x, y: 1 + (x == 1515), BOUNDS, 10, dtype="uint8")
    minutes = trip(
        (500, 1000), (2500, 1000), AREA, landcover=classes, speed_table=str(tmp_path / "ford.csv"), cell_size=cell
    )
    assert minutes == approx(1990 * WALK + 30, rel=0.02)


@pytest.mark.parametrize("cell", [10, 35, 100, 250])
def test_a_rasters_bridge_survives_coarse_cells(tmp_path, cell):
    speed = raster(tmp_path / "speed.tif", lambda x, y: np.select([y == 1005, x == 1515], [60, 0], 3), BOUNDS, 10)
    assert trip((105, 1005), (2905, 1005), AREA, speed=speed, cell_size=cell) == approx(2.8, rel=0.03)


def test_land_cover_with_no_data_is_closed(tmp_path, table):
    def classes(x, y):  # a river as AccessMod stores it, which ends 600 m north of the straight way
        return np.where((x == 1510) & (y < 1600), 255, 1)

    landcover = raster(tmp_path / "cover.tif", classes, BOUNDS, 20, dtype="uint8", nodata=255)
    minutes = trip((710, 1010), (2310, 1010), AREA, landcover=landcover, speed_table=table)
    assert minutes == approx(2000 * 0.015, rel=0.015)


def test_land_cover_modes_and_precedence(tmp_path, table):
    def classes(x, y):
        return np.select([y > 1900, x < 1000, x < 2000], [2, 1, 3], 1)

    study = {
        "area": AREA,
        "landcover": raster(tmp_path / "cover.tif", classes, BOUNDS, 20, dtype="uint8", nodata=255),
        "dem": raster(tmp_path / "dem.tif", lambda x, y: 0.2 * x, BOUNDS, 20),
        "speed_table": table,
    }
    walked, driven = 1980 * 0.015 * tobler(0.2), 1000 * 0.003
    assert trip((10, 1010), (2990, 1010), **study) == approx(walked + driven, rel=0.01)
    study["speed"] = raster(tmp_path / "speed.tif", lambda x, y: 6, BOUNDS, 20)
    assert trip((10, 1010), (2990, 1010), **study) == approx(29.8 * tobler(0.2), rel=0.01)
    assert run(**study).layers["UNREACHED"].rows == [(approx(0.3, rel=0.25), "impassable")]
    road = layer(LineString([(10, 1010), (2990, 1010)]), highway=["primary"])
    assert trip((10, 1010), (2990, 1010), roads=road, **study) == approx(2.98, rel=0.005)


def test_missing_classes_are_listed(tmp_path, table):
    classes = raster(
        tmp_path / "cover.tif", lambda x, y: np.select([x < 500, x < 900], [41, 52], 1), BOUNDS, 20, dtype="uint8"
    )
    with pytest.raises(
        InputError, match=r'land cover "cover" has classes .* not in .* "speeds.csv": 41, 52\. Add a row'
    ):
        run(landcover=classes, speed_table=table)
    with pytest.raises(InputError, match="needs a speed table"):
        run(landcover=classes)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 0.0002), ("EPSG:3857", 400), (UTM, 40)])
def test_population_totals_are_conserved(tmp_path, crs, cell):
    total = []

    def people(x, y):
        counts = 3.0 * (np.hypot(x - 700, y - 600) < 300) + 1.0 * (np.hypot(x - 2400, y - 1400) < 300)
        total.extend([counts.sum(), counts[x < 1500].sum()])
        return np.where(counts, counts, -99999)

    result = run(population=raster(tmp_path / "people.tif", people, BOUNDS, cell, crs), target=600 * WALK)
    assert result.numbers["SHARE_POPULATION"] == approx(100 * total[1] / total[0])
    assert any(f"has {total[0]:,.0f} people" in note for note in result.notes)
    x, y = np.mgrid[20:3000:40, 20:2000:40]
    assert result.numbers["SHARE_AREA"] == approx(100 * (np.hypot(x - 700, y - 600) <= 600).mean())


@pytest.mark.parametrize("cell", [25, 90, 230])
def test_people_at_the_edge_count_by_where_they_live_and_not_by_their_cell(tmp_path, cell):
    people = raster(tmp_path / "people.tif", lambda x, y: 1 + 9 * (y > 2000), BOUNDS, 20)
    result = run(population=people, target=600, cell_size=cell)
    assert any("has 15,000 people in the area, of whom 0 " in note for note in result.notes)
    assert not warned(result, "does not extend")


def test_a_population_raster_that_stops_short_is_reported(tmp_path):
    people = raster(tmp_path / "people.tif", lambda x, y: 1, (-600, -600, 1800, 2600), 40)
    assert warned(run(population=people, target=10, cell_size=50), '"people" does not extend over 40.0 %')


def test_coarse_cells_do_not_merge_two_of_a_rasters_roads(tmp_path):
    def speed(x, y):  # two roads that never meet, 240 m apart
        return np.where((y == 910) | (y == 1150), 60, 3)

    ends = {"candidates": layer((110, 910)), "demand": layer((2890, 1150))}
    study = Study(AREA, count=1, speed=raster(tmp_path / "roads.tif", speed, BOUNDS, 20), **ends)
    coarse, fine = (cover(replace(study, cell_size=cell), outputs=[]) for cell in (200, 20))
    true = 2.78 + 0.02 + 220 * 0.02  # along the roads, off one and on to the other, and the walk between
    assert fine.radius_min == approx(true, rel=0.03)
    assert coarse.radius_min == approx(true, rel=0.07)


def test_slope_that_would_count_twice_is_flagged(tmp_path):
    dem, speed = raster(tmp_path / "dem.tif", hills, BOUNDS, 40), Raster(str(tmp_path / "speed.tif"))
    write_raster(speed_raster(Study(AREA, dem=dem)).rasters["OUTPUT"], speed.source)
    assert warned(run(speed=speed, dem=dem), "slope counts twice")
    assert not warned(run(speed=speed), "twice")
    assert not warned(run(speed=speed, dem=dem, slope_model=SlopeModel.IGNORE), "twice")


@pytest.mark.parametrize(("wavelength", "warns"), [(60, True), (2000, False)])
def test_fast_marching_on_rough_speeds_is_flagged(tmp_path, wavelength, warns):
    speed = raster(tmp_path / "speed.tif", lambda x, y: 3 + 2 * np.sin((x + y) / wavelength), BOUNDS, 40)
    assert warned(run(speed=speed, engine=EngineKind.FAST_MARCHING), "changes sharply") == warns


def test_far_sites_leave_the_area_its_cells(tmp_path):
    speed = raster(tmp_path / "speed.tif", lambda x, y: 5, (-3000, -3000, 42_000, 26_000), 40)
    sites = layer((700, 600), (39_000, 23_000), name_=["Near", "Far"])
    result = cover(Study(AREA, count=0, existing=sites, speed=speed), outputs=["TIME"])
    assert result.rasters["TIME"].transform[1] == 40
    assert warned(result, '1 site far from the area: "Far"', "41.7 km away")
    with pytest.raises(InputError, match=r'"Far".* km away. Check its coordinates.* gives [\d,]+ cells'):
        run(existing=sites, speed=speed, cell_size=2)


def test_rasters_that_cannot_serve_are_refused(tmp_path):
    far = raster(tmp_path / "far.tif", hills, (50_000, 0, 51_000, 1000), 40)
    blank = raster(tmp_path / "blank.tif", lambda x, y: np.where(y > 2100, 5, np.nan), BOUNDS, 40)
    place = EAST, 100, 0, NORTH + 2000, 0, -100
    photo = write_tiff(tmp_path / "photo.tif", np.zeros((3, 20, 30), "uint8"), place)
    bare = write_tiff(tmp_path / "bare.tif", np.zeros((20, 30), "uint8"), place, crs=None)
    degrees = write_tiff(tmp_path / "degrees.tif", np.zeros((20, 30), "uint8"), place, crs="EPSG:4326")
    (tmp_path / "text.tif").write_text("not a raster")
    whole = raster(tmp_path / "cut.tif", hills, BOUNDS, 10)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:20_000])
    for given, cause in [
        (far, '"far" has no data inside the area. Choose'),
        (blank, '"blank" has no data inside the area. Choose'),
        (photo, '"photo" is a colour picture.* Choose'),
        (bare, '"bare" has no CRS.* Assign'),
        (degrees, '"degrees" has coordinates .* cannot be degrees.* Assign'),
        (Raster(str(tmp_path / "text.tif")), 'text.tif" cannot be opened.* Choose'),
        (whole, '"cut" cannot be (read|opened)'),
    ]:
        for role in ("dem", "speed"):
            with pytest.raises(InputError, match=cause):
                run(**{role: given})


def test_with_no_crs_anywhere_rasters_are_metres_too(tmp_path):
    speed = write_tiff(tmp_path / "f.tif", np.full((50, 100), 3.6, "float32"), (0, 0.1, 0, 5, 0, -0.1), crs=None)
    result = cover(Study(Layer([box(0, 0, 10, 5)]), count=2, speed=speed), outputs=["UNREACHED"])
    assert result.radius_min * 60 == approx(np.hypot(2.5, 2.5), rel=0.01)
    assert warned(result, "taken as metres")
    assert not shapes(result, "UNREACHED")


def test_averaged_overviews_are_not_read(tmp_path):
    gdal = pytest.importorskip("osgeo.gdal", reason="builds the overviews with GDAL")
    rng = np.random.default_rng(0)
    dem = raster(tmp_path / "dem.tif", lambda x, y: np.where(rng.random(x.shape) < 0.02, -9999, 100), BOUNDS, 4)
    gdal.Open(dem.source).BuildOverviews("AVERAGE", [2, 4])  # which blend the untagged voids into pits
    assert trip((20, 1020), (1020, 1020), AREA, dem=dem, cell_size=40) == approx(1000 * WALK, rel=1e-3)
