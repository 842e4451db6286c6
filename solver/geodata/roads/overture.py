"""Overture's segments as lines with OpenStreetMap's tags. Their rules can hold for a part of a line only."""

from __future__ import annotations

import ast
import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, lengths
from ...base.errors import InputError
from ...base.messages import joined, message, plural
from ...base.progress import Monitor
from ...spec.layers import Field, Layer
from ..vectors.columns import is_empty, tidy
from ..vectors.shapes import Shapes

Rule = dict[str, Any]

_RULE_FIELDS = "road_flags", "access_restrictions", "level_rules"  # in the order of `_Rules`
_OUR_MODES = {"vehicle", "motor_vehicle", "car", "emergency"}
_UNBUILT = {"is_abandoned": "abandoned", "is_under_construction": "construction"}  # the class that a flag stands for


class _Rules(NamedTuple):
    """A segment's rules. One with the key "between" holds from one share of the segment's length to another."""

    flags: list[Rule]
    access: list[Rule]
    levels: list[Rule]

    def for_whole_line(self) -> _Rules:
        return _Rules._make([rule for rule in rules if not rule.get("between")] for rules in self)

    def at(self, share: float) -> _Rules:
        return _Rules._make([rule for rule in rules if _holds(rule, share)] for rules in self)

    def stretches(self) -> list[tuple[float, float]]:
        """Return the first and last share of each stretch within which no rule begins or ends."""
        ends = {float(end) for rules in self for rule in rules for end in rule.get("between", ())}
        cuts = sorted({0.0, 1.0} | ends)
        return list(zip(cuts, cuts[1:]))


class _OsmTags(NamedTuple):
    """The fields that are added to a stretch."""

    highway: str | None
    route: str | None
    bridge: str | None
    tunnel: str | None
    layer: str | None
    oneway: str
    access: str | None


def is_overture(layer: Layer) -> bool:
    marked = any(layer.find(name) is not None for name in ("subtype", *_RULE_FIELDS))
    return marked and layer.find("class") is not None and layer.find("highway") is None


def as_openstreetmap(roads: Shapes, monitor: Monitor) -> Shapes:
    """Cut each segment where a rule begins or ends, and add the tags of each stretch to its fields."""
    layer = roads.layer
    columns = {name: _column(layer, name) for name in ("subtype", "class", *_RULE_FIELDS)}
    lines = []
    rows: list[tuple[Any, ...]] = []
    cut_away = {}
    rails = set()
    for line, feature in zip(roads.lines, roads.line_features):
        subtype = tidy(str(columns["subtype"][feature]))
        if subtype == "rail":
            rails.add(feature)
            continue
        rules = _Rules._make(_rules(columns[name][feature], name, roads.label) for name in _RULE_FIELDS)
        if feature in roads.cut_away:  # far from the area, and no longer the line that the shares refer to
            rules = rules.for_whole_line()
        stretches = rules.stretches()
        for first, last in stretches:
            tags = _tags(subtype, columns["class"][feature], rules.at((first + last) / 2))
            cut_away[len(rows)] = roads.cut_away.get(feature, 0.0)
            rows.append((*tags, *layer.rows[feature]))
            lines.append(_stretch(line, first, last) if len(stretches) > 1 else line)
    _report(roads.label, len(rails), monitor)
    tag_fields = [Field(name, "text") for name in _OsmTags._fields]
    tagged = replace(layer, geometries=[None] * len(rows), fields=(*tag_fields, *layer.fields), rows=rows)
    return replace(roads, layer=tagged, lines=lines, line_features=list(range(len(rows))), cut_away=cut_away)


def _report(label: str, rails: int, monitor: Monitor) -> None:
    note = message("{layer} is read as Overture segments.", layer=label)
    if rails:
        note = joined(
            note, plural(rails, "Its 1 railway line is left out.", "Its {count:,} railway lines are left out.")
        )
    monitor.note(note)


def _column(layer: Layer, name: str) -> list[Any]:
    return [None] * len(layer.geometries) if layer.find(name) is None else layer.column(name)


def _rules(value: Any, name: str, label: str) -> list[Rule]:
    """Read a list of rules, which exports hold as it is, as JSON or as Python's text for it."""
    if not isinstance(value, (list, tuple, np.ndarray)) and is_empty(value):
        return []
    try:
        return [_present(_parsed(rule)) for rule in _parsed(value)]
    except (ValueError, SyntaxError, TypeError, AttributeError) as error:
        raise InputError(
            message(
                '{layer} has a value in "{field}" that is not a complete list of rules. A shapefile shortens long '
                "texts, which can cause this. Export the segments as GeoJSON or as a GeoPackage.",
                layer=label,
                field=name,
            )
        ) from error


def _parsed(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except ValueError:
        return ast.literal_eval(value)


def _present(rule: Rule) -> Rule:
    """Drop the empty keys, which Parquet spells out, and make arrays lists."""
    present = {}
    for key, value in rule.items():
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if value:
            present[key] = _present(value) if isinstance(value, dict) else value
    return present


def _holds(rule: Rule, share: float) -> bool:
    first, last = rule.get("between", (0, 1))
    return bool(first <= share <= last)


def _stretch(line: Array, first: float, last: float) -> Array:
    """Return the part of a line between two shares of its length."""
    along = np.append(0, np.cumsum(lengths(np.diff(line, axis=0))))  # the distance to each vertex
    ends = np.array([first, last]) * along[-1]
    x = np.interp(ends, along, line[:, 0])
    y = np.interp(ends, along, line[:, 1])
    between = (along > ends[0]) & (along < ends[1])
    return np.vstack([(x[0], y[0]), line[between], (x[1], y[1])])


def _tags(subtype: str, road_class: str | None, rules: _Rules) -> _OsmTags:
    is_ferry = subtype == "water"
    flags = {flag for rule in rules.flags for flag in rule.get("values", ())}
    forward_denied, backward_denied = _denied(rules.access)
    return _OsmTags(
        highway=None if is_ferry else _highway(road_class, flags),
        route="ferry" if is_ferry else None,
        bridge="yes" if "is_bridge" in flags else None,
        tunnel="yes" if "is_tunnel" in flags else None,
        layer=str(rules.levels[-1].get("value", 0)) if rules.levels else None,
        oneway=_oneway(forward_denied, backward_denied),
        access="no" if forward_denied and backward_denied else None,
    )


def _highway(road_class: str | None, flags: set[str]) -> str | None:
    for flag, unbuilt_class in _UNBUILT.items():
        if flag in flags:
            return unbuilt_class
    return road_class


def _denied(access: list[Rule]) -> tuple[bool, bool]:
    """Say whether driving is forbidden along the line, and whether it is against it."""
    denied: dict[str | None, bool] = {}  # by heading, with None for both; a heading's last rule wins
    for rule in access:
        when = rule.get("when", {})
        denies = rule.get("access_type") == "denied"
        is_for_us = bool(_OUR_MODES.intersection(when.get("mode", _OUR_MODES)))
        # A ban for some hours, sizes or purposes does not stop a rescue, and permission for some lets it through.
        is_partial_ban = denies and bool(set(when) - {"mode", "heading"})
        if is_for_us and not is_partial_ban:
            denied[when.get("heading")] = denies
    both = denied.get(None, False)
    return denied.get("forward", both), denied.get("backward", both)


def _oneway(forward_denied: bool, backward_denied: bool) -> str:
    if forward_denied == backward_denied:
        return "no"
    return "yes" if backward_denied else "-1"
