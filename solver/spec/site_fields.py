"""Tells the fields that a run gives its sites and places from those that the user gave them."""

from __future__ import annotations

from dataclasses import replace

from .layers import Layer

_ALWAYS = "site_id", "role", "worst_min", "mean_min", "area_km2"  # in every release
_OF_SITES = (*_ALWAYS, "if_lost_min", "lat", "lon", "served", "if_lost_covered", "road_m", "near", "fid")
_OF_PLACES = "site_id", "minutes", "within", "backup_min", "before_min"


def figure_fields(layer: Layer) -> tuple[str, ...]:
    """Name the fields that a run may have given this layer, if it is an output of sites or of places."""
    for marks, names in ((_ALWAYS, _OF_SITES), (_OF_PLACES, (*_OF_PLACES, "fid"))):
        if all(layer.find(name) is not None for name in marks):
            return names
    return ()


def without_figures(layer: Layer) -> Layer:
    """Return an output of sites with only what the user gave. A clashing name already has its prefix."""
    kept = [place for place, field in enumerate(layer.fields) if field.name.casefold() not in _OF_SITES]
    rows = [tuple(row[place] for place in kept) for row in layer.rows]
    return replace(layer, fields=tuple(layer.fields[place] for place in kept), rows=rows)
