"""Times one run in a process of its own, on this checkout or on another release.

Usage: one_run.py CHECKOUT CASE [SETTINGS AS JSON]. A CASE is a function here, or else in `cases.py`.
The setting `algorithm` names a public function, which then gives no maps. Without it, the run is `evaluate` or `cover`
with all outputs. For the cases that are here, those use nothing that release 1 lacks.
"""

from __future__ import annotations

import contextlib
import csv
import importlib
import json
import struct
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from shapely.geometry import Point, box

import headless

PORTO, PORTO_BOX, PORTO_SITE = headless.DATA / "osm" / "porto.osm.pbf", (-8.7, 41.03, -8.43, 41.33), (-8.61, 41.16)
_COPIES = [(column, row) for column in range(5) for row in range(2)]
_DEGREES = "EPSG:4326"


def read(path: Path, name: str, where: str | None = None) -> Any:
    from isocover.solver import Field, Layer

    dataset = ogr.Open(str(path))
    source = dataset.GetLayer(name)
    source.SetAttributeFilter(where)
    features, names = list(iter(source.GetNextFeature, None)), [field.name for field in source.schema]
    shapes = [bytes(feature.GetGeometryRef().ExportToWkb(ogr.wkbNDR)) for feature in features]
    rows = [[feature[each] for each in names] for feature in features]
    return Layer(shapes, _DEGREES, name, tuple(Field(each, "text") for each in names), rows)


def andorra() -> dict[str, Any]:
    from isocover.solver import Raster

    package = headless.DATA / "andorra" / "andorra_osm.gpkg"
    dem = Raster(str(package.with_name("N42E001.hgt")))
    return {"area": read(package, "boundary"), "dem": dem, "stay_inside": True, "base_speed": 5.037}


def andorra_stations() -> dict[str, Any]:
    package = headless.DATA / "andorra" / "andorra_osm.gpkg"
    return {**andorra(), "existing": read(package, "facilities", "kind = 'fire_station'")}


def edmonton() -> dict[str, Any]:
    from isocover.solver import Layer, Raster

    path = headless.DATA / "edmonton" / "people_per_cell.tif"
    people = gdal.Open(str(path))
    west, width, _, north, _, height = people.GetGeoTransform()
    area = box(west, north + height * people.RasterYSize, west + width * people.RasterXSize, north)
    with path.with_name("ambulance_stations.csv").open() as file:
        stations = [Point(float(row["x"]), float(row["y"])) for row in csv.DictReader(file)]
    return {
        "area": Layer([area], people.GetProjection()),
        "existing": Layer(stations, _DEGREES),
        "roads": read(PORTO.with_name("edmonton.osm.pbf"), "lines"),
        "population": Raster(str(path)),
        "target": 8,
    }


def ten_portos() -> dict[str, Any]:
    from isocover.solver import Layer

    one, size = read(PORTO, "lines"), np.subtract(PORTO_BOX[2:], PORTO_BOX[:2])
    start = struct.calcsize("<BII")  # of the vertices, in a line's WKB
    shapes = [
        line[:start] + (np.frombuffer(line, offset=start).reshape(-1, 2) + size * copy).tobytes()
        for copy in _COPIES
        for line in one.geometries
    ]
    return {
        "area": Layer([box(*PORTO_BOX[:2], *(PORTO_BOX[2:] + size * _COPIES[-1]))], _DEGREES),
        "existing": Layer([Point(PORTO_SITE + size * copy) for copy in _COPIES], _DEGREES),
        "roads": Layer(shapes, _DEGREES, "roads", one.fields, one.rows * len(_COPIES)),
    }


def porto_in_qgis(folder: str) -> Any:
    headless.start_qgis()
    import processing

    extent = "{0},{2},{1},{3} [EPSG:4326]".format(*PORTO_BOX)
    area = processing.run("native:extenttolayer", {"INPUT": extent, "OUTPUT": "memory:"})["OUTPUT"]
    site = processing.run(
        "native:pointtolayer", {"INPUT": "{},{} [EPSG:4326]".format(*PORTO_SITE), "OUTPUT": "memory:"}
    )
    given = {"AREA": area, "EXISTING": site["OUTPUT"], "ROADS": f"{PORTO}|layername=lines"}
    files = {name: f"{folder}/{name}.gpkg" for name in ("SITES", "ISOCHRONES", "BANDS")}
    return lambda: {
        name: value for name, value in processing.run("isocover:evaluate", given | files).items() if name not in files
    }


def prepared(case: str, settings: dict[str, Any], folder: str) -> Any:
    """Read the case's inputs, and return the work that is to be timed."""
    if case == "porto_in_qgis":
        return porto_in_qgis(folder)
    headless.load_package()
    for name in ("planning", "pipeline"):  # the module has another name in each release; its import is not timed
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(f"isocover.solver.{name}")
    from isocover import solver

    algorithm = settings.pop("algorithm", None)
    own_cases = {each.__name__: each for each in (andorra, andorra_stations, edmonton, ten_portos)}
    given = own_cases[case] if case in own_cases else getattr(importlib.import_module("cases"), case)
    study = solver.Study(**given() | settings)
    if algorithm:
        return lambda: getattr(solver, algorithm)(study, outputs=[]).numbers
    return lambda: (solver.cover if study.count else solver.evaluate)(study).numbers


def peak_bytes() -> int:
    """`getrusage` would count the peak of the process that started this one, too."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024


def main(checkout: str, case: str, settings: str = "{}") -> None:
    headless.ROOT = Path(checkout)
    with tempfile.TemporaryDirectory() as folder:
        work, start = prepared(case, json.loads(settings), folder), time.perf_counter()
        numbers, seconds = work(), time.perf_counter() - start
    print(json.dumps({**numbers, "seconds": seconds, "bytes": peak_bytes()}))
    headless.leave()


if __name__ == "__main__":
    main(*sys.argv[1:])
