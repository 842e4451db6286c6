"""The handout as a print layout: what goes where on the page. Positions and sizes are millimetres.

The answer and its figures fill the page from the top, and the cautions from the bottom. The map, the legend and the
table of sites share the room between them. All is measured before it is placed, so nothing is cut or overprinted.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayoutItemPage,
    QgsLayoutSize,
    QgsPrintLayout,
)
from qgis.PyQt.QtCore import QLocale

from ...processing_provider.text import tr
from ...solver.spec.handout import MEANING, TALL_FROM, Handout
from .layout_items import SCALE_BAR_HEIGHT, Box, Grid, Legend, Paragraph, add_map
from .lettering import Lettering
from .stored_plan import StoredPlan

_LETTER_COUNTRIES = "US", "CA", "MX", "PH", "CL", "CO"
_PAGE = Box(left=12.0, top=12.0, width=186.0, height=255.0)  # what fits on both A4 and Letter
_GAP = 3.0  # between the parts of the page
_PARAGRAPH_GAP = 1.0
_TALL_MAP_WIDTH = 88.0
_LEAST_MAP_HEIGHT = 70.0  # of a map that shows a narrow strip, if the page has the room
_SITES_SHARE = 0.45  # of the height that they share with a wide map, at most
_WIDEST_LEGEND = 75.0  # beside a wide map
_MOST_LEGEND_COLUMNS = 6
_MOST_SITES = 40  # rows that are tried; a page has no room for more
_AROUND_A_POINT = 1000.0  # metres of ground
_NOT_FRAMED = "ROADS", "DEMAND_TIMES"  # these may reach far beyond the plan

_TITLE = Lettering(10, colour="#555555")
_ANSWER = Lettering(13, bold=True)
_PROOF = Lettering(9.5)
_CAUTION_TITLE = Lettering(8, bold=True)
_CAUTION = Lettering(8)
_SMALL_PRINT = Lettering(8, colour="#555555")


class _View(NamedTuple):
    """What the map shows."""

    layers: list[Any]
    crs: Any
    extent: Any


def make_layout(project: Any, plan: StoredPlan, nodes: dict[str, Any]) -> Any:
    """Add the layout to the project. `nodes` are the plan's layers in the layer tree, by output name."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_free_name(project, plan.name))
    country = QLocale.system().name().partition("_")[2]
    layout.pageCollection().page(0).setPageSize("Letter" if country in _LETTER_COUNTRIES else "A4")
    handout = plan.handout
    top = _add_answer(layout, handout) + _GAP
    bottom = _add_cautions(layout, handout) - _GAP
    room = Box(_PAGE.left, top, _PAGE.width, bottom - top)
    view = _view(project, nodes)
    if view is None:
        _fill_without_map(layout, handout, room)
    elif view.extent.height() > TALL_FROM * view.extent.width():
        _fill_with_tall_map(layout, handout, view, room)
    else:
        _fill_with_wide_map(layout, handout, view, room)
    project.layoutManager().addLayout(layout)
    return layout


def _free_name(project: Any, wanted: str) -> str:
    numbered = (f"{wanted} ({number})" for number in itertools.count(2))
    names = itertools.chain([wanted], numbered)
    return next(name for name in names if project.layoutManager().layoutByName(name) is None)


def _add_answer(layout: Any, handout: Handout) -> float:
    """Return where it ends."""
    answer, *others = handout.headline
    parts: list[Paragraph | Grid] = [
        Paragraph(tr("Question"), handout.title, _TITLE, _PAGE.width),
        Paragraph(tr("Answer"), answer, _ANSWER, _PAGE.width),
    ]
    if others:
        parts.append(Paragraph(tr("More about the answer"), "\n".join(others), _PROOF, _PAGE.width))
    parts.append(Grid(tr("Figures"), handout.comparison(), _PAGE.width, stretched=0))
    top = _PAGE.top
    for part in parts:
        part.add_to(layout, _PAGE.left, top)
        top += part.height + _PARAGRAPH_GAP
    return top


def _add_cautions(layout: Any, handout: Handout) -> float:
    """Return where they begin."""
    parts = []
    if cautions := handout.first_cautions():
        title = tr("Check before you decide")
        parts.append(Paragraph(title, title, _CAUTION_TITLE, _PAGE.width))
        parts.append(Paragraph(tr("Warnings"), "\n".join(cautions), _CAUTION, _PAGE.width))
    parts.append(Paragraph(tr("What the figures mean"), MEANING, _SMALL_PRINT, _PAGE.width))
    top = _PAGE.bottom
    for part in reversed(parts):
        top -= part.height
        part.add_to(layout, _PAGE.left, top)
    return top


def _fill_without_map(layout: Any, handout: Handout, room: Box) -> None:
    text = tr("There is no map, because no layer of this plan is shown in the project.")
    note = Paragraph(tr("Map"), text, _PROOF, room.width)
    note.add_to(layout, room.left, room.top)
    top = room.top + note.height + _GAP
    _most_sites(_wide_site_table, handout, room.width, room.bottom - top).add_to(layout, room.left, top)


