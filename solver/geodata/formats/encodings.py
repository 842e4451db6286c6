"""Text in whatever encoding it was saved, with the same result on every locale."""

from __future__ import annotations

import codecs
from dataclasses import replace
from typing import Any

from ...spec.layers import Layer

NOT_UTF8 = "The text is not UTF-8, so it was read as Windows-1252. Only letters other than A to Z can be wrong."
_BYTE_ORDER_MARK = "\ufeff"
_END_PADDING = "\x1a\x00"  # what old programs leave at the end of a file


def decode(data: bytes) -> tuple[str, bool]:
    """Return a file's text with no byte-order mark, and whether Windows-1252 had to be assumed."""
    encoding = _likely_encoding(data)
    try:
        text = data.decode(encoding, errors="strict" if encoding == "utf-8" else "replace")
        assumed = False
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        assumed = True
    return text.replace(_BYTE_ORDER_MARK, "").rstrip(_END_PADDING), assumed


def _likely_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, one of the two bytes of each Latin letter is 0.
    if data.count(0) > len(data) / 4:
        zero_comes_second = data[1::2].count(0) > data[::2].count(0)
        return "utf-16-le" if zero_comes_second else "utf-16-be"
    return "utf-8"


def with_mended_text(layer: Layer) -> Layer:
    """Redo text that was taken for Latin-1, as a shapefile's is where no .cpg file says otherwise."""
    fields = tuple(replace(field, name=_mended(field.name)) for field in layer.fields)
    rows = [tuple(map(_mended, row)) for row in layer.rows]
    return replace(layer, fields=fields, rows=rows)


def _mended(value: Any) -> Any:
    if not isinstance(value, str) or value.isascii():
        return value
    for misread in ("latin-1", "cp1252"):
        try:
            return _as_utf8_or_windows(value.encode(misread))
        except UnicodeEncodeError:
            continue
    return value


def _as_utf8_or_windows(data: bytes) -> str:
    try:
        # A field's width can cut the last letter in half. This decoder drops an unfinished one.
        text = codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = ""
    # Only a whole letter beyond ASCII shows that the text is UTF-8.
    return data.decode("cp1252", errors="replace") if text.isascii() else text
