"""The report's map, as inline SVG. It is drawn at the size at which it prints, so that its lettering stays legible."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, lengths
from ..base.messages import message
from ..geodata.roads.ways import Ways
from ..geodata.vectors.geometry import in_box
from ..measure.demand_features import DemandFeatures
from ..measure.findings import Findings
from ..measure.many_sites import MANY_SITES, fit_for_number, small_roles
from ..model.sites import Sites
from ..model.target import Target
from ..siting.plan import Plan
from ..spec.roles import Role
from . import svg
from .map_sheet import HATCHED, MARGIN, SCALE_BAR, Box, Sheet
from .palette import BEYOND_COLOUR, ROLE_COLOURS, WITHIN_COLOUR, band_colours

_ROAD_PIXELS = 6000  # the length of road that is drawn, fastest classes first
_MOST_NAMES = 24
_FEW_NAMES = 12  # of existing sites, where many crowd the map
_MOST_DOTS = 1500
_SMALL_DOTS_FROM = 150  # places
_LETTER_WIDTH = 5.6  # pixels, as are all sizes here
_LINE_HEIGHT = 11
_MARKER = 8.5  # half a site's width
_SMALL_EXISTING = 1.5  # half the width of an existing site that has no number
_SMALL_NEW = 2.75  # half the width of any other that has none
_CROSS = 6  # half the width of a closed site's cross
_KEY = 9  # the middle of a symbol in the legend
_NUMBER = 10  # the size of a site's number
_BASELINE = 3.6  # of that number, below the middle of the marker
_NAME = 'font-size="10" stroke="#fff" stroke-width="2.5" stroke-linejoin="round" paint-order="stroke"'
_ROAD = 'fill="none" stroke="#4d4d4d" stroke-width=".7" stroke-opacity=".8" stroke-linejoin="round"'
_BORDER = 'fill="none" stroke="#54278f" stroke-width=".8" stroke-dasharray="3 1.5"'
_ROLE_KEYS = {
    Role.EXISTING: message("existing site"),
    Role.NEW: message("new site"),
    Role.RESERVE: message("reserve site"),
    Role.DOUBLE: message("second site"),
}


class MapPicture(NamedTuple):
    svg: str
    legend: str
    tall: bool


def map_picture(plan: Plan, findings: Findings, features: DemandFeatures | None) -> MapPicture:
    sites = Sites(site for placement in plan.placements for site in placement.sites)
    corners = np.reshape(findings.main.drawing.ground.bounds, (2, 2))
    sheet = Sheet(np.concatenate([corners, sites.points, plan.closed.points]))
    _ground(sheet, findings, plan.target)
    if ways := plan.main.model.inputs.roads:
        _roads(sheet, ways)
    if features:
        _places(sheet, features, plan.target)
    small_markers, markers = _sites(sheet, sites, plan.closed)
    sheet.drawn += small_markers
    _names(sheet, features, _sites_to_name(plan))
    sheet.drawn += [*markers, _scale_bar(sheet)]
    picture = svg.picture(sheet.drawn, sheet.width, sheet.height, message("Map of the sites and travel times"))
    return MapPicture(picture, svg.legend(sheet.keys), sheet.tall)


def _ground(sheet: Sheet, findings: Findings, target: Target | None) -> None:
    main = findings.main
    colours = band_colours([band.end / 60 for band in findings.bands], target.minutes if target else None)
    for band, colour in zip(findings.bands, colours):
        sheet.shape(band.shape, f'fill="{colour}" stroke="{colour}" stroke-width=".5" stroke-linejoin="round"')
        times = message("{start:g}\u2013{end:g} min", start=band.start / 60, end=band.end / 60)
        sheet.keys.append((svg.swatch(colour), times))
    for shape in main.drawing.unreached.values():
        sheet.shape(shape, f'fill="{HATCHED}"')
    if main.drawing.unreached:
        sheet.keys.append((svg.swatch(HATCHED), message("not reached")))
    if not findings.exclusion.is_empty:
        sheet.shape(findings.exclusion, 'fill="#777" fill-opacity=".35"')
        sheet.keys.append((svg.swatch("#bbb"), message("too near a main site")))
    if 1 < len(main.sites) <= MANY_SITES:  # more borders would hide the bands
        for area in main.service_areas:
            sheet.shape(area, _BORDER, holes=False)
        sheet.keys.append((_line_key(_BORDER), message("service area")))
    sheet.shape(main.drawing.ground, 'fill="none" stroke="#555" stroke-width=".9"', holes=False)


def _roads(sheet: Sheet, ways: Ways) -> None:
    """Draw the fastest classes, as many as the map has room for, and at least one."""
    vertices = sheet.at(np.concatenate(ways.lines))
    line = np.repeat(np.arange(len(ways.lines)), list(map(len, ways.lines)))
    seen = (np.diff(line) == 0) & in_box((0, 0, sheet.width, sheet.height), vertices[1:])
    pixels = np.bincount(line[1:], lengths(np.diff(vertices, axis=0)) * seen, len(ways.lines))
    pixels[ways.ferry] = 0
    speeds, rank = np.unique(-np.maximum(ways.drive_kmh, ways.walk_kmh), return_inverse=True)
    up_to_rank = np.cumsum(np.bincount(rank, pixels, len(speeds)))
    last_that_fits = np.searchsorted(up_to_rank, _ROAD_PIXELS) - 1
    first_seen = np.searchsorted(up_to_rank, 0, side="right")
    drawn = np.flatnonzero((rank <= max(last_that_fits, first_seen)) & (pixels > 0))
    sheet.lines([ways.lines[each] for each in drawn], _ROAD)
    sheet.keys.append((_line_key(_ROAD), message("main road") if ways.motor.any() else message("trail")))


def _places(sheet: Sheet, features: DemandFeatures, target: Target | None) -> None:
    small = features.is_point.sum() > _SMALL_DOTS_FROM
    within = message("place within {target}", target=target.text) if target else message("place")
    beyond = message("place beyond {target}", target=target.text) if target else message("place not reached")
    in_time = features.points[features.is_point & ~features.late]
    late = features.points[features.is_point & features.late]
    _dots(sheet, in_time, within, lambda x, y: svg.dot(x, y, WITHIN_COLOUR, 1.8 if small else 2.8))
    _dots(sheet, late, beyond, lambda x, y: _triangle(x, y, 2.8 if small else 4.5))


def _dots(sheet: Sheet, points: Array, meaning: str, symbol: Callable[[float, float], str]) -> None:
    if not len(points):
        return
    spots = np.unique(sheet.at(points).round(), axis=0)
    stride = len(spots) // _MOST_DOTS + 1
    sheet.drawn += [symbol(x, y) for x, y in spots[::stride].tolist()]
    sheet.keys.append((symbol(_KEY, _KEY), meaning))


def _sites(sheet: Sheet, sites: Sites, closed: Sites) -> tuple[list[str], list[str]]:
    """Return the small markers, and those with a number.

    One of those that would hide another steps aside, on a line to its place; new ones choose first.
    """
    small_markers: list[str] = []
    leaders = []
    markers = []
    small = small_roles([site.role for site in sites])
    for x, y in sheet.at(closed.points):
        sheet.claim(Box.around(x, y, _CROSS))
        markers.append(_cross(x, y))
    for number, site in sorted(enumerate(sites, 1), key=lambda each: each[1].role == Role.EXISTING):
        true_x, true_y = sheet.at(site.point)
        if site.role in small:
            small_markers.append(_small_marker(site.role, true_x, true_y))
            continue
        wider, lettering = fit_for_number(number)
        size = round(wider * _MARKER, 2)
        x, y = _free_spot(sheet, true_x, true_y, size)
        if (x, y) != (true_x, true_y):
            leaders.append(f'<path d="M{true_x:.1f},{true_y:.1f}L{x:.1f},{y:.1f}" stroke="#222"/>')
            leaders.append(svg.dot(round(true_x, 1), round(true_y, 1), "#222", 2))
        style = f'fill="#fff" font-size="{lettering * _NUMBER:g}" font-weight="bold"'
        digits = svg.text(x, y + lettering * _BASELINE, number, "middle", style)
        markers.insert(0, _marker(site.role, x, y, size) + digits)
    keys: list[tuple[str, str]] = []
    for role in dict.fromkeys(site.role for site in sites):
        symbol = _small_marker(role, _KEY, _KEY) if role in small else _marker(role, _KEY, _KEY, 7)
        keys.append((symbol, _ROLE_KEYS[role]))
    if len(closed):
        keys.append((_cross(_KEY, _KEY), message("closes or moves")))
    sheet.keys[:0] = keys
    return small_markers[::-1], leaders + markers


def _free_spot(sheet: Sheet, x: float, y: float, size: float) -> tuple[float, float]:
    """Take room for a marker here, or on one of two rings around here. With no room, it stays here."""
    spots = [(x, y)]
    for reach in (2 * size, 3.5 * size):
        spots += [(x + reach * np.cos(turn), y + reach * np.sin(turn)) for turn in np.radians(np.arange(45, 405, 45))]
    return next((spot for spot in spots if sheet.claim(Box.around(*spot, size - 1))), (x, y))


def _sites_to_name(plan: Plan) -> Sites:
    """Return today's sites. Of many, return the few that serve the most."""
    today = plan.today or plan.main.model
    if plan.before is None or len(today.existing) <= MANY_SITES:
        return today.existing
    return plan.before.sites.take(np.argsort(-plan.before.assignment.served(today.weight))[:_FEW_NAMES])


