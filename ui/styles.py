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

_MAIN_ROADS = "'motorway', 'trunk', 'primary', 'secondary'"
_TRAILS = "'path', 'track', 'footway', 'steps', 'cycleway', 'bridleway', 'pedestrian'"


def style_roads(layer: Any) -> None:
    """Draw roads thin and grey, so that they show the way without hiding the times."""

    def line(colour: str, width: float) -> list[str]:
        return [qml.part("SimpleLine", line_color=colour, line_width=width, capstyle="round", joinstyle="round")]

    field = next((name for name in ("highway", "fclass") if layer.fields().lookupField(name) >= 0), None)
    rules = [
        (f'"{field}" IN ({_MAIN_ROADS})', tr("Main road"), line("60,60,60,220", 0.28)),
        (f'"{field}" NOT IN ({_MAIN_ROADS}, {_TRAILS})', tr("Other road"), line("70,70,70,170", 0.14)),
        (f'"{field}" IN ({_TRAILS})', tr("Trail"), line("110,80,50,120", 0.1)),
    ]
    set_style(
        layer, qml.document(qml.ruled("line", rules) if field else qml.single("line", line("60,60,60,220", 0.18)))
    )


def _ramp(layer: Any, unit: str, reverse: bool = False) -> None:
    top = layer.dataProvider().bandStatistics(1).maximumValue
    top = top if top > 0 else 1.0  # a raster may be empty, as the backup time of a single site is
    shares = [step / 4 for step in range(5)]
    colours = [QColor(time_colour(1 - share if reverse else share)) for share in shares]
    stops = [QgsGradientStop(share, colour) for share, colour in zip(shares[1:-1], colours[1:-1])]
    ramp = QgsColorRampShader(0, top, QgsGradientColorRamp(colours[0], colours[-1], False, stops))
    items = zip(shares, colours)
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(s * top, c, f"{s * top:.4g} {unit}") for s, c in items])
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"0 {unit}")
    legend.setMaximumLabel(f"{top:.4g} {unit}")
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(0, top)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(top)
    renderer.setOpacity(0.7)
    layer.setRenderer(renderer)


RASTER_STYLES: dict[str, Callable[[Any], None]] = {
    "TIME": lambda layer: _ramp(layer, tr("min")),
    "BACKUP_TIME": lambda layer: _ramp(layer, tr("min")),
    "OUTPUT": lambda layer: _ramp(layer, tr("km/h"), reverse=True),
}
