"""The look of each vector output, as QGIS loads it and as a GeoPackage stores it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..geodata.vectors.columns import name_field
from ..measure.many_sites import MANY_SITES, fit_for_number, small_roles
from ..spec.figures import Measure
from ..spec.layers import Field, Layer
from ..spec.roles import Role
from ..spec.site_fields import without_figures
from . import qml
from .palette import BEYOND_COLOUR, ROLE_COLOURS, SITE_COLOURS, WITHIN_COLOUR, band_colours
from .qml import Category, part

STYLE_TABLE = "layer_styles"  # where QGIS finds the look of a GeoPackage's layers
STYLE_NAME = "Isocover"
_FILLED = "f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName", "styleQML"
_EMPTY = "styleSLD", "description", "owner", "ui", "update_time"
STYLE_FIELDS = (*(Field(name, "text") for name in _FILLED + _EMPTY), Field("useAsDefault", "integer"))

# The shape of each role's marker, and its size in millimetres
_MARKERS = {
    Role.NEW: ("circle", 5.6),
    Role.EXISTING: ("square", 4.6),
    Role.RESERVE: ("diamond", 7.2),
    Role.DOUBLE: ("diamond", 7.2),
}
_SMALL_EXISTING = 0.8  # millimetres across an existing site that has no number
_SMALL_NEW = 2.0  # millimetres across any other that has none
_BAND_OPACITY = 0.8  # leaves the user's own roads and base map visible
_MOST_ISOCHRONES = 4  # on open ground; more of them tangle, and so do any on roads
_BESIDE_SITE = 3.0  # millimetres from a site to its label
_BESIDE_PLACE = 1.4  # millimetres from a place to its label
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
    if output == "SERVICE_AREAS":
        return "BANDS" in layers and output in layers and len(layers[output].rows) > MANY_SITES
    if not output.endswith("ISOCHRONES") or "BANDS" not in layers:
        return False
    count = sum(len(layer.rows) for name, layer in layers.items() if name.endswith("ISOCHRONES"))
    return on_roads or count > _MOST_ISOCHRONES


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


def _outer_edge(colour: str, width: float) -> str:
    """Draw no line around a polygon's holes, or every lake would be circled."""
    return _line(colour, width, ring_filter=1)


def _fill(colour: str, outline: str = "0,0,0,0", style: str = "solid") -> str:
    return part("SimpleFill", color=colour, style=style, outline_color=outline, outline_width=0.2, joinstyle="round")


def _marker(shape: str, size: float, colour: str, outline: float = 0.4) -> str:
    return part("SimpleMarker", name=shape, size=size, color=colour, outline_color="#ffffff", outline_width=outline)


def _sites(layer: Layer, look: Look) -> str:
    tr = look.tr
    names = {
        Role.NEW: tr("New site"),
        Role.EXISTING: tr("Existing site"),
        Role.RESERVE: tr("Reserve site"),
        Role.DOUBLE: tr("Second site"),
    }
    roles = [Role(role) for role in layer.column("role")]
    highest_number = dict(zip(roles, layer.column("site_id")))
    small = small_roles(roles)
    categories = []
    for role, name in names.items():
        if role in roles:
            parts = _small_site(role) if role in small else _numbered_site(role, highest_number[role])
            categories.append(Category(role.value, name, parts))
    field = name_field(without_figures(layer)) if len(roles) <= MANY_SITES else None
    if field:
        labels = qml.labels(field, qml.AROUND_POINT, _BESIDE_SITE, keep_clear=True)
    else:
        labels = qml.no_labels_here("site_id")
    return qml.document(qml.categorised("marker", "role", categories), labels)


def _small_site(role: Role) -> list[str]:
    shape, _ = _MARKERS[role]
    return [_marker(shape, _SMALL_EXISTING if role == Role.EXISTING else _SMALL_NEW, ROLE_COLOURS[role], outline=0.1)]