def _names(sheet: Sheet, features: DemandFeatures | None, existing: Sites) -> None:
    """Name the heaviest and then the furthest places that fit; with no named place, today's sites."""
    named = []
    if features:
        named = [
            (features.names[each], features.points[each]) for each in features.by_importance() if features.names[each]
        ]
    if not named:
        named = [(site.name, site.point) for site in existing if site.name]
    written = (_write(sheet, name, *sheet.at(point)) for name, point in named[: 10 * _MOST_NAMES])
    sheet.drawn += itertools.islice(filter(None, written), _MOST_NAMES)


def _write(sheet: Sheet, name: str, x: float, y: float) -> str:
    """Return a name beside a point, on the first side with room; nothing if no side has."""
    if not np.isfinite(x + y):
        return ""
    width = _LETTER_WIDTH * len(name)
    for gap in (5, _MARKER + 3):
        sides = (  # each is the anchor, its x, and the left and top of the text
            ("start", x + gap, x + gap, y - _LINE_HEIGHT / 2),
            ("end", x - gap, x - gap - width, y - _LINE_HEIGHT / 2),
            ("middle", x, x - width / 2, y - gap - _LINE_HEIGHT),
            ("middle", x, x - width / 2, y + gap),
        )
        for anchor, anchor_x, left, top in sides:
            if sheet.claim(Box(left, top, left + width, top + _LINE_HEIGHT)):
                return svg.text(anchor_x, top + _LINE_HEIGHT - 2, name, anchor, _NAME)
    return ""


