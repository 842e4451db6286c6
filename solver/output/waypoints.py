"""Sites for a GPS receiver or a globe, whose formats show a name and a description and take little else."""

from __future__ import annotations

from dataclasses import replace

from ..geodata.vectors.columns import names_of
from ..spec.layers import Field, Layer
from ..spec.site_fields import without_figures


def as_waypoints(sites: Layer, description_field: str) -> Layer:
    """Name each site, and list its attributes in one text."""
    rows = []
    for own_name, row in zip(names_of(without_figures(sites)), sites.rows):
        values = {field.name: value for field, value in zip(sites.fields, row) if value is not None}
        rows.append((_name(own_name, values), _description(values)))
    return replace(sites, fields=(Field("name", "text"), Field(description_field, "text")), rows=rows)


def _name(own_name: str, values: dict[str, object]) -> str:
    """Such as "2 new: Dale". A site that closes has no number."""
    title = " ".join(str(values[field]) for field in ("site_id", "role") if field in values)
    place = own_name or values.get("near")
    return f"{title}: {place}" if place else title


def _description(values: dict[str, object]) -> str:
    facts = []
    for field, value in values.items():
        text = f"{value:.7g}" if isinstance(value, float) else str(value)
        facts.append(f"{field}: {text}")
    return "; ".join(facts)
