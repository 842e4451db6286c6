"""A small, invented highland with villages and two stations, generated on the spot for a first run."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsBilinearRasterResampler,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..processing_provider.text import tr
from ..solver import RasterData, SitesOn, write_raster
from ..solver.base.arrays import Array

Place = tuple[float, float]  # kilometres east and north of the south-west corner

_CRS = "EPSG:32628"
_WEST = 500_000.0
_SOUTH = 5_500_000.0  # in the open sea, so that nobody takes it for a real place
_CELL_M = 70.0
_ROWS = 200
_COLUMNS = 260
# Kilometres east and north, and metres of height
_PEAKS = (4.2, 10.2, 950), (8.6, 11.0, 700), (13.6, 10.4, 1100), (4.8, 3.0, 800), (9.8, 2.6, 1000), (14.6, 3.6, 650)
_VALLEY_KM = np.linspace(0.2, 18, 150)  # east, of the corners of the river and of the valley road
_ROAD_SOUTH_KM = 0.3  # of the river
# Each leaves the valley road so many kilometres east, and ends at a place.
_SIDE_ROADS = (6.2, (6.4, 11.8)), (7.4, (7.2, 2.2)), (13.2, (12.4, 2.6)), (14.9, (15.4, 9.2)), (3.4, (3.0, 9.0))
_TRAILS = ((6.4, 11.8), (10.8, 11.2)), ((7.2, 2.2), (12.4, 2.6)), ((3.0, 9.0), (6.4, 11.8))
# Name, people, and kilometres east on the valley road
_VALLEY_VILLAGES = (
    ("Westgate", 640, 2.3),
    ("Alder Mill", 910, 4.9),
    ("Highbridge", 2400, 7.0),
    ("Mere End", 1150, 10.1),
    ("Stonewick", 1500, 13.4),
    ("Eastgate", 720, 15.8),
)
# Name, people, the number of a side road, and the share of the way along it
_HILL_VILLAGES = (
    ("Fell Foot", 380, 0, 0.5),
    ("Ravenscar", 460, 0, 1.0),
    ("Lowfold", 290, 1, 0.55),
    ("Southcombe", 530, 1, 1.0),
    ("Tarn Side", 310, 2, 0.5),
    ("Quarry Bank", 610, 2, 1.0),
    ("Cold Keld", 270, 3, 1.0),
    ("Larch Hill", 190, 4, 1.0),
)
# Name, and kilometres east on the valley road
_STATIONS = ("Highbridge station", 7.2), ("Alder Mill station", 4.5)
_SYMBOLS = {"Point": QgsMarkerSymbol, "LineString": QgsLineSymbol, "Polygon": QgsFillSymbol}


class _Vectors(NamedTuple):
    """A vector layer that is yet to be written."""

    name: str
    features: Sequence[tuple[Any, ...]]  # each is a geometry and then its attributes
    look: dict[str, str]
    fields: Sequence[str] = ()


def load_example(canvas: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Add the example to the project in a group of its own. Return the parameters of its data and of a question."""
    home = Path(QgsApplication.qgisSettingsDirPath()) / "isocover"
    home.mkdir(parents=True, exist_ok=True)
    layers = make_example(Path(tempfile.mkdtemp(prefix="example-", dir=home)))
    project = QgsProject.instance()
    if not project.mapLayers():
        project.setCrs(layers["AREA"].crs())
    group = project.layerTreeRoot().insertGroup(0, tr("Isocover example"))
    for layer in layers.values():
        project.addMapLayer(layer, addToLegend=False)
        group.addLayer(layer).setExpanded(False)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layers["DEM"], layers["DEM"].extent()))
    canvas.refresh()
    settings = {"WEIGHT_FIELD": "people", "BASE_SPEED": 3, "START_TIME": 2, "SITES_ON": int(SitesOn.MOTOR_ROADS)}
    layer_ids = {name: layer.id() for name, layer in layers.items()}
    question = {"COUNT": 2, "TARGET": 8}
    return layer_ids | settings, question


def make_example(folder: Path) -> dict[str, Any]:
    """Write the example's files, and return them as styled layers by parameter name, from the top down."""
    district = _blob(centre=(9.1, 7), east_km=7.6, north_km=5.6)
    lake = _blob(centre=(11.2, 7.75), east_km=1.0, north_km=0.5)
    river = QgsGeometry.fromPolylineXY(_points(_VALLEY_KM, _valley(_VALLEY_KM)))
    vectors = {
        "EXISTING": _stations(),
        "DEMAND": _villages(),
        "AREA": _Vectors(
            tr("District"), [(district,)], {"style": "no", "outline_color": "#222222", "outline_width": "0.5"}
        ),
        "ROADS": _roads(),
        "OBSTACLES": _Vectors(tr("Lake"), [(lake,)], {"color": "#7fb2e0"}),
        "BARRIERS": _Vectors(tr("River"), [(river,)], {"color": "#3f7fc0", "width": "0.5"}),
    }
    layers = {name: _written(each, folder / f"{name.lower()}.gpkg") for name, each in vectors.items()}
    layers["DEM"] = _dem(folder / "heights.tif")
    return layers


