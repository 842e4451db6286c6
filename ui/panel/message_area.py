"""The top of the panel: the last complaint, and notices about the project. A long text scrolls, and is never cut."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from .fields import plain_label

_COMPLAINT_STYLE = "background:#fde3e0;color:#5c0a00;padding:6px"
_NOTICE_STYLE = "background:#fff3d6;color:#222222;padding:6px"
_MOST_LINES = 12  # that are seen without scrolling


class MessageArea(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self._complaint = _label("complaint", _COMPLAINT_STYLE)
        self._notice = _label("notice", _NOTICE_STYLE)
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._complaint)
        column.addWidget(self._notice)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._fit()

    def complain(self, text: str) -> None:
        self._complaint.setText(text)
        self.verticalScrollBar().setValue(0)
        self._fit()

    def show_notices(self, paragraphs: list[str]) -> None:
        self._notice.setText("\n\n".join(paragraphs))
        self._fit()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Take as much height as the texts need, up to a limit."""
        labels = self._complaint, self._notice
        for label in labels:
            label.setVisible(bool(label.text()))
        needed = max(self.widget().heightForWidth(self.width()), 0)
        self.setFixedHeight(min(needed, _MOST_LINES * self.fontMetrics().lineSpacing()))
        self.setVisible(any(label.text() for label in labels))


def _label(name: str, style: str) -> Any:
    label = plain_label()
    label.setObjectName(name)
    label.setStyleSheet(style)
    label.setAlignment(Qt.AlignmentFlag.AlignTop)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label
