"""The datum transformations that a project has chosen. The solver by itself would take PROJ's default ones."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCoordinateTransformContext, QgsCsException, QgsGeometry


def chosen_steps(source: Any, target: Any, context: Any) -> list[Any]:
    """Return the transforms that put a layer where QGIS draws it against the target; none if all are the default."""
    if source == target or not source.isValid() or not target.isValid():
        return []
    chosen, project = context.transformContext(), context.project()
    through = [project.crs()] if project and project.crs().isValid() and project.crs() not in (source, target) else []
    for systems in ([source, *through, target], [source, target]):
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


def raster_shift(steps: list[Any], place: Any) -> tuple[float, float]:
    """Return how far to move a raster so that, near this place of the target, the default does as the steps do."""
    chosen = place
    for step in reversed(steps):
        chosen = QgsCoordinateTransform(step.destinationCrs(), step.sourceCrs(), step.context()).transform(chosen)
    default = QgsCoordinateTransform(steps[-1].destinationCrs(), steps[0].sourceCrs(), QgsCoordinateTransformContext())
    usual = default.transform(place)
    return usual.x() - chosen.x(), usual.y() - chosen.y()
