"""A road layer as ways: lines with all that decides how they are driven and walked."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, lengths
from ...base.progress import Monitor
from ...base.units import KMH
from ...spec.options import OneWay, Vehicle
from ...spec.study import Study
from ..formats.speed_table import SpeedTable, Travel
from ..vectors.chains import Chains
from ..vectors.columns import column_of, parse_number, tidy
from ..vectors.shapes import Shapes
from .classes import Classes
from .overture import as_openstreetmap, is_overture
from .tags import Tags, word

_FERRY_KMH = 20.0  # with no duration
_ROAD_OVER_GROUND = 2  # a motor road is walked as a path is, but at no more than this many times the ground's speed
_ACCESS = "motorcar", "motor_vehicle", "vehicle", "access"  # the most specific first
_DECIDING = (*_ACCESS, "emergency", "oneway", "junction", "layer")  # all that `_road` reads, but for bridges
_MOTORWAYS = {"motorway", "motorway_link"}
_OTHER_LINES = "railway", "waterway", "aerialway", "power"
_PLAUSIBLY_ELEVATED, _ENOUGH_LINES = 0.3, 10  # of the roads' length, where there are this many lines
_OWN_LAYERS = 1000  # above any that is tagged
_NO = {"no", "f", "false", "0", "n"}
_ONE_WAY = {"yes": 1, "true": 1, "t": 1, "y": 1, "1": 1, "-1": -1, "reverse": -1}
_GEOFABRIK_ONE_WAY = {"F": 1, "T": -1}  # in capitals: from the first vertex, and towards it


class Way(NamedTuple):
    drive_kmh: float  # 0 where it cannot be driven,
    walk_kmh: float  # or walked
    one_way: int = 0  # 1 along the line only, -1 against it only
    elevated: bool = False  # a bridge or a tunnel
    motorway: bool = False
    ferry: bool = False
    layer: int = 0
    motor: bool = False  # a road for vehicles, even if there are none


@dataclass(frozen=True)
class Ways:
    """`lines` are in the working CRS. The arrays hold each line's `Way`."""

    lines: list[Array]
    drive_kmh: Array
    walk_kmh: Array
    one_way: Array
    elevated: Array
    motorway: Array
    ferry: Array
    layer: Array
    motor: Array
    coast: list[Array]  # any coastline that came with the roads

    @property
    def on_ground(self) -> Array:
        """Mark the lines that one may get on and off anywhere."""
        return ~(self.elevated | self.motorway | self.ferry)


def read_ways(roads: Shapes, study: Study, table: SpeedTable | None, monitor: Monitor) -> Ways | None:
    if is_overture(roads.layer):
        roads = as_openstreetmap(roads, monitor)
    if not roads.lines:
        return None
    tags = Tags(roads.layer)
    classes = Classes(roads, tags, study.road_field, table, monitor)
    features = sorted(set(roads.line_features))
    keys = classes.keys
    routes = tags.of("route")
    natural = tags.of("natural")
    ferries = {each for each in features if (routes[each] and word(routes[each]) == "ferry") or "ferry" in keys[each]}
    classless = [each for each in features if not keys[each]]
    coast = {each for each in classless if word(natural[each]) == "coastline"}
    no_roads = {each for each in classless if _is_something_else(tags, each)} - ferries - coast
    if no_roads:
        monitor.note(
            f"{roads.label}: {len(no_roads):,} streams, fences and other lines that are no roads play no part."
        )
    others = ferries | coast | no_roads
    reader = _Reader(roads, tags, classes, study)
    speeds = classes.speeds([each for each in features if each not in others], study.road_unit)
    ways = reader.roads(speeds) | reader.ferries(ferries)
    # Few ways differ, so each line gets its values by the number of its kind.
    usable = (way for way in set(ways.values()) if way.drive_kmh or way.walk_kmh)
    kinds = {way: kind for kind, way in enumerate(usable)}
    kind = np.array([kinds.get(ways[feature], -1) if feature in ways else -1 for feature in roads.line_features])
    if not (kind >= 0).any():
        monitor.warn(f"{roads.label} has no road that can be used, so it plays no part.")
        return None
    shore = [line for line, feature in zip(roads.lines, roads.line_features) if feature in coast] if coast else []
    columns = {name: np.array(column)[kind[kind >= 0]] for name, column in zip(Way._fields, zip(*kinds))}
    found = Ways(lines=list(itertools.compress(roads.lines, kind >= 0)), coast=shore, **columns)
    _report(roads.label, found, reader.closed, study, monitor)
    return found


def _is_something_else(tags: Tags, feature: int) -> bool:
    """Say whether a line with no class is known not to be a road. In a whole extract, every such line is."""
    return tags.is_whole_extract or any(tags.of(key)[feature] for key in _OTHER_LINES)


