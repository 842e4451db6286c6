"""Overture's segments as lines with OpenStreetMap's tags. Their rules can hold for a part of a line only."""

from __future__ import annotations

import ast
import json
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array, lengths
from ...base.errors import InputError
from ...base.progress import Monitor
from ...spec.layers import Field, Layer
from ..vectors.columns import is_empty, tidy
from ..vectors.shapes import Shapes

Rule = dict[str, Any]

_RULES = "road_flags", "access_restrictions", "level_rules"
_TAGS = "highway", "route", "bridge", "tunnel", "layer", "oneway", "access"
_OUR_MODES = {"vehicle", "motor_vehicle", "car", "emergency"}
_UNBUILT = {"is_under_construction": "construction", "is_abandoned": "abandoned"}


def is_overture(layer: Layer) -> bool:
    marked = any(layer.find(name) is not None for name in ("subtype", *_RULES))
    return marked and layer.find("class") is not None and layer.find("highway") is None


def as_openstreetmap(roads: Shapes, monitor: Monitor) -> Shapes:
    """Cut each segment where a rule begins or ends, and add the tags of each stretch to its fields."""
    layer = roads.layer
    columns = {name: _column(layer, name) for name in ("subtype", "class", *_RULES)}
    lines = []
    rows = []
    cut_away = {}
    rails = set()
    for line, feature in zip(roads.lines, roads.line_features):
        subtype, kind = (columns[name][feature] for name in ("subtype", "class"))
        if tidy(str(subtype)) == "rail":
            rails.add(feature)
            continue
        rules = [_rules(columns[name][feature], name, roads.label) for name in _RULES]
        if feature in roads.cut_away:  # far from the area, and no longer the line that the shares refer to
            rules = [[rule for rule in each if not rule.get("between")] for each in rules]
        cuts = sorted({0.0, 1.0, *(float(end) for each in rules for rule in each for end in rule.get("between", ()))})
        for first, last in zip(cuts, cuts[1:]):
            holding = ([rule for rule in each if _holds(rule, (first + last) / 2)] for each in rules)
            lines.append(_stretch(line, first, last) if len(cuts) > 2 else line)
            rows.append((*_tags(tidy(str(subtype)) == "water", kind, *holding), *layer.rows[feature]))
            cut_away[len(rows) - 1] = roads.cut_away.get(feature, 0.0)
    monitor.note(f"{roads.label} is read as Overture segments, without its {len(rails):,} railway line(s).")
    fields = (*(Field(name, "text") for name in _TAGS), *layer.fields)
    tagged = replace(layer, geometries=[None] * len(rows), fields=fields, rows=rows)
    return replace(roads, layer=tagged, lines=lines, line_features=list(range(len(rows))), cut_away=cut_away)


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
            f'{label} has a value in "{name}" that is not a whole list of rules; a shapefile cuts long ones short. '
            "Export the segments as GeoJSON or a GeoPackage."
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
    plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in rule.items()}
    return {key: _present(value) if isinstance(value, dict) else value for key, value in plain.items() if value}


def _holds(rule: Rule, share: float) -> bool:
    first, last = rule.get("between", (0, 1))
    return bool(first <= share <= last)


def _stretch(line: Array, first: float, last: float) -> Array:
    along = np.append(0, np.cumsum(lengths(np.diff(line, axis=0))))
    ends = np.array([first, last]) * along[-1]
    start, end = np.column_stack([np.interp(ends, along, axis) for axis in line.T])
    return np.vstack([start, line[(along > ends[0]) & (along < ends[1])], end])


def _tags(ferry: bool, kind: Any, flags: list[Rule], access: list[Rule], levels: list[Rule]) -> tuple[Any, ...]:
    """Return the values of `_TAGS`."""
    raised = {flag for rule in flags for flag in rule.get("values", ())}
    denied: dict[str | None, bool] = {}  # by heading; the last rule that applies wins
    for rule in access:
        when = rule.get("when", {})
        denies = rule.get("access_type") == "denied"
        # A ban for some hours, sizes or purposes does not stop a rescue, and leave for some lets it through.
        if _OUR_MODES.intersection(when.get("mode", _OUR_MODES)) and not (denies and set(when) - {"mode", "heading"}):
            denied[when.get("heading")] = denies
    forward, backward = (denied.get(heading, denied.get(None, False)) for heading in ("forward", "backward"))
    return (
        None if ferry else next((_UNBUILT[flag] for flag in sorted(raised) if flag in _UNBUILT), kind),
        "ferry" if ferry else None,
        *("yes" if flag in raised else None for flag in ("is_bridge", "is_tunnel")),
        str(levels[-1].get("value", 0)) if levels else None,
        "no" if forward == backward else "yes" if backward else "-1",
        "no" if forward and backward else None,
    )
