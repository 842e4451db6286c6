"""The report's map and chart, as inline SVG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import LineString

from ..base.arrays import Array
from ..geodata.geometry import Geometry, chains, parts
from ..measure.bands import round_step
from ..measure.findings import Findings
from ..measure.shares import Shares
from .palette import ROLE_COLOURS, time_colour

_WIDTH, _HEIGHT, _MARGIN = 820, 640, 18
_NUMBER = 'fill="#fff" font-size="11" font-weight="bold"'
_HATCH = (
    '<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="5" height="5" fill="#fff"/><rect width="1.5" height="5" fill="#555"/></pattern></defs>'
)


def map_figure(findings: Findings) -> str:
    """Draw the map, with its legend below."""
    main, systems = findings.main, findings.coverages
    corners = np.concatenate(
        [np.reshape(main.model.inputs.area.polygons.bounds, (2, 2)), *(each.sites.points for each in systems)]
    )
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
    roles = [role for system in systems for role in system.sites.roles]
    places = on_page(np.concatenate([system.sites.points for system in systems]))
    for number, (role, (x, y)) in enumerate(zip(roles, places), 1):
        drawn.append(_marker(role, x, y, 10) + _text(x, y + 4, number, "middle", _NUMBER))
    keys += [_key(_marker(role, 9, 9, 7), f"{role} site and its isochrone") for role in dict.fromkeys(roles)]
    drawn.append(_scale_bar(scale, height))
    return _svg(drawn, height, "Map of the sites and travel times") + f'<p class="legend">{"".join(keys)}</p>'


def share_chart(shares: Sequence[Shares], target: float | None) -> str:
    """Plot the share reached against time; `target` is in minutes."""
    top = max(max(each.times[np.isfinite(each.times)].max(initial=0) for each in shares) / 60, target or 0, 1e-6)
    step = round_step(top, 10)
    top = float(np.ceil(top / step)) * step
    left, right, high, low = 56, _WIDTH - 24, 14, 250

    def x_of(minutes: float) -> float:
        return left + (right - left) * minutes / top

    def y_of(percent: float) -> float:
        return low + (high - low) * percent / 100

    drawn = [_text((left + right) / 2, low + 42, "minutes from the nearest site", "middle")]
    for percent in range(0, 101, 25):
        y = y_of(percent)
        drawn.append(f'<path d="M{left},{y}H{right}" stroke="#ddd"/>' + _text(left - 8, y + 4, f"{percent} %", "end"))
    for minutes in np.arange(0, top + step / 2, step):
        drawn.append(_text(x_of(minutes), low + 20, f"{minutes:g}", "middle"))
    if target:
        drawn.append(f'<path d="M{x_of(target):.1f},{high}V{low}" stroke="#555" stroke-dasharray="4 3"/>')
    keys = []
    for each, colour in zip(shares, ("#0072b2", "#d55e00", "#009e73")):
        points = " ".join(f"{x_of(m):.1f},{y_of(each.within(m * 60)):.1f}" for m in np.linspace(0, top, 200))
        drawn.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>')
        keys.append(_key(_swatch(colour), each.name))
    return _svg(drawn, low + 50, "Share reached against time") + f'<p class="legend">{"".join(keys)}</p>'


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


def _dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="3.5" fill="{colour}" stroke="#fff"/>'


def _swatch(fill: str) -> str:
    return f'<rect x="1" y="2" width="16" height="14" fill="{fill}" stroke="#888"/>'


def _key(symbol: str, text: str) -> str:
    return f'<span><svg width="18" height="18">{symbol}</svg> {text}</span> '


def _scale_bar(scale: float, height: float) -> str:
    power = 10.0 ** np.floor(np.log10(160 / scale))
    metres = max(power * each for each in (1, 2, 5) if power * each * scale <= 160)
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    return f'<path d="M{_MARGIN},{height - 14:.0f}v5h{metres * scale:.1f}v-5" fill="none" stroke="#333"/>' + _text(
        _MARGIN + metres * scale + 6, height - 7, text, "start"
    )
