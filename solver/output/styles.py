"""The look of each vector output, as QGIS loads it and as a GeoPackage stores it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..geodata.vectors.columns import name_field
from ..spec.layers import Field, Layer
from ..spec.roles import Role
from ..spec.site_fields import without_figures
from . import qml
from .palette import BEYOND_COLOUR, ROLE_COLOURS, SITE_COLOURS, WITHIN_COLOUR, band_colours
from .qml import part

STYLE_TABLE, STYLE_NAME = "layer_styles", "Isocover"  # QGIS finds the look of a GeoPackage's layers in that table
_FILLED = "f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName", "styleQML"
_EMPTY = "styleSLD", "description", "owner", "ui", "update_time"
STYLE_FIELDS = (*(Field(name, "text") for name in _FILLED + _EMPTY), Field("useAsDefault", "integer"))

_SHAPES = {"new": ("circle", 5.6), "existing": ("square", 4.6), "reserve": ("diamond", 7.2), "double": ("diamond", 7.2)}
_BAND_OPACITY = 0.8  # leaves the user's own roads and base map visible
_MOST_ISOCHRONES = 4  # on open ground; more of them tangle, and so do any on roads
_BESIDE_SITE, _BESIDE_PLACE = 3.0, 1.4  # millimetres to a label
_MOST_LABELS = 2000  # of places


class Look(NamedTuple):
    """What a style must know besides its layer."""

    target_min: float | None = None
    tr: Callable[[str], str] = str  # translates the legend


def style_of(output: str, layer: Layer, look: Look) -> str | None:
    """Return an output's style, or None for a table."""
    return STYLES[output](layer, look) if output in STYLES else None


def starts_hidden(output: str, layers: Mapping[str, Layer], on_roads: bool) -> bool:
    """Say whether an output would make a tangle of the map that these layers make."""
    if not output.endswith("ISOCHRONES") or "BANDS" not in layers:
        return False
    return (
        on_roads
        or sum(len(layer.rows) for name, layer in layers.items() if name.endswith("ISOCHRONES")) > _MOST_ISOCHRONES
    )


def style_table(layers: Mapping[str, Layer], look: Look) -> Layer:
    styles = {output: style_of(output, layer, look) for output, layer in layers.items()}
    rows = [style_row(output.lower(), "geom", style) for output, style in styles.items() if style]
    return Layer([None] * len(rows), fields=STYLE_FIELDS, rows=rows)


def style_row(table: str, geometry_column: str, style: str) -> tuple[Any, ...]:
    return ("", "", table, geometry_column, STYLE_NAME, style, *[None] * len(_EMPTY), 1)


def _values(layer: Layer, field: str) -> list[Any]:
    return sorted(set(layer.column(field)) - {None})


def _line(colour: str, width: float, **options: Any) -> str:
    return part("SimpleLine", line_color=colour, line_width=width, capstyle="round", joinstyle="round", **options)


def _fill(colour: str, outline: str = "0,0,0,0", style: str = "solid") -> str:
    return part("SimpleFill", color=colour, style=style, outline_color=outline, outline_width=0.2, joinstyle="round")


def _marker(shape: str, size: float, colour: str, outline: float = 0.4) -> str:
    return part("SimpleMarker", name=shape, size=size, color=colour, outline_color="#ffffff", outline_width=outline)


def _sites(layer: Layer, look: Look) -> str:
    tr = look.tr
    names = {
        "new": tr("New site"),
        "existing": tr("Existing site"),
        "reserve": tr("Reserve site"),
        "double": tr("Second site"),
    }
    # The number is part of the marker, so no label placement can ever drop it.
    number = part(
        "FontMarker", "site_id", chr=" ", font="Arial", font_style="Bold", size=2.9, color="#ffffff", offset="0,-0.35"
    )
    roles = [role for role in names if role in _values(layer, "role")]
    categories = [(role, names[role], [_marker(*_SHAPES[role], ROLE_COLOURS[Role(role)]), number]) for role in roles]
    field = name_field(without_figures(layer))
    labels = qml.labels(field, qml.AROUND_POINT, _BESIDE_SITE) if field else qml.no_labels_here("site_id")
    return qml.document(qml.categorised("marker", "role", categories), labels)


