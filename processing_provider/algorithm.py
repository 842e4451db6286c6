"""A Processing algorithm for any of the solver's definitions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ..solver import IsocoverError
from ..solver.base.errors import OUT_OF_MEMORY
from ..solver.output.styles import Look, starts_hidden, style_of
from ..solver.spec.algorithms import Algorithm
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
        tip = tr("Times are minutes, speeds km/h and lengths metres, whatever the CRS. Point at a field for its help.")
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
        styles = {name: style_of(name, layer, Look(study.target, tr)) for name, layer in result.layers.items()}
        for name, place in outputs.items():
            if (style := styles.get(name)) and place.partition("|")[0].lower().endswith(".gpkg"):
                try:
                    save_style(place, style)
                except OSError as error:
                    feedback.pushWarning(f'"{place}" is written, but its style could not be stored in it: {error}')
        if self._on_load:
            details = context.layerToLoadOnCompletionDetails
            on_roads = study.roads is not None
            self._on_load(
                {
                    name: Loading(details(place), styles.get(name), starts_hidden(name, result.layers, on_roads))
                    for name, place in outputs.items()
                    if context.willLoadLayerOnCompletion(place)
                }
            )
        return {**outputs, **result.numbers}