def _numbered_site(role: Role, highest_number: int) -> list[str]:
    """The number is part of the marker, so no label placement can ever drop it."""
    shape, size = _MARKERS[role]
    wider, lettering = fit_for_number(highest_number)
    number = qml.number_part("site_id", font_style="Bold", size=2.9 * lettering, color="#ffffff", offset="0,-0.35")
    return [_marker(shape, size * wider, ROLE_COLOURS[role]), number]


def _closed(layer: Layer, look: Look) -> str:
    halo = part("SimpleMarker", name="cross2", size=4, outline_color="#ffffff", outline_width=1.9)
    cross = part("SimpleMarker", name="cross2", size=4, outline_color=ROLE_COLOURS[Role.EXISTING], outline_width=1.1)
    return qml.document(qml.single("marker", [halo, cross]))


def _isochrones(layer: Layer, look: Look) -> str:
    """Each has a colour, a label and a tick box of its own, unless there are many."""
    if len(layer.rows) > MANY_SITES:
        return qml.document(qml.single("fill", [_outer_edge(SITE_COLOURS[0], 0.2)]))
    categories = []
    for site, minutes in zip(layer.column("site_id"), layer.column("minutes")):
        label = look.tr("Site {number}, {time}").format(number=site, time=Measure.RADIUS.text(minutes * 60))
        colour = SITE_COLOURS[(site - 1) % len(SITE_COLOURS)]
        categories.append(Category(site, label, [_outer_edge(colour, 0.5)]))
    return qml.document(qml.categorised("fill", "site_id", categories), qml.labels("site_id", qml.ALONG_OUTLINE, 0))


def _bands(layer: Layer, look: Look) -> str:
    starts = _values(layer, "from_min")
    ends = _values(layer, "to_min")
    categories = []
    for start, end, colour in zip(starts, ends, band_colours(ends, look.target_min)):
        label = look.tr("{start:g}\u2013{end:g} min").format(start=start, end=end)
        categories.append(Category(end, label, [_fill(colour, colour)]))
    return qml.document(qml.categorised("fill", "to_min", categories), opacity=_BAND_OPACITY)


def _places(layer: Layer, look: Look) -> str:
    """Mark each place as within the target time or beyond it, by shape as well as by colour."""
    tr = look.tr
    kind = _symbol_kind(layer)
    if _values(layer, "within"):
        within = _place_symbol(kind, WITHIN_COLOUR, "circle", size=1.9)
        beyond = _place_symbol(kind, BEYOND_COLOUR, "triangle", size=3.2, hatching="f_diagonal")
        categories = [
            Category(1, tr("Within the target time"), [within]),
            Category(0, tr("Beyond the target time"), [beyond]),
        ]
    else:
        categories = [Category("", tr("Place to serve"), [_place_symbol(kind, "#444444", "circle", size=2.2)])]
    field = name_field(layer) if kind == "marker" and len(layer.rows) <= _MOST_LABELS else None
    labels = qml.labels(field, qml.AROUND_POINT, _BESIDE_PLACE) if field else ""
    return qml.document(qml.categorised(kind, "within", categories), labels)


def _symbol_kind(layer: Layer) -> str:
    types = {shape.geom_type for shape in layer.geometries if shape is not None}
    if any("Polygon" in each for each in types):
        return "fill"
    if any("Line" in each for each in types):
        return "line"
    return "marker"


def _place_symbol(kind: str, colour: str, shape: str, size: float, hatching: str = "no") -> str:
    """`shape` and `size` are for a point, and `hatching` is for a polygon."""
    if kind == "fill":
        return _fill(colour, colour, hatching)
    if kind == "line":
        return _line(colour, 0.7)
    return _marker(shape, size, colour, outline=0.25)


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
    "SERVICE_AREAS": _plain("fill", _outer_edge("255,255,255,170", 0.6), _outer_edge("#54278f", 0.26)),
    "UNREACHED": _plain("fill", _fill("#555555", "#555555", "b_diagonal")),
    "EXCLUSION": _plain("fill", _fill("110,110,110,110", "#555555")),
    "SINGLE_COVER": _plain("fill", _fill("170,51,119,110", style="dense7")),
    "BANDS": _bands,
}
