"""A small, invented highland with villages and two stations, generated on the spot for a first run."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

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

_CRS, _WEST, _SOUTH = "EPSG:32628", 500_000.0, 5_500_000.0  # open sea, so that nobody takes it for a real place
_CELL_M = 70.0
_ROWS = 200
_COLUMNS = 260
_PEAKS = (4.2, 10.2, 950), (8.6, 11.0, 700), (13.6, 10.4, 1100), (4.8, 3.0, 800), (9.8, 2.6, 1000), (14.6, 3.6, 650)
_LAKE = 11.2, 7.75
_ROAD_SOUTH_KM = 0.3  # of the river
# Each leaves the valley road so many kilometres east, and ends at a place.
_SIDE_ROADS = (6.2, (6.4, 11.8)), (7.4, (7.2, 2.2)), (13.2, (12.4, 2.6)), (14.9, (15.4, 9.2)), (3.4, (3.0, 9.0))
_TRAILS = ((6.4, 11.8), (10.8, 11.2)), ((7.2, 2.2), (12.4, 2.6)), ((3.0, 9.0), (6.4, 11.8))
# Name, people, and either kilometres east on the valley road, or a side road and the share of the way along it.
_VILLAGES = (
    ("Westgate", 640, 2.3), ("Alder Mill", 910, 4.9), ("Highbridge", 2400, 7.0), ("Mere End", 1150, 10.1),
    ("Stonewick", 1500, 13.4), ("Eastgate", 720, 15.8), ("Fell Foot", 380, (0, 0.5)), ("Ravenscar", 460, (0, 1.0)),
    ("Lowfold", 290, (1, 0.55)), ("Southcombe", 530, (1, 1.0)), ("Tarn Side", 310, (2, 0.5)),
    ("Quarry Bank", 610, (2, 1.0)), ("Cold Keld", 270, (3, 1.0)), ("Larch Hill", 190, (4, 1.0)),
)  # fmt: skip
_STATIONS = ("Highbridge station", 7.2), ("Alder Mill station", 4.5)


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
        group.addLayer(project.addMapLayer(layer, False)).setExpanded(False)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layers["DEM"], layers["DEM"].extent()))
    canvas.refresh()
    settings = {"WEIGHT_FIELD": "people", "BASE_SPEED": 3, "START_TIME": 2, "SITES_ON": int(SitesOn.MOTOR_ROADS)}
    return {name: layer.id() for name, layer in layers.items()} | settings, {"COUNT": 2, "TARGET": 8}


def make_example(folder: Path) -> dict[str, Any]:
    """Write the example's files, and return them as styled layers by parameter name, from the top down."""
    x, y = np.meshgrid(np.arange(_COLUMNS) + 0.5, _ROWS - 0.5 - np.arange(_ROWS))
    heights = _height(x * _CELL_M / 1000, y * _CELL_M / 1000)
    transform = _WEST, _CELL_M, 0.0, _SOUTH + _ROWS * _CELL_M, 0.0, -_CELL_M
    write_raster(RasterData(heights, transform, QgsCoordinateReferenceSystem(_CRS).toWkt()), folder / "heights.tif")
    dem = QgsRasterLayer(str(folder / "heights.tif"), tr("Heights"))
    shade = QgsHillshadeRenderer(dem.dataProvider(), 1, 315, 50)
    shade.setOpacity(0.6)
    dem.setRenderer(shade)
    dem.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())  # or the pixels show as a mesh

    turn = np.linspace(0, 2 * np.pi, 121)
    east = np.linspace(0.2, 18, 150)
    reach = 1 + 0.07 * np.sin(3 * turn + 1) + 0.04 * np.sin(7 * turn)
    area = _points(9.1 + 7.6 * reach * np.cos(turn), 7 + 5.6 * reach * np.sin(turn))
    lake = _points(_LAKE[0] + 1.0 * reach * np.cos(turn), _LAKE[1] + 0.5 * reach * np.sin(turn))
    valley = _points(east, _valley(east) - _ROAD_SOUTH_KM)
    sides = [_winding((start, _valley(np.array(start)) - _ROAD_SOUTH_KM), end) for start, end in _SIDE_ROADS]
    ways = [(valley, "secondary"), *((side, "unclassified") for side in sides)]
    ways += [(_winding(*ends), "path") for ends in _TRAILS]

    def place(where: Any) -> Any:
        if isinstance(where, tuple):
            return QgsGeometry.fromPointXY(sides[where[0]][round(where[1] * (len(sides[0]) - 1))])
        return QgsGeometry.fromPointXY(valley[np.abs(east - where).argmin()])

    villages = [(place(where), name, people) for name, people, where in _VILLAGES]
    stations = [(place(where), name) for name, where in _STATIONS]
    roads = [(QgsGeometry.fromPolylineXY(line), kind) for line, kind in ways]
    outline = {"style": "no", "outline_color": "#222222", "outline_width": "0.5"}
    square = {"name": "square", "color": "#222222", "size": "3"}
    water = {"color": "#3f7fc0", "width": "0.5"}
    made: dict[str, tuple[Any, ...]] = {
        "EXISTING": (tr("Stations"), "name:string", stations, square),
        "DEMAND": (tr("Villages"), "name:string people:integer", villages, {"color": "white", "size": "1.8"}),
        "AREA": (tr("District"), "", [(QgsGeometry.fromPolygonXY([area]),)], outline),
        "ROADS": (tr("Roads and trails"), "highway:string", roads, {"color": "#6b4a2b", "width": "0.4"}),
        "OBSTACLES": (tr("Lake"), "", [(QgsGeometry.fromPolygonXY([lake]),)], {"color": "#7fb2e0"}),
        "BARRIERS": (tr("River"), "", [(QgsGeometry.fromPolylineXY(_points(east, _valley(east))),)], water),
    }
    return {name: _layer(folder / f"{name.lower()}.gpkg", *each) for name, each in made.items()} | {"DEM": dem}


