"""The handout as a print layout. Positions and sizes are millimetres."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsScaleBarSettings,
    QgsTableCell,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QLocale, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...processing_provider.text import tr
from ...solver.spec.handout import MEANING, TALL_FROM
from .stored_plan import StoredPlan

_LETTER_COUNTRIES = "US", "CA", "MX", "PH", "CL", "CO"
# What fits on both A4 and Letter
_LEFT, _TOP, _WIDTH, _BOTTOM = 12.0, 12.0, 186.0, 267.0
_TEXT_LINE = 3.2
_ROW = 4.7
_GAP = 3.0
_LEGEND_WIDTH = 40.0
_TALL_MAP_WIDTH = 88.0
_LETTER_MM = 0.2  # the usual width of a letter, for each point of its size
_MOST_SITES = {False: 12, True: 16}  # by whether the map is tall


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


def make_layout(project: Any, plan: StoredPlan, nodes: dict[str, Any]) -> Any:
    """Add the layout to the project. `nodes` are the plan's layers in the layer tree, by output name."""
    layout = QgsPrintLayout(project)
    handout = plan.handout
    layout.initializeDefaults()
    names = (f"{plan.name} ({number})" if number > 1 else plan.name for number in itertools.count(1))
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))
    letter = QLocale.system().name().partition("_")[2] in _LETTER_COUNTRIES
    layout.pageCollection().page(0).setPageSize("Letter" if letter else "A4")
    shown = {
        name: node.layer() for name, node in nodes.items() if node.itemVisibilityChecked() and node.layer().isSpatial()
    }
    crs, extent = _frame(
        project, [node.layer() for name, node in nodes.items() if name not in ("ROADS", "DEMAND_TIMES", "CURVE")]
    )
    tall = extent.height() > TALL_FROM * extent.width()

    top = _label(layout, handout.title, _TOP, 10, colour="#555555")
    top = _label(layout, " ".join(handout.headline), top, 13, bold=True) + _GAP
    top = _table(layout, handout.comparison(), _LEFT, top, _WIDTH, [0.36], 1) + _GAP
    cautions = handout.first_cautions()
    remark = "\n".join([*[tr("Check before you decide:")] * bool(cautions), *cautions, MEANING])
    bottom = _BOTTOM - _text_height(remark, 8)
    _label(layout, remark, bottom, 8)
    sites = handout.site_table(_MOST_SITES[tall])
    if tall:
        left = _LEFT + _TALL_MAP_WIDTH + _GAP
        narrow = [[number, f"{place}\n{position}".strip(), served] for number, _, place, position, served in sites]
        below = _table(layout, narrow, left, top, _LEFT + _WIDTH - left, [0.09, 0.64], 2) + _GAP
        picture = _Box(_LEFT, top, _TALL_MAP_WIDTH, bottom - _GAP - top)
        key = _Box(left, below, _LEFT + _WIDTH - left, bottom - below)
    else:
        bottom -= len(sites) * _ROW + _GAP
        _table(layout, sites, _LEFT, bottom, _WIDTH, [0.06, 0.1, 0.46, 0.22], 4)
        picture = _Box(_LEFT, top, _WIDTH - _LEGEND_WIDTH, bottom - _GAP - top)
        key = _Box(_LEFT + picture.width, top, _LEGEND_WIDTH, picture.height)
    drawn = _map(layout, list(shown.values()), crs, extent, picture)
    _legend(layout, drawn, shown, key, 3 if tall else 1)
    project.layoutManager().addLayout(layout)
    return layout


