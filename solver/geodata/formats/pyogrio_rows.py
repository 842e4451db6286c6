"""pyogrio's columns as rows of plain Python values."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ...base.arrays import Array


def field_kind(dtype: str) -> Literal["integer", "real", "text"]:
    if dtype.startswith("list"):
        return "text"
    kind = np.dtype(dtype).kind
    if kind in ("i", "u", "b"):  # signed, unsigned and boolean
        return "integer"
    return "real" if kind == "f" else "text"


def read_rows(meta: dict[str, Any], columns: Sequence[Array]) -> list[tuple[Any, ...]]:
    """Gaps become None, and lists their JSON text."""
    lists = []
    for dtype, column in zip(meta["dtypes"], columns):
        whole = field_kind(dtype) == "integer"  # pyogrio hands over an integer column with gaps as floats
        lists.append([_plain(value, whole) for value in column.tolist()])
    return list(zip(*lists))


def _plain(value: Any, whole: bool) -> Any:
    if isinstance(value, (np.ndarray, list, dict)):
        return json.dumps(value, ensure_ascii=False, default=lambda each: each.tolist())
    if value is None or value != value:  # only NaN differs from itself
        return None
    return int(value) if whole else value