def _winding(start: tuple[Any, Any], end: tuple[float, float]) -> list[Any]:
    """Return a way between two places, given in kilometres. It begins a little early, to be sure of a junction."""
    step = np.linspace(-0.01, 1, 61)
    bends = 0.28 * np.sin(5 * np.pi * step) * np.sin(np.pi * step)
    return _points(start[0] + (end[0] - start[0]) * step + bends, start[1] + (end[1] - start[1]) * step + bends / 2)


def _valley(x: Array) -> Array:
    return 6.8 + 0.55 * np.sin(x / 1.7 + 0.9)


def _height(x: Array, y: Array) -> Array:
    """Return metres at kilometres east and north: six peaks with rough flanks, either side of a valley."""
    rng = np.random.default_rng(2019)
    relief = sum(top * np.exp(-((x - east) ** 2 + (y - north) ** 2) / 5) for east, north, top in _PEAKS)
    for wave in np.geomspace(1, 14, 60):
        angle, phase = rng.uniform(0, 2 * np.pi, 2)
        relief = relief + 42 / wave**1.25 * np.sin(wave * (x * np.cos(angle) + y * np.sin(angle)) + phase)
    return (600 + 8 * x + (relief + 200) * (1 - np.exp(-(((y - _valley(x)) / 2) ** 2)))).astype(np.float32)


def _points(x: Array, y: Array) -> list[Any]:
    return [QgsPointXY(_WEST + 1000 * east, _SOUTH + 1000 * north) for east, north in zip(x.round(6), y.round(6))]


def _layer(path: Path, name: str, fields: str, features: Sequence[tuple[Any, ...]], look: dict[str, str]) -> Any:
    """Each feature is a geometry and then its attributes."""
    kind = QgsWkbTypes.displayString(features[0][0].wkbType())
    memory = QgsVectorLayer(f"{kind}?crs={_CRS}" + "".join(f"&field={each}" for each in fields.split()), name, "memory")
    for geometry, *attributes in features:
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
    layer = QgsVectorLayer(str(path), name, "ogr")
    layer.renderer().setSymbol(
        {"Point": QgsMarkerSymbol, "LineString": QgsLineSymbol, "Polygon": QgsFillSymbol}[kind].createSimple(look)
    )
    return layer
