"""What a road layer's attributes say: each road's speed, and whether it is a bridge or a tunnel."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from ...base.errors import InputError
from ...base.progress import Monitor
from ...spec.layers import Layer, listing
from ..columns import column_of, parse_number
from ..shapes import Shapes
from ..speed_table import FASTEST_WALK_KMH, SpeedTable, Travel, class_key
from ..speeds import PLAUSIBLE_KMH

_DRIVEN = {
    100: "motorway",
    80: "trunk",
    60: "primary motorway_link",
    50: "secondary trunk_link",
    40: "tertiary primary_link secondary_link",
    30: "unclassified residential road tertiary_link busway unknown",
    20: "service track_grade1",
    15: "track track_grade2 track_grade3",
    10: "living_street track_grade4 track_grade5",
}
_WALKED = {5: "path footway pedestrian bridleway cycleway corridor", 3: "steps", 1: "via_ferrata"}
_CLOSED = "construction proposed planned abandoned disused razed raceway platform bus_guideway"

OSM_SPEEDS = {
    name: Travel(speed, motor)
    for table, motor in ((_DRIVEN, True), (_WALKED, False), ({0: _CLOSED}, False))
    for speed, names in table.items()
    for name in names.split()
}
_NO = {"", "no", "f", "false", "0", "n", "none", "null"}
_TAG = re.compile(r'"(?:bridge|tunnel)"=>"([^"]*)"')


def road_travel(roads: Shapes, field: str | None, table: SpeedTable | None, monitor: Monitor) -> dict[int, Travel]:
    """Return how each usable feature is travelled. The others are reported."""
    layer = roads.layer
    class_field = next((name for name in ("highway", "fclass") if layer.find(name) is not None), None)
    name = field or class_field
    if name is None:
        raise InputError(
            f"{roads.label} has no highway or fclass field. Choose the field that holds each road's speed or class."
        )
    values = column_of(layer, name, roads.label)
    fallback = layer.column(class_field) if field and class_field else [None] * len(values)
    known = OSM_SPEEDS | (table.by_label | table.entries if table else {})
    numeric = layer.fields[layer.find(name) or 0].kind in ("integer", "real")
    if numeric and table and any(_is_code(value, table) for value in values):
        monitor.note(f'{roads.label}: the numbers in "{name}" are read as classes of the speed table.')
        numeric = False
    if table:
        _report_table(roads, name, {class_key(value) for value in set(map(str, values))}, numeric, table, monitor)
    travel: dict[int, Travel] = {}
    unusable: Counter[str] = Counter()
    borrowed = 0
    for feature in sorted(set(roads.line_features)):
        value, usual = values[feature], known.get(class_key(fallback[feature]))
        found = (None if numeric or value is None else known.get(class_key(value))) or _as_speed(value)
        # Geofabrik writes an unknown maxspeed as 0.
        if usual is not None and (found is None or (not found.speed_kmh and name.casefold() == "maxspeed")):
            found, borrowed = usual, borrowed + 1
        if found is None or found.speed_kmh <= 0:
            unusable["(empty)" if value in (None, "") else str(value)] += 1
        elif found.speed_kmh > PLAUSIBLE_KMH[1]:
            raise InputError(
                f'{roads.label} has {value} in "{name}", which cannot be a speed in km/h. Choose another field, or '
                "give a speed table that lists these classes."
            )
        else:
            travel[feature] = found
    names = listing([f"{value} ({count})" for value, count in unusable.most_common()])
    if unusable and not travel:
        raise InputError(
            f'{roads.label} has no usable speed or class in "{name}": {names}. Choose another field, or list these '
            "classes in a speed table."
        )
    if unusable:
        monitor.warn(f'{roads.label}: left out roads that are closed or have no known speed in "{name}": {names}.')
    if borrowed:
        monitor.warn(f'{roads.label}: {borrowed} road(s) with no speed in "{name}" take that of their {class_field}.')
    return travel


def elevated(roads: Shapes, field: str | None) -> list[bool]:
    """Mark the features that are bridges or tunnels: by a field if one is named, else by OpenStreetMap's tags."""
    if field:
        return [_is_set(value) for value in column_of(roads.layer, field, roads.label)]
    layer = roads.layer
    tags = [[value] for name in ("bridge", "tunnel") for value in _optional(layer, name)]
    tags += [_TAG.findall(str(text)) for text in _optional(layer, "other_tags")]
    count = len(layer.geometries)
    return [any(_is_set(value) for group in tags[feature::count] for value in group) for feature in range(count)]


def _report_table(
    roads: Shapes, field: str, keys: set[str], numeric: bool, table: SpeedTable, monitor: Monitor
) -> None:
    """Say what the table does to the roads. Its rows also serve land cover, whose codes and labels may clash."""
    listed = {key: travel for key, travel in (table.by_label | table.entries).items() if key in keys}
    if numeric and listed:
        monitor.warn(
            f'{roads.label}: the numbers in "{field}" are read as km/h, though the speed table lists '
            f"{listing(list(listed))} as classes. If they are classes, give them in a text field."
        )
    elif listed:
        speeds = listing([f"{key} {travel.speed_kmh:g} km/h" for key, travel in listed.items()], 30)
        monitor.note(f"{roads.label} takes these speeds from the speed table: {speeds}.")
        driven = {key for key, travel in OSM_SPEEDS.items() if travel.motor}
        driven |= {key for key in listed if FASTEST_WALK_KMH < (parse_number(key) or 0) <= PLAUSIBLE_KMH[1]}
        if slowed := [key for key, travel in listed.items() if key in driven and not travel.motor]:
            monitor.warn(
                f'{roads.label}: roads with {listing(slowed)} in "{field}" are walked or closed, as the speed table '
                "says. If those rows are meant for land cover, rename them, or give road speeds in a number field."
            )
    if idle := [key for key in table.entries if key not in keys | OSM_SPEEDS.keys() and parse_number(key) is None]:
        monitor.warn(f"{table.label} lists classes that no road has: {listing(idle)}. Check their spelling.")


def _optional(layer: Layer, name: str) -> list[Any]:
    return [] if layer.find(name) is None else layer.column(name)


def _is_set(value: Any) -> bool:
    return class_key(value) not in _NO


def _is_code(value: Any, table: SpeedTable) -> bool:
    """AccessMod numbers its road classes from 1000, which no one would mean as a speed."""
    return value is not None and value > PLAUSIBLE_KMH[1] and class_key(value) in table.entries


def _as_speed(value: Any) -> Travel | None:
    text = str(value).strip().lower()
    speed = parse_number(re.sub(r"\s*(mph|km/?h)$", "", text))
    if speed is None or speed < 0:
        return None
    speed *= 1.609344 if text.endswith("mph") else 1
    return Travel(speed, speed > FASTEST_WALK_KMH)
