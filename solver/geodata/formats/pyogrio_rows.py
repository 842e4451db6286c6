"""pyogrio's columns as rows of plain Python values."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.arrays import Array

_KINDS: dict[str, Any] = {"i": "integer", "u": "integer", "b": "integer", "f": "real"}


def field_kind(dtype: str) -> Any:
    return "text" if dtype.startswith("list") else _KINDS.get(np.dtype(dtype).kind, "text")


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
    return None if value is None or value != value else int(value) if whole else value
