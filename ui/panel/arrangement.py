"""A plan's sites as the user drags, adds and closes them."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...solver import GoalKind, Layer
from ...solver.geodata.vectors import wkb
from ...solver.geodata.vectors.merging import merge_layers
from ...solver.spec.manual_sites import ManualSites
from ...solver.spec.roles import Role
from ...solver.spec.site_fields import without_figures


class Site(NamedTuple):
    x: float
    y: float
    role: Role
    row: tuple[Any, ...]  # the attributes that the user gave
    by_hand: bool  # the user chose it, so it is circled on the map
    snap_m: float = 0.0  # how far it may jump to a road or a possible place


@dataclass(frozen=True)
class Arrangement:
    """The sites are in the order of their numbers, so the main ones come first."""

    sites: tuple[Site, ...]
    template: Layer  # gives the CRS and the fields

    @classmethod
    def of(cls, layers: Sequence[Layer], by_hand: Sequence[int]) -> Arrangement:
        """Take a plan's layer of sites and any of second sites, and the numbers of the sites that the user chose."""
        roles = [Role(role) for layer in layers for role in layer.column("role")]
        given = merge_layers([without_figures(layer) for layer in layers])
        sites = []
        for number, (shape, role, row) in enumerate(zip(given.geometries, roles, given.rows), 1):
            x, y = point_of(shape)
            sites.append(Site(x, y, role, tuple(row), by_hand=number in by_hand))
        return cls(tuple(sites), replace(given, name="sites", source="", notes=()))

    @property
    def main_count(self) -> int:
        return sum(site.role.is_main for site in self.sites)

    def moved(self, index: int, x: float, y: float, snap_m: float) -> Arrangement:
        site = self.sites[index]
        # A new site's attributes are those of the possible place that it leaves.
        row = site.row if site.role == Role.EXISTING else self._empty_row()
        return self._with(index, Site(x, y, site.role, row, by_hand=True, snap_m=snap_m))

    def added(self, role: Role, x: float, y: float, snap_m: float) -> Arrangement:
        site = Site(x, y, role, self._empty_row(), by_hand=True, snap_m=snap_m)
        return replace(self, sites=(*self.sites, site))

    def closed(self, index: int) -> Arrangement:
        return replace(self, sites=self.sites[:index] + self.sites[index + 1 :])

    def toggled(self, index: int) -> Arrangement:
        site = self.sites[index]
        return self._with(index, site._replace(by_hand=not site.by_hand))

    def kept(self, second_system: bool) -> Arrangement:
        """Leave out the sites that the search placed and the user did not touch. A second system keeps its main one."""
        roles_that_stay = (Role.EXISTING, Role.NEW) if second_system else (Role.EXISTING,)
        return replace(self, sites=tuple(site for site in self.sites if site.by_hand or site.role in roles_that_stay))

    def numbers_by_hand(self, main_count: int | None = None) -> list[int]:
        """Number the chosen sites as a plan with this many main sites does. Its second sites come after all those."""
        further_main = 0 if main_count is None else main_count - self.main_count
        numbers = []
        for number, site in enumerate(self.sites, 1):
            if site.by_hand:
                numbers.append(number if site.role.is_main else number + further_main)
        return numbers

    def as_manual_sites(self, judged_by: GoalKind) -> ManualSites:
        shapes = [wkb.point(site.x, site.y) for site in self.sites]
        return ManualSites(
            sites=replace(self.template, geometries=shapes, rows=[site.row for site in self.sites]),
            roles=tuple(site.role for site in self.sites),
            snap_m=tuple(site.snap_m for site in self.sites),
            judged_by=judged_by,
        )

    def _empty_row(self) -> tuple[None, ...]:
        return (None,) * len(self.template.fields)

    def _with(self, index: int, site: Site) -> Arrangement:
        return replace(self, sites=(*self.sites[:index], site, *self.sites[index + 1 :]))


def point_of(shape: bytes) -> tuple[float, float]:
    """Return the x and y of a plain point in WKB."""
    _byte_order, _type, x, y = struct.unpack("<BIdd", shape)
    return x, y
