"""The best sites of a search that is still running, as dots on the map. They are in no layer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ...solver.base.arrays import Array
from ...solver.measure.many_sites import MANY_SITES
from ...solver.output.palette import ROLE_COLOURS
from ...solver.spec.roles import Role
from .worker import Worker

_DOT_PIXELS = 14
_SMALL_DOT_PIXELS = 7


class LiveSites:
    def __init__(self, canvas: Any, worker: Worker) -> None:
        self._canvas = canvas
        self._dots: Any = None
        worker.sites_found.connect(self._show)
        worker.busy_changed.connect(self._clear)

    def _show(self, points: Array, crs: str | None) -> None:
        """`points` has the shape (sites, 2), and `crs` is WKT."""
        if self._dots is None:
            self._dots = QgsRubberBand(self._canvas, QgsWkbTypes.GeometryType.PointGeometry)
            self._dots.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            self._dots.setFillColor(QColor(ROLE_COLOURS[Role.NEW]))
            self._dots.setStrokeColor(QColor("white"))
            self._dots.setWidth(2)
        self._dots.setIconSize(_DOT_PIXELS if len(points) < MANY_SITES else _SMALL_DOT_PIXELS)
        geometry = QgsGeometry.fromMultiPointXY([QgsPointXY(x, y) for x, y in points.tolist()])
        self._dots.setToGeometry(geometry, QgsCoordinateReferenceSystem.fromWkt(crs or ""))

    def _clear(self) -> None:
        if self._dots is not None:
            self._canvas.scene().removeItem(self._dots)
            self._dots = None