def _frame(project: Any, layers: Sequence[Any]) -> tuple[Any, Any]:
    """Return a CRS that keeps shapes true, and the layers' extent in it."""

    def extent_in(crs: Any) -> Any:
        whole, *others = (
            QgsCoordinateTransform(layer.crs(), crs, project).transformBoundingBox(layer.extent()) for layer in layers
        )
        for other in others:
            whole.combineExtentWith(other)
        return whole

    crs = project.crs() if project.crs().isValid() else layers[0].crs()
    if crs.isGeographic():
        middle = extent_in(QgsCoordinateReferenceSystem("EPSG:4326")).center()
        zone = int((middle.x() + 180) // 6) % 60 + 1
        crs = QgsCoordinateReferenceSystem(f"EPSG:{(32600 if middle.y() >= 0 else 32700) + zone}")
    return crs, extent_in(crs)


def _place(layout: Any, item: Any, name: str, box: _Box) -> None:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptSetSceneRect(QRectF(*box))


def _font(points: float, bold: bool = False) -> Any:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _format(points: float, bold: bool = False, colour: str = "#222222") -> Any:
    text = QgsTextFormat()
    text.setFont(_font(points, bold))
    text.setSize(points)
    text.setNamedStyle("Bold" if bold else "")
    text.setColor(QColor(colour))
    return text


def _text_height(text: str, points: float) -> float:
    lines = sum(len(line) * points * _LETTER_MM // _WIDTH + 1 for line in text.splitlines())
    return lines * points * 0.45 + bool(lines)


def _label(layout: Any, text: str, top: float, points: float, bold: bool = False, colour: str = "#222222") -> float:
    """Return where it ends."""
    label = QgsLayoutItemLabel(layout)
    height = _text_height(text, points * (1.1 if bold else 1))
    text = text.replace("[%", "[\u200b%")  # a label would run a user's [% … %] as an expression
    label.setText(text.replace(" %", "\u00a0%"))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(_format(points, bold, colour))
    else:
        label.setFont(_font(points, bold))
        label.setFontColor(QColor(colour))
    _place(layout, label, text.splitlines()[0][:30], _Box(_LEFT, top, _WIDTH, height))
    return top + height


def _table(
    layout: Any, rows: list[list[str]], left: float, top: float, width: float, shares: list[float], texts: int
) -> float:
    """The first columns take these shares of the width, and `texts` of them are set left. Return where it ends."""
    table = QgsLayoutItemManualTable.create(layout)
    others = len(rows[0]) - len(shares)
    widths = [share * width for share in [*shares, *[(1 - sum(shares)) / others] * others]]
    cells = []
    for number, row in enumerate(rows):
        cells.append([QgsTableCell(_cut(text, int(room / (8 * _LETTER_MM)))) for text, room in zip(row, widths)])
        for column, cell in enumerate(cells[-1]):
            cell.setTextFormat(_format(8, bold=not number))
            cell.setHorizontalAlignment(Qt.AlignmentFlag.AlignLeft if column < texts else Qt.AlignmentFlag.AlignRight)
    layout.addMultiFrame(table)
    table.setCellMargin(0.7)
    table.setVerticalGrid(False)
    table.setGridStrokeWidth(0.1)
    table.setGridColor(QColor("#cccccc"))
    table.setContentTextFormat(_format(8))
    table.setTableContents(cells)
    table.setColumnWidths([each - 2 * table.cellMargin() for each in widths])
    heights = [_TEXT_LINE * max(text.count("\n") + 1 for text in row) for row in rows]
    table.setRowHeights(heights)
    frame = QgsLayoutFrame(layout, table)
    height = sum(heights) + len(rows) * (_ROW - _TEXT_LINE) + 1
    table.addFrame(frame)
    frame.attemptSetSceneRect(QRectF(left, top, width, height))
    return float(top + height)


def _cut(text: str, letters: int) -> str:
    return "\n".join(line if len(line) <= letters else line[: letters - 1] + "\u2026" for line in text.split("\n"))


def _map(layout: Any, layers: list[Any], crs: Any, extent: Any, box: _Box) -> Any:
    drawn = QgsLayoutItemMap(layout)
    _place(layout, drawn, tr("Map"), box)
    drawn.setCrs(crs)
    drawn.setLayers(layers)
    drawn.setKeepLayerSet(True)
    extent.scale(1.06)
    drawn.zoomToExtent(extent)
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(drawn)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(12)
    bar.setMaximumBarWidth(30)
    bar.setHeight(1.2)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(_format(7))
    _place(layout, bar, tr("Scale"), _Box(box.left, box.top + box.height - 8, 36, 8))
    return drawn


def _legend(layout: Any, drawn: Any, layers: dict[str, Any], box: _Box, columns: int) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(drawn)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers.values():
        node = root.addLayer(layer)
        if len(layer.renderer().legendSymbolItems()) > 1 or layer.renderer().type() != "singleSymbol":
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    labels = legend.rstyle(QgsLegendStyle.Style.SymbolLabel)
    if hasattr(labels, "setTextFormat"):  # from QGIS 3.30
        labels.setTextFormat(_format(7.5))
    else:
        labels.setFont(_font(7.5))
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.0)
    legend.setSymbolWidth(5)
    legend.setSymbolHeight(3)
    legend.setMaximumSymbolSize(4.5)
    legend.setColumnCount(columns)
    legend.setSplitLayer(True)
    legend.setBackgroundEnabled(False)
    _place(layout, legend, tr("Legend"), box)
