"""Text on a printed page: its font, and the room that it takes in that font. Sizes are millimetres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qgis.core import QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

_MM_PER_POINT = 25.4 / 72
_MEASURING_PIXELS = 200  # so large that Qt's rounding to whole pixels does not matter
_ALLOWANCE = 1.03  # QGIS draws a text a little wider or narrower at each resolution


@dataclass(frozen=True)
class Lettering:
    points: float
    bold: bool = False
    colour: str = "#222222"

    def font(self) -> Any:
        font = QFont()
        font.setPointSizeF(self.points)
        font.setBold(self.bold)
        return font

    def text_format(self) -> Any:
        made = QgsTextFormat()
        made.setFont(self.font())
        made.setSize(self.points)
        made.setNamedStyle("Bold" if self.bold else "")
        made.setColor(QColor(self.colour))
        return made

    @property
    def line_height(self) -> float:
        return self._in_mm(max(self._metrics.lineSpacing(), self._metrics.height()))

    def width(self, text: str) -> float:
        return self._in_mm(max(self._metrics.horizontalAdvance(line) for line in text.split("\n")))

    def lines(self, text: str, width: float) -> list[str]:
        """Break a text at its spaces into lines no wider than this."""
        lines = []
        for paragraph in self.with_long_words_split(text, width).split("\n"):
            line, *words = paragraph.split(" ")
            for word in words:
                longer = f"{line} {word}"
                if self.width(longer) <= width:
                    line = longer
                else:
                    lines.append(line)
                    line = word
            lines.append(line)
        return lines

    def with_long_words_split(self, text: str, width: float) -> str:
        """Put a line break into each word that is wider than this, since QGIS would cut its end off."""
        return " ".join(self._split(word, width) for word in text.split(" "))

    def _split(self, word: str, width: float) -> str:
        if self.width(word) <= width:
            return word
        pieces = [""]
        for letter in word:
            if pieces[-1] and self.width(pieces[-1] + letter) > width:
                pieces.append("")
            pieces[-1] += letter
        return "\n".join(pieces)

    @cached_property
    def _metrics(self) -> Any:
        font = self.font()
        font.setPixelSize(_MEASURING_PIXELS)
        return QFontMetricsF(font)

    def _in_mm(self, pixels: float) -> float:
        return pixels / _MEASURING_PIXELS * self.points * _MM_PER_POINT * _ALLOWANCE
