"""The datum transformations that a project has chosen. The solver by itself would take PROJ's default ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCoordinateTransformContext, QgsCsException, QgsGeometry


class Datums:
    """Brings layers to where QGIS draws them against the layer that frames the study, whose CRS and extent it takes."""

    def __init__(self, context: Any, crs: Any = None, extent: Callable[[], Any] | None = None) -> None:
        self._context = context
        self._crs = crs
        self._extent = extent

    def steps(self, crs: Any) -> list[Any]:
        """Return the transforms for a vector layer that is in this CRS."""
        return [] if self._crs is None else _chosen_steps(crs, self._crs, self._context)

    def shift(self, crs: Any) -> tuple[float, float]:
        """Return how far to move a raster that is in this CRS."""
        steps = self.steps(crs)
        if not steps or self._extent is None:
            return 0.0, 0.0
        return _raster_shift(steps, self._extent().center())


def _chosen_steps(source: Any, target: Any, context: Any) -> list[Any]:
    """Return the transforms that put a layer where QGIS draws it against the target; none if all are the default."""
    if source == target or not source.isValid() or not target.isValid():
        return []
    chosen = context.transformContext()
    project = context.project()
    routes = [[source, target]]
    if project and project.crs().isValid() and project.crs() not in (source, target):
        routes.insert(0, [source, project.crs(), target])  # QGIS draws both layers in the project's CRS
    for systems in routes:
        pairs = list(zip(systems, systems[1:]))
        if any(chosen.calculateCoordinateOperation(*pair) for pair in pairs):
            return [QgsCoordinateTransform(*pair, chosen) for pair in pairs]
    return []


def moved(geometry: Any, steps: list[Any]) -> Any:
    """A shape that cannot be transformed becomes empty, and is then counted among those that are skipped."""
    try:
        for step in steps:
            geometry.transform(step)
    except QgsCsException:
        return QgsGeometry()
    return geometry


def _raster_shift(steps: list[Any], place: Any) -> tuple[float, float]:
    """Return how far to move a raster so that, near this place of the target, the default does as the steps do."""
    chosen = place
    for step in reversed(steps):
        back = QgsCoordinateTransform(step.destinationCrs(), step.sourceCrs(), step.context())
        chosen = back.transform(chosen)
    default = QgsCoordinateTransform(steps[-1].destinationCrs(), steps[0].sourceCrs(), QgsCoordinateTransformContext())
    usual = default.transform(place)
    return usual.x() - chosen.x(), usual.y() - chosen.y()
