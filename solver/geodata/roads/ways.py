"""A road layer as ways: lines with all that decides how they are driven and walked."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.messages import joined, message, plural
from ...base.progress import Monitor
from ...spec import parameters as p
from ...spec.study import Study
from ..formats.speed_table import SpeedTable
from ..vectors.chains import Chains
from ..vectors.columns import no_such_field
from ..vectors.shapes import Shapes
from .classes import Classes
from .overture import as_openstreetmap, is_overture
from .speeds import road_speeds
from .tag_rules import TagRules, Way
from .tags import Tags, word

_OTHER_LINES = "railway", "waterway", "aerialway", "power"  # tags of lines that are no roads
_MOST_ELEVATED = 0.3  # of the roads' length: more bridges and tunnels than this are implausible
_ENOUGH_LINES = 10  # with fewer, the share of bridges and tunnels says nothing
_UNUSED = -1  # in place of the number of a line's way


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


class _Sorted(NamedTuple):
    """A layer's features by what they are."""

    roads: list[int]
    ferries: set[int]
    coast: set[int]
    others: set[int]  # such as streams and fences


def read_ways(roads: Shapes, study: Study, table: SpeedTable | None, monitor: Monitor) -> Ways | None:
    """Return None if no line can be used."""
    if is_overture(roads.layer):
        roads = as_openstreetmap(roads, monitor)
    if not roads.lines:
        return None
    tags = Tags(roads.layer)
    for name in (study.road_field, study.road_elevated):
        if name and not tags.has(name):
            raise no_such_field(roads.layer, name, roads.label)
    classes = Classes(tags, study.road_field, table)
    features = _sort_features(roads, tags, classes)
    if features.others:
        _report_other_lines(roads.label, len(features.others), monitor)

    speeds = road_speeds(roads, features.roads, tags, classes, study, monitor)
    rules = TagRules(roads, tags, classes, study)
    by_feature = rules.roads(speeds) | rules.ferries(features.ferries)
    ways = _by_line(roads, by_feature, features.coast)
    if ways is None:
        monitor.warn(message("{layer} has no road that can be used, so it is ignored.", layer=roads.label))
        return None

    closed = sum(travel.motor and not by_feature[feature].motor for feature, travel in speeds.items())
    _report_counts(roads.label, ways, closed, monitor)
    _check_elevated(roads.label, ways, monitor)
    _report_assumptions(roads.label, ways, study, monitor)
    return ways


def _sort_features(roads: Shapes, tags: Tags, classes: Classes) -> _Sorted:
    routes = tags.of("route")
    natural = tags.of("natural")
    found = _Sorted(roads=[], ferries=set(), coast=set(), others=set())
    for feature in sorted(set(roads.line_features)):
        keys = classes.keys[feature]
        is_ferry = "ferry" in keys or word(routes[feature]) == "ferry"
        is_coast = not keys and word(natural[feature]) == "coastline"
        if is_ferry:
            found.ferries.add(feature)
        if is_coast:
            found.coast.add(feature)
        if is_ferry or is_coast:
            continue
        if not keys and _is_something_else(tags, feature):
            found.others.add(feature)
        else:
            found.roads.append(feature)
    return found


def _is_something_else(tags: Tags, feature: int) -> bool:
    """Say whether a line with no class is known not to be a road. In a whole extract, every such line is."""
    return tags.is_whole_extract or any(tags.of(key)[feature] for key in _OTHER_LINES)


def _by_line(roads: Shapes, by_feature: dict[int, Way], coast: set[int]) -> Ways | None:
    """Give each line the way of its feature, and drop those that can be neither driven nor walked."""
    # Few ways differ, so each line gets its values by the number of its way.
    different = [way for way in set(by_feature.values()) if way.drive_kmh or way.walk_kmh]
    numbers: dict[Way | None, int] = {way: number for number, way in enumerate(different)}
    number = np.array([numbers.get(by_feature.get(feature), _UNUSED) for feature in roads.line_features])
    used = number != _UNUSED
    if not used.any():
        return None
    columns = {}
    for name in Way._fields:
        values = np.array([getattr(way, name) for way in different])
        columns[name] = values[number[used]]
    return Ways(
        lines=list(itertools.compress(roads.lines, used)),
        coast=[line for line, feature in zip(roads.lines, roads.line_features) if feature in coast],
        **columns,
    )


def _report_other_lines(label: str, count: int, monitor: Monitor) -> None:
    monitor.note(
        plural(
            count,
            "{layer}: 1 line is ignored, because it is not a road but a stream, a fence or something similar.",
            "{layer}: {count:,} lines are ignored, because they are not roads but streams, fences or similar things.",
            layer=label,
        )
    )


def _report_counts(label: str, ways: Ways, closed: int, monitor: Monitor) -> None:
    """`closed` counts the roads that their access tags close to driving."""
    one_way = (ways.one_way != 0) & (ways.drive_kmh > 0)
    total = plural(len(ways.lines), "{layer}: 1 line is used.", "{layer}: {count:,} lines are used.", layer=label)
    kinds = message(
        "Bridges or tunnels: {elevated:,}. One-way for vehicles: {one_way:,}. Closed to vehicles: {closed:,}. "
        "Ferries: {ferries:,}.",
        elevated=ways.elevated.sum(),
        one_way=one_way.sum(),
        closed=closed,
        ferries=ways.ferry.sum(),
    )
    monitor.note(joined(total, kinds, "The model has no waiting for ferries, no turn rules and no traffic lights."))


def _check_elevated(label: str, ways: Ways, monitor: Monitor) -> None:
    metres = np.where(ways.ferry, 0, Chains.of(ways.lines).lengths())
    elevated_metres = metres[ways.elevated].sum()
    if len(metres) >= _ENOUGH_LINES and elevated_metres > _MOST_ELEVATED * metres.sum():
        monitor.warn(
            message(
                "{layer}: {share:.0%} of its length is read as bridges or tunnels. Nobody can leave those between "
                "their ends. If this share is wrong, mark the real ones with an expression in {setting}.",
                layer=label,
                share=elevated_metres / metres.sum(),
                setting=p.ROAD_ELEVATED.mention,
            )
        )


def _report_assumptions(label: str, ways: Ways, study: Study, monitor: Monitor) -> None:
    if study.road_factor != 1:
        monitor.note(message("Every motor speed is multiplied by {factor:g}.", factor=study.road_factor))
    if ways.coast:
        monitor.note(message("{layer} includes a coastline. Nobody crosses it on foot.", layer=label))
    is_trail = ~ways.motor & ~ways.ferry
    fastest_trail_kmh = ways.walk_kmh[is_trail].max(initial=0)
    uses_base_speed = not study.speed and not study.landcover
    if uses_base_speed and 0 < fastest_trail_kmh <= study.base_speed:
        monitor.warn(
            message(
                "Walking on open ground ({speed:g} km/h) is at least as fast as on the trails, so routes have no "
                "reason to follow the trails. If the ground is rough, set {setting} to about 3.",
                speed=study.base_speed,
                setting=p.BASE_SPEED.mention,
            )
        )
