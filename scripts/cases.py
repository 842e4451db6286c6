"""The studies on public data that the tests, the benchmarks and the manual's figures share."""

from __future__ import annotations

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely.wkb
from shapely.geometry import MultiPoint, Point, box

import headless

headless.load_package()

from isocover.solver import (  # noqa: E402
    Field,
    Layer,
    Raster,
    SitesOn,
    SpeedUnit,
    Study,
    TravelModel,
    least_mean,
    most_covered,
    read_layer,
)
from isocover.solver.base.packages import installed  # noqa: E402
from isocover.solver.base.progress import Monitor  # noqa: E402
from isocover.solver.model.inputs import read_inputs  # noqa: E402
from isocover.solver.model.model import Model, build_model  # noqa: E402

ANDORRA, MADAGASCAR = headless.DATA / "andorra", headless.DATA / "madagascar"
SRTM = Raster(str(ANDORRA / "N42E001.hgt"))
OSM, CASES = headless.DATA / "osm", headless.DATA.parent / "cases"
STREETS = "motorway trunk primary secondary tertiary unclassified residential service living_street"
MOTOR_ROADS = "highway IN ('trunk', 'primary', 'secondary', 'tertiary', 'unclassified', 'residential', 'service')"


def read(path: Path, name: str | None = None, where: str | None = None) -> Layer:
    """Read a vector file, also in QGIS's Python, which has no pyogrio."""
    if not installed("osgeo"):
        return read_layer(str(path) + (f"|layername={name}" if name else "") + (f"|subset={where}" if where else ""))
    from osgeo import ogr

    dataset = ogr.Open(str(path))
    source = dataset.GetLayer(name or 0)
    source.SetAttributeFilter(where)
    features, names = list(iter(source.GetNextFeature, None)), [field.name for field in source.schema]
    shapes = [bytes(feature.GetGeometryRef().ExportToWkb()) for feature in features]
    rows = [[feature[each] for each in names] for feature in features]
    fields = tuple(Field(each, "text") for each in names)
    return Layer(shapes, source.GetSpatialRef().ExportToWkt(), source.GetName(), fields, rows)


def model_of(study: Study, places_sites: bool = True) -> Model:
    """Build the solver's own model, for work on its engine and nodes."""
    return build_model(read_inputs(study, places_sites, Monitor()), places_sites, Monitor())


def geometries(layer: Layer) -> list[Any]:
    return [shapely.wkb.loads(each) for each in layer.geometries]


def andorra(name: str, where: str | None = None) -> Layer:
    return read(ANDORRA / "andorra_osm.gpkg", name, where)


def fire_stations() -> Layer:
    return andorra("facilities", "kind = 'fire_station'")


def reference() -> dict[str, Any]:
    """Andorra on foot at 80 m, at Tobler's own flat speed."""
    dem = Raster(str(ANDORRA / "dem_80m.tif"))
    return {"area": andorra("boundary"), "dem": dem, "stay_inside": True, "base_speed": 5.037}


def andorra_rescue() -> dict[str, Any]:
    """Andorra from raw files: drive from a fire station or a new site on a motor road, then walk."""
    return {
        "area": andorra("boundary"),
        "dem": SRTM,
        "obstacles": andorra("lakes"),
        "barriers": andorra("cliffs"),
        "roads": andorra("roads_trails"),
        "existing": fire_stations(),
        "candidates": andorra("roads_trails", MOTOR_ROADS),
        "base_speed": 3,
    }


def andorra_villages() -> dict[str, Any]:
    """Andorra's settlements, served from its fire stations or from new sites on motor roads."""
    return {**andorra_rescue(), "candidates": None, "sites_on": SitesOn.MOTOR_ROADS, "demand": andorra("settlements")}


def points(name: str) -> dict[str, Any]:
    """A file of `points/`, which are both demand and candidates. A minute is a metre, or a unit of the plane."""
    rows = table(headless.DATA / "points" / name)
    places = np.array([[float(value) for value in list(row.values())[:2]] for row in rows])
    crs, margin = "EPSG:4326" if "lon" in rows[0] else None, np.ptp(places, axis=0) / 50
    people = [(float(row.get("people", 1)),) for row in rows]
    layer = Layer([Point(place) for place in places], crs, name, (Field("people", "real"),), people)
    area = Layer([box(*(places.min(axis=0) - margin), *(places.max(axis=0) + margin))], crs)
    return {"area": area, "demand": layer, "candidates": layer, "weight_field": "people", "base_speed": 0.06}


