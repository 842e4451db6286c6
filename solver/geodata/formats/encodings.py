"""Text in whatever encoding it was saved, with the same result on every locale."""

from __future__ import annotations

import codecs
from dataclasses import replace
from typing import Any

from ...spec.layers import Layer

NOT_UTF8 = "is not UTF-8, so it was read as Windows-1252. Only letters beyond A to Z can be affected."


def decode(data: bytes) -> tuple[str, bool]:
    """Return a file's text with no byte-order mark, and whether Windows-1252 had to be assumed."""
    encoding = "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding, "strict" if encoding == "utf-8" else "replace")
        assumed = False
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        assumed = True
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), assumed


def with_mended_text(layer: Layer) -> Layer:
    """Redo text that was taken for Latin-1, as a shapefile's is where no .cpg file says otherwise."""
    rows = [tuple(map(_mended, row)) for row in layer.rows]
    return replace(layer, fields=tuple(replace(each, name=_mended(each.name)) for each in layer.fields), rows=rows)


def _mended(value: Any) -> Any:
    if not isinstance(value, str) or value.isascii():
        return value
    for misread in ("latin-1", "cp1252"):
        try:
            data = value.encode(misread)
        except UnicodeEncodeError:
            continue
        try:
            # A field's width can cut the last letter in half, so an unfinished one is dropped where others are whole.
            text = codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            text = ""
        return data.decode("cp1252", errors="replace") if text.isascii() else text
    return value
