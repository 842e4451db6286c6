"""A plan's GeoPackage and report: in a temporary folder, or attached to the project so that QGIS saves them."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...processing_provider.layers import Features
from ...solver import Layer
from ..attached_layers import PACKAGE_NAME
from .arrangement import Arrangement
from .stored_plan import StoredPlan

_REPORT_NAME = "isocover.html"  # QGIS puts a few letters before it


def new_files(folder: Path) -> tuple[str, str]:
    """Return paths for a package and a report."""
    stem = folder / uuid.uuid4().hex
    return f"{stem}.gpkg", f"{stem}.html"


def copied_to(plan: StoredPlan, folder: Path) -> StoredPlan:
    return _copied(plan, *new_files(folder))


def attached_to(plan: StoredPlan, project: Any) -> StoredPlan:
    return _copied(plan, project.createAttachedFile(PACKAGE_NAME), project.createAttachedFile(_REPORT_NAME))


def has_its_files(plan: StoredPlan) -> bool:
    return all(Path(path).is_file() for path in plan.files)


def reads_file(layer: Any, path: str) -> bool:
    """An attached file is known by its name, since its layers spell its folder otherwise (`attached_layers.py`)."""
    return Path(path).name in layer.source()


def free_unused_files(project: Any, needed: Collection[str], settings_text: str) -> None:
    """Remove the plans' files that are not `needed`, that no layer reads, and that the settings do not mention."""
    layers = project.mapLayers().values()
    for path in project.attachedFiles():
        if not path.endswith((PACKAGE_NAME, _REPORT_NAME)):
            continue
        if path in needed or Path(path).name in settings_text:
            continue
        if not any(reads_file(layer, path) for layer in layers):
            project.removeAttachedFile(path)


def read_output(plan: StoredPlan, output: str) -> Layer:
    layer = QgsVectorLayer(f"{plan.package}|layername={output.lower()}", output.lower(), "ogr")
    return Features("EXISTING", layer, layer.getFeatures).read(lambda: False)


def read_arrangement(plan: StoredPlan) -> Arrangement:
    layers = [read_output(plan, name) for name in ("SITES", "SECOND_SITES") if name in plan.outputs]
    return Arrangement.of(layers, plan.by_hand)


def _copied(plan: StoredPlan, package: str, report: str) -> StoredPlan:
    shutil.copyfile(plan.package, package)
    shutil.copyfile(plan.report, report)
    return replace(plan, package=package, report=report)