def _fill_with_wide_map(layout: Any, handout: Handout, view: _View, room: Box) -> None:
    """The legend stands to the right of the map, and the sites below both."""
    sites = _most_sites(_wide_site_table, handout, room.width, room.height * _SITES_SHARE)
    most_height = room.height - sites.height - _GAP
    legend = Legend(layout, view.layers)
    size = _first_fit(legend, (1, 2, 3), _WIDEST_LEGEND, most_height)
    legend_width, legend_height = size or (0.0, 0.0)
    map_width = room.width - legend_width - _GAP
    map_height = map_width * view.extent.height() / view.extent.width() + SCALE_BAR_HEIGHT
    height = min(max(map_height, legend_height, _LEAST_MAP_HEIGHT), most_height)
    map_box = Box(room.left, room.top, map_width, height)
    sites.add_to(layout, room.left, map_box.bottom + _GAP)
    legend_box = _page_for(legend, layout) if size is None else Box(map_box.right + _GAP, room.top, *size)
    legend.add_to(add_map(layout, view.layers, view.crs, view.extent, map_box), legend_box)


def _fill_with_tall_map(layout: Any, handout: Handout, view: _View, room: Box) -> None:
    """The sites stand to the right of the map, and the legend below them."""
    map_box = room._replace(width=_TALL_MAP_WIDTH)
    left = map_box.right + _GAP
    width = room.right - left
    legend = Legend(layout, view.layers)
    size = _first_fit(legend, (3, 2, 1), width, room.height / 2)
    legend_height = 0.0 if size is None else size[1] + _GAP
    sites = _most_sites(_narrow_site_table, handout, width, room.height - legend_height)
    sites.add_to(layout, left, room.top)
    legend_box = _page_for(legend, layout) if size is None else Box(left, room.top + sites.height + _GAP, *size)
    legend.add_to(add_map(layout, view.layers, view.crs, view.extent, map_box), legend_box)


def _most_sites(table: Callable[[Handout, int, float], Grid], handout: Handout, width: float, height: float) -> Grid:
    """Return the longest table of sites that fits. Its last row says how many are left out."""
    for rows in range(min(len(handout.sites), _MOST_SITES), 1, -1):
        made = table(handout, rows, width)
        if made.height <= height:
            return made
    return table(handout, 1, width)


def _wide_site_table(handout: Handout, rows: int, width: float) -> Grid:
    return Grid(tr("Sites"), handout.site_table(rows), width, stretched=2)


def _narrow_site_table(handout: Handout, rows: int, width: float) -> Grid:
    """Each site has two lines: its number above its status, and its place above its position."""
    narrow = []
    for number, status, place, position, served in handout.site_table(rows):
        narrow.append([f"{number}\n{status}".strip(), f"{place}\n{position}".strip(), served])
    return Grid(tr("Sites"), narrow, width, stretched=1)


def _first_fit(legend: Legend, columns: Sequence[int], width: float, height: float) -> tuple[float, float] | None:
    """Set the legend in the first of these numbers of columns with which it fits, and return its size."""
    for count in columns:
        own_width, own_height = legend.size_in(count)
        if own_width <= width and own_height <= height:
            return own_width, own_height
    return None


def _page_for(legend: Legend, layout: Any) -> Box:
    """Add a page for a legend that is too large for the first, and return its place there."""
    most_first = range(_MOST_LEGEND_COLUMNS, 0, -1)
    width, height = _first_fit(legend, most_first, _PAGE.width, float("inf")) or legend.size_in(1)
    pages = layout.pageCollection()
    paper = pages.page(0).pageSize()
    page = QgsLayoutItemPage(layout)
    page.setPageSize(
        QgsLayoutSize(max(paper.width(), width + 2 * _PAGE.left), max(paper.height(), height + 2 * _PAGE.top))
    )
    pages.addPage(page)
    return Box(_PAGE.left, page.pos().y() + _PAGE.top, width, height)


def _view(project: Any, nodes: dict[str, Any]) -> _View | None:
    """Return None if nothing is left to draw. A map with no layers of its own would show those of other plans."""
    layers = {name: node.layer() for name, node in nodes.items() if _can_be_drawn(node.layer())}
    ticked = [layer for name, layer in layers.items() if nodes[name].itemVisibilityChecked()]
    if not ticked:
        return None
    framed = [layer for name, layer in layers.items() if name not in _NOT_FRAMED] or ticked
    try:
        crs = _true_to_shape(project, framed)
        extent = _extent(project, framed, crs)
    except QgsCsException:  # the project's CRS is for another part of the Earth
        crs = framed[0].crs()
        extent = framed[0].extent()
    if not extent.width() and not extent.height():  # a single site
        extent.grow(_AROUND_A_POINT)
    return _View(ticked, crs, extent)


def _can_be_drawn(layer: Any) -> bool:
    return layer is not None and layer.isValid() and layer.isSpatial()


def _true_to_shape(project: Any, layers: Sequence[Any]) -> Any:
    """Return the project's CRS; or, if that is in degrees, the UTM zone of the layers."""
    crs = project.crs() if project.crs().isValid() else layers[0].crs()
    if not crs.isGeographic():
        return crs
    middle = _extent(project, layers, QgsCoordinateReferenceSystem("EPSG:4326")).center()
    zone = int((middle.x() + 180) // 6) % 60 + 1
    hemisphere = 32600 if middle.y() >= 0 else 32700
    return QgsCoordinateReferenceSystem(f"EPSG:{hemisphere + zone}")


def _extent(project: Any, layers: Sequence[Any], crs: Any) -> Any:
    whole, *others = (
        QgsCoordinateTransform(layer.crs(), crs, project).transformBoundingBox(layer.extent()) for layer in layers
    )
    for other in others:
        whole.combineExtentWith(other)
    return whole
