"""Each road's speed, from its class or from a field of speeds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...base.errors import InputError
from ...base.messages import message
from ...base.progress import Monitor
from ...base.units import KMH_PER_MPH
from ...spec import parameters as p
from ...spec.options import RoadUnit
from ...spec.study import Study
from ..formats.speed_table import FASTEST_WALK_KMH, Travel, class_key
from ..rasters.speeds import MOST_PLAUSIBLE_KMH
from ..vectors.columns import parse_number
from ..vectors.shapes import Shapes
from .classes import Classes
from .speed_report import SpeedReport, Tally
from .speed_rules import Case, decide
from .tags import Tags, Values

_LIMIT = re.compile(r"max_?speed|limit|^speed_kph$", re.IGNORECASE)  # the names of fields that hold speed limits
_UNIT = re.compile(r"\s*(mph|km/?h|kph)$")  # after a number


class _SpeedField(NamedTuple):
    """How the values of the chosen field are read."""

    is_numeric: bool  # it holds speeds alone, and no classes
    is_limit: bool
    kmh_per_unit: float  # for a number that names no unit


def road_speeds(
    roads: Shapes, features: Sequence[int], tags: Tags, classes: Classes, study: Study, monitor: Monitor
) -> dict[int, Travel]:
    """Return how each of these features is travelled. Those that cannot be are reported and left out."""
    name = _field_name(roads, classes, study)
    values = classes.keys if name.casefold() == classes.class_field else tags.of(name)
    keys = classes.keys if classes.class_field else [()] * len(values)
    report = SpeedReport(roads.label, name, classes, monitor)

    different = {value for feature in features for value in values[feature]}
    is_numeric = _is_numeric(roads, name, different, classes, report)
    report.table(set(map(class_key, different)), is_numeric)
    field = _SpeedField(
        is_numeric=is_numeric,
        is_limit=bool(_LIMIT.search(name)),
        kmh_per_unit=_kmh_per_unit(name, study.road_unit, report),
    )

    # Few roads differ, so each pair of values and classes is decided once.
    pairs = Counter((values[feature], keys[feature]) for feature in features)
    tally = _decide_all(pairs, field, classes.known, report)
    report.outcome(tally)
    speeds = {}
    for feature in features:
        travel = tally.usable.get((values[feature], keys[feature]))
        if travel is not None:
            speeds[feature] = travel
    return speeds


def _field_name(roads: Shapes, classes: Classes, study: Study) -> str:
    name = study.road_field or classes.class_field
    if name is None:
        raise InputError(
            message(
                "{layer} has no highway or fclass field. Choose the field that holds each road's speed or class, in "
                "{setting}.",
                layer=roads.label,
                setting=p.ROAD_FIELD.mention,
            )
        )
    return name


def _is_numeric(roads: Shapes, name: str, values: set[str], classes: Classes, report: SpeedReport) -> bool:
    """Say whether the field holds speeds alone."""
    position = roads.layer.find(name)
    if position is None or roads.layer.fields[position].kind not in ("integer", "real"):
        return False
    if classes.table is None:
        return True
    # AccessMod numbers its road classes from 1000, which no one would mean as a speed.
    too_high = (value for value in values if float(value) > MOST_PLAUSIBLE_KMH)
    if any(class_key(value) in classes.table.entries for value in too_high):
        report.numbers_are_classes()
        return False
    return True


def _kmh_per_unit(name: str, unit: RoadUnit, report: SpeedReport) -> float:
    if unit == RoadUnit.AUTOMATIC and "mph" in name.casefold():
        report.named_mph()
        return KMH_PER_MPH
    return KMH_PER_MPH if unit == RoadUnit.MPH else 1.0


def _decide_all(
    pairs: Counter[tuple[Values, Values]], field: _SpeedField, known: dict[str, Travel], report: SpeedReport
) -> Tally:
    """`pairs` counts the roads that have the same values in the field, and the same classes."""
    tally = Tally()
    for (values, keys), count in pairs.items():
        case = _case(values, keys, field, known)
        travel, outcome = decide(case)
        tally.outcomes[outcome] += count
        if travel is None or travel.speed_kmh <= 0:
            class_is_closed = case.usual is not None and case.usual.speed_kmh == 0
            cause = keys if class_is_closed else values
            tally.unusable[";".join(cause)] += count
        elif travel.speed_kmh > MOST_PLAUSIBLE_KMH:
            raise report.too_fast((values or keys)[0])
        else:
            tally.usable[values, keys] = travel
    return tally


def _case(values: Values, keys: Values, field: _SpeedField, known: dict[str, Travel]) -> Case:
    starts_with_class = bool(values) and class_key(values[0]) in known
    return Case(
        given=_slowest(_given(value, field, known) for value in values),
        usual=_slowest(known.get(key) for key in keys),
        is_limit=field.is_limit,
        is_number=field.is_numeric or not starts_with_class,
    )


def _given(value: str, field: _SpeedField, known: dict[str, Travel]) -> Travel | None:
    """Read one of the field's values as a class, or else as a speed."""
    key = class_key(value)
    if not field.is_numeric and key in known:
        return known[key]
    return _as_speed(value, field.kmh_per_unit)


def _as_speed(value: str, kmh_per_unit: float) -> Travel | None:
    """Read a speed, such as "50" or "30 mph". A unit in the value wins over `kmh_per_unit`."""
    text = value.strip().lower()
    unit = _UNIT.search(text)
    if unit:
        text = text[: unit.start()]
        kmh_per_unit = KMH_PER_MPH if unit[1] == "mph" else 1.0
    number = parse_number(text)
    if number is None or number < 0:
        return None
    kmh = number * kmh_per_unit
    return Travel(kmh, motor=kmh > FASTEST_WALK_KMH)


def _slowest(options: Iterable[Travel | None]) -> Travel | None:
    return min((each for each in options if each is not None), default=None)
