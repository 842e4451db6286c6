"""The items of a print layout. Each can say how much room it needs before it is placed. Sizes are millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsLayoutFrame,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutUtils,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsScaleBarSettings,
    QgsTableCell,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor

from ...processing_provider.text import tr
from ...solver.spec.handout import Table
from .lettering import Lettering

SCALE_BAR_HEIGHT = 8.0
_SCALE_BAR_WIDTH = 42.0
_CELL = Lettering(8)
_HEADER = Lettering(8, bold=True)
_LEGEND = Lettering(7.5)
_CELL_MARGIN = 0.7
_GRID_LINE = 0.1
_BETWEEN_COLUMNS = 2.0
_WIDEST_COLUMN = 0.25  # of a table, for any column but the one that takes the rest of the width
_SPARE = 0.5  # below a text or a table. QGIS drops a last row that does not fit whole
_AROUND_A_PLAN = 1.06  # the map's extent over the plan's


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Paragraph:
    """QGIS wraps it, so that the user can still edit it as one text."""

    def __init__(self, name: str, text: str, lettering: Lettering, width: float) -> None:
        text = text.replace("[%", "[\u200b%")  # a label would run a user's [% … %] as an expression
        text = text.replace(" %", "\u00a0%")
        self._name = name
        self._text = lettering.with_long_words_split(text, width)
        self._lettering = lettering
        self._width = width
        self.height = len(lettering.lines(self._text, width)) * lettering.line_height + _SPARE

    def add_to(self, layout: Any, left: float, top: float) -> None:
        label = QgsLayoutItemLabel(layout)
        label.setText(self._text)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24
            label.setTextFormat(self._lettering.text_format())
        else:
            label.setFont(self._lettering.font())
            label.setFontColor(QColor(self._lettering.colour))
        _place(layout, label, self._name, Box(left, top, self._width, self.height))


class Grid:
    """A table. The column numbered `stretched` takes the width that the others leave. Those after it are set right."""

    def __init__(self, name: str, rows: Table, width: float, stretched: int) -> None:
        self._name = name
        self._width = width
        self._stretched = stretched
        letterings = [_HEADER] + [_CELL] * (len(rows) - 1)
        self._text_widths = _text_widths(rows, letterings, width, stretched)
        self._rows = []
        self._row_heights = []
        for row, lettering in zip(rows, letterings):
            cells = [lettering.lines(text, room) for text, room in zip(row, self._text_widths)]
            self._rows.append(["\n".join(lines) for lines in cells])
            self._row_heights.append(max(map(len, cells)) * lettering.line_height)
        self.height = sum(self._row_heights) + len(rows) * (2 * _CELL_MARGIN + _GRID_LINE) + _SPARE

    def add_to(self, layout: Any, left: float, top: float) -> None:
        table = QgsLayoutItemManualTable.create(layout)
        layout.addMultiFrame(table)
        table.setCellMargin(_CELL_MARGIN)
        table.setVerticalGrid(False)
        table.setGridStrokeWidth(_GRID_LINE)
        table.setGridColor(QColor("#cccccc"))
        table.setContentTextFormat(_CELL.text_format())
        header, *body = self._rows
        table.setTableContents([self._cells(header, _HEADER), *(self._cells(row, _CELL) for row in body)])
        table.setColumnWidths([width + _BETWEEN_COLUMNS for width in self._text_widths])
        table.setRowHeights(self._row_heights)
        frame = QgsLayoutFrame(layout, table)
        table.addFrame(frame)
        frame.setId(self._name)
        frame.attemptSetSceneRect(QRectF(left, top, self._width, self.height))

    def _cells(self, row: list[str], lettering: Lettering) -> list[Any]:
        cells = []
        for column, text in enumerate(row):
            cell = QgsTableCell(text)
            cell.setTextFormat(lettering.text_format())
            is_number = column > self._stretched
            cell.setHorizontalAlignment(Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignLeft)
            cells.append(cell)
        return cells


def _text_widths(rows: Table, letterings: list[Lettering], width: float, stretched: int) -> list[float]:
    """Return the room for text in each column."""
    widths = []
    for column in zip(*rows):
        needed = max(lettering.width(text) for text, lettering in zip(column, letterings))
        widths.append(min(needed, _WIDEST_COLUMN * width))
    padding = len(widths) * (2 * _CELL_MARGIN + _BETWEEN_COLUMNS)
    others = sum(widths) - widths[stretched]
    widths[stretched] = width - padding - others
    return widths


class Legend:
    """QGIS makes a legend as large as its content when it draws it, whatever size it was given."""

    def __init__(self, layout: Any, layers: Sequence[Any]) -> None:
        self._layout = layout
        self._item = QgsLayoutItemLegend(layout)
        self._list(layers)
        labels = self._item.rstyle(QgsLegendStyle.Style.SymbolLabel)
        if hasattr(labels, "setTextFormat"):  # from QGIS 3.30
            labels.setTextFormat(_LEGEND.text_format())
        else:
            labels.setFont(_LEGEND.font())
        self._item.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.0)
        self._item.setSymbolWidth(5)
        self._item.setSymbolHeight(3)
        self._item.setMaximumSymbolSize(4.5)
        self._item.setBoxSpace(0.5)
        self._item.setSplitLayer(True)
        self._item.setBackgroundEnabled(False)

    def size_in(self, columns: int) -> tuple[float, float]:
        """Set it in so many columns, and return its width and its height."""
        self._item.setColumnCount(columns)
        context = QgsLayoutUtils.createRenderContextForLayout(self._layout, None)
        size = QgsLegendRenderer(self._item.model(), self._item.legendSettings()).minimumSize(context)
        return size.width() + _SPARE, size.height() + _SPARE

    def add_to(self, drawn: Any, box: Box) -> None:
        self._item.setLinkedMap(drawn)
        _place(self._layout, self._item, tr("Legend"), box)

    def _list(self, layers: Sequence[Any]) -> None:
        self._item.setAutoUpdateModel(False)
        root = self._item.model().rootGroup()
        root.removeAllChildren()
        for layer in layers:
            node = root.addLayer(layer)
            renderer = layer.renderer()
            if renderer is not None and renderer.type() != "singleSymbol":  # its entries need no heading
                QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)


def add_map(layout: Any, layers: Sequence[Any], crs: Any, extent: Any, box: Box) -> Any:
    """Fill the box with a map and, below it, a scale bar. Return the map."""
    map_box = box._replace(height=box.height - SCALE_BAR_HEIGHT)
    drawn = QgsLayoutItemMap(layout)
    _place(layout, drawn, tr("Map"), map_box)
    drawn.setCrs(crs)
    drawn.setLayers(layers)
    drawn.setKeepLayerSet(True)
    drawn.zoomToExtent(extent.scaled(_AROUND_A_PLAN))
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(drawn)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel(tr("km"))
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(12)
    bar.setMaximumBarWidth(30)
    bar.setHeight(1.2)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(Lettering(7).text_format())
    _place(layout, bar, tr("Scale"), Box(box.left, map_box.bottom, _SCALE_BAR_WIDTH, SCALE_BAR_HEIGHT))
    return drawn


def _place(layout: Any, item: Any, name: str, box: Box) -> None:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptSetSceneRect(QRectF(*box))