class _Reader:
    def __init__(self, roads: Shapes, tags: Tags, classes: Classes, study: Study) -> None:
        self._roads = roads
        self._tags = tags
        self._classes = classes
        self._study = study
        self.closed = 0  # roads that their access tags close to driving
        path = classes.known["path"].speed_kmh
        self._walk_kmh = min(max(path, study.base_speed), _ROAD_OVER_GROUND * study.base_speed)
        if study.road_elevated and not tags.has(study.road_elevated):
            column_of(roads.layer, study.road_elevated, roads.label)  # raises
        self._raised = [
            tags.of(key) for key in ([study.road_elevated] if study.road_elevated else ["bridge", "tunnel"])
        ]

    def roads(self, speeds: dict[int, Travel]) -> dict[int, Way]:
        """Work out each combination of the deciding tags once."""
        columns = [self._classes.keys, *self._raised, *filter(any, map(self._tags.of, _DECIDING))]
        cases = list(zip(*columns))
        merged = self._tags.of("osmid")
        known: dict[Any, Way] = {}
        found = {}
        for feature, travel in speeds.items():
            case = feature if len(merged[feature]) > 1 else (travel, cases[feature])
            way = found[feature] = known.get(case) or known.setdefault(case, self._road(feature, travel))
            self.closed += travel.motor and not way.motor
        return found

    def _road(self, feature: int, travel: Travel) -> Way:
        keys = self._classes.keys[feature]
        study = self._study
        elevated = any(tidy(value) not in _NO for column in self._raised for value in column[feature])
        layer = int(parse_number(word(self._tags.of("layer")[feature])) or 0)
        if elevated and len(self._tags.of("osmid")[feature]) > 1:
            # OSMnx has merged several ways, of which some part is a bridge. It meets no road that it merely crosses.
            elevated = False
            layer = _OWN_LAYERS + feature
        if not travel.motor:
            return Way(0.0, travel.speed_kmh, elevated=elevated, layer=layer)
        motorway = bool(keys) and _MOTORWAYS.issuperset(keys)
        driven = self._is_open(feature)
        drive_kmh = travel.speed_kmh * study.road_factor * (driven and study.vehicle != Vehicle.NONE)
        walk_kmh = 0.0 if motorway else self._walk_kmh
        return Way(drive_kmh, walk_kmh, self._one_way(feature), elevated, motorway, layer=layer, motor=driven)

    def ferries(self, features: set[int]) -> dict[int, Way]:
        roads = self._roads
        listed = self._classes.known.get("ferry")
        metres = dict.fromkeys(features, 0.0)
        for line, feature in zip(roads.lines, roads.line_features):
            if feature in features:  # its duration is for its whole length, of which some may be far away
                metres[feature] += lengths(np.diff(line, axis=0)).sum() / (1 - roads.cut_away.get(feature, 0))
        found = {}
        for feature in sorted(features):
            seconds = _duration(word(self._tags.of("duration")[feature]))
            kmh = listed.speed_kmh if listed else metres[feature] / seconds / KMH if seconds else _FERRY_KMH
            driven = self._is_open(feature) and self._study.vehicle != Vehicle.NONE
            walked = word(self._tags.of("foot")[feature]) != "no"
            found[feature] = Way(kmh * driven, kmh * walked, self._one_way(feature), ferry=True)
        return found

    def _is_open(self, feature: int) -> bool:
        rule = next((values for key in _ACCESS if (values := self._tags.of(key)[feature])), ())
        return "no" not in map(tidy, rule) or word(self._tags.of("emergency")[feature]) in ("yes", "designated")

    def _one_way(self, feature: int) -> int:
        if self._study.one_way == OneWay.IGNORED:
            return 0
        if values := self._tags.of("oneway")[feature]:
            return _GEOFABRIK_ONE_WAY.get(values[0]) or _ONE_WAY.get(word(values), 0)
        ring = word(self._tags.of("junction")[feature]) in ("roundabout", "circular")
        return int(ring or self._classes.keys[feature] == ("motorway",))


def _duration(text: str) -> float:
    """Read OpenStreetMap's duration in seconds: minutes, hh:mm, hh:mm:ss or ISO 8601. Anything else gives 0."""
    if re.fullmatch(r"\d+(:\d\d?){1,2}", text):
        return float(sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1))))
    if iso := re.fullmatch(r"p(?:(\d+)d)?t?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?", text):
        return float(sum(int(part or 0) * unit for part, unit in zip(iso.groups(), (86400, 3600, 60, 1))))
    return max(parse_number(re.sub(r"\s*min\w*$", "", text)) or 0.0, 0.0) * 60


def _report(label: str, ways: Ways, closed: int, study: Study, monitor: Monitor) -> None:
    one_way = (ways.one_way != 0) & (ways.drive_kmh > 0)
    monitor.note(
        f"{label}: {len(ways.lines):,} lines. Of these, {ways.elevated.sum():,} are bridges or tunnels, "
        f"{one_way.sum():,} are driven one way only, {closed:,} are closed to vehicles and {ways.ferry.sum():,} are "
        "ferries, with no waiting. Turn rules and traffic lights are not modelled."
    )
    metres = Chains.of(ways.lines).lengths() * ~ways.ferry
    if len(metres) >= _ENOUGH_LINES and metres[ways.elevated].sum() > _PLAUSIBLY_ELEVATED * metres.sum():
        monitor.warn(
            f"{label}: {metres[ways.elevated].sum() / metres.sum():.0%} of its length is read as bridges or tunnels, "
            "which nobody can leave midway. If that is wrong, give an expression that marks the real ones."
        )
    if study.road_factor != 1:
        monitor.note(f"Every motor speed is multiplied by {study.road_factor:g}.")
    if ways.coast:
        monitor.note(f"{label} includes a coastline, which nobody crosses on foot.")
    trail = ways.walk_kmh[~ways.motor & ~ways.ferry].max(initial=0)
    if 0 < trail <= study.base_speed and not study.speed and not study.landcover:
        monitor.warn(
            f"Open ground ({study.base_speed:g} km/h) is as quick as the trails, so routes have no reason to keep to "
            "them. About 3 km/h suits rough ground."
        )
