"""The classes of roads, and the usual speed of each."""

from __future__ import annotations

from ..formats.speed_table import SpeedTable, Travel, class_key
from .tags import Tags, Values

# OpenStreetMap's classes, by their speed in km/h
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
_WALKED = {
    5: "path footway pedestrian bridleway cycleway corridor",
    3: "steps",
    1: "via_ferrata",
}
_CLOSED = {0: "construction proposed planned abandoned disused razed raceway platform bus_guideway"}
_CLASS_FIELDS = "highway", "fclass"  # OpenStreetMap's name, and Geofabrik's


def _by_class(table: dict[int, str], motor: bool) -> dict[str, Travel]:
    return {name: Travel(speed, motor) for speed, names in table.items() for name in names.split()}


CLOSED_CLASSES = _by_class(_CLOSED, motor=False)
OSM_SPEEDS = _by_class(_DRIVEN, motor=True) | _by_class(_WALKED, motor=False) | CLOSED_CLASSES


class Classes:
    """The classes of a layer's features. They come from its class field, or else from the `field` that was chosen."""

    def __init__(self, tags: Tags, field: str | None, table: SpeedTable | None) -> None:
        self.table = table
        self.listed = table.by_label | table.entries if table else {}  # the speed table's classes and labels
        self.known = OSM_SPEEDS | self.listed
        self.class_field = next((name for name in _CLASS_FIELDS if tags.has(name)), None)
        classes = tags.of(self.class_field or field or "")
        pairs = list(zip(classes, tags.of("tracktype")))
        graded = {pair: self._graded(*pair) for pair in set(pairs)}
        self.keys = [graded[pair] for pair in pairs]  # each feature's classes, spelt as in `known`

    def _graded(self, classes: Values, grades: Values) -> Values:
        """Raw OpenStreetMap gives a track's grade a tag of its own, where Geofabrik makes it part of the class."""
        # If the table lists "track", that holds for every grade which the table does not list too.
        with_own_speed = self.listed if "track" in self.listed else self.known
        tracks = [f"track_{class_key(grade)}" for grade in grades]
        tracks = [key for key in tracks if key in with_own_speed]
        keys = []
        for key in map(class_key, classes):
            if key == "track" and tracks:
                keys.extend(tracks)
            else:
                keys.append(key)
        return tuple(keys)
