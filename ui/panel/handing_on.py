"""The ways in which a plan leaves the panel: the report, a print layout, and files."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from ...processing_provider.files import write_sites
from ...processing_provider.text import file_filter, tr
from ...solver import InputError, IsocoverError
from ...solver.base.messages import brief
from ...solver.geodata.destinations import Destinations, draft_of, put_in_place
from ...solver.geodata.vectors.merging import merge_layers
from .controller import Controller
from .plan_files import read_output
from .print_layout import make_layout
from .project_layers import file_of

_SUFFIXES = ".gpkg", ".csv", ".gpx", ".kml", ".html"
_SITE_OUTPUTS = "SITES", "SECOND_SITES", "CLOSED_SITES"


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
        suffixes = {file_filter(kind, f"*{suffix}"): suffix for kind, suffix in zip(kinds, _SUFFIXES)}
        folder = Path(self._controller.project.absolutePath() or Path.home())
        name, chosen = QFileDialog.getSaveFileName(
            self._iface.mainWindow(), tr("Export the plan"), str(folder / "plan"), ";;".join(suffixes)
        )
        if not name:
            return
        complain = self._controller.complained.emit
        complain("")
        notes: list[str] = []
        try:
            path = self.export(_with_suffix(name, suffixes.get(chosen, _SUFFIXES[0])), notes.append)
        except IsocoverError as error:
            complain(error.brief)
        except OSError as error:
            complain(tr("The file cannot be written. Choose another folder or name. {reason}").format(reason=error))
        else:
            self._say_saved(path, notes)

    def export(self, path: Path, note: Callable[[str], None] = lambda text: None) -> Path:
        """Write the file that the suffix asks for, and return where it went. `note` takes what the user should know."""
        plan = self._controller.plans.shown
        if plan is None:
            raise InputError(tr("There is no plan yet. Press Run first."))
        in_use = [file_of(layer) for layer in self._controller.project.mapLayers().values()]
        Destinations(str(each) for each in in_use if each).claim(path, tr("the plan"), _SUFFIXES)
        suffix = path.suffix.lower()
        with draft_of(path) as draft:
            if suffix == ".gpkg":
                shutil.copyfile(plan.package, draft)
            elif suffix == ".html":
                shutil.copyfile(plan.report, draft)
            else:
                sites = [read_output(plan, name) for name in _SITE_OUTPUTS if name in plan.outputs]
                write_sites(merge_layers(sites), draft, note)
            return put_in_place(draft, path, note)

    def _say_saved(self, path: Path, notes: list[str]) -> None:
        """A note is no error, so it does not go to the panel's red box. It stays until the user closes it."""
        saved = tr('Saved "{file}".').format(file=path)
        bar = self._iface.messageBar()
        if notes:
            text = " ".join([saved, *map(brief, notes)])
            bar.pushMessage("Isocover", escape(text), level=Qgis.MessageLevel.Info, duration=0)
        else:
            bar.pushSuccess("Isocover", escape(saved))


def _with_suffix(name: str, suffix: str) -> Path:
    """Add the suffix of the chosen format to a name that has none of ours."""
    if Path(name).suffix.lower() in _SUFFIXES:
        return Path(name)
    path = Path(name + suffix)
    if path.exists():  # the dialog has not asked whether to replace this one
        raise InputError(tr('"{file}" exists. To replace it, choose it by its whole name.').format(file=path))
    return path
