"""The look of each output layer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsFontMarkerSymbolLayer,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsLineSymbol,
    QgsLineSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
)
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QFont

from ..processing_provider.text import tr
from ..solver.output.palette import BEYOND_COLOUR, ROLE_COLOURS, WITHIN_COLOUR, time_colour

_SHAPES = {"new": ("circle", 5.6), "existing": ("square", 5.0), "reserve": ("diamond", 7.2), "double": ("diamond", 7.2)}


def _values(layer: Any, field: str) -> list[Any]:
    return sorted(layer.uniqueValues(layer.fields().lookupField(field)))


def _translucent(colour: str, alpha: int) -> str:
    return ",".join(str(part) for part in (*QColor(colour).getRgb()[:3], alpha))


def _by_role(layer: Any, symbol: Callable[[str], Any], label: str) -> None:
    names = {"new": tr("New"), "existing": tr("Existing"), "reserve": tr("Reserve"), "double": tr("Second")}
    roles = [role for role in names if role in _values(layer, "role")]
    categories = [QgsRendererCategory(role, symbol(role), names[role] + label) for role in roles]
    layer.setRenderer(QgsCategorizedSymbolRenderer("role", categories))


def _sites(layer: Any) -> None:
    def marker(role: str) -> Any:
        shape, size = _SHAPES[role]
        look = {"name": shape, "size": str(size), "color": ROLE_COLOURS[role]}
        symbol = QgsMarkerSymbol.createSimple({**look, "outline_color": "white", "outline_width": "0.4"})
        # The number is part of the marker, so no label placement can ever drop it.
        number = QgsFontMarkerSymbolLayer(QFont().family(), " ", 3.0, QColor("white"))
        number.setFontStyle("Bold")
        number.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyCharacter, QgsProperty.fromField("site_id"))
        number.setOffset(QPointF(0, -0.35))
        symbol.appendSymbolLayer(number)
        return symbol

    _by_role(layer, marker, "")


def _isochrones(layer: Any, width: float) -> None:
    def fill(role: str) -> Any:
        # Only the outer edge is drawn in full, or every lake would wear a ring.
        colour = ROLE_COLOURS[role]
        look = {"color": _translucent(colour, 10), "outline_color": colour, "outline_width": "0.1"}
        symbol, edge = QgsFillSymbol.createSimple(look), QgsSimpleLineSymbolLayer(QColor(colour), width)
        edge.setRingFilter(QgsLineSymbolLayer.RenderRingFilter.ExteriorRingOnly)
        symbol.appendSymbolLayer(edge)
        return symbol

    _by_role(layer, fill, "".join(f", {minutes:.4g} {tr('min')}" for minutes in _values(layer, "minutes")[:1]))


def _bands(layer: Any) -> None:
    bands = list(zip(_values(layer, "from_min"), _values(layer, "to_min")))
    categories = []
    for index, (start, end) in enumerate(bands):
        colour = time_colour(index / max(len(bands) - 1, 1))
        symbol = QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"})
        categories.append(QgsRendererCategory(end, symbol, f"{start:g}\u2013{end:g} {tr('min')}"))
    layer.setRenderer(QgsCategorizedSymbolRenderer("to_min", categories))
    layer.setOpacity(0.65)


def _fill(layer: Any, colour: str, outline: str, width: float = 0.2, style: str = "solid") -> None:
    look = {
        "color": colour,
        "style": style,
        "outline_color": outline,
        "outline_width": str(width),
        "joinstyle": "round",
    }
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def _closed(layer: Any) -> None:
    look = {"name": "cross2", "size": "4.5", "outline_color": ROLE_COLOURS["existing"], "outline_width": "1.1"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


def _demand(layer: Any) -> None:
    """Mark each place as within the target or beyond it."""
    kinds = [(1, WITHIN_COLOUR, tr("Within the target")), (0, BEYOND_COLOUR, tr("Beyond the target"))]
    categories = []
    for value, colour, label in (
        kinds
        if set(layer.uniqueValues(layer.fields().lookupField("within"))) & {0, 1}
        else [("", "#555555", tr("Places"))]
    ):
        symbol = QgsSymbol.defaultSymbol(layer.geometryType()) or QgsMarkerSymbol()
        symbol.setColor(QColor(colour))
        if isinstance(symbol, QgsMarkerSymbol):
            symbol.setSize(2.4)
            symbol.symbolLayer(0).setStrokeColor(QColor("white"))
        elif isinstance(symbol, QgsFillSymbol):
            symbol.setOpacity(0.5)
        categories.append(QgsRendererCategory(value, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("within", categories))


def _routes(layer: Any) -> None:
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": "1.1", "capstyle": "round", "joinstyle": "round"})
    core = QgsLineSymbol.createSimple({"color": "#b2182b", "width": "0.55", "capstyle": "round", "joinstyle": "round"})
    symbol.appendSymbolLayer(core.symbolLayer(0).clone())
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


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


# By output name, from the top of the map down.
STYLES: dict[str, Callable[[Any], None]] = {
    "SECOND_SITES": _sites,
    "SITES": _sites,
    "CLOSED_SITES": _closed,
    "DEMAND_TIMES": _demand,
    "WORST_ROUTES": _routes,
    "SECOND_ISOCHRONES": lambda layer: _isochrones(layer, 0.8),
    "ISOCHRONES": lambda layer: _isochrones(layer, 0.3),
    "SERVICE_AREAS": lambda layer: _fill(layer, "white", "#333333", 0.4, "no"),
    "UNREACHED": lambda layer: _fill(layer, "#333333", "#333333", style="b_diagonal"),
    "EXCLUSION": lambda layer: _fill(layer, "110,110,110,150", "#555555"),
    "SINGLE_COVER": lambda layer: _fill(layer, "170,51,119,110", "170,51,119,0", style="dense7"),
    "BANDS": _bands,
    "TIME": lambda layer: _ramp(layer, tr("min")),
    "BACKUP_TIME": lambda layer: _ramp(layer, tr("min")),
    "OUTPUT": lambda layer: _ramp(layer, tr("km/h"), reverse=True),
}
