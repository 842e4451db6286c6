"""The page with the answer, the what-if tools and the ways to hand a plan on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QGroupBox,
    QHBoxLayout,
    QSizePolicy,
    QSpinBox,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...processing_provider.text import tr
from ...solver.spec.handout import Handout
from ...solver.spec.parameters import MOST_SITES
from .answer_text import answer_text
from .controller import Controller
from .fields import ignore_wheel
from .handing_on import HandingOn
from .site_tool import ADD, CLOSE, MOVE, SiteTool


class AnswerPage(QWidget):
    def __init__(self, controller: Controller, tool: SiteTool, handing_on: HandingOn) -> None:
        super().__init__()
        self._controller = controller
        self._tool = tool
        self._stale = False
        self._text = QTextBrowser(objectName="answer")
        tips = {
            MOVE: (
                tr("Drag"),
                "mActionMoveFeaturePoint",
                tr("Drag a site on the map. Click one to keep it where it is."),
            ),
            ADD: (tr("Add"), "mActionCapturePoint", tr("Click on the map to add a site.")),
            CLOSE: (tr("Close"), "mIconDelete", tr("Click a site to close it.")),
        }
        self._modes = {mode: _button(mode, *tip, partial(self._use, mode)) for mode, tip in tips.items()}
        for button in self._modes.values():
            button.setCheckable(True)
        self._undo = _button("undo", "", "mActionUndo", tr("Undo"), lambda: controller.undo())
        self._redo = _button("redo", "", "mActionRedo", tr("Redo"), lambda: controller.redo())
        self._count = QSpinBox(objectName="rest", minimum=0, maximum=MOST_SITES, toolTip=tr("How many sites to place"))
        ignore_wheel(self._count)
        tip = tr("Existing sites and those with a ring stay. The others are placed anew, as well as can be.")
        self._rest = _button(
            "place_rest",
            tr("Keep these and place the rest"),
            "",
            tip,
            lambda: controller.place_rest(self._count.value()),
        )
        self._what_if = QGroupBox(tr("What if a site were moved, added or closed?"))
        rows = QVBoxLayout(self._what_if)
        rows.addLayout(_row(*self._modes.values(), self._undo, self._redo))
        rows.addLayout(_row(self._rest, self._count))
        self._keep = _button(
            "keep",
            tr("Keep plan"),
            "pin",
            tr("Keep this plan's layers, and compare it with later plans."),
            controller.keep,
        )
        self._outputs = [
            _button(
                "report",
                tr("Report"),
                "mActionFilePrint",
                tr("Open the report. Its first page is the handout."),
                handing_on.open_report,
            ),
            _button(
                "layout",
                tr("Layout"),
                "mActionNewLayout",
                tr("Keep the plan, and make its handout as a print layout to edit."),
                handing_on.open_layout,
            ),
            _button(
                "export",
                tr("Export"),
                "mActionFileSave",
                tr("Save the plan as a GeoPackage, or its sites as CSV, GPX or KML."),
                handing_on.ask_export,
            ),
        ]
        column = QVBoxLayout(self)
        column.addWidget(self._text, 1)
        column.addWidget(self._what_if)
        column.addLayout(_row(self._keep, *self._outputs))
        self._count.valueChanged.connect(lambda _: self.enable())
        tool.deactivated.connect(lambda: self._check(None))

    def show_figures(self, handout: Handout, best: Handout | None) -> None:
        self._text.setHtml(answer_text(handout, best))

    def show_plan(self) -> None:
        plan = self._controller.plans.shown
        rest = self._controller.rest
        self._stale = self._controller.is_stale
        if plan is None:
            self._text.setPlainText(tr("Choose your data and a question, and press Run."))
            self._tool.canvas().unsetMapTool(self._tool)
        else:
            self._text.setHtml(answer_text(plan.handout, plan.best, plan.handout.details, self._stale))
        self._count.setVisible(rest is not None)
        self._count.setValue(1 if rest is None else rest)
        self._tool.show_rings()
        self.enable()

    def follow_data(self) -> None:
        if self._stale != self._controller.is_stale and not self._controller.worker.busy:
            self.show_plan()

    def enable(self) -> None:
        controller = self._controller
        plan = controller.plans.shown
        busy = controller.worker.busy
        self._what_if.setEnabled(controller.arrangement is not None)
        self._undo.setEnabled(busy or controller.plans.can_step(-1))
        self._redo.setEnabled(not busy and controller.plans.can_step(1))
        self._keep.setEnabled(plan is not None and not plan.name and not busy)
        self._rest.setEnabled(plan is not None and not busy and self._count.value() > 0)
        for button in self._outputs:
            button.setEnabled(plan is not None and not busy)

    def _use(self, mode: str) -> None:
        canvas = self._tool.canvas()
        if canvas.mapTool() is self._tool and self._tool.mode == mode:
            canvas.unsetMapTool(self._tool)
            return
        self._tool.mode = mode
        canvas.setMapTool(self._tool)
        self._check(mode)

    def _check(self, mode: str | None) -> None:
        for name, button in self._modes.items():
            button.setChecked(name == mode)


def _button(name: str, text: str, icon: str, tip: str, slot: Callable[[], None]) -> Any:
    button = QToolButton(objectName=name, text=text, toolTip=tip, accessibleName=text or tip)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
    if text:
        button.setToolButtonStyle(
            Qt.ToolButtonStyle.ToolButtonTextBesideIcon if icon else Qt.ToolButtonStyle.ToolButtonTextOnly
        )
        button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    button.clicked.connect(lambda: slot())
    return button


def _row(*widgets: Any) -> Any:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row
