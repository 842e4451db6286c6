"""The panel itself: any messages, four pages, and below them the progress and Run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QTabWidget, QTextBrowser, QVBoxLayout, QWidget

from ...processing_provider.text import tr
from ...solver.spec.handout import Handout
from .answer_page import AnswerPage
from .answer_text import comparison_text
from .controller import Controller
from .first_map import FirstMap
from .handing_on import HandingOn
from .input_pages import DataPage, QuestionPage
from .live_sites import LiveSites
from .message_area import MessageArea
from .plan_layers import layers_of
from .run_bar import RunBar
from .site_tool import SiteTool

_SMALLEST_PLAN = 0.5  # a plan's size over the view's, below which the map zooms to it
_VIEW_AROUND_PLAN = 1.08  # the view's size over a plan's, after such a zoom
_MARGIN = 4  # pixels


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Isocover", iface.mainWindow())
        self.setObjectName("isocover_panel")
        controller = Controller(QgsProject.instance())
        self.controller = controller
        self.handing_on = HandingOn(iface, controller)
        self._tool = SiteTool(iface.mapCanvas(), controller)
        self._first_map = FirstMap(iface, controller)
        self._live_sites = LiveSites(iface.mapCanvas(), controller.worker)
        self._messages = MessageArea()
        self._data = DataPage(controller.choose)
        self._question = QuestionPage(controller.questions, controller.pick, controller.set_asked)
        self._answer = AnswerPage(controller, self._tool, self.handing_on)
        self._comparison = QTextBrowser(objectName="comparison", openLinks=False)
        self._tabs = QTabWidget()
        self._run_bar = RunBar()
        self._lay_out()
        self._connect()

        self._show_plans()
        self._show_settings()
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
        self._tabs.addTab(self._data, tr("Data"))
        self._tabs.addTab(self._question, tr("Question"))
        self._tabs.addTab(self._answer, tr("Answer"))
        self._tabs.addTab(self._comparison, tr("Compare"))
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(_MARGIN, _MARGIN, _MARGIN, _MARGIN)
        column.addWidget(self._messages)  # at the top, so that a message moves no button
        column.addWidget(self._tabs, stretch=1)
        column.addWidget(self._run_bar)
        self.setWidget(content)

    def _connect(self) -> None:
        controller = self.controller
        controller.settings_changed.connect(self._show_settings)
        controller.plan_changed.connect(self._show_plans)
        controller.plan_changed.connect(self._show_busy)
        controller.searched.connect(self._bring_into_view)
        controller.complained.connect(self._messages.complain)
        controller.runner.figures_known.connect(self._show_figures)
        controller.worker.busy_changed.connect(self._show_busy)
        controller.worker.said.connect(self._run_bar.status.setText)
        controller.worker.advanced.connect(self._run_bar.progress.setValue)
        controller.worker.sites_found.connect(self._run_bar.stop.show)
        self._run_bar.stop.clicked.connect(controller.worker.stop_search)
        self._run_bar.next.clicked.connect(self.show_question)
        self._run_bar.run.clicked.connect(controller.run)
        self._run_bar.cancel.clicked.connect(self._cancel)
        self._tabs.currentChanged.connect(self._show_busy)
        self._tabs.currentChanged.connect(self._show_settings)  # fields may have been added meanwhile
        self._comparison.anchorClicked.connect(self._show_kept)
        self.openedStateChanged.connect(self._tool.set_panel_open)

    def _cancel(self) -> None:
        self.controller.cancel()
        self._run_bar.status.setText(tr("Cancelled. Nothing was changed."))

    def _show_settings(self) -> None:
        self._data.show_settings(self.controller.settings)
        self._question.show_settings(self.controller.settings)
        self._answer.follow_data()
        self._messages.show_notices(self.controller.notices)

    def _show_kept(self, link: Any) -> None:
        self.controller.show_kept(link.fragment())
        self._tabs.setCurrentWidget(self._answer)

    def _bring_into_view(self) -> None:
        """Zoom to a plan that would be out of sight, or very small."""
        plan = self.controller.plans.shown
        node = layers_of(self.controller.project, plan).get("BANDS") if plan else None
        if node is None:
            return
        canvas = self._tool.canvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(node.layer(), node.layer().extent())
        view = canvas.extent()
        size = max(extent.width() / view.width(), extent.height() / view.height())
        if not view.intersects(extent) or size < _SMALLEST_PLAN:
            canvas.setExtent(extent.scaled(_VIEW_AROUND_PLAN))

    def _show_plans(self) -> None:
        plans = self.controller.plans
        compared = list(plans.kept)
        if compared and plans.shown and not plans.shown.name:
            compared.append(plans.shown)
        self._answer.show_plan()
        self._comparison.setHtml(comparison_text(compared))

    def _show_figures(self, handout: Handout, best: Handout | None) -> None:
        self._run_bar.stop.setEnabled(False)  # the search is over
        self._answer.show_figures(handout, best)
        self._tabs.setCurrentWidget(self._answer)

    def _show_busy(self) -> None:
        on_data_page = self._tabs.currentWidget() is self._data
        self._run_bar.show_state(busy=self.controller.worker.busy, offer_next=on_data_page)
        self._answer.enable()
