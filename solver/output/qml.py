"""Writes a layer's look in QGIS's style format. Sizes are millimetres, and colours "#rrggbb" or "r,g,b,alpha"."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

AROUND_POINT = 0  # QGIS's number for labels beside a point
ALONG_OUTLINE = 2  # and its number for labels along a line
_FONT = "Arial"  # of numbers on markers. A computer that lacks it takes a font that looks like it
_NORMAL_WEIGHT = -1  # asks Qt for its default. Normal is 50 in Qt 5, but Qt 6 draws 50 extra light
_NEVER_COVERED = 2  # the highest weight of a feature against a label
_FROM_FIELD = 2  # QGIS's number for a property that takes its value from a field
_FROM_EXPRESSION = 3  # and for one that takes it from an expression


class Category(NamedTuple):
    value: object  # of the field; or for a rule, its condition
    label: str  # in the legend
    parts: Sequence[str]  # of the symbol, from the bottom up


def part(kind: str, **options: object) -> str:
    """Make one layer of a symbol, such as a SimpleFill."""
    return _part(kind, options)


def number_part(field: str, **options: object) -> str:
    """Make a layer of a marker that shows the value of a field.

    The font is given as an expression. QGIS would warn of a plain name whenever a project is opened without that font.
    """
    number = _property("char", _option("field", field), _FROM_FIELD)
    font = _property("fontFamily", _option("expression", f"'{_FONT}'"), _FROM_EXPRESSION)
    collection = _group("properties", number + font) + _option("type", "collection")
    properties = _tag("data_defined_properties", _tag("Option", collection, type="Map"))
    return _part("FontMarker", {"chr": " ", "font": "", **options}, properties)


def single(kind: str, parts: Sequence[str]) -> str:
    """`kind` is marker, line or fill."""
    return _tag("renderer-v2", _symbols(kind, [Category(None, "", parts)]), type="singleSymbol")


def categorised(kind: str, field: str, categories: Sequence[Category]) -> str:
    listed = ""
    for index, category in enumerate(categories):
        value = f"{category.value:.12g}" if isinstance(category.value, float) else category.value
        listed += _tag("category", value=value, label=category.label, symbol=index, render="true")
    content = _tag("categories", listed) + _symbols(kind, categories)
    return _tag("renderer-v2", content, type="categorizedSymbol", attr=field)


def ruled(kind: str, rules: Sequence[Category]) -> str:
    """Like `categorised`, with a condition in place of each value."""
    listed = ""
    for index, rule in enumerate(rules):
        listed += _tag("rule", filter=rule.value, label=rule.label, symbol=index)
    content = _tag("rules", listed) + _symbols(kind, rules)
    return _tag("renderer-v2", content, type="RuleRenderer")


def labels(field: str, placement: int, distance: float, keep_clear: bool = False) -> str:
    """With `keep_clear`, a label is left out rather than printed on one of this layer's features."""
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
        fontWeight=_NORMAL_WEIGHT,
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
    rendering = _tag("rendering", drawLabels=1, obstacle=1, obstacleFactor=_NEVER_COVERED if keep_clear else 1)
    return _labelling(text + place + rendering)


def no_labels_here(field: str) -> str:
    """Keep other layers' labels off this one's features."""
    rendering = _tag("rendering", drawLabels=0, obstacle=1, obstacleFactor=_NEVER_COVERED)
    return _labelling(_tag("text-style", fieldName=field, fontWeight=_NORMAL_WEIGHT) + rendering)


def document(renderer: str, labelling: str = "", opacity: float = 1.0) -> str:
    content = renderer + labelling + _tag("layerOpacity", f"{opacity:g}")
    labelled = 1 if labelling else 0
    return _tag("qgis", content, version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=labelled)


def _labelling(settings: str) -> str:
    return _tag("labeling", _tag("settings", settings), type="simple")


def _part(kind: str, options: dict[str, object], properties: str = "") -> str:
    listed = "".join(_option(name, value) for name, value in options.items())
    return _tag("layer", _tag("Option", listed, type="Map") + properties, **{"class": kind, "enabled": 1})


def _property(name: str, source: str, source_type: int) -> str:
    return _group(name, _option("active", "true", "bool") + source + _option("type", source_type, "int"))


def _symbols(kind: str, categories: Sequence[Category]) -> str:
    listed = ""
    for index, category in enumerate(categories):
        listed += _tag("symbol", "".join(category.parts), type=kind, name=index, alpha=1, clip_to_extent=1)
    return _tag("symbols", listed)


def _group(name: str, content: str) -> str:
    return _tag("Option", content, type="Map", name=name)


def _option(name: str, value: object, kind: str = "QString") -> str:
    return _tag("Option", type=kind, name=name, value=value)


def _tag(tag: str, content: str = "", /, **attributes: object) -> str:
    listed = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{content}</{tag}>"
