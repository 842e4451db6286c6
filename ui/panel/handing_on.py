"""The ways in which a plan leaves the panel: the report, a print layout, and files."""

from __future__ import annotations

import shutil
from html import escape
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from ...processing_provider.files import write_sites
from ...processing_provider.text import tr
from ...solver import InputError, IsocoverError
from ...solver.geodata.destinations import Destinations, draft_of, put_in_place
from ...solver.geodata.vectors.merging import merge_layers
from .controller import Controller
from .plan_files import read_output
from .print_layout import make_layout
from .project_layers import file_of

_SUFFIXES = ".gpkg", ".csv", ".gpx", ".kml", ".html"


class HandingOn:
    def __init__(self, iface: Any, controller: Controller) -> None:
        self._iface = iface
        self._controller = controller

    def open_report(self) -> None:
        plan = self._controller.plans.shown
        if plan and not QDesktopServices.openUrl(QUrl.fromLocalFile(plan.report)):
            self._controller.complained.emit(tr("No browser opened. Save the report with Export, and open that file."))

    def open_layout(self) -> None:
        """The layout shows the plan's layers, so those are kept."""
        controller = self._controller
        controller.keep()
        if plan := controller.plans.shown:
            layout = make_layout(controller.project, plan, controller.restored_layers())
            self._iface.openLayoutDesigner(layout)

    def ask_export(self) -> None:
        kinds = tr("All layers, GeoPackage"), tr("Sites, CSV"), tr("Sites, GPX"), tr("Sites, KML"), tr("Report, HTML")
        filters = {f"{kind} (*{suffix})": suffix for kind, suffix in zip(kinds, _SUFFIXES)}
        folder = self._controller.project.absolutePath() or str(Path.home())
        name, chosen = QFileDialog.getSaveFileName(
            self._iface.mainWindow(), tr("Export the plan"), str(Path(folder) / "plan"), ";;".join(filters)
        )
        if not name:
            return
        path = Path(name if Path(name).suffix.lower() in _SUFFIXES else name + filters[chosen])
        self._controller.complained.emit("")
        try:
            if str(path) != str(Path(name)) and path.exists():  # the dialog has not asked about this one
                raise InputError(tr('"{}" exists. Choose it by its whole name to replace it.').format(path))
            self._iface.messageBar().pushSuccess("Isocover", escape(tr('Saved "{}"').format(self.export(path))))
        except (IsocoverError, OSError) as error:
            self._controller.complained.emit(str(error))

    def export(self, path: Path) -> Path:
        """Write the file that the suffix asks for, and return where it went."""
        controller = self._controller
        plan = self._controller.plans.shown
        if plan is None:
            raise InputError(tr("There is no plan yet. Press Run first."))
        in_use = (file_of(layer) for layer in controller.project.mapLayers().values())
        Destinations(str(each) for each in in_use if each).claim(path, tr("the plan"), _SUFFIXES)
        whole = {".gpkg": plan.package, ".html": plan.report}.get(path.suffix.lower())
        with draft_of(path) as draft:
            if whole:
                shutil.copyfile(whole, draft)
            else:
                sites = [
                    read_output(plan, name)
                    for name in ("SITES", "SECOND_SITES", "CLOSED_SITES")
                    if name in plan.outputs
                ]
                write_sites(merge_layers(sites), draft, controller.complained.emit)
            return put_in_place(draft, path, controller.complained.emit)
