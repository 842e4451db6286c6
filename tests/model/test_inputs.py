"""Studies that are refused."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString

from isocover.solver import EngineKind, InputError, Layer, MissingPackageError, Raster, Study, evaluate
from isocover.solver.base import packages
from isocover.solver.model import limits
from support import AREA, ROUND_THE_WALL, SITE, UTM, WALL, hills, layer, raster, walled


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"obstacles": Layer(layer(WALL).geometries, name="lakes")}, 'obstacle layer "lakes" has no CRS.* Assign'),
        ({"area": Layer(layer(AREA, crs="EPSG:4326").geometries, UTM, "park")}, '"park" .* look like degrees.* Assign'),
        ({"existing": Layer(layer(SITE).geometries, "EPSG:4326", "huts")}, '"huts" .* cannot be degrees.* Assign'),
        ({"dem": Raster("a.tif"), "population": Raster("a.tif")}, '"a.tif" is also given as the population. Choose'),
        ({"area": Layer([None], UTM, "park")}, 'area "park" has no polygon. Check'),
        ({"area": layer(SITE, name="park")}, 'area "park" holds no polygons. Choose'),
        ({"obstacles": layer(AREA.buffer(1), name="sea")}, '"sea" covers the whole area.* Check'),
        ({"existing": Layer([], UTM, "huts")}, '"huts" has no point. Check'),
        ({"demand": layer((9e4, 0), name="towns")}, '"towns" has nothing on passable ground in the area. Check'),
        ({"engine": EngineKind.STRAIGHT_LINE}, "cannot model obstacles. Remove"),
        ({"engine": EngineKind.FAST_MARCHING, "roads": layer(WALL.exterior)}, "cannot model roads. Remove"),
        ({"max_slope": 30}, "needs heights. Choose a DEM"),
        ({"base_speed": 0}, "BASE_SPEED. cannot be 0"),
        ({"cell_size": float("nan")}, "CELL_SIZE. cannot be nan"),
        ({"cell_size": 9000}, "No cell .* Choose a smaller"),
        ({"direction": 3}, "DIRECTION. cannot be 3"),
    ],
)
def test_refusals_name_the_layer_the_cause_and_the_remedy(study, message):
    with pytest.raises(InputError, match=message):
        walled(**study)


def test_fast_marching_is_refused_where_it_cannot_run(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"cannot model slope along .* steepest slope"):
        walled(dem=raster(tmp_path / "dem.tif", hills, AREA.bounds, 40), engine=EngineKind.FAST_MARCHING)
    real = packages.installed
    monkeypatch.setattr(packages, "installed", lambda module: module != "skfmm" and real(module))
    with pytest.raises(MissingPackageError, match=r"install (python3-)?scikit-fmm"):
        walled(engine=EngineKind.FAST_MARCHING)


def test_too_many_cells_are_refused_with_a_size_that_fits(monkeypatch):
    with pytest.raises(InputError, match=r"more than the limit of 25,000,000. Choose a cell size of"):
        walled(cell_size=0.01)
    monkeypatch.setattr(limits, "free_memory", lambda: 3e7)
    with pytest.raises(InputError, match="GB of memory") as error:
        walled(cell_size=2)
    advised = float(re.search(r"cell size of (\S+) m or more", str(error.value))[1])
    assert walled(cell_size=advised).radius_min == approx(ROUND_THE_WALL, rel=0.015)


def test_routes_that_stay_inside_cannot_start_outside():
    with pytest.raises(InputError, match="outside the area, which routes may not leave"):
        evaluate(Study(layer(AREA), existing=layer((-1000, 500)), stay_inside=True, cell_size=50))


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space as Linux does")
def test_roads_too_many_for_a_memory_cap_are_refused_before_they_are_joined():
    import resource

    lines = [LineString(np.column_stack([np.linspace(0, 3000, 1000), np.full(1000, y)])) for y in range(2000)]
    study = Study(layer(AREA), existing=layer(SITE), roads=layer(*lines, name="streets", highway=["primary"] * 2000))
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    caps = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 500_000_000, caps[1]))
    try:
        with pytest.raises(InputError, match=r'"streets" has 2,000 lines.* GB are free. Filter out'):
            evaluate(study)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, caps)