def solve_points(row: dict[str, str]) -> tuple[float, float, float]:
    """Solve a row of best_known.csv on default settings. Return our value, our bound and the best known value."""
    given = points(row["file"])
    study, total = Study(count=int(row["count"]), **given), sum(given["demand"].column("people"))
    if row["radius_m"]:
        numbers = most_covered(replace(study, target=float(row["radius_m"])), outputs=[]).numbers
        return numbers["COVERED"] / 100 * total, numbers["COVERED_BOUND"] / 100 * total, float(row["value"])
    numbers = least_mean(study, outputs=[]).numbers
    return numbers["MEAN"] * total, numbers["MEAN_BOUND"] * total, float(row["value"])


def malta() -> dict[str, Any]:
    """Malta's three islands and its fire stations, with the whole raw extract as roads."""
    path = OSM / "malta.osm.pbf"
    return {
        "area": read(path, "multipolygons", "boundary = 'administrative' AND admin_level = '4'"),
        "existing": _fire_stations_of(path),
        "roads": read(path, "lines"),
    }


def porto_calls(count: int | None = None) -> dict[str, Any]:
    """Porto's calls, or the first of them, served from new sites on motor roads."""
    roads = read(OSM / "porto.osm.pbf", "lines")
    return _calls_in((-8.7, 41.03, -8.43, 41.33), roads, table(OSM / "porto_calls.csv")[:count])


def porto_tenth_of_calls() -> dict[str, Any]:
    return porto_calls(5000)


def san_francisco() -> dict[str, Any]:
    """A year's calls for a fire engine, served from new sites on motor roads."""
    folder = headless.DATA / "san_francisco"
    calls = table(folder / "engine_calls_2017.csv")
    return _calls_in((-122.52, 37.703, -122.355, 37.835), read(folder / "roads.gpkg"), calls)


def _calls_in(bounds: tuple[float, ...], roads: Layer, calls: list[dict[str, str]]) -> dict[str, Any]:
    demand = Layer([Point(float(call["lon"]), float(call["lat"])) for call in calls], "EPSG:4326", "calls")
    area = Layer([box(*bounds)], "EPSG:4326")
    return {"area": area, "roads": roads, "demand": demand, "sites_on": SitesOn.MOTOR_ROADS}


def _fire_stations_of(path: Path) -> Layer:
    spots = read(path, "points", "other_tags LIKE '%=>\"fire_station\"%'")
    buildings = read(path, "multipolygons", "amenity = 'fire_station'")
    return Layer([each.centroid for each in geometries(spots) + geometries(buildings)], "EPSG:4326", "fire stations")


def drives(place: str, streets_only: bool) -> tuple[np.ndarray, list[dict[str, str]]]:
    """Time a place's recorded trips, in seconds. With `streets_only`, on the roads that the router was given."""
    rows = table(OSM / f"{place}_drives.csv")
    starts, ends = ([(float(row[f"{end}_lon"]), float(row[f"{end}_lat"])) for row in rows] for end in ("from", "to"))
    classes = ", ".join(f"'{name}{link}'" for name in STREETS.split() for link in ("", "_link"))
    roads = read(OSM / f"{place}.osm.pbf", "lines", f"highway IN ({classes})" if streets_only else None)
    area = Layer([box(*MultiPoint(starts + ends).buffer(0.002).bounds)], "EPSG:4326")
    demand = Layer([Point(end) for end in ends], "EPSG:4326")
    study = Study(area, roads=roads, demand=demand, **({"base_speed": 0.1} if streets_only else {}))
    model, seconds = TravelModel(study), np.zeros(len(rows))
    for start in set(starts):
        mine = np.array([each == start for each in starts])
        result = model.evaluate(Layer([Point(start)], "EPSG:4326"), outputs=["DEMAND_TIMES"])
        seconds[mine] = 60 * np.array(result.layers["DEMAND_TIMES"].column("minutes"), dtype=float)[mine]
    return seconds, rows


def recorded_cases() -> list[dict[str, str]]:
    """Small inputs that once gave a wrong answer, each with its command and the right one."""
    return table(CASES / "cases.csv") if CASES.exists() else []


def table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def madagascar() -> dict[str, Any]:
    clinics = table(MADAGASCAR / "ctar_metadata.csv")
    places = [Point(float(row["LONGITUDE"]), float(row["LATITUDE"])) for row in clinics]
    return {
        "area": Layer([box(43, -25.8, 50.7, -11.8)], "EPSG:4326"),
        "existing": Layer(
            places, "EPSG:4326", "clinics", (Field("name", "text"),), [(row["CTAR"],) for row in clinics]
        ),
        "speed": Raster(str(MADAGASCAR / "friction_mada_masked.tif")),
        "speed_unit": SpeedUnit.MINUTES_PER_METRE,
        "population": Raster(str(MADAGASCAR / "wp_2015_1x1.tif")),
    }
