"""A Processing algorithm for any of the solver's definitions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ..solver import IsocoverError, Result, Study
from ..solver.base.errors import OUT_OF_MEMORY
from ..solver.output.styles import Look, starts_hidden, style_of
from ..solver.spec.algorithms import Algorithm
from ..solver.spec.layers import without_folders
from .definitions import define
from .files import save_style
from .reading import read_study
from .running import run_with_feedback
from .text import icon, tr
from .writing import Writer


class Loading(NamedTuple):
    """An output that QGIS is about to load."""

    details: Any  # QGIS's own
    style: str | None  # None for a raster or a table
    hidden: bool


# Takes a run's outputs by name. Styling and the layer tree live above this package.
OnLoad = Callable[[dict[str, Loading]], None]


class IsocoverAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, definition: Algorithm, on_load: OnLoad | None) -> None:
        super().__init__()
        self._definition = definition
        self._on_load = on_load

    def createInstance(self) -> IsocoverAlgorithm:
        return IsocoverAlgorithm(self._definition, self._on_load)

    def name(self) -> str:
        return self._definition.id

    def displayName(self) -> str:
        return tr(self._definition.label)

    def shortHelpString(self) -> str:
        tip = tr(
            "Times are in minutes, speeds in km/h and lengths in metres, in any CRS. "
            "Hold the mouse over a field to see its help."
        )
        return f"{tr(self._definition.help)}\n{tip}"

    def tags(self) -> list[str]:
        return tr("rescue,station,isochrone,travel time,location,coverage,accessibility").split(",")

    def icon(self) -> Any:
        return icon(self._definition.id)

    def initAlgorithm(self, config: Any = None) -> None:
        define(self, self._definition)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            study = read_study(self, self._definition, parameters, context, feedback)
            writer = Writer(self, self._definition, parameters, context, study)
            result = run_with_feedback(self._definition, study, writer.wanted, feedback)
            outputs = writer.write(result, feedback)
        except IsocoverError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:  # while a layer was read
            raise QgsProcessingException(OUT_OF_MEMORY) from None
        look = Look(study.target, tr)
        styles = {name: style_of(name, layer, look) for name, layer in result.layers.items()}
        _store_styles(outputs, styles, feedback)
        if self._on_load:
            self._on_load(_about_to_load(outputs, styles, result, study, context))
        return {**outputs, **result.numbers}


def _store_styles(outputs: dict[str, str], styles: dict[str, str | None], feedback: Any) -> None:
    """Store the style of each output that went to a GeoPackage, so that it opens styled in any project."""
    for name, destination in outputs.items():
        style = styles.get(name)
        path = destination.partition("|")[0]
        if not style or not path.lower().endswith(".gpkg"):
            continue
        try:
            save_style(destination, style)
        except OSError as error:
            warning = tr('"{file}" is written, but its style could not be stored in it: {reason}')
            feedback.pushWarning(warning.format(file=without_folders(destination), reason=error))


def _about_to_load(
    outputs: dict[str, str], styles: dict[str, str | None], result: Result, study: Study, context: Any
) -> dict[str, Loading]:
    loading = {}
    for name, destination in outputs.items():
        if context.willLoadLayerOnCompletion(destination):
            loading[name] = Loading(
                details=context.layerToLoadOnCompletionDetails(destination),
                style=styles.get(name),
                hidden=starts_hidden(name, result.layers, on_roads=study.roads is not None),
            )
    return loading