def _closed(layer: Layer, look: Look) -> str:
    strokes = ("#ffffff", 1.9), (ROLE_COLOURS[Role.EXISTING], 1.1)
    cross = [
        part("SimpleMarker", name="cross2", size=4, outline_color=colour, outline_width=width)
        for colour, width in strokes
    ]
    return qml.document(qml.single("marker", cross))


def _isochrones(layer: Layer, look: Look) -> str:
    """Each has a colour, a label and a tick box of its own. Only outer edges are drawn, or every lake wears a ring."""
    categories = [
        (
            site,
            f"{look.tr('Site')} {site}, {minutes:.4g} {look.tr('min')}",
            [_line(SITE_COLOURS[(site - 1) % len(SITE_COLOURS)], 0.5, ring_filter=1)],
        )
        for site, minutes in zip(layer.column("site_id"), layer.column("minutes"))
    ]
    return qml.document(qml.categorised("fill", "site_id", categories), qml.labels("site_id", qml.ALONG_OUTLINE, 0))


def _bands(layer: Layer, look: Look) -> str:
    ends = _values(layer, "to_min")
    categories = [
        (end, f"{start:g}\u2013{end:g} {look.tr('min')}", [_fill(colour, colour)])
        for start, end, colour in zip(_values(layer, "from_min"), ends, band_colours(ends, look.target_min))
    ]
    return qml.document(qml.categorised("fill", "to_min", categories), opacity=_BAND_OPACITY)


def _service_areas(layer: Layer, look: Look) -> str:
    return qml.document(
        qml.single("fill", [_line("255,255,255,170", 0.6, ring_filter=1), _line("#54278f", 0.26, ring_filter=1)])
    )


def _places(layer: Layer, look: Look) -> str:
    """Mark each place as within the target or beyond it, by shape as well as by colour."""
    tr = look.tr
    types = "".join({shape.geom_type for shape in layer.geometries if shape is not None})
    kind = "fill" if "Polygon" in types else "line" if "Line" in types else "marker"

    def symbol(shape: str, size: float, colour: str) -> list[str]:
        hatched = _fill(colour, colour, "f_diagonal" if shape == "triangle" else "no")
        return [{"marker": _marker(shape, size, colour, 0.25), "line": _line(colour, 0.7), "fill": hatched}[kind]]

    categories: list[qml.Category] = [("", tr("Place"), symbol("circle", 2.2, "#444444"))]
    if _values(layer, "within"):
        categories = [
            (1, tr("Within the target"), symbol("circle", 1.9, WITHIN_COLOUR)),
            (0, tr("Beyond the target"), symbol("triangle", 3.2, BEYOND_COLOUR)),
        ]
    field = name_field(layer) if kind == "marker" and len(layer.rows) <= _MOST_LABELS else None
    return qml.document(
        qml.categorised(kind, "within", categories), qml.labels(field, qml.AROUND_POINT, _BESIDE_PLACE) if field else ""
    )


def _plain(kind: str, *parts: str) -> Callable[[Layer, Look], str]:
    return lambda layer, look: qml.document(qml.single(kind, parts))


# By output name, from the top of the map down.
STYLES: dict[str, Callable[[Layer, Look], str]] = {
    "SECOND_SITES": _sites,
    "SITES": _sites,
    "CLOSED_SITES": _closed,
    "DEMAND_TIMES": _places,
    "WORST_ROUTES": _plain("line", _line("#ffffff", 1.1), _line(BEYOND_COLOUR, 0.55)),
    "SECOND_ISOCHRONES": _isochrones,
    "ISOCHRONES": _isochrones,
    "SERVICE_AREAS": _service_areas,
    "UNREACHED": _plain("fill", _fill("#555555", "#555555", "b_diagonal")),
    "EXCLUSION": _plain("fill", _fill("110,110,110,110", "#555555")),
    "SINGLE_COVER": _plain("fill", _fill("170,51,119,110", style="dense7")),
    "BANDS": _bands,
}
