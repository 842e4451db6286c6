"""What a road's tags mean, apart from its speed: who may use it, in which direction, and at which level."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...base.arrays import lengths
from ...base.units import KMH
from ...spec.options import OneWay, Vehicle
from ...spec.study import Study
from ..formats.speed_table import Travel
from ..vectors.columns import parse_number, tidy
from ..vectors.shapes import Shapes
from .classes import Classes
from .tags import Tags, word

_FERRY_KMH = 20.0  # with no duration
_ROAD_OVER_GROUND = 2  # a motor road is walked as a path is, but at no more than this many times the ground's speed
_ACCESS = "motorcar", "motor_vehicle", "vehicle", "access"  # the most specific first
_ELEVATED = "bridge", "tunnel"  # unless the study names another field
# Roads that agree in these tags share one `Way`. So any further tag that `TagRules._road` reads must be listed here.
_DECIDING = (*_ACCESS, "emergency", "oneway", "junction", "layer")
_MOTORWAYS = {"motorway", "motorway_link"}
_OWN_LAYERS = 1000  # above any that is tagged
_NO = {"no", "f", "false", "0", "n"}
_ONE_WAY = {"yes": 1, "true": 1, "t": 1, "y": 1, "1": 1, "-1": -1, "reverse": -1}
_GEOFABRIK_ONE_WAY = {"F": 1, "T": -1}  # in capitals: from the first vertex, and towards it
_CLOCK_DURATION = re.compile(r"\d+(:\d\d?){1,2}")  # hh:mm or hh:mm:ss
_ISO_DURATION = re.compile(r"p(?:(\d+)d)?t?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?")  # ISO 8601, in lower case


class Way(NamedTuple):
    drive_kmh: float  # 0 where it cannot be driven
    walk_kmh: float  # 0 where it cannot be walked
    one_way: int = 0  # 1 along the line only, -1 against it only
    elevated: bool = False  # a bridge or a tunnel
    motorway: bool = False
    ferry: bool = False
    layer: int = 0
    motor: bool = False  # a road for vehicles, even if there are none


class TagRules:
    """Makes a `Way` of each feature. Each question about the tags has a method of its own."""

    def __init__(self, roads: Shapes, tags: Tags, classes: Classes, study: Study) -> None:
        self._roads = roads
        self._tags = tags
        self._classes = classes
        self._study = study
        path_kmh = max(classes.known["path"].speed_kmh, study.base_speed)
        self._walk_kmh = min(path_kmh, _ROAD_OVER_GROUND * study.base_speed)  # on a motor road
        elevated_tags = [study.road_elevated] if study.road_elevated else _ELEVATED
        self._elevated_columns = [tags.of(key) for key in elevated_tags]

    def roads(self, speeds: dict[int, Travel]) -> dict[int, Way]:
        """Work out each combination of the deciding tags once."""
        deciding = [self._tags.of(key) for key in _DECIDING]
        in_use = [column for column in deciding if any(column)]
        combinations = list(zip(self._classes.keys, *self._elevated_columns, *in_use))
        ids = self._tags.of("osmid")
        known: dict[Hashable, Way] = {}
        found = {}
        for feature, travel in speeds.items():
            is_merged = len(ids[feature]) > 1  # then it may get a layer of its own, and shares nothing
            case = feature if is_merged else (travel, combinations[feature])
            way = known.get(case)
            if way is None:
                way = self._road(feature, travel)
                known[case] = way
            found[feature] = way
        return found

    def ferries(self, features: set[int]) -> dict[int, Way]:
        metres = dict.fromkeys(features, 0.0)
        for line, feature in zip(self._roads.lines, self._roads.line_features):
            if feature in features:
                # Its duration is for its whole length, of which some may be far away and cut off.
                kept_share = 1 - self._roads.cut_away.get(feature, 0)
                metres[feature] += lengths(np.diff(line, axis=0)).sum() / kept_share
        return {feature: self._ferry(feature, metres[feature]) for feature in sorted(features)}

    def _road(self, feature: int, travel: Travel) -> Way:
        elevated, layer = self._level(feature)
        if not travel.motor:
            return Way(drive_kmh=0.0, walk_kmh=travel.speed_kmh, elevated=elevated, layer=layer)
        motorway = self._is_motorway(feature)
        return Way(
            drive_kmh=travel.speed_kmh * self._study.road_factor if self._is_driven(feature) else 0.0,
            walk_kmh=0.0 if motorway else self._walk_kmh,
            one_way=self._one_way(feature),
            elevated=elevated,
            motorway=motorway,
            layer=layer,
            motor=self._is_open_to_vehicles(feature),
        )

    def _ferry(self, feature: int, metres: float) -> Way:
        kmh = self._ferry_kmh(feature, metres)
        takes_walkers = self._word("foot", feature) != "no"
        return Way(
            drive_kmh=kmh if self._is_driven(feature) else 0.0,
            walk_kmh=kmh if takes_walkers else 0.0,
            one_way=self._one_way(feature),
            ferry=True,
        )

    def _ferry_kmh(self, feature: int, metres: float) -> float:
        if listed := self._classes.known.get("ferry"):
            return listed.speed_kmh
        if seconds := _duration(self._word("duration", feature)):
            return metres / seconds / KMH
        return _FERRY_KMH

    def _level(self, feature: int) -> tuple[bool, int]:
        """Return whether a road is a bridge or a tunnel, and its layer."""
        marks = (value for column in self._elevated_columns for value in column[feature])
        elevated = any(tidy(mark) not in _NO for mark in marks)
        is_merged = len(self._tags.of("osmid")[feature]) > 1
        if elevated and is_merged:
            # OSMnx has merged several ways, of which some part is a bridge. It meets no road that it merely crosses.
            return False, _OWN_LAYERS + feature
        layer = parse_number(self._word("layer", feature))
        return elevated, int(layer or 0)

    def _is_motorway(self, feature: int) -> bool:
        keys = self._classes.keys[feature]
        return bool(keys) and _MOTORWAYS.issuperset(keys)

    def _is_driven(self, feature: int) -> bool:
        return self._study.vehicle != Vehicle.NONE and self._is_open_to_vehicles(feature)

    def _is_open_to_vehicles(self, feature: int) -> bool:
        if self._word("emergency", feature) in ("yes", "designated"):
            return True
        for key in _ACCESS:
            if values := self._tags.of(key)[feature]:
                return "no" not in map(tidy, values)
        return True

    def _one_way(self, feature: int) -> int:
        if self._study.one_way == OneWay.IGNORED:
            return 0
        if values := self._tags.of("oneway")[feature]:
            if values[0] in _GEOFABRIK_ONE_WAY:
                return _GEOFABRIK_ONE_WAY[values[0]]
            return _ONE_WAY.get(word(values), 0)
        is_roundabout = self._word("junction", feature) in ("roundabout", "circular")
        is_motorway = self._classes.keys[feature] == ("motorway",)
        return 1 if is_roundabout or is_motorway else 0

    def _word(self, key: str, feature: int) -> str:
        return word(self._tags.of(key)[feature])


def _duration(text: str) -> float:
    """Read OpenStreetMap's duration in seconds: minutes, hh:mm, hh:mm:ss or ISO 8601. Anything else gives 0."""
    if _CLOCK_DURATION.fullmatch(text):
        parts = text.split(":")
        return float(sum(int(part) * seconds for part, seconds in zip(parts, (3600, 60, 1))))
    if iso := _ISO_DURATION.fullmatch(text):
        days, hours, minutes, seconds = map(int, iso.groups(default="0"))
        return float(86400 * days + 3600 * hours + 60 * minutes + seconds)
    number = parse_number(re.sub(r"\s*min\w*$", "", text))
    if number is None or number < 0:
        return 0.0
    return 60 * number
