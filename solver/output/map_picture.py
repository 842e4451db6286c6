"""The report's map, as inline SVG. It is drawn at the size at which it prints, so that its lettering stays legible."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, lengths
from ..geodata.vectors.geometry import Geometry, in_box, rings_of
from ..measure.demand_features import DemandFeatures
from ..measure.findings import Findings
from ..siting.plan import Plan
from ..spec.handout import TALL_FROM
from . import svg
from .palette import BEYOND_COLOUR, ROLE_COLOURS, WITHIN_COLOUR, band_colours

_WIDE, _TALL = (560, 440), (340, 740)  # pixels: the most that the map takes, on each of the handout's two layouts
_MARGIN = 14
_SCALE_BAR = 110
_ROAD_PIXELS = 6000  # the length of road that is drawn, fastest classes first
_MOST_NAMES = 24
_MOST_DOTS = 1500
_LETTER, _LINE = 5.6, 11  # the width and height of a name's letters
_MARKER = 8.5  # half a site's width
_NUMBER = 'fill="#fff" font-size="10" font-weight="bold"'
_NAME = 'font-size="10" stroke="#fff" stroke-width="2.5" stroke-linejoin="round" paint-order="stroke"'
_ROAD = 'fill="none" stroke="#4d4d4d" stroke-width=".7" stroke-opacity=".8" stroke-linejoin="round"'
_BORDER = 'fill="none" stroke="#54278f" stroke-width=".8" stroke-dasharray="3 1.5"'
_HATCH = (
    '<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="5" height="5" fill="#fff"/><rect width="1.2" height="5" fill="#777"/></pattern></defs>'
)


class MapPicture(NamedTuple):
    svg: str
    legend: str
    tall: bool


def map_picture(plan: Plan, findings: Findings, places: DemandFeatures, target_min: float | None) -> MapPicture:
    main = findings.main
    every = [each.sites.points for each in findings.coverages]
    sheet = _Sheet(np.concatenate([np.reshape(main.drawing.ground.bounds, (2, 2)), *every, plan.closed.points]))
    _ground(sheet, findings, target_min)
    _roads(sheet, findings)
    _places(sheet, places, target_min)
    markers = _sites(sheet, findings, plan.closed.points)
    _names(sheet, places, plan)
    sheet.drawn += [*markers, _scale_bar(sheet.scale, sheet.height)]
    picture = svg.picture(sheet.drawn, sheet.width, sheet.height, "Map of the sites and travel times")
    return MapPicture(picture, svg.legend(sheet.keys), sheet.tall)


class _Sheet:
    """Holds what is drawn, the keys of the legend, and the boxes that lettering must keep out of."""

    def __init__(self, corners: Array) -> None:
        self._low = corners.min(axis=0)
        self._size = np.ptp(corners, axis=0)
        self.tall = bool(self._size[1] > TALL_FROM * self._size[0])
        most = np.array(_TALL if self.tall else _WIDE)
        self.scale = float(((most - 2 * _MARGIN) / self._size).min())
        self.width = float(most[0])
        self.height = self._size[1] * self.scale + 3 * _MARGIN
        self.drawn = [_HATCH]
        self.keys = list[tuple[str, str]]()
        self._taken = [(0.0, self.height - 1.5 * _MARGIN, _SCALE_BAR + 4.0 * _MARGIN, self.height)]

    def at(self, points: Array) -> Array:
        return (points - self._low - self._size * [0.5, 1]) * [self.scale, -self.scale] + [self.width / 2, _MARGIN]

    def lines(self, lines: list[Array], style: str, end: str = "") -> None:
        """Draw lines to the nearest half pixel, which leaves out most of their vertices."""
        if not lines:
            return
        line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
        points = np.rint(2 * self.at(np.concatenate(lines))).astype(np.int64)
        kept = np.append(True, np.diff(points, axis=0).any(axis=1) | (np.diff(line) != 0))
        kept &= (np.bincount(line, kept) > 1 + 2 * bool(end))[line]
        points = points[kept]
        first = np.diff(line[kept], prepend=-1) != 0
        steps = np.where(first[:, None], points, np.diff(points, axis=0, prepend=0)) / 2
        words = (
            f"{end}M{x:g},{y:g}l" if new else f"{x:g},{y:g} " for new, (x, y) in zip(first.tolist(), steps.tolist())
        )
        self.drawn.append(f'<path d="{("".join(words) + end)[len(end) :]}" fill-rule="evenodd" {style}/>')

    def shape(self, shape: Geometry, style: str, holes: bool = True) -> None:
        self.lines([ring for rings in rings_of(shape) for ring in (rings if holes else rings[:1])], style, "z")

    def claim(self, left: float, top: float, width: float, height: float) -> bool:
        """Take a box if it is free and on the sheet."""
        right = left + width
        bottom = top + height
        if min(left, top) < 0 or right > self.width or bottom > self.height:
            return False
        if any(left < r and right > x and top < b and bottom > y for x, y, r, b in self._taken):
            return False
        self._taken.append((left, top, right, bottom))
        return True


def _ground(sheet: _Sheet, findings: Findings, target_min: float | None) -> None:
    main = findings.main
    colours = band_colours([band.end / 60 for band in findings.bands], target_min)
    for (start, end, shape), colour in zip(findings.bands, colours):
        sheet.shape(shape, f'fill="{colour}" stroke="{colour}" stroke-width=".5" stroke-linejoin="round"')
        sheet.keys.append((svg.swatch(colour), f"{start / 60:g}\u2013{end / 60:g} min"))
    for shape in main.drawing.unreached.values():
        sheet.shape(shape, 'fill="url(#hatch)"')
    if main.drawing.unreached:
        sheet.keys.append((svg.swatch("url(#hatch)"), "not reached"))
    if not findings.exclusion.is_empty:
        sheet.shape(findings.exclusion, 'fill="#777" fill-opacity=".35"')
        sheet.keys.append((svg.swatch("#bbb"), "too near a main site"))
    if len(main.sites) > 1:
        for area in main.service_areas:
            sheet.shape(area, _BORDER, holes=False)
        sheet.keys.append((f'<path d="M1,9H17" {_BORDER}/>', "service area"))
    sheet.shape(main.drawing.ground, 'fill="none" stroke="#555" stroke-width=".9"', holes=False)


def _roads(sheet: _Sheet, findings: Findings) -> None:
    ways = findings.main.model.inputs.roads
    if ways is None:
        return
    vertices = sheet.at(np.concatenate(ways.lines))
    counts = np.array([len(line) for line in ways.lines])
    line = np.repeat(np.arange(len(counts)), counts)
    seen = (np.diff(line) == 0) & in_box((0, 0, sheet.width, sheet.height), vertices[1:])
    pixels = np.bincount(line[1:], lengths(np.diff(vertices, axis=0)) * seen, len(counts)) * ~ways.ferry
    speeds, kind = np.unique(-np.maximum(ways.drive_kmh, ways.walk_kmh), return_inverse=True)
    total = np.cumsum(np.bincount(kind, pixels, len(speeds)))
    last = max(np.searchsorted(total, _ROAD_PIXELS) - 1, np.searchsorted(total, 0, side="right"))
    sheet.lines([ways.lines[each] for each in np.flatnonzero((kind <= last) & (pixels > 0))], _ROAD)
    sheet.keys.append((f'<path d="M1,9H17" {_ROAD}/>', "main road" if ways.motor.any() else "trail"))


def _places(sheet: _Sheet, places: DemandFeatures, target_min: float | None) -> None:
    shown = np.flatnonzero(places.is_point)
    late = places.late(target_min)
    within, beyond = (
        (f"place {side} {target_min:g} min" for side in ("within", "beyond"))
        if target_min
        else ("place", "place not reached")
    )
    small = len(shown) > _MOST_DOTS / 10
    for chosen, words, mark in (
        (shown[~late[shown]], within, lambda x, y: svg.dot(x, y, WITHIN_COLOUR, 1.8 if small else 2.8)),
        (shown[late[shown]], beyond, lambda x, y: _triangle(x, y, 2.8 if small else 4.5)),
    ):
        spots = np.unique(sheet.at(places.points[chosen]).round(), axis=0)
        sheet.drawn += [mark(x, y) for x, y in spots[:: len(spots) // _MOST_DOTS + 1].tolist()]
        sheet.keys += [(mark(9, 9), words)] if len(chosen) else []


def _sites(sheet: _Sheet, findings: Findings, closed: Array) -> list[str]:
    """Return the markers. One that would hide another steps aside, on a line to its place; new ones choose first."""
    roles = [site.role.value for each in findings.coverages for site in each.sites]
    points = sheet.at(np.concatenate([each.sites.points for each in findings.coverages]))
    turns = np.radians(np.arange(45, 405, 45))
    steps = [
        (0, 0),
        *(reach * _MARKER * np.array([np.cos(turn), np.sin(turn)]) for reach in (2, 3.5) for turn in turns),
    ]
    leaders = []
    markers = []
    for x, y in sheet.at(closed):
        sheet.claim(x - 6, y - 6, 12, 12)
        markers.append(_cross(x, y))
    for site in sorted(range(len(roles)), key=lambda site: roles[site] == "existing"):
        spots = (points[site] + step for step in steps)
        x, y = next(
            (spot for spot in spots if sheet.claim(*(spot - _MARKER + 1), *[2 * _MARKER - 2] * 2)), points[site]
        )
        if (x, y) != tuple(points[site]):
            true_x, true_y = points[site].round(1)
            leaders.append(
                f'<path d="M{true_x},{true_y}L{x:.1f},{y:.1f}" stroke="#222"/>{svg.dot(true_x, true_y, "#222", 2)}'
            )
        markers.insert(0, _marker(roles[site], x, y, _MARKER) + svg.text(x, y + 3.6, site + 1, "middle", _NUMBER))
    keys = [(_marker(role, 9, 9, 7), f"{role} site") for role in dict.fromkeys(roles)]
    sheet.keys[:0] = [*keys, *[(_cross(9, 9), "closes or moves")] * bool(len(closed))]
    return leaders + markers


def _names(sheet: _Sheet, places: DemandFeatures, plan: Plan) -> None:
    """Name the heaviest and then the furthest places that fit; with no named place, today's sites."""
    order = np.lexsort((-np.nan_to_num(places.seconds, nan=np.inf), -np.nan_to_num(places.amounts)))
    named = [(places.names[each], places.points[each]) for each in order if places.names[each]]
    existing = (plan.today or plan.main.model).inputs.existing
    named = named or [
        (existing.names[feature], point) for feature, point in zip(existing.point_features, existing.points)
    ]
    written = (_write(sheet, name, *sheet.at(point)) for name, point in named[: 10 * _MOST_NAMES] if name)
    sheet.drawn += itertools.islice(filter(None, written), _MOST_NAMES)


