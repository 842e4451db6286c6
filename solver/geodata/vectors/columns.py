"""Reads the values of a layer's fields, however they were typed: numbers, empty cells and names."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.messages import listing
from ...spec.layers import Layer

_EMPTY = {"", "nan", "na", "n/a", "<na>", "#n/a", "nat", "none", "null", "-", "--", "\u2013", "\u2014"}
_NAME_FIELDS = "name", "nom", "nombre", "nome", "naam", "navn", "nazwa", "label", "title"
_NO_NAMES = "role", "other_tags"  # text, but never what a place is called


def tidy(text: str) -> str:
    """Drop what spreadsheets and keyboards leave round a value: spaces, quotes, and the = of ="11"."""
    text = re.sub("[\x00\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", text)).strip()
    return re.sub(r'^="(.*)"$', r"\1", text).strip("'\"\u2018\u2019\u201c\u201d ").casefold()


def parse_number(text: str) -> float | None:
    """Read a plain number with a decimal point or comma."""
    text = tidy(text).replace("\u2212", "-")
    plain = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", text)
    return float(text.replace(",", ".")) if plain else None


def is_empty(value: Any) -> bool:
    """Say whether a value stands for nothing, in any of the spellings that tables and exports leave."""
    return value is None or tidy(str(value)) in _EMPTY


def column_of(layer: Layer, name: str, label: str) -> list[Any]:
    """Return one field's values, or raise InputError with the fields that there are."""
    if layer.find(name) is None:
        names = listing([field.name for field in layer.fields], 20) or "none"
        raise InputError(f'{label} has no field "{name}". Choose one of its fields: {names}.')
    return layer.column(name)


def numbers_of(values: Sequence[Any], what: str, name_row: Callable[[int], str]) -> Array:
    """Read a column as numbers, with NaN where it is empty. `what` opens a message about it.

    Whether a comma or a point marks decimals or thousands is decided for the whole column, or it is refused.
    """
    texts = {
        row: re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", tidy(str(value)))
        for row, value in enumerate(values)
        if not _is_number(value) and not is_empty(value)
    }
    thousands = _thousands_mark(texts, what, name_row)
    found = np.array([float(value) if _is_number(value) else math.nan for value in values])
    for row, text in texts.items():
        number = parse_number(text.replace(thousands, "") if _is_grouped(text, thousands) else text)
        found[row] = math.inf if number is None else number
    for row in np.flatnonzero(np.isinf(found)).tolist():
        raise InputError(
            f'{what} holds "{values[row]}" for {name_row(row)}, which is not a number. Correct or clear it.'
        )
    return found


def name_field(layer: Layer) -> str | None:
    """Return the field that names the features: one that is called so, or else the first whose texts mostly differ."""
    fields = [field.name for field in layer.fields if field.name.casefold() not in _NO_NAMES]
    named = [name for name in fields if tidy(name) in _NAME_FIELDS] + [name for name in fields if "name" in tidy(name)]
    for name in named + fields:
        texts = _texts(layer, name)
        words = [text for text in texts if text and (name in named or parse_number(text) is None)]
        if words and (name in named or 2 * len(set(words)) > len(texts)):
            return name
    return None


def names_of(layer: Layer) -> list[str]:
    """Return each feature's name, or nothing."""
    name = name_field(layer)
    return [""] * len(layer.geometries) if name is None else _texts(layer, name)


def _texts(layer: Layer, name: str) -> list[str]:
    return [each.strip() if isinstance(each, str) and not is_empty(each) else "" for each in layer.column(name)]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def _is_grouped(text: str, mark: str) -> bool:
    return bool(mark and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}\d]\d*)?", text))


def _thousands_mark(texts: dict[int, str], what: str, name_row: Callable[[int], str]) -> str:
    """Return the mark that parts the column's thousands, if any does."""
    for mark, other in (",.", ".,"):
        marked = {row: text for row, text in texts.items() if mark in text}
        if not marked or not all(_is_grouped(text, mark) for text in marked.values()):
            continue
        if any(text.count(mark) > 1 for text in marked.values()) or any(other in text for text in texts.values()):
            return mark
        # All such as 1.234. A point is taken for decimals, unless the column reads just like whole numbers with it.
        whole = [text for text in texts.values() if text.isdigit()]
        if mark == "," or (whole and max(map(len, whole)) == 3):
            row = min(marked)
            raise InputError(
                f'{what} holds "{marked[row]}" for {name_row(row)}, which could be thousands or decimals. Save the '
                "numbers with no mark between thousands, or in a number field."
            )
    return ""
