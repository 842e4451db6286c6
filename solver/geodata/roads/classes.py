"""Each road's speed, from its class or from a field of speeds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ...base.errors import InputError
from ...base.messages import listing
from ...base.progress import Monitor
from ...base.units import KMH_PER_MPH
from ...spec.options import RoadUnit
from ..formats.speed_table import FASTEST_WALK_KMH, SpeedTable, Travel, class_key
from ..rasters.speeds import MOST_PLAUSIBLE_KMH
from ..vectors.columns import column_of, parse_number
from ..vectors.shapes import Shapes
from .tags import Tags, Values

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
_CLASS_FIELDS = "highway", "fclass"
# Fields that say what is allowed, not what kind of way is there.
_LIMIT = re.compile(r"max_?speed|limit|^speed_kph$", re.IGNORECASE)


class Classes:
    """`keys` are each feature's classes, spelt as in the tables of speeds."""

    def __init__(
        self, roads: Shapes, tags: Tags, field: str | None, table: SpeedTable | None, monitor: Monitor
    ) -> None:
        self._roads = roads
        self._tags = tags
        self._field = field
        self._table = table
        self._monitor = monitor
        self._listed = table.by_label | table.entries if table else {}
        self.known = OSM_SPEEDS | self._listed
        self.class_field = next((name for name in _CLASS_FIELDS if tags.has(name)), None)
        if field and not tags.has(field):
            column_of(roads.layer, field, roads.label)  # raises
        pairs = list(zip(tags.of(self.class_field or field or ""), tags.of("tracktype")))
        graded = {pair: self._graded(*pair) for pair in set(pairs)}
        self.keys = [graded[pair] for pair in pairs]

    def speeds(self, features: Sequence[int], unit: RoadUnit) -> dict[int, Travel]:
        """Return how each of these features is travelled. Those that cannot be are reported."""
        label = self._roads.label
        name = self._field or self.class_field
        if name is None:
            raise InputError(
                f"{label} has no highway or fclass field. Choose the field that holds each road's speed or class."
            )
        values = self.keys if name.casefold() == self.class_field else self._tags.of(name)
        classes = self.keys if self.class_field else [()] * len(values)
        numeric = self._is_numeric(name, {value for feature in features for value in values[feature]})
        factor = self._factor(name, unit)
        cases = Counter((values[feature], classes[feature]) for feature in features)
        found = {}
        unusable = Counter[str]()
        borrowed = 0
        overruled = 0
        for (own, keys), count in cases.items():
            travel = _slowest(
                [(None if numeric else self.known.get(class_key(each))) or _as_speed(each, factor) for each in own]
            )
            usual = _slowest([self.known.get(key) for key in keys])
            is_limit = bool(_LIMIT.search(name))
            if usual and (travel is None or (is_limit and not travel.speed_kmh)):  # Geofabrik's 0 is an unknown limit
                travel = usual
                borrowed = borrowed + count
            elif usual and travel and is_limit and not usual.motor:
                travel = usual
                overruled = overruled + count
            elif usual and travel and usual.motor and (numeric or class_key(own[0]) not in self.known):
                travel = travel._replace(motor=True)  # a street that crawls is still driven
            if travel is None or travel.speed_kmh <= 0:
                unusable[";".join(keys if usual and not usual.speed_kmh else own) or "(empty)"] += count
            elif travel.speed_kmh > MOST_PLAUSIBLE_KMH:
                raise InputError(
                    f'{label} has {own[0]} in "{name}", which cannot be a speed in km/h. Choose another field, or give '
                    "a speed table that lists these classes."
                )
            else:
                found[own, keys] = travel
        self._report(name, found, unusable, borrowed, overruled)
        return {feature: found[case] for feature in features if (case := (values[feature], classes[feature])) in found}

    def _graded(self, classes: Values, grades: Values) -> Values:
        """Raw OpenStreetMap gives a track's grade a tag of its own, where Geofabrik makes it part of the class."""
        keys = [class_key(each) for each in classes]
        graded = [key for grade in grades if (key := f"track_{class_key(grade)}") in self.known]
        if "track" in self._listed:  # then only a grade that the table lists too can differ from it
            graded = [key for key in graded if key in self._listed]
        return tuple(each for key in keys for each in (graded if key == "track" and graded else [key]))

    def _is_numeric(self, name: str, values: set[str]) -> bool:
        """Say whether the field holds speeds alone, and what the speed table does to the roads."""
        layer = self._roads.layer
        table = self._table
        label = self._roads.label
        place = layer.find(name)
        numeric = place is not None and layer.fields[place].kind in ("integer", "real")
        # AccessMod numbers its road classes from 1000, which no one would mean as a speed.
        if (
            numeric
            and table
            and any(float(each) > MOST_PLAUSIBLE_KMH and class_key(each) in table.entries for each in values)
        ):
            self._monitor.note(f'{label}: the numbers in "{name}" are read as classes of the speed table.')
            numeric = False
        if table:
            _report_table(label, name, set(map(class_key, values)), numeric, table, self._monitor)
        return numeric

    def _factor(self, name: str, unit: RoadUnit) -> float:
        """Return the km/h in one of the field's plain numbers."""
        if unit == RoadUnit.AUTOMATIC and "mph" in name.casefold():
            self._monitor.note(f'{self._roads.label}: the speeds in "{name}" are read as mph, as its name says.')
            return KMH_PER_MPH
        return KMH_PER_MPH if unit == RoadUnit.MPH else 1.0

    def _report(
        self,
        name: str,
        found: dict[tuple[Values, Values], Travel],
        unusable: Counter[str],
        borrowed: int,
        overruled: int,
    ) -> None:
        label = self._roads.label
        monitor = self._monitor
        names = listing([f"{value} ({count})" for value, count in unusable.most_common()])
        if unusable and not found:
            raise InputError(
                f'{label} has no usable speed or class in "{name}": {names}. Choose another field, or list these '
                "classes in a speed table."
            )
        if unusable:
            monitor.warn(
                f'{label}: left out roads that are closed or have no known speed in "{name}": {names}.',
                routine=set(unusable) <= set(_CLOSED.split()),
            )
        if borrowed:
            monitor.warn(
                f'{label}: {borrowed} road(s) with no speed in "{name}" take that of their {self.class_field}.',
                routine=True,
            )
        if overruled:
            monitor.note(
                f'{label}: {overruled} way(s) with a limit in "{name}" are walked or closed, as their class is.'
            )
        used = {class_key(each) for own, keys in found for each in (*own, *(keys if borrowed else ()))} & set(
            self.known
        )
        speeds = [
            f"{key} {self.known[key].speed_kmh:g}"
            for key in sorted(used, key=lambda key: (-self.known[key].speed_kmh, key))
        ]
        if any(class_key(each) not in self.known for own, _ in found for each in own):
            slowest, fastest = (pick(each.speed_kmh for each in found.values()) for pick in (min, max))
            speeds.insert(0, f'{slowest:.4g} to {fastest:.4g} as "{name}" gives them')
        if speeds:
            monitor.note(f"Speeds on roads and trails, in km/h: {', '.join(speeds)}.")


