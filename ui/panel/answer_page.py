"""The page with the answer, the what-if tools and the ways to share a plan."""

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
        self._shown_as_stale = False
        self._text = QTextBrowser(objectName="answer")
        self._what_if = _WhatIfBox(controller, tool)
        self._keep = _button(
            "keep",
            controller.keep,
            text=tr("Keep plan"),
            icon="pin",
            tip=tr("Keep this plan's layers, and compare it with later plans."),
        )
        self._sharing = _sharing_buttons(handing_on)
        column = QVBoxLayout(self)
        column.addWidget(self._text, stretch=1)
        column.addWidget(self._what_if)
        column.addLayout(_row(self._keep, *self._sharing))

    def show_figures(self, handout: Handout, best: Handout | None) -> None:
        """Show the figures of a plan whose map is still to come."""
        self._text.setHtml(answer_text(handout, best))

    def show_plan(self) -> None:
        plan = self._controller.plans.shown
        self._shown_as_stale = self._controller.is_stale
        if plan is None:
            self._text.setPlainText(tr("Choose your data and a question, and press Run."))
            self._tool.canvas().unsetMapTool(self._tool)
        else:
            self._text.setHtml(answer_text(plan.handout, plan.best, plan.handout.details, self._shown_as_stale))
        self._what_if.offer_count(self._controller.rest)
        self._tool.show_rings()
        self.enable()

    def follow_data(self) -> None:
        if self._shown_as_stale != self._controller.is_stale and not self._controller.worker.busy:
            self.show_plan()

    def enable(self) -> None:
        plan = self._controller.plans.shown
        is_ready = plan is not None and not self._controller.worker.busy
        is_kept = plan is not None and bool(plan.name)
        self._what_if.enable()
        self._keep.setEnabled(is_ready and not is_kept)
        for button in self._sharing:
            button.setEnabled(is_ready)


class _WhatIfBox(QGroupBox):
    def __init__(self, controller: Controller, tool: SiteTool) -> None:
        super().__init__(tr("What if a site were moved, added or closed?"))
        self._controller = controller
        self._tool = tool
        self._modes = self._mode_buttons()
        self._undo = _button("undo", controller.undo, icon="mActionUndo", tip=tr("Undo"))
        self._redo = _button("redo", controller.redo, icon="mActionRedo", tip=tr("Redo"))
        self._count = QSpinBox(objectName="rest", minimum=0, maximum=MOST_SITES, toolTip=tr("How many sites to place"))
        ignore_wheel(self._count)
        self._place_rest = _button(
            "place_rest",
            lambda: controller.place_rest(self._count.value()),
            text=tr("Keep these and place the rest"),
            tip=tr("Existing sites and circled sites stay. A new search places the others."),
        )
        rows = QVBoxLayout(self)
        rows.addLayout(_row(*self._modes.values(), self._undo, self._redo))
        rows.addLayout(_row(self._place_rest, self._count))
        self._count.valueChanged.connect(lambda _: self.enable())
        tool.deactivated.connect(lambda: self._show_mode(None))

    def offer_count(self, count: int | None) -> None:
        """None means that the search decides how many sites it places."""
        self._count.setVisible(count is not None)
        self._count.setValue(1 if count is None else count)

    def enable(self) -> None:
        plans = self._controller.plans
        busy = self._controller.worker.busy
        self.setEnabled(self._controller.arrangement is not None)
        self._undo.setEnabled(busy or plans.can_step(-1))
        self._redo.setEnabled(not busy and plans.can_step(1))
        self._place_rest.setEnabled(not busy and self._count.value() > 0)

    def _mode_buttons(self) -> dict[str, Any]:
        def mode_button(mode: str, text: str, icon: str, tip: str) -> Any:
            button = _button(mode, partial(self._toggle_mode, mode), text=text, icon=icon, tip=tip)
            button.setCheckable(True)
            return button

        drag_tip = tr("Drag a site on the map. Click a site to circle it, so that it stays where it is.")
        return {
            MOVE: mode_button(MOVE, tr("Drag"), "mActionMoveFeaturePoint", drag_tip),
            ADD: mode_button(ADD, tr("Add"), "mActionCapturePoint", tr("Click on the map to add a site.")),
            CLOSE: mode_button(CLOSE, tr("Close"), "mIconDelete", tr("Click a site to close it.")),
        }

    def _toggle_mode(self, mode: str) -> None:
        canvas = self._tool.canvas()
        if canvas.mapTool() is self._tool and self._tool.mode == mode:
            canvas.unsetMapTool(self._tool)
            return
        self._tool.mode = mode
        canvas.setMapTool(self._tool)
        self._show_mode(mode)

    def _show_mode(self, mode: str | None) -> None:
        for name, button in self._modes.items():
            button.setChecked(name == mode)


def _sharing_buttons(handing_on: HandingOn) -> list[Any]:
    return [
        _button(
            "report",
            handing_on.open_report,
            text=tr("Report"),
            icon="mActionFilePrint",
            tip=tr("Open the report. Its first page is the handout."),
        ),
        _button(
            "layout",
            handing_on.open_layout,
            text=tr("Layout"),
            icon="mActionNewLayout",
            tip=tr("Keep the plan, and open its handout as a print layout that you can edit."),
        ),
        _button(
            "export",
            handing_on.ask_export,
            text=tr("Export"),
            icon="mActionFileSave",
            tip=tr("Save the plan as a GeoPackage, or its sites as CSV, GPX or KML."),
        ),
    ]


def _button(name: str, slot: Callable[[], None], *, tip: str, text: str = "", icon: str = "") -> Any:
    """`icon` is the name of one in QGIS's theme."""
    button = QToolButton(objectName=name, text=text, toolTip=tip, accessibleName=text or tip)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
    if text:
        styles = Qt.ToolButtonStyle
        button.setToolButtonStyle(styles.ToolButtonTextBesideIcon if icon else styles.ToolButtonTextOnly)
        button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    button.clicked.connect(lambda: slot())
    return button


def _row(*widgets: Any) -> Any:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row
