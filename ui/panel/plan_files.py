"""A plan's GeoPackage and report."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...processing_provider.layers import Features
from ...solver import Layer
from .stored_plan import StoredPlan


def read_output(plan: StoredPlan, output: str) -> Layer:
    layer = QgsVectorLayer(f"{plan.package}|layername={output.lower()}", output.lower(), "ogr")
    return Features("EXISTING", layer, layer.getFeatures).read(lambda: False)
