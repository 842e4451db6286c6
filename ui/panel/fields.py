"""A form of widgets for parameters. Only the user's own changes are reported, never those that QGIS makes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from qgis.core import QgsIconUtils, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QLabel, QLineEdit, QWidget

from ...processing_provider.text import tr
from ...solver.spec.parameters import VECTOR_KINDS, Kind, Parameter
from .project_layers import suitable_layers

LAYER_KINDS = (*VECTOR_KINDS, Kind.RASTER)
_LARGEST = 1e6
_DECIMALS = 3
_LABEL_LETTERS, _BOX_LETTERS = 21, 10  # their widths, which keep a narrow panel from scrolling sideways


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
            number = _Number(parameter)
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
            layers = suitable_layers(project, kind)
            _fill(widget, [("", None), *((_short_name(each), each.id()) for each in layers)], value, tr("(removed)"))
            if kind == Kind.POINTS:  # so that stations mixed with other points are noticed
                chosen = project.mapLayer(value or "")
                count = chosen.featureCount() if chosen is not None else -1
                self._labels[parameter.name].setText(tr(parameter.label) + f" ({count:,})" * (count >= 0))
            for index, layer in enumerate(layers, 1):
                widget.setItemIcon(index, QgsIconUtils.iconForLayer(layer))
        elif kind == Kind.FIELD:
            names = [each for each in parent.fields().names() if each != "fid"] if parent is not None else []
            _fill(widget, [("", None), *zip(names, names)], value, str(value))
        elif kind == Kind.CHOICE:
            _fill(widget, [(tr(text), index) for index, text in enumerate(parameter.choices)], int(value), "")
        elif kind in (Kind.INTEGER, Kind.NUMBER):
            if widget.given() != value:  # or the cursor would jump while the user types
                widget.setValue(widget.minimum() if value is None else value)
        elif kind == Kind.SWITCH:
            widget.setChecked(bool(value))
        elif kind == Kind.TABLE:
            if project.writePath(widget.filePath()) != (value or ""):
                widget.setFilePath(project.readPath(value or ""))
        elif widget.text() != (value or ""):
            widget.setText(value or "")


class _Number(QDoubleSpinBox):
    """A number that may be left out is so at 0."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self._whole = parameter.kind == Kind.INTEGER
        self._optional = parameter.default is None and not parameter.required
        self.setDecimals(0 if self._whole else _DECIMALS)
        self.setRange(
            0 if self._optional else parameter.least, parameter.most if math.isfinite(parameter.most) else _LARGEST
        )
        if self._optional:
            self.setSpecialValueText(tr("none"))

    def given(self) -> float | None:
        return None if self._optional and not self.value() else int(self.value()) if self._whole else self.value()

    def textFromValue(self, value: float) -> str:
        locale = self.locale()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        return str(locale.toString(value, "g", 10))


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
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 2 * box.iconSize().width())
