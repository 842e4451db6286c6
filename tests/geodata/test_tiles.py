"""DEMs in tiles and with seams, and rasters' side files."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import box

from isocover.solver import InputError, Layer, Raster, Study, evaluate
from isocover.solver.geodata.destinations import draft_of, put_in_place
from isocover.solver.geodata.rasters.lattice import over_grid
from support import hills, layer, numbers, raster, rectangle, warned

AREA, BOUNDS = rectangle(3000, 2000), (-400, -400, 3400, 2400)


def run(dem, **study):
    return evaluate(Study(AREA, existing=layer((100, 100)), dem=dem, **study), outputs=[])


def slope(x, y):
    return 1500 + 0.1 * x + 0.05 * y


@pytest.mark.parametrize("cell", [20, 130])
@pytest.mark.parametrize("as_folder", [False, True])
def test_tiles_give_the_whole_dems_answer(tmp_path, as_folder, cell):
    (tmp_path / "tiles").mkdir()
    corners = [(1500, -400, 3400, 1000), (-400, -400, 1520, 1000), (-400, 1000, 3400, 2400)]
    first, *more = (raster(tmp_path / "tiles" / f"{i}.tif", hills, each, 20) for i, each in enumerate(corners))
    tiled = Raster(str(tmp_path / "tiles")) if as_folder else replace(first, tiles=tuple(each.source for each in more))
    whole = raster(tmp_path / "whole.tif", hills, BOUNDS, 20)
    assert numbers(run(tiled, cell_size=cell)) == approx(numbers(run(whole, cell_size=cell)), rel=0.003)


def test_tiles_of_different_pixels_are_refused(tmp_path):
    first, other = (raster(tmp_path / f"{size}.tif", hills, BOUNDS, size) for size in (40, 50))
    with pytest.raises(InputError, match=r'"50.tif" has pixels of a different size.*Merge'):
        run(replace(first, tiles=(other.source,)))


@pytest.mark.parametrize("value", [0, -9999])
@pytest.mark.parametrize("width", [1, 2])
def test_seams_are_filled(tmp_path, value, width):
    def seamed(x, y):
        return np.where(
            ((x > 1520) & (x < 1520 + 40 * width)) | ((y > 1000) & (y < 1000 + 40 * width)), value, slope(x, y)
        )

    result = run(raster(tmp_path / "seams.tif", seamed, BOUNDS, 40))
    assert numbers(result) == approx(numbers(run(raster(tmp_path / "clean.tif", slope, BOUNDS, 40))), rel=1e-4)
    assert warned(result, "seams between tiles")


def test_a_ditch_in_low_land_is_no_seam(tmp_path):
    assert not warned(run(raster(tmp_path / "polder.tif", lambda x, y: 2 * (x != 1500), BOUNDS, 40)), "seam")


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:27700", "EPSG:2193", "EPSG:3035"])
def test_degrees_labelled_as_metres_are_refused(crs):
    with pytest.raises(InputError, match="look like degrees"):
        evaluate(Study(Layer([box(32.1, 1.1, 32.4, 1.4)], crs), existing=layer((0, 0))))


def test_a_replaced_file_loses_its_side_files_and_has_ordinary_permissions(tmp_path):
    path = tmp_path / "time.tif"
    for name in ("time.tif", "time.tif.aux.xml", "time.tif.ovr", "other.txt"):
        (tmp_path / name).write_text("old")
    with draft_of(path) as draft:
        draft.write_text("new")
        put_in_place(draft, path, pytest.fail)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["other.txt", "time.tif"]
    assert (path.read_text(), path.stat().st_mode) == ("new", (tmp_path / "other.txt").stat().st_mode)


def test_a_file_that_cannot_be_replaced_is_kept_under_another_name(tmp_path):
    path = tmp_path / "time.tif"
    warnings = []
    (path / "in the way").mkdir(parents=True)
    with draft_of(path) as draft:
        draft.write_text("new")
        put_in_place(draft, path, warnings.append)
    assert (tmp_path / "time-2.tif").read_text() == "new"
    assert "time-2.tif" in warnings[0]
    assert str(tmp_path) not in warnings[0]


@pytest.mark.parametrize("bend", [0, 1e-7, 1e-6, 1])
def test_interpolated_positions_stay_within_the_tolerance_however_the_map_bends(bend):
    def function(points):
        x, y = points.T
        return np.column_stack([x + bend * (x**2 - y**2), 0.5 * y - x + bend * x * y])

    every = np.stack(np.meshgrid(np.arange(70.0), np.arange(97.0)), axis=-1).reshape(-1, 2)
    assert approx(function(every), abs=1e-4, rel=1e-7) == over_grid(function, (97, 70), 1e-4).reshape(2, -1).T
