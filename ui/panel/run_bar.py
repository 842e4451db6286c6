"""The foot of the panel: the progress of a run, and the buttons Next, Stop, Cancel and Run."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QGridLayout, QProgressBar, QPushButton, QSizePolicy, QWidget

from ...processing_provider.text import tr
from .fields import plain_label


class RunBar(QWidget):
    """Each button has a place of its own, which no other ever takes. So a double click cannot press two of them."""

    def __init__(self) -> None:
        super().__init__()
        self.status = plain_label()
        self.status.setObjectName("status")
        self.status.setWordWrap(False)  # or the pages would jump with every line
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.progress = QProgressBar()
        self.next = QPushButton(tr("Next"), objectName="next", toolTip=tr("Go on to the question."))
        self.cancel = QPushButton(tr("Cancel"), objectName="cancel")
        self.run = QPushButton(tr("Run"), objectName="run")
        self.stop = QPushButton(tr("Stop and keep the best"), objectName="stop")
        self.stop.setToolTip(tr("End the search now, and make the plan from the dots on the map."))
        self.stop.clicked.connect(lambda: self.stop.setEnabled(False))

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.stop, 0, 0, 1, -1)
        grid.addWidget(self.status, 1, 0, 1, -1)
        grid.addWidget(self.progress, 2, 0)  # only one of this and Next is shown at a time
        for column, button in enumerate((self.next, self.cancel, self.run)):
            grid.addWidget(button, 2, column)
            grid.setColumnStretch(column, 1)
        for widget in (self.progress, self.next, self.cancel, self.run):
            policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)

    def show_state(self, busy: bool, offer_next: bool) -> None:
        goes_on = busy and not self.run.isEnabled()
        if not goes_on:
            self.progress.setValue(0)
            self.status.clear()
            self.stop.hide()
            self.stop.setEnabled(True)
        self.run.setEnabled(not busy)  # before Cancel is shown, or that could get the keyboard's focus
        self.cancel.setVisible(busy)
        self.progress.setVisible(busy)
        self.next.setVisible(offer_next and not busy)