def _dem(path: Path) -> Any:
    x, y = np.meshgrid(np.arange(_COLUMNS) + 0.5, _ROWS - 0.5 - np.arange(_ROWS))
    heights = _height(x * _CELL_M / 1000, y * _CELL_M / 1000)
    transform = _WEST, _CELL_M, 0.0, _SOUTH + _ROWS * _CELL_M, 0.0, -_CELL_M
    write_raster(RasterData(heights, transform, QgsCoordinateReferenceSystem(_CRS).toWkt()), path)
    dem = QgsRasterLayer(str(path), tr("Heights"))
    shade = QgsHillshadeRenderer(dem.dataProvider(), band=1, lightAzimuth=315, lightAltitude=50)
    shade.setOpacity(0.6)
    dem.setRenderer(shade)
    dem.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())  # or the pixels show as a mesh
    return dem


def _stations() -> _Vectors:
    features = [(_on_valley_road(east_km), name) for name, east_km in _STATIONS]
    return _Vectors(tr("Stations"), features, {"name": "square", "color": "#222222", "size": "3"}, ["name:string"])


def _villages() -> _Vectors:
    features = [(_on_valley_road(east_km), name, people) for name, people, east_km in _VALLEY_VILLAGES]
    side_roads = _side_roads()
    for name, people, number, share in _HILL_VILLAGES:
        road = side_roads[number]
        corner = road[round(share * (len(road) - 1))]
        features.append((QgsGeometry.fromPointXY(corner), name, people))
    return _Vectors(tr("Villages"), features, {"color": "white", "size": "1.8"}, ["name:string", "people:integer"])


def _roads() -> _Vectors:
    ways = [(_valley_road(), "secondary")]
    ways += [(road, "unclassified") for road in _side_roads()]
    ways += [(_winding(start, end), "path") for start, end in _TRAILS]
    features = [(QgsGeometry.fromPolylineXY(line), kind) for line, kind in ways]
    return _Vectors(tr("Roads and trails"), features, {"color": "#6b4a2b", "width": "0.4"}, ["highway:string"])


def _valley_road() -> list[Any]:
    return _points(_VALLEY_KM, _valley(_VALLEY_KM) - _ROAD_SOUTH_KM)


def _on_valley_road(east_km: float) -> Any:
    nearest = np.abs(_VALLEY_KM - east_km).argmin()
    return QgsGeometry.fromPointXY(_valley_road()[nearest])


def _side_roads() -> list[list[Any]]:
    roads = []
    for east_km, end in _SIDE_ROADS:
        north_km = float(_valley(np.array(east_km))) - _ROAD_SOUTH_KM
        roads.append(_winding((east_km, north_km), end))
    return roads


def _blob(centre: Place, east_km: float, north_km: float) -> Any:
    """Return an ellipse with a wavy edge, which reaches about so far east and north of its centre."""
    turn = np.linspace(0, 2 * np.pi, 121)
    reach = 1 + 0.07 * np.sin(3 * turn + 1) + 0.04 * np.sin(7 * turn)
    edge = _points(centre[0] + east_km * reach * np.cos(turn), centre[1] + north_km * reach * np.sin(turn))
    return QgsGeometry.fromPolygonXY([edge])


def _winding(start: Place, end: Place) -> list[Any]:
    """Return a way between two places. It begins a little early, to be sure of a junction."""
    step = np.linspace(-0.01, 1, 61)
    bends = 0.28 * np.sin(5 * np.pi * step) * np.sin(np.pi * step)
    east = start[0] + (end[0] - start[0]) * step + bends
    north = start[1] + (end[1] - start[1]) * step + bends / 2
    return _points(east, north)


def _valley(x: Array) -> Array:
    """Return how many kilometres north the river is, at so many east."""
    return 6.8 + 0.55 * np.sin(x / 1.7 + 0.9)


def _height(x: Array, y: Array) -> Array:
    """Return metres at kilometres east and north: six peaks with rough flanks, either side of a valley."""
    rng = np.random.default_rng(2019)
    relief = sum(top * np.exp(-((x - east) ** 2 + (y - north) ** 2) / 5) for east, north, top in _PEAKS)
    for wave in np.geomspace(1, 14, 60):
        angle, phase = rng.uniform(0, 2 * np.pi, 2)
        relief = relief + 42 / wave**1.25 * np.sin(wave * (x * np.cos(angle) + y * np.sin(angle)) + phase)
    valley_floor = 600 + 8 * x
    out_of_valley = 1 - np.exp(-(((y - _valley(x)) / 2) ** 2))  # 0 at the river, and 1 far from it
    return (valley_floor + (relief + 200) * out_of_valley).astype(np.float32)


def _points(x: Array, y: Array) -> list[Any]:
    return [QgsPointXY(_WEST + 1000 * east, _SOUTH + 1000 * north) for east, north in zip(x.round(6), y.round(6))]


def _written(vectors: _Vectors, path: Path) -> Any:
    first_geometry = vectors.features[0][0]
    kind = QgsWkbTypes.displayString(first_geometry.wkbType())
    fields = "".join(f"&field={each}" for each in vectors.fields)
    memory = QgsVectorLayer(f"{kind}?crs={_CRS}{fields}", vectors.name, "memory")
    for geometry, *attributes in vectors.features:
        feature = QgsFeature(memory.fields())
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        memory.dataProvider().addFeature(feature)
    options = QgsVectorFileWriter.SaveVectorOptions()
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        memory, str(path), memory.transformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(message)
    layer = QgsVectorLayer(str(path), vectors.name, "ogr")
    layer.renderer().setSymbol(_SYMBOLS[kind].createSimple(vectors.look))
    return layer
