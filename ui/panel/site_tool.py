"""The map tool with which sites are dragged, added and closed."""

from __future__ import annotations

import math
from typing import Any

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
_GRAB, _SNAP, _CLICK, _RING = 14, 12, 4, 32  # pixels: to pick a site up, to jump to a road, no drag yet, a ring's width


class SiteTool(QgsMapTool):
    """Sites that the user has chosen wear a ring while the panel is open."""

    def __init__(self, canvas: Any, controller: Controller) -> None:
        super().__init__(canvas)
        self._controller = controller
        self.mode = MOVE
        self._panel_open = True
        self._rings: list[Any] = []
        self._held: tuple[int, Any] | None = None  # a site's position in the list, and the pixel that was pressed
        canvas.destinationCrsChanged.connect(self.show_rings)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def deactivate(self) -> None:
        self._let_go()
        super().deactivate()

    def set_panel_open(self, is_open: bool) -> None:
        self._panel_open = is_open
        if not is_open:
            self.canvas().unsetMapTool(self)
        self._let_go()

    def show_rings(self) -> None:
        if self._held and self._held[0] >= len(self._places()):
            self._held = None
        self._draw(self._chosen() if self._panel_open else [])

    def _let_go(self) -> None:
        self._held = None
        self.show_rings()

    def canvasPressEvent(self, event: Any) -> None:
        index = self._site_at(event.pos()) if event.button() == Qt.MouseButton.LeftButton else None
        self._held = None if index is None else (index, event.pos())

    def canvasMoveEvent(self, event: Any) -> None:
        if self._held and self.mode == MOVE:
            self._draw([*self._chosen(but=self._held[0]), event.mapPoint()])

    def canvasReleaseEvent(self, event: Any) -> None:
        controller = self._controller
        sites = self._controller.arrangement
        held = self._held
        plan = controller.plans.shown
        if sites is not None and plan is not None and event.button() == Qt.MouseButton.LeftButton:
            try:
                if self.mode == ADD:
                    role = controller.questions[plan.question].placed_role
                    controller.try_out(sites.added(role, *self._dropped(event)))
                elif held and self.mode == CLOSE:
                    controller.try_out(sites.closed(held[0]))
                elif held and (event.pos() - held[1]).manhattanLength() < _CLICK:
                    controller.mark(sites.toggled(held[0]))
                elif held:
                    controller.try_out(sites.moved(held[0], *self._dropped(event)))
            except QgsCsException:
                pass  # dropped off the Earth, so the site stays where it was
        self._let_go()

    def keyPressEvent(self, event: Any) -> None:
        if event.matches(QKeySequence.StandardKey.Undo):
            self._controller.undo()
        elif event.matches(QKeySequence.StandardKey.Redo):
            self._controller.redo()
        elif event.key() == Qt.Key.Key_Escape:
            self._let_go()

    def _to_map(self) -> Any:
        sites = self._controller.arrangement
        settings = self.canvas().mapSettings()
        crs = (
            QgsCoordinateReferenceSystem.fromWkt(sites.template.crs or "") if sites else QgsCoordinateReferenceSystem()
        )
        return QgsCoordinateTransform(crs, settings.destinationCrs(), self._controller.project)

    def _places(self) -> list[Any]:
        sites = self._controller.arrangement
        to_map = self._to_map()
        try:
            return [to_map.transform(QgsPointXY(site.x, site.y)) for site in sites.sites] if sites else []
        except QgsCsException:
            return []

    def _chosen(self, but: int | None = None) -> list[Any]:
        sites = self._controller.arrangement.sites if self._controller.arrangement else ()
        return [place for index, place in enumerate(self._places()) if sites[index].by_hand and index != but]

    def _site_at(self, pixel: Any) -> int | None:
        spots = [self.canvas().getCoordinateTransform().transform(place) for place in self._places()]
        apart = [math.hypot(spot.x() - pixel.x(), spot.y() - pixel.y()) for spot in spots]
        return apart.index(min(apart)) if apart and min(apart) <= _GRAB else None

    def _dropped(self, event: Any) -> tuple[float, float, float]:
        """Return the place in the sites' CRS, and how many metres the site may jump from there."""
        to_map = self._to_map()
        here = event.mapPoint()
        back = QgsCoordinateTransform(to_map.destinationCrs(), to_map.sourceCrs(), self._controller.project)
        ruler = QgsDistanceArea()
        if to_map.destinationCrs().isValid():
            ruler.setSourceCrs(to_map.destinationCrs(), self._controller.project.transformContext())
            ruler.setEllipsoid("WGS84")
        beside = QgsPointXY(here.x() + _SNAP * self.canvas().mapUnitsPerPixel(), here.y())
        place = back.transform(here)
        return place.x(), place.y(), ruler.measureLine(here, beside)

    def _draw(self, places: list[Any]) -> None:
        while len(self._rings) > len(places):
            self.canvas().scene().removeItem(self._rings.pop())
        while len(self._rings) < len(places):
            ring = QgsVertexMarker(self.canvas())
            ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            ring.setIconSize(_RING)
            ring.setPenWidth(3)
            ring.setColor(QColor(ROLE_COLOURS[Role.NEW]))
            self._rings.append(ring)
        for ring, place in zip(self._rings, places):
            ring.setCenter(place)
