"""The report's charts, as inline SVG."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array
from ..base.messages import message
from ..base.units import ROUNDING
from ..measure.bands import round_step
from ..siting.claims import Curve
from ..siting.placement import Placement
from ..siting.plan import Plan
from ..spec.figures import Unit
from . import svg

_WIDTH = 700
_TICKS = 10  # the most along the bottom
_CHART_POINTS = 200
_CHARTED = 0.99  # of the weight that is reached: the time axis runs as far as this share
_PAST_TARGET = 1.25  # and at least to this many times the target
_PLAN_COLOUR = "#0072b2"
_BEFORE_COLOUR = "#999999"
_SMALLEST_RANGE = 1e-6


def share_chart(plan: Plan) -> str:
    """Plot the share of the weight reached against time, with the plan and before it."""
    main = plan.main
    weight = main.model.weight
    top = _SMALLEST_RANGE
    if main.unreached < 100:  # a few remote people would squeeze all the rest into a corner
        top = max(top, weight.time_for(main.times, _CHARTED * (100 - main.unreached)) / 60)
    if plan.target:
        top = max(top, _PAST_TARGET * plan.target.minutes)
    step = round_step(top, _TICKS)
    across = np.arange(0, np.ceil(top / step) + 0.5) * step
    chart = _Chart(across, np.arange(0, 101, 25), message("minutes from the nearest site"), Unit.PERCENT)
    if plan.target:
        chart.upright(plan.target.minutes)
    minutes = np.linspace(0, across[-1], _CHART_POINTS)
    chart.line(minutes, _shares(main, minutes), _PLAN_COLOUR, message("Share of {weight}", weight=weight.name))
    if plan.before and plan.compares:
        chart.line(minutes, _shares(plan.before, minutes), _BEFORE_COLOUR, message("With the existing sites alone"))
    return chart.drawn(message("Share reached against time"))


def curve_chart(curve: Curve, label: str) -> str:
    """Plot the value and its bound against the number of new sites."""
    values = np.array([curve.measure.as_output(each) for each in (curve.before, *curve.values)], dtype=float)
    bounds = np.array([curve.measure.as_output(each) for each in (curve.before, *curve.bounds)], dtype=float)
    low = np.nanmin([values, bounds])
    high = np.nanmax([values, bounds])
    step = round_step(max(high - low, high / 100, _SMALLEST_RANGE), _TICKS // 2)
    up = np.arange(np.floor(low / step), np.floor(high / step) + 1.5) * step
    most = len(curve.values)
    stride = math.ceil(most / (2 * _TICKS))
    chart = _Chart(np.arange(0, most + stride, stride), up, message("new sites"), curve.measure.unit)
    chart.line(np.arange(most + 1), bounds, _BEFORE_COLOUR, message("Proven limit"))
    chart.line(np.arange(most + 1), values, _PLAN_COLOUR, label, dots=True)
    return chart.drawn(message("What each further site adds"))


def _shares(placement: Placement, minutes: Array) -> Array:
    """Return the per cent of the weight within each of these rising times."""
    weight = placement.model.weight
    first_within = np.searchsorted(minutes * 60 * ROUNDING, placement.times[weight.nodes])
    amounts = np.bincount(first_within, weight.amounts, len(minutes) + 1)
    return 100 * np.cumsum(amounts)[:-1] / weight.total


class _Chart:
    # The edges of the plot, in pixels
    _LEFT = 64
    _RIGHT = _WIDTH - 24
    _TOP = 14
    _BOTTOM = 210

    def __init__(self, across: Array, up: Array, title: str, unit: Unit) -> None:
        """`across` and `up` are the ticks of the two axes. Those that go up are per cent or minutes."""
        self._across = across
        self._up = up
        self._keys: list[tuple[str, str]] = []
        self._drawn = [svg.text((self._LEFT + self._RIGHT) / 2, self._BOTTOM + 42, title, "middle")]
        for tick, y in zip(up, self._y(up)):
            words = message("{tick:g} %", tick=tick) if unit == Unit.PERCENT else message("{tick:g} min", tick=tick)
            self._drawn.append(f'<path d="M{self._LEFT},{y:.1f}H{self._RIGHT}" stroke="#ddd"/>')
            self._drawn.append(svg.text(self._LEFT - 8, y + 4, words, "end"))
        for tick, x in zip(across, self._x(across)):
            self._drawn.append(svg.text(x, self._BOTTOM + 20, f"{tick:g}", "middle"))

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
        return np.interp(values, self._across[[0, -1]], (self._LEFT, self._RIGHT))

    def _y(self, values: Array) -> Array:
        return np.interp(values, self._up[[0, -1]], (self._BOTTOM, self._TOP))
