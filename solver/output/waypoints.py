"""Sites for a GPS receiver or a globe, whose formats show a name and a description and take little else."""

from __future__ import annotations

from dataclasses import replace

from ..geodata.vectors.columns import names_of
from ..spec.layers import Field, Layer
from ..spec.site_fields import without_figures


def as_waypoints(sites: Layer, description_field: str) -> Layer:
    """Name each site, and list its attributes in one text."""
    rows = []
    for own, row in zip(names_of(without_figures(sites)), sites.rows):
        values = {field.name: value for field, value in zip(sites.fields, row) if value is not None}
        title = " ".join(str(values[name]) for name in ("site_id", "role") if name in values)
        place = own or values.get("near")
        facts = (
            f"{name}: {value:.7g}" if isinstance(value, float) else f"{name}: {value}" for name, value in values.items()
        )
        rows.append((f"{title}: {place}" if place else title, "; ".join(facts)))
    return replace(sites, fields=(Field("name", "text"), Field(description_field, "text")), rows=rows)
