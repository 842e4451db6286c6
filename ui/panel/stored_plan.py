"""A plan as the panel holds it: its figures, with its layers in a GeoPackage and its report in a file."""

from __future__ import annotations

import shutil
import uuid
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ...processing_provider.files import write_package
from ...processing_provider.text import tr
from ...solver import Result
from ...solver.output.styles import Look
from ...solver.spec.algorithms import Algorithm
from ...solver.spec.handout import Handout
from ..attached_layers import PACKAGE_NAME
from .stored_handout import handout_as_stored, handout_from_stored, handout_from_version_1

_FILES = "package", "report"


@dataclass(frozen=True)
class StoredPlan:
    question: str
    values: dict[str, Any]  # of the question's parameters
    digest: str  # of the data
    handout: Handout
    package: str
    report: str
    outputs: dict[str, bool]  # those in the package, and whether each starts ticked
    by_hand: list[int]  # the numbers of the sites that the user chose
    best: Handout | None = None  # the search's own plan, if this one was changed from it
    roads: str | None = None  # the id of the layer
    name: str = ""  # once it is kept
    id: str = ""

    def copied(self, package: str, report: str) -> StoredPlan:
        shutil.copyfile(self.package, package)
        shutil.copyfile(self.report, report)
        return replace(self, package=package, report=report)

    def attached(self, project: Any) -> StoredPlan:
        """Return a copy whose files are saved inside the project's own."""
        return self.copied(project.createAttachedFile(PACKAGE_NAME), project.createAttachedFile("isocover.html"))

    def detach(self, project: Any) -> None:
        """The package stays if the user has taken one of its layers out of the plan's group."""
        project.removeAttachedFile(self.report)
        if not any(Path(self.package).name in layer.source() for layer in project.mapLayers().values()):
            project.removeAttachedFile(self.package)

    def as_stored(self, project: Any) -> dict[str, Any]:
        handouts = {"handout": handout_as_stored(self.handout), "best": self.best and handout_as_stored(self.best)}
        return asdict(self) | handouts | {name: project.attachmentIdentifier(getattr(self, name)) for name in _FILES}

    @classmethod
    def from_stored(cls, stored: dict[str, Any], project: Any) -> StoredPlan | None:
        """Return None if its files have not come with the project."""
        files = {name: project.resolveAttachmentIdentifier(stored[name]) for name in _FILES}
        handouts = {name: stored[name] and handout_from_stored(stored[name]) for name in ("handout", "best")}
        return cls(**stored | files | handouts) if all(Path(each).is_file() for each in files.values()) else None


def from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a plan of that format as the present format stores it."""
    plan = dict(stored)
    details = plan.pop("details")
    for name in ("handout", "best"):
        if plan[name]:
            plan[name] = handout_as_stored(
                handout_from_version_1(plan[name], plan["question"], plan["values"], details)
            )
    return plan


def new_files(folder: Path) -> tuple[str, str]:
    stem = folder / uuid.uuid4().hex
    return f"{stem}.gpkg", f"{stem}.html"


def write_files(result: Result, algorithm: Algorithm, target_min: float | None, folder: Path) -> tuple[str, str]:
    package, report = new_files(folder)
    write_package(result.layers, algorithm, Look(target_min, tr), Path(package))
    Path(report).write_text(result.report or "", encoding="utf-8")
    return package, report