def _write(sheet: _Sheet, name: str, x: float, y: float) -> str:
    width = _LETTER * len(name)
    for gap in (5, _MARKER + 3):
        sides = (gap, -_LINE / 2), (-gap - width, -_LINE / 2), (-width / 2, -gap - _LINE), (-width / 2, gap)
        for across, down in sides:
            if np.isfinite(x + y) and sheet.claim(x + across, y + down, width, _LINE):
                anchor, start = (
                    ("start", 0.0) if across > 0 else ("end", width) if across < -width else ("middle", width / 2)
                )
                return svg.text(x + across + start, y + down + _LINE - 2, name, anchor, _NAME)
    return ""


def _marker(role: str, x: float, y: float, size: float) -> str:
    style = f'fill="{ROLE_COLOURS[role]}" stroke="#fff" stroke-width="1.2"'
    if role == "new":
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{size}" {style}/>'
    turn = "" if role == "existing" else f'transform="rotate(45 {x:.1f} {y:.1f})"'
    side = 1.75 * size
    return f'<rect x="{x - side / 2:.1f}" y="{y - side / 2:.1f}" width="{side}" height="{side}" {turn} {style}/>'


def _triangle(x: float, y: float, size: float) -> str:
    steps = f"M{x:g},{y - size:g}l{size:g},{1.75 * size:g}h{-2 * size:g}z"
    return f'<path d="{steps}" fill="{BEYOND_COLOUR}" stroke="#fff" stroke-width=".8"/>'


def _cross(x: float, y: float) -> str:
    steps = f"M{x - 5:.1f},{y - 5:.1f}l10,10m0,-10l-10,10"
    strokes = ("#fff", 5), (ROLE_COLOURS["existing"], 3)
    return "".join(f'<path d="{steps}" stroke="{colour}" stroke-width="{width}"/>' for colour, width in strokes)


def _scale_bar(scale: float, height: float) -> str:
    power = 10.0 ** np.floor(np.log10(_SCALE_BAR / scale))
    metres = max(power * each for each in (1, 2, 5) if power * each * scale <= _SCALE_BAR)
    words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    bar = f'<path d="M{_MARGIN},{height - 11:.0f}v5h{metres * scale:.1f}v-5" fill="none" stroke="#333"/>'
    return bar + svg.text(_MARGIN + metres * scale + 6, height - 5, words, "start", _NAME)
