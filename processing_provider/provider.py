"""The Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider

from ..solver.spec.algorithms import ALGORITHMS
from .algorithm import IsocoverAlgorithm, OnLoad
from .text import icon


class Provider(QgsProcessingProvider):
    def __init__(self, on_load: OnLoad | None = None) -> None:
        super().__init__()
        self._on_load = on_load

    def id(self) -> str:
        return "isocover"

    def name(self) -> str:
        return "Isocover"

    def icon(self) -> Any:
        return icon("isocover")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:
        for definition in ALGORITHMS.values():
            self.addAlgorithm(IsocoverAlgorithm(definition, self._on_load))
