"""The map tool with which sites are dragged, added and closed."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsDistanceArea, QgsPointXY
from qgis.gui import QgsMapTool, QgsVertexMarker
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QKeySequence

from ...solver.output.palette import ROLE_COLOURS
from ...solver.spec.roles import Role
from .controller import Controller

MOVE = "move"
ADD = "add"
CLOSE = "close"
_GRAB_PIXELS = 14  # a press this near a site picks it up
_SNAP_PIXELS = 12  # a dropped site may jump this far to a road
_DRAG_PIXELS = 4  # a shorter movement is a click
_RING_PIXELS = 32  # the width of the circle around a chosen site


class _Press(NamedTuple):
    """The left mouse button is down."""

    pixel: Any
    site: int | None  # the position in the list of the site under it


class SiteTool(QgsMapTool):
    """Sites that the user has chosen are circled while the panel is open."""

    def __init__(self, canvas: Any, controller: Controller) -> None:
        super().__init__(canvas)
        self._controller = controller
        self.mode = MOVE
        self._panel_open = True
        self._rings: list[Any] = []
        self._press: _Press | None = None
        canvas.destinationCrsChanged.connect(self.show_rings)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def activate(self) -> None:
        super().activate()
        # While a button is down, the canvas gives no key to its tool. It only sends this signal.
        self.canvas().keyPressed.connect(self._let_go_on_escape)

    def deactivate(self) -> None:
        with contextlib.suppress(TypeError):  # QGIS may deactivate a tool twice
            self.canvas().keyPressed.disconnect(self._let_go_on_escape)
        self._let_go()
        super().deactivate()

    def set_panel_open(self, is_open: bool) -> None:
        self._panel_open = is_open
        if not is_open:
            self.canvas().unsetMapTool(self)
        self._let_go()

    def show_rings(self) -> None:
        held = self._held_site()
        if held is not None and held >= len(self._places()):  # a new plan has come, with fewer sites
            self._press = None
        self._draw(self._chosen() if self._panel_open else [])

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press = _Press(event.pos(), self._site_at(event.pos()))
        else:
            self._let_go()

    def canvasMoveEvent(self, event: Any) -> None:
        held = self._held_site()
        if held is not None and self.mode == MOVE:
            self._draw([*self._chosen(but=held), event.mapPoint()])

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._press is not None and event.button() == Qt.MouseButton.LeftButton:
            with contextlib.suppress(QgsCsException):  # dropped outside the Earth, so the site stays where it was
                self._finish(self._press, event)
        self._let_go()

    def keyPressEvent(self, event: Any) -> None:
        if event.matches(QKeySequence.StandardKey.Undo):
            self._controller.undo()
        elif event.matches(QKeySequence.StandardKey.Redo):
            self._controller.redo()

    def _finish(self, press: _Press, release: Any) -> None:
        controller = self._controller
        sites = controller.arrangement
        plan = controller.plans.shown
        if sites is None or plan is None:
            return
        if self.mode == ADD:
            role = controller.questions[plan.question].placed_role
            controller.try_out(sites.added(role, *self._dropped(release)))
        elif press.site is None:
            return
        elif self.mode == CLOSE:
            controller.try_out(sites.closed(press.site))
        elif (release.pos() - press.pixel).manhattanLength() < _DRAG_PIXELS:
            controller.mark(sites.toggled(press.site))
        else:
            controller.try_out(sites.moved(press.site, *self._dropped(release)))

    def _held_site(self) -> int | None:
        return None if self._press is None else self._press.site

    def _let_go(self) -> None:
        self._press = None
        self.show_rings()

    def _let_go_on_escape(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._let_go()

    def _to_map(self) -> Any:
        sites = self._controller.arrangement
        wkt = sites.template.crs if sites else None
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt or "")
        return QgsCoordinateTransform(crs, self.canvas().mapSettings().destinationCrs(), self._controller.project)

    def _places(self) -> list[Any]:
        """Return where the sites are, in the map's CRS."""
        sites = self._controller.arrangement
        if sites is None:
            return []
        to_map = self._to_map()
        try:
            return [to_map.transform(QgsPointXY(site.x, site.y)) for site in sites.sites]
        except QgsCsException:
            return []

    def _chosen(self, but: int | None = None) -> list[Any]:
        sites = self._controller.arrangement.sites if self._controller.arrangement else ()
        return [place for index, place in enumerate(self._places()) if sites[index].by_hand and index != but]

    def _site_at(self, pixel: Any) -> int | None:
        to_pixels = self.canvas().getCoordinateTransform()
        spots = [to_pixels.transform(place) for place in self._places()]
        distances = [math.hypot(spot.x() - pixel.x(), spot.y() - pixel.y()) for spot in spots]
        least = min(distances, default=math.inf)
        return distances.index(least) if least <= _GRAB_PIXELS else None

    def _dropped(self, event: Any) -> tuple[float, float, float]:
        """Return the place in the sites' CRS, and how many metres the site may jump from there."""
        to_map = self._to_map()
        here = event.mapPoint()
        back = QgsCoordinateTransform(to_map.destinationCrs(), to_map.sourceCrs(), self._controller.project)
        ruler = QgsDistanceArea()
        if to_map.destinationCrs().isValid():
            ruler.setSourceCrs(to_map.destinationCrs(), self._controller.project.transformContext())
            ruler.setEllipsoid("WGS84")
        beside = QgsPointXY(here.x() + _SNAP_PIXELS * self.canvas().mapUnitsPerPixel(), here.y())
        place = back.transform(here)
        return place.x(), place.y(), ruler.measureLine(here, beside)

    def _draw(self, places: list[Any]) -> None:
        while len(self._rings) > len(places):
            self.canvas().scene().removeItem(self._rings.pop())
        while len(self._rings) < len(places):
            ring = QgsVertexMarker(self.canvas())
            ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            ring.setIconSize(_RING_PIXELS)
            ring.setPenWidth(3)
            ring.setColor(QColor(ROLE_COLOURS[Role.NEW]))
            self._rings.append(ring)
        for ring, place in zip(self._rings, places):
            ring.setCenter(place)
