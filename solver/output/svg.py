"""What the report's map and charts are drawn with. Sizes are pixels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


def picture(drawn: Sequence[str], width: float, height: float, title: str) -> str:
    size = f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}"'
    content = "".join(drawn)
    return f'<svg class="figure" {size} role="img" aria-label="{escape(title)}" font-size="12">{content}</svg>'


def text(x: float, y: float, words: object, anchor: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{escape(str(words))}</text>'


def dot(x: float, y: float, colour: str, radius: float = 3.5) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="{radius}" fill="{colour}" stroke="#fff" stroke-width=".8"/>'


def swatch(fill: str) -> str:
    return f'<rect x="1" y="2" width="16" height="14" fill="{fill}" stroke="#888"/>'


def legend(keys: Iterable[tuple[str, str]]) -> str:
    """Each key is a symbol of 18 by 18, and its meaning."""
    listed = (f'<span><svg width="18" height="18">{symbol}</svg> {escape(words)}</span> ' for symbol, words in keys)
    return f'<p class="legend">{"".join(listed)}</p>'
