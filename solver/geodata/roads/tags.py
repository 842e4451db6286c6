"""The one place that reads a road's tags, whether they are fields or packed into one text, single or lists."""

from __future__ import annotations

import re
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...spec.layers import Layer
from ..vectors.columns import is_empty, tidy

Values = tuple[str, ...]  # none where a tag is absent

_PACKED_FIELDS = "other_tags", "all_tags"  # where GDAL's OpenStreetMap driver puts the tags that have no field
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')  # "key"=>"value"
_LIST = re.compile(r"\[(.*)\]|\(\d+:(.*)\)", re.DOTALL)  # [a, b] or (2:a,b)
_BETWEEN_MEMBERS = re.compile(r"[,;]|(?<=')\s+(?=')")  # NumPy puts only a space between quoted members
_SHAPEFILE_NAME = 10  # letters, at which a field's name is cut off


class Tags:
    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        self._columns: dict[str, list[Values]] = {}

    def has(self, key: str) -> bool:
        return self._field(key) is not None or any(self.of(key))

    @cached_property
    def is_whole_extract(self) -> bool:
        """Whether these are all the lines of an OpenStreetMap file, as GDAL gives them."""
        return all(self._layer.find(name) is not None for name in ("highway", "waterway", "barrier", "other_tags"))

    def of(self, key: str) -> list[Values]:
        """Return each feature's values for a tag, as they were spelt."""
        if key not in self._columns:
            texts = self._texts(key)
            parsed = {text: _values(text) for text in set(texts)}  # a column has few different values
            self._columns[key] = [parsed[text] for text in texts]
        return self._columns[key]

    def _texts(self, key: str) -> list[str | None]:
        """Return each feature's text for a tag: from the tag's own field, or else from the packed tags."""
        field = self._field(key)
        texts: list[str | None]
        if field:
            column = self._layer.column(field)
            texts = [value if value is None or type(value) is str else _text(value) for value in column]
        else:
            texts = [None] * len(self._layer.geometries)
        tag_sets, set_of_feature = self._packed
        packed = [tags.get(key) for tags in tag_sets]
        if not any(packed):
            return texts
        return [packed[number] if text is None else text for text, number in zip(texts, set_of_feature)]

    def _field(self, key: str) -> str | None:
        spellings = key, key.replace(":", "_"), key[:_SHAPEFILE_NAME]
        return next((name for name in spellings if self._layer.find(name) is not None), None)

    @cached_property
    def _packed(self) -> tuple[list[dict[str, str]], list[int]]:
        """The different sets of packed tags, and which each feature has; none if the layer has no field for them."""
        field = next((name for name in _PACKED_FIELDS if self._layer.find(name) is not None), None)
        if field is None:
            return [], []
        numbers: dict[str, int] = {}  # of each different text, in the order in which they come
        set_of_feature = [numbers.setdefault(text or "", len(numbers)) for text in self._layer.column(field)]
        tag_sets = [dict(_PAIR.findall(text)) for text in numbers]
        return tag_sets, set_of_feature


@lru_cache(maxsize=4096)
def word(values: Values) -> str:
    """Return a tag's first value in lower case, or nothing."""
    return tidy(values[0]) if values else ""


def _text(value: Any) -> str:
    if isinstance(value, (list, tuple, np.ndarray)):
        return ";".join(map(_text, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _values(text: str | None) -> Values:
    """Split a list, as OpenStreetMap writes it (a;b), as OSMnx does (['a', 'b']) or as GDAL does ((2:a,b))."""
    if text is None:
        return ()
    listed = _LIST.fullmatch(text.strip())
    if listed:
        inside = listed[1] or listed[2] or ""
        members = _BETWEEN_MEMBERS.split(inside)
    else:
        members = text.split(";")
    return tuple(each.strip().strip("'\"") for each in members if not is_empty(each))