def _slowest(options: Sequence[Travel | None]) -> Travel | None:
    return min((each for each in options if each is not None), default=None)


def _report_table(label: str, field: str, keys: set[str], numeric: bool, table: SpeedTable, monitor: Monitor) -> None:
    """Say what the table does to the roads. Its rows also serve land cover, whose codes and labels may clash."""
    listed = {key: travel for key, travel in (table.by_label | table.entries).items() if key in keys}
    if numeric and listed:
        monitor.warn(
            f'{label}: the numbers in "{field}" are read as km/h, though the speed table lists '
            f"{listing(list(listed))} as classes. If they are classes, give them in a text field."
        )
    elif listed:
        speeds = listing([f"{key} {travel.speed_kmh:g} km/h" for key, travel in listed.items()], 30)
        monitor.note(f"{label} takes these speeds from the speed table: {speeds}.")
        driven = {key for key, travel in OSM_SPEEDS.items() if travel.motor}
        driven |= {key for key in listed if FASTEST_WALK_KMH < (parse_number(key) or 0) <= MOST_PLAUSIBLE_KMH}
        if slowed := [key for key, travel in listed.items() if key in driven and not travel.motor]:
            monitor.warn(
                f'{label}: roads with {listing(slowed)} in "{field}" are walked or closed, as the speed table '
                "says. If those rows are meant for land cover, rename them, or give road speeds in a number field."
            )
    if idle := [key for key in table.entries if key not in {*keys, *OSM_SPEEDS, "ferry"} and parse_number(key) is None]:
        monitor.warn(f"{table.label} lists classes that no road has: {listing(idle)}. Check their spelling.")


def _as_speed(value: str, factor: float) -> Travel | None:
    """Read a speed. `factor` is for a number with no unit of its own."""
    number = re.sub(r"\s*(mph|km/?h|kph)$", "", value.strip().lower())
    unit = value.strip().lower()[len(number) :].strip()
    speed = parse_number(number)
    if speed is None or speed < 0:
        return None
    speed *= KMH_PER_MPH if unit == "mph" else 1 if unit else factor
    return Travel(speed, speed > FASTEST_WALK_KMH)
