"""The look of the raster outputs, and of the roads on a plan. `solver/output/styles.py` has the other outputs'."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..processing_provider.files import set_style
from ..processing_provider.text import tr
from ..solver.output import qml
from ..solver.output.palette import time_colour
from ..solver.output.qml import Category

_CLASS_FIELDS = "highway", "fclass"  # of OpenStreetMap, and of Geofabrik's shapefiles
_MAIN_ROADS = "'motorway', 'trunk', 'primary', 'secondary'"
_TRAILS = "'path', 'track', 'footway', 'steps', 'cycleway', 'bridleway', 'pedestrian'"
_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0  # of a raster's highest value, where its ramp has a colour
_RASTER_OPACITY = 0.7


def style_roads(layer: Any) -> None:
    """Draw roads thin and grey, so that they show the way without hiding the times."""

    def line(colour: str, width: float) -> list[str]:
        return [qml.part("SimpleLine", line_color=colour, line_width=width, capstyle="round", joinstyle="round")]

    field = next((name for name in _CLASS_FIELDS if layer.fields().lookupField(name) >= 0), None)
    if field is None:
        renderer = qml.single("line", line("60,60,60,220", 0.18))
    else:
        rules = [
            Category(f'"{field}" IN ({_MAIN_ROADS})', tr("Main road"), line("60,60,60,220", 0.28)),
            Category(f'"{field}" NOT IN ({_MAIN_ROADS}, {_TRAILS})', tr("Other road"), line("70,70,70,170", 0.14)),
            Category(f'"{field}" IN ({_TRAILS})', tr("Trail"), line("110,80,50,120", 0.1)),
        ]
        renderer = qml.ruled("line", rules)
    set_style(layer, qml.document(renderer))


def _style_times(layer: Any) -> None:
    colours = [QColor(time_colour(share)) for share in _SHARES]
    _style_raster(layer, colours, tr("{value:.4g} min"))


def _style_speeds(layer: Any) -> None:
    """Slow ground has the colour of a long time."""
    colours = [QColor(time_colour(1 - share)) for share in _SHARES]
    _style_raster(layer, colours, tr("{value:.4g} km/h"))


def _style_raster(layer: Any, colours: list[Any], label: str) -> None:
    """`label` is the template of a value in the legend."""
    top = layer.dataProvider().bandStatistics(1).maximumValue
    top = top if top > 0 else 1.0  # a raster may be empty, as the backup time of a single site is
    shader = QgsRasterShader(0, top)
    shader.setRasterShaderFunction(_ramp(colours, top, label))
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(top)
    renderer.setOpacity(_RASTER_OPACITY)
    layer.setRenderer(renderer)


def _ramp(colours: list[Any], top: float, label: str) -> Any:
    inner_stops = [QgsGradientStop(share, colour) for share, colour in zip(_SHARES[1:-1], colours[1:-1])]
    gradient = QgsGradientColorRamp(colours[0], colours[-1], discrete=False, stops=inner_stops)
    ramp = QgsColorRampShader(0, top, gradient)
    items = []
    for share, colour in zip(_SHARES, colours):
        value = share * top
        items.append(QgsColorRampShader.ColorRampItem(value, colour, label.format(value=value)))
    ramp.setColorRampItemList(items)
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(label.format(value=0))
    legend.setMaximumLabel(label.format(value=top))
    ramp.setLegendSettings(legend)
    return ramp


RASTER_STYLES: dict[str, Callable[[Any], None]] = {
    "TIME": _style_times,
    "BACKUP_TIME": _style_times,
    "OUTPUT": _style_speeds,
}
