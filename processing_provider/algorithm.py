"""A Processing algorithm for any of the solver's definitions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ..solver import IsocoverError
from ..solver.spec.algorithms import Algorithm
from .definitions import define
from .reading import read_study
from .running import run_with_feedback
from .text import icon, tr
from .writing import Writer

# Given QGIS's details of how each output will be loaded, by name. Styling lives above this package.
OnLoad = Callable[[dict[str, Any]], None]


class IsocoverAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, definition: Algorithm, on_load: OnLoad | None) -> None:
        super().__init__()
        self._definition, self._on_load = definition, on_load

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
        if self._on_load:
            loaded = {name: place for name, place in outputs.items() if context.willLoadLayerOnCompletion(place)}
            self._on_load({name: context.layerToLoadOnCompletionDetails(place) for name, place in loaded.items()})
        return {**outputs, **result.numbers}
