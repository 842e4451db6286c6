"""A small, invented highland, generated on the spot for a first run."""

from __future__ import annotations

import tempfile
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
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..processing_provider.text import tr
from ..solver import RasterData, write_raster
from ..solver.base.arrays import Array

_CRS, _WEST, _SOUTH = "EPSG:32628", 500_000.0, 5_500_000.0  # open sea, so that nobody takes it for a real place
_CELL_M, _ROWS, _COLUMNS = 70.0, 200, 260
_PEAKS = (4.2, 10.2, 950), (8.6, 11.0, 700), (13.6, 10.4, 1100), (4.8, 3.0, 800), (9.8, 2.6, 1000), (14.6, 3.6, 650)
_LAKE = 11.2, 7.75


def load_example(canvas: Any) -> dict[str, Any]:
    """Add the example to the project in a group of its own, and return the parameters for a run on it."""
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
    return {**layers, "COUNT": 4, "BASE_SPEED": 3}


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

    turn, east, step = np.linspace(0, 2 * np.pi, 121), np.linspace(0.2, 18, 150), np.linspace(0, 1, 60)
    reach = 1 + 0.07 * np.sin(3 * turn + 1) + 0.04 * np.sin(7 * turn)
    area = _points(9.1 + 7.6 * reach * np.cos(turn), 7 + 5.6 * reach * np.sin(turn))
    lake = _points(_LAKE[0] + 1.0 * reach * np.cos(turn), _LAKE[1] + 0.5 * reach * np.sin(turn))
    roads = [(QgsGeometry.fromPolylineXY(_points(east, _valley(east) - 0.3)), "secondary")]
    for start, (end_x, end_y) in ((6.2, (6.4, 12.2)), (7.4, (7.2, 1.8)), (13.2, (12.4, 2.0)), (15.0, (15.6, 9.8))):
        foot = _valley(np.array(start)) - 0.3
        path = _points(start + (end_x - start) * step + 0.25 * np.sin(11 * step), foot + (end_y - foot) * step)
        roads.append((QgsGeometry.fromPolylineXY(path), "path"))
    river = QgsGeometry.fromPolylineXY(_points(east, _valley(east)))
    outline = {"style": "no", "outline_color": "#222222", "outline_width": "0.5"}
    return {
        "AREA": _layer(folder / "park.gpkg", tr("Park"), [(QgsGeometry.fromPolygonXY([area]), "")], outline),
        "ROADS": _layer(folder / "roads.gpkg", tr("Road and trails"), roads, {"color": "#6b4a2b", "width": "0.5"}),
        "OBSTACLES": _layer(
            folder / "lake.gpkg", tr("Lake"), [(QgsGeometry.fromPolygonXY([lake]), "")], {"color": "#7fb2e0"}
        ),
        "BARRIERS": _layer(folder / "river.gpkg", tr("River"), [(river, "")], {"color": "#3f7fc0", "width": "0.5"}),
        "DEM": dem,
    }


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


def _layer(path: Path, name: str, features: list[tuple[Any, str]], look: dict[str, str]) -> Any:
    polygons = features[0][0].area() > 0
    field = "&field=highway:string" if features[0][1] else ""
    memory = QgsVectorLayer(f"{'Polygon' if polygons else 'LineString'}?crs={_CRS}{field}", name, "memory")
    for geometry, kind in features:
        feature = QgsFeature(memory.fields())
        feature.setGeometry(geometry)
        feature.setAttributes([kind] if field else [])
        memory.dataProvider().addFeature(feature)
    options = QgsVectorFileWriter.SaveVectorOptions()
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        memory, str(path), memory.transformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(message)
    layer = QgsVectorLayer(str(path), name, "ogr")
    layer.renderer().setSymbol((QgsFillSymbol if polygons else QgsLineSymbol).createSimple(look))
    return layer
