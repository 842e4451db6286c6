"""What users are told about the speeds of their roads."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ...base.errors import InputError
from ...base.messages import joined, listing, message, plural
from ...base.progress import Monitor
from ...spec import parameters as p
from ..formats.speed_table import FASTEST_WALK_KMH, SpeedTable, Travel, class_key
from ..rasters.speeds import MOST_PLAUSIBLE_KMH
from ..vectors.columns import parse_number
from .classes import CLOSED_CLASSES, OSM_SPEEDS, Classes
from .speed_rules import Outcome
from .tags import Values

_MOST_TABLE_ROWS = 30  # that a note lists


@dataclass(frozen=True)
class Tally:
    """What became of a layer's roads."""

    usable: dict[tuple[Values, Values], Travel] = field(default_factory=dict)  # by the field's values and the classes
    unusable: Counter[str] = field(default_factory=Counter)  # the number of roads, by the value that is the cause
    outcomes: Counter[Outcome] = field(default_factory=Counter)  # the number of roads with each


@dataclass(frozen=True)
class SpeedReport:
    label: str  # of the road layer
    name: str  # of the field that the speeds come from
    classes: Classes
    monitor: Monitor

    def numbers_are_classes(self) -> None:
        self.monitor.note(
            message(
                '{layer}: the numbers in "{field}" are read as classes of the speed table.',
                layer=self.label,
                field=self.name,
            )
        )

    def named_mph(self) -> None:
        self.monitor.note(
            message(
                '{layer}: the speeds in "{field}" are read as miles per hour, because its name contains "mph".',
                layer=self.label,
                field=self.name,
            )
        )

    def too_fast(self, value: str) -> InputError:
        return InputError(
            message(
                '{layer} has {value} in "{field}", which cannot be a speed in km/h. Choose another field in {setting}, '
                "or give a speed table that lists these values as classes.",
                layer=self.label,
                value=value,
                field=self.name,
                setting=p.ROAD_FIELD.mention,
            )
        )

    def table(self, keys: set[str], is_numeric: bool) -> None:
        """Say what the speed table does to roads with these values.

        Its rows also serve land cover, whose codes and labels may clash with them.
        """
        if self.classes.table is None:
            return
        matched = {key: travel for key, travel in self.classes.listed.items() if key in keys}
        if matched and is_numeric:
            self.monitor.warn(
                message(
                    '{layer}: the numbers in "{field}" are read as km/h, though the speed table lists {classes} as '
                    "classes. If they are classes, give them in a text field.",
                    layer=self.label,
                    field=self.name,
                    classes=listing(list(matched)),
                )
            )
        elif matched:
            self._taken_from_table(matched)
        self._unused_rows(self.classes.table, keys)

    def outcome(self, tally: Tally) -> None:
        """Raise InputError if no road is usable."""
        if tally.unusable:
            self._unusable(tally)
        self._taken_from_class(tally)
        speeds = joined(self._speeds_of_field(tally), self._speeds_of_classes(tally))
        if speeds:
            self.monitor.note(speeds)

    def _taken_from_table(self, matched: dict[str, Travel]) -> None:
        speeds = [message("{name} {speed:g} km/h", name=key, speed=each.speed_kmh) for key, each in matched.items()]
        self.monitor.note(
            message(
                "{layer} takes these speeds from the speed table: {speeds}.",
                layer=self.label,
                speeds=listing(speeds, _MOST_TABLE_ROWS),
            )
        )
        not_driven = [key for key, travel in matched.items() if _is_usually_driven(key) and not travel.motor]
        if not_driven:
            self.monitor.warn(
                message(
                    '{layer}: roads with {classes} in "{field}" are walked or closed, because the speed table says so. '
                    "If those rows of the table are meant for land cover, rename them, or give the road speeds in a "
                    "number field.",
                    layer=self.label,
                    classes=listing(not_driven),
                    field=self.name,
                )
            )

    def _unused_rows(self, table: SpeedTable, keys: set[str]) -> None:
        expected = {*keys, *OSM_SPEEDS, "ferry"}
        # A number is probably a class of the land cover.
        unused = [key for key in table.entries if key not in expected and parse_number(key) is None]
        if unused:
            self.monitor.warn(
                message(
                    "{table} lists classes that no road has: {classes}. Check their spelling.",
                    table=table.label,
                    classes=listing(unused),
                )
            )

    def _unusable(self, tally: Tally) -> None:
        values = listing([_with_count(value, count) for value, count in tally.unusable.most_common()])
        if not tally.usable:
            raise InputError(
                message(
                    '{layer} has no usable speed or class in "{field}": {values}. The numbers in brackets count '
                    "the roads. Choose another field in {setting}, or list these classes in a speed table.",
                    layer=self.label,
                    field=self.name,
                    values=values,
                    setting=p.ROAD_FIELD.mention,
                )
            )
        self.monitor.warn(
            message(
                '{layer}: some roads are left out, because they are closed or have no known speed in "{field}". These '
                "are their values, each with its number of roads: {values}.",
                layer=self.label,
                field=self.name,
                values=values,
            ),
            routine=all(value in CLOSED_CLASSES for value in tally.unusable),
        )

    def _taken_from_class(self, tally: Tally) -> None:
        if borrowed := tally.outcomes[Outcome.BORROWED]:
            self.monitor.warn(
                plural(
                    borrowed,
                    '{layer}: 1 road has no speed in "{field}". It gets the speed of its class in "{class_field}".',
                    '{layer}: {count:,} roads have no speed in "{field}". Each gets the speed of its class in '
                    '"{class_field}".',
                    layer=self.label,
                    field=self.name,
                    class_field=self.classes.class_field,
                ),
                routine=True,
            )
        if overruled := tally.outcomes[Outcome.OVERRULED]:
            self.monitor.note(
                plural(
                    overruled,
                    '{layer}: 1 line has a speed limit in "{field}", but it is walked or closed because of its class.',
                    '{layer}: {count:,} lines have a speed limit in "{field}", but they are walked or closed because '
                    "of their class.",
                    layer=self.label,
                    field=self.name,
                )
            )

    def _speeds_of_field(self, tally: Tally) -> str:
        """Give the range of the speeds, if any of them is a number in the field."""
        used = (value for values, _ in tally.usable for value in values)
        if all(class_key(value) in self.classes.known for value in used):
            return ""
        speeds = [travel.speed_kmh for travel in tally.usable.values()]
        return message(
            'Speeds on roads and trails are read from "{field}". They range from {slowest:.4g} to {fastest:.4g} km/h.',
            field=self.name,
            slowest=min(speeds),
            fastest=max(speeds),
        )

    def _speeds_of_classes(self, tally: Tally) -> str:
        """List the classes that give a speed, the fastest first."""
        known = self.classes.known
        used = {value for values, _ in tally.usable for value in values}
        if tally.outcomes[Outcome.BORROWED]:
            used |= {key for _, keys in tally.usable for key in keys}
        classes = {class_key(each) for each in used} & set(known)
        if not classes:
            return ""
        fastest_first = sorted(classes, key=lambda key: (-known[key].speed_kmh, key))
        speeds = [f"{key} {known[key].speed_kmh:g}" for key in fastest_first]
        # This is the record of what was assumed, so it is never shortened.
        return message("Speeds on roads and trails by class, in km/h: {speeds}.", speeds=", ".join(speeds))


def _is_usually_driven(key: str) -> bool:
    """Say whether a value would mean a motor road if there were no speed table."""
    if key in OSM_SPEEDS:
        return OSM_SPEEDS[key].motor
    number = parse_number(key)
    return number is not None and FASTEST_WALK_KMH < number <= MOST_PLAUSIBLE_KMH


def _with_count(value: str, count: int) -> str:
    if not value:
        return message("no value ({count})", count=count)
    return message("{value} ({count})", value=value, count=count)
