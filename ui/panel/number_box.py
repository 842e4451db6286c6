"""A box for a number, which takes a point or a comma as the decimal mark in any locale.

Qt's own box drops each key that it does not expect, so that 1.5 typed under a German locale becomes 15.
"""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import QDoubleSpinBox

from ...processing_provider.text import tr
from ...solver.spec.parameters import Kind, Parameter

_LARGEST = 1e6  # for a parameter with no limit of its own
_DECIMALS = 3
_DIGITS = 10  # that are shown at most


class NumberBox(QDoubleSpinBox):
    """A number that may be left out is so at 0."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self._whole = parameter.kind == Kind.INTEGER
        self._optional = parameter.default is None and not parameter.required
        self.setDecimals(0 if self._whole else _DECIMALS)
        self.setMinimum(0 if self._optional else parameter.least)
        self.setMaximum(parameter.most if math.isfinite(parameter.most) else _LARGEST)
        if self._optional:
            self.setSpecialValueText(tr("none"))

    def given(self) -> float | None:
        if self._optional and not self.value():
            return None
        return int(self.value()) if self._whole else self.value()

    def textFromValue(self, value: float) -> str:
        locale = self.locale()
        locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
        return str(locale.toString(value, "g", _DIGITS))

    def validate(self, text: str, position: int) -> tuple[Any, str, int]:
        """Refuse no key. When the user leaves the box, it shows the number that counts."""
        none = self.specialValueText()
        if none and none in text and text != none:  # the user has typed beside that word
            text = text.replace(none, "")
            position = len(text)
        state = QValidator.State.Intermediate if self._read(text) is None else QValidator.State.Acceptable
        return state, text, position

    def valueFromText(self, text: str) -> float:
        """Qt then brings a number that is out of range to the nearest limit."""
        number = self._read(text)
        if number is None:
            return float(self.value())
        return float(math.floor(number)) if self._whole else round(number, _DECIMALS)

    def _read(self, text: str) -> float | None:
        if self._optional and text.strip() in ("", self.specialValueText()):
            return 0.0
        return typed_number(text, self.locale().decimalPoint(), self.locale().groupSeparator())


def typed_number(text: str, decimal_mark: str, group_mark: str) -> float | None:
    """Read a number under a locale with these marks. Return None for any other text.

    The group mark counts as such only between groups of three digits. Any other point or comma is a decimal mark.
    """
    text = text.strip()
    group = r"\s" if group_mark.isspace() else re.escape(group_mark)
    in_thousands = rf"(?!0)\d{{1,3}}({group}\d{{3}})+({re.escape(decimal_mark)}\d*)?"
    if re.fullmatch(in_thousands, text):
        text = re.sub(group, "", text)
    text = text.replace(decimal_mark, ".").replace(",", ".")
    return float(text) if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)", text) else None
