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
from ...base.messages import listing, message
from ...spec.layers import Layer

_EMPTY = {"", "nan", "na", "n/a", "<na>", "#n/a", "nat", "none", "null", "-", "--", "\u2013", "\u2014"}
_NAME_FIELDS = "name", "nom", "nombre", "nome", "naam", "navn", "nazwa", "label", "title"
_NO_NAMES = "role", "other_tags"  # text, but never what a place is called
_MOST_FIELDS = 20  # that an error lists
_INVISIBLE = re.compile("[\x00\u200b-\u200f\u2060]")  # characters of no width
_FORMULA = re.compile(r'^="(.*)"$')  # how a spreadsheet is told to keep a number as text
_QUOTES_AND_SPACE = "'\"\u2018\u2019\u201c\u201d "
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_THOUSANDS_GAP = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}\b)")  # as in 4 200 and 4'200


def tidy(text: str) -> str:
    """Drop what spreadsheets and keyboards leave around a value: spaces, quotes, and the = of ="11". Lower the case."""
    text = unicodedata.normalize("NFKC", text)
    text = _INVISIBLE.sub("", text).strip()
    text = _FORMULA.sub(r"\1", text)
    return text.strip(_QUOTES_AND_SPACE).casefold()


def parse_number(text: str) -> float | None:
    """Read a plain number with a decimal point or comma."""
    text = tidy(text).replace("\u2212", "-")
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    return float(text.replace(",", "."))


def is_empty(value: Any) -> bool:
    """Say whether a value stands for nothing, in any of the spellings that tables and exports leave."""
    return value is None or tidy(str(value)) in _EMPTY


def column_of(layer: Layer, name: str, label: str) -> list[Any]:
    """Return one field's values, or raise InputError with the fields that there are."""
    if layer.find(name) is None:
        raise no_such_field(layer, name, label)
    return layer.column(name)


def no_such_field(layer: Layer, name: str, label: str) -> InputError:
    if not layer.fields:
        return InputError(
            message(
                '{layer} has no field "{field}", and no other field. Add the field, or choose another layer.',
                layer=label,
                field=name,
            )
        )
    return InputError(
        message(
            '{layer} has no field "{field}". Choose one of its fields: {fields}.',
            layer=label,
            field=name,
            fields=listing([field.name for field in layer.fields], _MOST_FIELDS),
        )
    )


def numbers_of(values: Sequence[Any], what: str, name_row: Callable[[int], str]) -> Array:
    """Read a column as numbers, with NaN where it is empty. `what` names it at the start of a message.

    Whether a comma or a point marks decimals or thousands is decided for the whole column, or it is refused.
    """
    texts = {}  # by row, for the values that are not numbers yet
    for row, value in enumerate(values):
        if not _is_number(value) and not is_empty(value):
            texts[row] = _THOUSANDS_GAP.sub("", tidy(str(value)))
    thousands = _thousands_mark(texts, what, name_row)
    found = np.array([float(value) if _is_number(value) else math.nan for value in values])
    for row, text in texts.items():
        if _is_grouped(text, thousands):
            text = text.replace(thousands, "")
        number = parse_number(text)
        found[row] = math.inf if number is None else number  # refused below, as a true infinity is
    unreadable = np.isinf(found)
    if unreadable.any():
        row = int(unreadable.argmax())
        raise InputError(
            message(
                '{column} holds "{value}" for {row}, which is not a number. Correct the value, or delete it.',
                column=what,
                value=values[row],
                row=name_row(row),
            )
        )
    return found


def name_field(layer: Layer) -> str | None:
    """Return the field that names the features: one that is called so, or else the first whose texts mostly differ."""
    fields = [field.name for field in layer.fields if field.name.casefold() not in _NO_NAMES]
    called_name = [name for name in fields if tidy(name) in _NAME_FIELDS]
    containing_name = [name for name in fields if "name" in tidy(name)]
    for name in called_name + containing_name:
        if any(_texts(layer, name)):
            return name
    for name in fields:
        texts = _texts(layer, name)
        words = {text for text in texts if text and parse_number(text) is None}
        if len(words) > len(texts) / 2:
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
    """Say whether a number could have `mark` between its thousands, as 1,234,567.8 has a comma."""
    if not mark:
        return False
    first_group = r"[+-]?[1-9]\d{0,2}"
    further_groups = rf"([{mark}]\d{{3}})+"
    decimals = rf"([^{mark}\d]\d*)?"
    return bool(re.fullmatch(first_group + further_groups + decimals, text))


def _thousands_mark(texts: dict[int, str], what: str, name_row: Callable[[int], str]) -> str:
    """Return the mark that stands between the column's thousands, if any does."""
    for mark, other in ((",", "."), (".", ",")):
        marked = {row: text for row, text in texts.items() if mark in text}
        if not marked or not all(_is_grouped(text, mark) for text in marked.values()):
            continue
        is_repeated = any(text.count(mark) > 1 for text in marked.values())
        other_marks_decimals = any(other in text for text in texts.values())
        if is_repeated or other_marks_decimals:
            return mark
        # All such as 1.234. A point is taken for decimals, unless the column reads just like whole numbers with it.
        most_digits = max((len(text) for text in texts.values() if text.isdigit()), default=0)
        if mark == "," or most_digits == 3:
            row = min(marked)
            raise InputError(
                message(
                    '{column} holds "{value}" for {row}. The mark in it could separate thousands or decimals. Save the '
                    "numbers with no mark between thousands, or in a number field.",
                    column=what,
                    value=marked[row],
                    row=name_row(row),
                )
            )
    return ""
