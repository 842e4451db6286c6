"""The report's map and chart, as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np
from shapely.geometry import LineString

from ..base.arrays import Array
from ..base.units import ROUNDING
from ..geodata.geometry import Geometry, chains, parts
from ..measure.bands import round_step
from ..measure.findings import Findings
from ..siting.plan import Curve, Placement
from .palette import ROLE_COLOURS, time_colour

_WIDTH, _HEIGHT, _MARGIN = 820, 640, 18
_TICKS, _CHART_POINTS = 10, 200
_CHARTED, _PAST_TARGET = 0.99, 1.25  # the time axis runs to this share of the weight, and this far past a target
_PLAN_COLOUR, _BEFORE_COLOUR = "#0072b2", "#999999"
_NUMBER = 'fill="#fff" font-size="11" font-weight="bold"'
_HATCH = (
    '<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="5" height="5" fill="#fff"/><rect width="1.5" height="5" fill="#555"/></pattern></defs>'
)


def map_figure(findings: Findings, closed: Array) -> str:
    """Draw the map, with its legend below. `closed` are the positions of sites that close."""
    main, systems = findings.main, findings.coverages
    corners = np.concatenate([np.reshape(main.drawing.ground.bounds, (2, 2)), *(each.sites.points for each in systems)])
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    scale = min((np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN) / size)
    height = size[1] * scale + 2 * _MARGIN + 24

    def on_page(points: Array) -> Array:
        return (points - low - size * [0.5, 1]) * [scale, -scale] + [_WIDTH / 2, _MARGIN]

    def path(shape: Geometry, style: str) -> str:
        rings = [on_page(ring) for part in parts(shape) for ring in chains(part)]
        visible = (
            LineString(ring).simplify(0.3, preserve_topology=False).coords
            for ring in rings
            if np.ptp(ring, axis=0).max() > 0.5
        )
        steps = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in ring) + "z" for ring in visible)
        return f'<path d="{steps}" fill-rule="evenodd" stroke-linejoin="round" {style}/>'

    drawn, keys = [_HATCH], []
    for index, (start, end, shape) in enumerate(findings.bands):
        colour = time_colour(index / max(len(findings.bands) - 1, 1))
        drawn.append(path(shape, f'fill="{colour}" stroke="{colour}" stroke-width=".5"'))
        keys.append(_key(_swatch(colour), f"{start / 60:g}\u2013{end / 60:g} min"))
    drawn += [path(shape, 'fill="url(#hatch)"') for shape in main.drawing.unreached.values()]
    if main.drawing.unreached:
        keys.append(_key(_swatch("url(#hatch)"), "unreached"))
    if not findings.exclusion.is_empty:
        drawn.append(path(findings.exclusion, 'fill="#777" fill-opacity=".5"'))
        keys.append(_key(_swatch("#aaa"), "too near a main site for a second one"))
    drawn.append(path(main.drawing.ground, 'fill="none" stroke="#333" stroke-width=".8"'))
    for system, isochrones, width in zip(systems, findings.isochrones, (0.9, 2.2)):
        for role, shape in zip(system.sites.roles, isochrones):
            line = f'fill="none" stroke="{ROLE_COLOURS[role]}" stroke-width='
            drawn += [path(shape, f'{line}".4"'), *(path(part.exterior, f'{line}"{width}"') for part in parts(shape))]
    demand = main.model.demand
    reached = np.isin(demand.point_nodes, main.demand)
    for chosen, colour, name in ((reached, "#222", "demand point"), (~reached, "#e69f00", "unreached demand point")):
        if chosen.any():
            drawn += [_dot(x, y, colour) for x, y in np.unique(on_page(demand.point_places[chosen]).round(), axis=0)]
            keys.append(_key(_dot(9, 9, colour), name))
    drawn += [_cross(x, y) for x, y in on_page(closed)]
    keys += [_key(_cross(9, 9), "site that closes")] if len(closed) else []
    roles = [role for system in systems for role in system.sites.roles]
    places = on_page(np.concatenate([system.sites.points for system in systems]))
    for number, (role, (x, y)) in enumerate(zip(roles, places), 1):
        drawn.append(_marker(role, x, y, 10) + _text(x, y + 4, number, "middle", _NUMBER))
    keys += [_key(_marker(role, 9, 9, 7), f"{role} site and its isochrone") for role in dict.fromkeys(roles)]
    drawn.append(_scale_bar(scale, height))
    return _svg(drawn, height, "Map of the sites and travel times") + f'<p class="legend">{"".join(keys)}</p>'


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
    lines += [(before, _BEFORE_COLOUR, "with the existing sites alone")] if before and main.new else []
    for placement, colour, name in lines:
        times = placement.wave.times[weight.nodes]
        amounts = np.bincount(np.searchsorted(minutes * 60 * ROUNDING, times), weight.amounts, len(minutes) + 1)
        chart.line(minutes, 100 * np.cumsum(amounts)[:-1] / weight.total, colour, name)
    return chart.svg("Share reached against time")


def curve_chart(curve: Curve) -> str:
    """Plot the value and its bound against the number of new sites."""
    values, bounds = (np.array([curve.before, *each], dtype=float) for each in (curve.values, curve.bounds))
    low, high = np.nanmin([values, bounds]), np.nanmax([values, bounds])
    step, most = round_step(max(high - low, high / 100, 1e-6), _TICKS // 2), len(curve.values)
    up = np.arange(np.floor(low / step), np.floor(high / step) + 1.5) * step
    stride = -(-most // (2 * _TICKS))
    chart = _Chart(np.arange(0, most + stride, stride), up, "new sites", "")
    chart.line(np.arange(most + 1), bounds, _BEFORE_COLOUR, "proven bound")
    chart.line(np.arange(most + 1), values, _PLAN_COLOUR, curve.title, dots=True)
    return chart.svg("What each further site adds")


class _Chart:
    _LEFT, _RIGHT, _TOP, _BOTTOM = 56, _WIDTH - 24, 14, 250

    def __init__(self, across: Array, up: Array, title: str, unit: str) -> None:
        """`across` and `up` are the ticks of the two axes."""
        self.across, self._up, self._keys = across, up, ""
        self._drawn = [_text((self._LEFT + self._RIGHT) / 2, self._BOTTOM + 42, title, "middle")]
        for tick, y in zip(up, self._y(up)):
            self._drawn.append(f'<path d="M{self._LEFT},{y:.1f}H{self._RIGHT}" stroke="#ddd"/>')
            self._drawn.append(_text(self._LEFT - 8, y + 4, f"{tick:g}{unit}", "end"))
        self._drawn += [_text(x, self._BOTTOM + 20, f"{tick:g}", "middle") for tick, x in zip(across, self._x(across))]

    def upright(self, at: float) -> None:
        x = self._x(np.array([at]))[0]
        self._drawn.append(f'<path d="M{x:.1f},{self._TOP}V{self._BOTTOM}" stroke="#555" stroke-dasharray="4 3"/>')

    def line(self, across: Array, up: Array, colour: str, name: str, dots: bool = False) -> None:
        known = np.isfinite(up)
        places = list(zip(self._x(across[known]).round(1), self._y(up[known]).round(1)))
        points = " ".join(f"{x:g},{y:g}" for x, y in places)
        self._drawn.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>')
        self._drawn += [_dot(x, y, colour) for x, y in places if dots]
        self._keys += _key(_swatch(colour), name)

    def svg(self, title: str) -> str:
        return _svg(self._drawn, self._BOTTOM + 50, title) + f'<p class="legend">{self._keys}</p>'

    def _x(self, values: Array) -> Array:
        return np.interp(values, self.across[[0, -1]], (self._LEFT, self._RIGHT))

    def _y(self, values: Array) -> Array:
        return np.interp(values, self._up[[0, -1]], (self._BOTTOM, self._TOP))


def _svg(drawn: Sequence[str], height: float, title: str) -> str:
    size = f'width="{_WIDTH}" height="{height:.0f}" viewBox="0 0 {_WIDTH} {height:.0f}"'
    return f'<svg class="figure" {size} role="img" aria-label="{title}" font-size="13">{"".join(drawn)}</svg>'


def _text(x: float, y: float, text: object, anchor: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{text}</text>'


def _marker(role: str, x: float, y: float, size: float) -> str:
    style = f'fill="{ROLE_COLOURS[role]}" stroke="#fff" stroke-width="1.5"'
    if role == "new":
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{size}" {style}/>'
    turn = "" if role == "existing" else f'transform="rotate(45 {x:.1f} {y:.1f})"'
    side = 1.8 * size
    return f'<rect x="{x - side / 2:.1f}" y="{y - side / 2:.1f}" width="{side}" height="{side}" {turn} {style}/>'


def _cross(x: float, y: float) -> str:
    steps = f"M{x - 6:.1f},{y - 6:.1f}l12,12m0,-12l-12,12"
    return f'<path d="{steps}" stroke="{ROLE_COLOURS["existing"]}" stroke-width="3.5"/>'


def _dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="3.5" fill="{colour}" stroke="#fff"/>'


def _swatch(fill: str) -> str:
    return f'<rect x="1" y="2" width="16" height="14" fill="{fill}" stroke="#888"/>'


def _key(symbol: str, text: str) -> str:
    return f'<span><svg width="18" height="18">{symbol}</svg> {escape(text)}</span> '


def _scale_bar(scale: float, height: float) -> str:
    power = 10.0 ** np.floor(np.log10(160 / scale))
    metres = max(power * each for each in (1, 2, 5) if power * each * scale <= 160)
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    return f'<path d="M{_MARGIN},{height - 14:.0f}v5h{metres * scale:.1f}v-5" fill="none" stroke="#333"/>' + _text(
        _MARGIN + metres * scale + 6, height - 7, text, "start"
    )
