"""A form of widgets for parameters. Only the user's own changes are reported, never those that QGIS makes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from qgis.core import QgsIconUtils, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QLineEdit, QWidget

from ...processing_provider.text import tr
from ...solver.spec.parameters import Kind, Parameter
from .data_parameters import LAYER_KINDS
from .number_box import NumberBox
from .project_layers import suitable_layers

_LABEL_LETTERS = 21  # a label's width. It is fixed, so that a narrow panel does not scroll sideways
_BOX_LETTERS = 10  # the least width of a drop-down, however long its items are


class Form(QWidget):
    def __init__(self, parameters: Iterable[Parameter], changed: Callable[[str, Any], None]) -> None:
        super().__init__()
        self._parameters = {each.name: each for each in parameters}
        self._changed = changed
        self._showing = False
        self._widgets = dict[str, Any]()
        self._labels = dict[str, Any]()
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, parameter in self._parameters.items():
            widget = self._widget(parameter)
            label = plain_label(tr(parameter.label))
            label.setFixedWidth(_LABEL_LETTERS * label.fontMetrics().averageCharWidth())
            label.setBuddy(widget)
            widget.setObjectName(name)
            for each in (widget, label):
                each.setToolTip(f"<p>{escape(tr(parameter.help))}</p>")
            rows.addRow(label, widget)
            self._widgets[name] = widget
            self._labels[name] = label

    def show_values(self, values: dict[str, Any]) -> None:
        self._showing = True
        try:
            for name, parameter in self._parameters.items():
                self._show(parameter, values.get(name, parameter.default), values)
        finally:
            self._showing = False

    def _widget(self, parameter: Parameter) -> Any:
        def report(value: Any) -> None:
            if not self._showing:
                self._changed(parameter.name, value)

        kind = parameter.kind
        if kind in (*LAYER_KINDS, Kind.FIELD, Kind.CHOICE):
            box = narrow_box()
            box.activated.connect(lambda index: report(box.itemData(index)))
            return box
        if kind in (Kind.INTEGER, Kind.NUMBER):
            number = NumberBox(parameter)
            ignore_wheel(number)
            number.valueChanged.connect(lambda _: report(number.given()))
            return number
        if kind == Kind.SWITCH:
            switch = QCheckBox()
            switch.toggled.connect(report)
            return switch
        if kind == Kind.TABLE:
            file = QgsFileWidget()
            file.fileChanged.connect(lambda path: report(QgsProject.instance().writePath(path) or None))
            return file
        line = QLineEdit()
        line.textEdited.connect(lambda text: report(text or None))
        return line

    def _show(self, parameter: Parameter, value: Any, values: dict[str, Any]) -> None:
        widget = self._widgets[parameter.name]
        kind = parameter.kind
        project = QgsProject.instance()
        parent = project.mapLayer(values.get(parameter.parent) or "")
        if parameter.parent:
            widget.setEnabled(parent is not None)
            self._labels[parameter.name].setEnabled(parent is not None)
        if kind in LAYER_KINDS:
            self._show_layers(parameter, value)
        elif kind == Kind.FIELD:
            _show_fields(widget, parent, value)
        elif kind == Kind.CHOICE:
            choices = [(tr(text), index) for index, text in enumerate(parameter.choices)]
            _fill(widget, choices, int(value), missing="")
        elif kind == Kind.SWITCH:
            widget.setChecked(bool(value))
        else:
            _show_typed(widget, kind, value)

    def _show_layers(self, parameter: Parameter, layer_id: str | None) -> None:
        project = QgsProject.instance()
        box = self._widgets[parameter.name]
        layers = suitable_layers(project, parameter.kind)
        items = [(_short_name(layer), layer.id()) for layer in layers]
        _fill(box, [("", None), *items], layer_id, missing=tr("(removed)"))
        for index, layer in enumerate(layers, 1):
            box.setItemIcon(index, QgsIconUtils.iconForLayer(layer))
        if parameter.kind == Kind.POINTS:
            chosen = project.mapLayer(layer_id or "")
            self._labels[parameter.name].setText(_with_count(tr(parameter.label), chosen))


def _with_count(label: str, layer: Any) -> str:
    """Add the number of points to a label, so that stations mixed with other points are noticed."""
    if layer is None or layer.featureCount() < 0:  # some sources cannot count
        return label
    return tr("{label} ({count:,})").format(label=label, count=layer.featureCount())


def _show_fields(box: Any, layer: Any, chosen: str | None) -> None:
    names = [] if layer is None else layer.fields().names()
    items = [(name, name) for name in names if name != "fid"]
    _fill(box, [("", None), *items], chosen, missing=str(chosen))


def _show_typed(widget: Any, kind: Kind, value: Any) -> None:
    """A widget that already holds the value is left alone, or the cursor would jump while the user types."""
    project = QgsProject.instance()
    text = value or ""
    if kind in (Kind.INTEGER, Kind.NUMBER):
        if widget.given() != value:
            widget.setValue(widget.minimum() if value is None else value)
    elif kind == Kind.TABLE:
        if project.writePath(widget.filePath()) != text:
            widget.setFilePath(project.readPath(text))
    elif widget.text() != text:
        widget.setText(text)


class _WheelFilter(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        event.ignore()  # so that Qt offers it to the page
        return True


def ignore_wheel(widget: Any) -> None:
    """Let the mouse wheel scroll the page, and never change this widget's value unseen."""
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # the wheel does not give it the focus either
    widget.installEventFilter(_WheelFilter(widget))


def plain_label(text: str = "") -> Any:
    """Make a label that wraps, and never takes a user's text for markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def narrow_box() -> Any:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(_BOX_LETTERS)
    ignore_wheel(box)
    return box


def _short_name(layer: Any) -> str:
    """QGIS names a file's layers "file — layer", and a narrow box would show only the file."""
    file, _, own = layer.name().rpartition(" \u2014 ")
    return f"{own} ({file})" if file else str(own)


def _fill(box: Any, items: list[tuple[str, Any]], value: Any, missing: str) -> None:
    """A value that is no longer among the items stays chosen, under the text `missing`, so that it is noticed."""
    if value not in [data for _, data in items]:
        items = [*items, (missing, value)]
    box.clear()
    for text, data in items:
        box.addItem(text, data)
    box.setCurrentIndex([data for _, data in items].index(value))
    widest_item = box.view().sizeHintForColumn(0)
    box.view().setMinimumWidth(widest_item + 2 * box.iconSize().width())  # the open list shows each name whole