def _line_key(style: str) -> str:
    return f'<path d="M1,{_KEY}H17" {style}/>'


def _small_marker(role: Role, x: float, y: float) -> str:
    return _marker(role, x, y, _SMALL_EXISTING if role == Role.EXISTING else _SMALL_NEW, outline=0.4)


def _marker(role: Role, x: float, y: float, size: float, outline: float = 1.2) -> str:
    style = f'fill="{ROLE_COLOURS[role]}" stroke="#fff" stroke-width="{outline}"'
    if role == Role.NEW:
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{size}" {style}/>'
    turn = "" if role == Role.EXISTING else f'transform="rotate(45 {x:.1f} {y:.1f})"'
    side = 1.75 * size
    return f'<rect x="{x - side / 2:.1f}" y="{y - side / 2:.1f}" width="{side}" height="{side}" {turn} {style}/>'


def _triangle(x: float, y: float, size: float) -> str:
    steps = f"M{x:g},{y - size:g}l{size:g},{1.75 * size:g}h{-2 * size:g}z"
    return f'<path d="{steps}" fill="{BEYOND_COLOUR}" stroke="#fff" stroke-width=".8"/>'


def _cross(x: float, y: float) -> str:
    steps = f"M{x - 5:.1f},{y - 5:.1f}l10,10m0,-10l-10,10"
    halo = f'<path d="{steps}" stroke="#fff" stroke-width="5"/>'
    return f'{halo}<path d="{steps}" stroke="{ROLE_COLOURS[Role.EXISTING]}" stroke-width="3"/>'


def _scale_bar(sheet: Sheet) -> str:
    power = 10.0 ** np.floor(np.log10(SCALE_BAR / sheet.scale))
    metres = max(power * each for each in (1, 2, 5) if power * each * sheet.scale <= SCALE_BAR)
    length = metres * sheet.scale
    words = message("{km:g} km", km=metres / 1000) if metres >= 1000 else message("{metres:g} m", metres=metres)
    bar = f'<path d="M{MARGIN},{sheet.height - 11:.0f}v5h{length:.1f}v-5" fill="none" stroke="#333"/>'
    return bar + svg.text(MARGIN + length + 6, sheet.height - 5, words, "start", _NAME)
