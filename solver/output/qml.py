"""Writes a layer's look in QGIS's style format. Sizes are millimetres, and colours "#rrggbb" or "r,g,b,alpha"."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

Category = tuple[Any, str, Sequence[str]]  # a value, its label in the legend, and the parts of its symbol
AROUND_POINT, ALONG_OUTLINE = 0, 2  # where labels go
_FROM_FIELD = 2


def part(kind: str, character_field: str = "", **options: Any) -> str:
    """Make one layer of a symbol, such as a SimpleFill. A FontMarker shows the value of `character_field`."""
    driven = ""
    if character_field:
        source = (
            _option("active", "true", "bool") + _option("field", character_field) + _option("type", _FROM_FIELD, "int")
        )
        properties = _group("properties", _group("char", source)) + _option("type", "collection")
        driven = _tag("data_defined_properties", _tag("Option", properties, type="Map"))
    listed = _tag("Option", "".join(_option(name, value) for name, value in options.items()), type="Map")
    return _tag("layer", listed + driven, **{"class": kind, "enabled": 1})


def single(kind: str, parts: Sequence[str]) -> str:
    """`kind` is marker, line or fill."""
    return _tag("renderer-v2", _symbols(kind, [(None, "", parts)]), type="singleSymbol")


def categorised(kind: str, field: str, categories: Sequence[Category]) -> str:
    listed = "".join(
        _tag(
            "category",
            value=f"{value:.12g}" if isinstance(value, float) else value,
            label=label,
            symbol=index,
            render="true",
        )
        for index, (value, label, _) in enumerate(categories)
    )
    return _tag(
        "renderer-v2", _tag("categories", listed) + _symbols(kind, categories), type="categorizedSymbol", attr=field
    )


def ruled(kind: str, rules: Sequence[Category]) -> str:
    """Like `categorised`, with a condition in place of each value."""
    listed = "".join(
        _tag("rule", filter=condition, label=label, symbol=index) for index, (condition, label, _) in enumerate(rules)
    )
    return _tag("renderer-v2", _tag("rules", listed) + _symbols(kind, rules), type="RuleRenderer")


def labels(field: str, placement: int, distance: float) -> str:
    halo = _tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.7,
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity=0.85,
    )
    text = _tag(
        "text-style",
        halo,
        fieldName=field,
        isExpression=0,
        fontWeight=50,
        fontSize=8,
        fontSizeUnit="Point",
        textColor="34,34,34,255",
        textOpacity=1,
    )
    place = _tag(
        "placement",
        placement=placement,
        placementFlags=1,
        dist=distance,
        distUnits="MM",
        priority=5,
    )
    return _tag("labeling", _tag("settings", text + place + _tag("rendering", drawLabels=1, obstacle=1)), type="simple")


def no_labels_here(field: str) -> str:
    """Keep other layers' labels off this one's features."""
    rendering = _tag("rendering", drawLabels=0, obstacle=1, obstacleFactor=2)
    return _tag("labeling", _tag("settings", _tag("text-style", fieldName=field) + rendering), type="simple")


def document(renderer: str, labelling: str = "", opacity: float = 1.0) -> str:
    content = renderer + labelling + _tag("layerOpacity", f"{opacity:g}")
    return _tag(
        "qgis", content, version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=int(bool(labelling))
    )


def _symbols(kind: str, categories: Sequence[Category]) -> str:
    listed = (
        _tag("symbol", "".join(parts), type=kind, name=index, alpha=1, clip_to_extent=1)
        for index, (_, _, parts) in enumerate(categories)
    )
    return _tag("symbols", "".join(listed))


def _group(name: str, content: str) -> str:
    return _tag("Option", content, type="Map", name=name)


def _option(name: str, value: Any, kind: str = "QString") -> str:
    return _tag("Option", type=kind, name=name, value=value)


def _tag(tag: str, content: str = "", /, **attributes: Any) -> str:
    listed = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{content}</{tag}>"
