"""The panel itself: four pages, and below them Run, Cancel and whatever needs saying."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QTabWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...processing_provider.text import tr
from .answer_page import AnswerPage
from .answer_text import comparison_text
from .controller import Controller
from .fields import plain_label
from .handing_on import HandingOn
from .input_pages import DataPage, QuestionPage
from .plan_layers import layers_of
from .site_tool import SiteTool

_COMPLAINT = "background:#fde3e0;color:#5c0a00;padding:6px"
_SPECK, _ROUND_A_PLAN = 0.5, 1.08  # a plan's size over the view's, and the view's over a plan's
_MOST_LETTERS = 700  # of a complaint: a longer one keeps its cause and its remedy, and loses the middle


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Isocover", iface.mainWindow())
        self.setObjectName("isocover_panel")
        self.controller = controller = Controller(QgsProject.instance())
        self._tool = SiteTool(iface.mapCanvas(), controller)
        self.handing_on = HandingOn(iface, controller)
        self._data = DataPage(controller.choose)
        self._question = QuestionPage(controller.questions, controller.pick, controller.set_asked)
        self._answer = AnswerPage(controller, self._tool, self.handing_on)
        self._comparison = QTextBrowser(objectName="comparison", openLinks=False)
        self._tabs = QTabWidget()
        pages = self._data, self._question, self._answer, self._comparison
        for page, title in zip(pages, (tr("Data"), tr("Question"), tr("Answer"), tr("Compare"))):
            self._tabs.addTab(page, title)
        self._lay_out()

        controller.settings_changed.connect(self._show_settings)
        controller.plan_changed.connect(self._show_plans)
        controller.answered.connect(self._show_figures)
        controller.searched.connect(self._bring_into_view)
        controller.complained.connect(self._complain)
        controller.worker.busy_changed.connect(self._show_busy)
        controller.worker.said.connect(self._status.setText)
        controller.worker.advanced.connect(self._bar.setValue)
        self._tabs.currentChanged.connect(self._show_busy)
        self._tabs.currentChanged.connect(self._show_settings)  # fields may have been added meanwhile
        self._comparison.anchorClicked.connect(self._show_kept)
        self.openedStateChanged.connect(self._tool.set_panel_open)
        controller.load()
        self._show_busy()
        if controller.plans.shown:
            self._tabs.setCurrentWidget(self._answer)

    def show_question(self) -> None:
        self._tabs.setCurrentWidget(self._question)

    def shut(self) -> None:
        """Stop all work, and leave QGIS as it was but for the plans' layers."""
        self._tool.set_panel_open(False)
        self._tool.canvas().destinationCrsChanged.disconnect(self._tool.show_rings)
        self.controller.close()

    def _lay_out(self) -> None:
        self._complaint = plain_label()
        self._status = plain_label()
        self._bar = QProgressBar()
        self._complaint.setObjectName("complaint")
        self._complaint.setStyleSheet(_COMPLAINT)
        self._complaint.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._status.setWordWrap(False)  # or the pages would jump with every line
        self._status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._next, self._run, self._cancel = (
            QPushButton(text, objectName=name)
            for name, text in (("next", tr("Next: the question")), ("run", tr("Run")), ("cancel", tr("Cancel")))
        )
        self._next.clicked.connect(self.show_question)
        self._run.clicked.connect(self.controller.run)
        self._cancel.clicked.connect(self.controller.cancel)
        content = QWidget()
        row = QHBoxLayout()
        for widget in (self._bar, self._cancel, self._next, self._run):
            row.addWidget(widget)
        column = QVBoxLayout(content)
        column.setContentsMargins(4, 4, 4, 4)
        for widget in (self._complaint, self._tabs, self._status):  # so that a complaint moves no button
            column.addWidget(widget)
        column.addLayout(row)
        self.setWidget(content)

    def _show_settings(self) -> None:
        self._data.show_settings(self.controller.settings)
        self._question.show_settings(self.controller.settings)
        self._answer.follow_data()

    def _show_kept(self, link: Any) -> None:
        self.controller.show_kept(link.fragment())
        self._tabs.setCurrentWidget(self._answer)

    def _bring_into_view(self) -> None:
        """Zoom to a plan that would be out of sight, or a speck."""
        plan = self.controller.plans.shown
        canvas = self._tool.canvas()
        node = layers_of(self.controller.project, plan).get("BANDS") if plan else None
        if node is not None:
            extent = canvas.mapSettings().layerExtentToOutputExtent(node.layer(), node.layer().extent())
            view = canvas.extent()
            if (
                not view.intersects(extent)
                or max(extent.width() / view.width(), extent.height() / view.height()) < _SPECK
            ):
                canvas.setExtent(extent.scaled(_ROUND_A_PLAN))

    def _show_plans(self) -> None:
        plans = self.controller.plans
        unkept = [plans.shown] if plans.kept and plans.shown and not plans.shown.name else []
        self._answer.show_plan()
        self._comparison.setHtml(comparison_text([*plans.kept, *unkept]))

    def _show_figures(self, handouts: Any) -> None:
        self._answer.show_figures(*handouts)
        self._tabs.setCurrentWidget(self._answer)

    def _show_busy(self) -> None:
        busy = self.controller.worker.busy
        on_data = self._tabs.currentWidget() is self._data
        for widget, shown in (
            (self._bar, busy),
            (self._cancel, busy),
            (self._next, on_data and not busy),
            (self._run, not busy),
        ):
            widget.setVisible(shown)
        if not busy:
            self._bar.setValue(0)
            self._status.clear()
        self._answer.enable()

    def _complain(self, text: str) -> None:
        self._complaint.setText(
            text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS // 2]} … {text[-_MOST_LETTERS // 2 :]}"
        )
        self._complaint.setVisible(bool(text))
