"""The report's charts, as inline SVG."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..measure.bands import round_step
from ..siting.plan import Curve, Placement
from . import svg

_WIDTH = 700
_TICKS = 10
_CHART_POINTS = 200
_CHARTED, _PAST_TARGET = 0.99, 1.25  # the time axis runs to this share of the weight, and this far past a target
_PLAN_COLOUR = "#0072b2"
_BEFORE_COLOUR = "#999999"


def share_chart(main: Placement, before: Placement | None, target: float | None) -> str:
    """Plot the share of the weight reached against time, with the plan and before it. `target` is in minutes."""
    weight = main.model.weight
    reached = weight.share(main.wave.times, np.inf)
    # A few remote people would squeeze all the rest into a corner.
    top = max(
        weight.time_for(main.wave.times, _CHARTED * reached) / 60 if reached else 0, _PAST_TARGET * (target or 0), 1e-6
    )
    step = round_step(top, _TICKS)
    chart = _Chart(
        np.arange(0, np.ceil(top / step) + 0.5) * step, np.arange(0, 101, 25), "minutes from the nearest site", " %"
    )
    if target:
        chart.upright(target)
    minutes = np.linspace(0, chart.across[-1], _CHART_POINTS)
    lines = [(main, _PLAN_COLOUR, f"Share of {weight.name}")]
    lines += [(before, _BEFORE_COLOUR, "with the existing sites alone")] if before else []
    for placement, colour, name in lines:
        times = placement.wave.times[weight.nodes]
        amounts = np.bincount(np.searchsorted(minutes * 60 * ROUNDING, times), weight.amounts, len(minutes) + 1)
        chart.line(minutes, 100 * np.cumsum(amounts)[:-1] / weight.total, colour, name)
    return chart.drawn("Share reached against time")


def curve_chart(curve: Curve) -> str:
    """Plot the value and its bound against the number of new sites."""
    values, bounds = (np.array([curve.before, *each], dtype=float) for each in (curve.values, curve.bounds))
    low = np.nanmin([values, bounds])
    high = np.nanmax([values, bounds])
    step = round_step(max(high - low, high / 100, 1e-6), _TICKS // 2)
    most = len(curve.values)
    up = np.arange(np.floor(low / step), np.floor(high / step) + 1.5) * step
    stride = -(-most // (2 * _TICKS))
    chart = _Chart(np.arange(0, most + stride, stride), up, "new sites", "")
    chart.line(np.arange(most + 1), bounds, _BEFORE_COLOUR, "proven bound")
    chart.line(np.arange(most + 1), values, _PLAN_COLOUR, curve.title, dots=True)
    return chart.drawn("What each further site adds")


class _Chart:
    _LEFT = 56
    _RIGHT = _WIDTH - 24
    _TOP = 14
    _BOTTOM = 210

    def __init__(self, across: Array, up: Array, title: str, unit: str) -> None:
        """`across` and `up` are the ticks of the two axes."""
        self.across = across
        self._up = up
        self._keys = list[tuple[str, str]]()
        self._drawn = [svg.text((self._LEFT + self._RIGHT) / 2, self._BOTTOM + 42, title, "middle")]
        for tick, y in zip(up, self._y(up)):
            self._drawn.append(f'<path d="M{self._LEFT},{y:.1f}H{self._RIGHT}" stroke="#ddd"/>')
            self._drawn.append(svg.text(self._LEFT - 8, y + 4, f"{tick:g}{unit}", "end"))
        self._drawn += [
            svg.text(x, self._BOTTOM + 20, f"{tick:g}", "middle") for tick, x in zip(across, self._x(across))
        ]

    def upright(self, at: float) -> None:
        x = self._x(np.array([at]))[0]
        self._drawn.append(f'<path d="M{x:.1f},{self._TOP}V{self._BOTTOM}" stroke="#555" stroke-dasharray="4 3"/>')

    def line(self, across: Array, up: Array, colour: str, name: str, dots: bool = False) -> None:
        known = np.isfinite(up)
        places = list(zip(self._x(across[known]).round(1), self._y(up[known]).round(1)))
        points = " ".join(f"{x:g},{y:g}" for x, y in places)
        self._drawn.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>')
        self._drawn += [svg.dot(x, y, colour) for x, y in places if dots]
        self._keys.append((svg.swatch(colour), name))

    def drawn(self, title: str) -> str:
        return svg.picture(self._drawn, _WIDTH, self._BOTTOM + 50, title) + svg.legend(self._keys)

    def _x(self, values: Array) -> Array:
        return np.interp(values, self.across[[0, -1]], (self._LEFT, self._RIGHT))

    def _y(self, values: Array) -> Array:
        return np.interp(values, self._up[[0, -1]], (self._BOTTOM, self._TOP))
