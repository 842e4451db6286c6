"""A plan's sites as the user drags, adds and closes them."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...solver import GoalKind, Layer
from ...solver.geodata.vectors.merging import merge_layers
from ...solver.spec.manual_sites import ManualSites
from ...solver.spec.roles import Role
from ...solver.spec.site_fields import without_figures
from .plan_files import read_output
from .stored_plan import StoredPlan

_POINT = "<BIdd"  # as WKB
_MAIN_ROLES = "existing", "new"


class Site(NamedTuple):
    x: float
    y: float
    role: str
    row: tuple[Any, ...]  # the attributes that the user gave
    by_hand: bool
    snap_m: float = 0.0

    @property
    def is_main(self) -> bool:
        return self.role in _MAIN_ROLES


@dataclass(frozen=True)
class Arrangement:
    """The sites are in the order of their numbers, so the main ones come first."""

    sites: tuple[Site, ...]
    template: Layer  # gives the CRS and the fields

    @classmethod
    def of(cls, plan: StoredPlan) -> Arrangement:
        layers = [read_output(plan, name) for name in ("SITES", "SECOND_SITES") if name in plan.outputs]
        roles = [role for layer in layers for role in layer.column("role")]
        given = merge_layers([without_figures(layer) for layer in layers])
        places = [struct.unpack(_POINT, shape) for shape in given.geometries]
        sites = (
            Site(x, y, role, tuple(row), number in plan.by_hand)
            for number, ((*_, x, y), role, row) in enumerate(zip(places, roles, given.rows), 1)
        )
        return cls(tuple(sites), replace(given, name="sites", source="", notes=()))

    def moved(self, index: int, x: float, y: float, snap_m: float) -> Arrangement:
        site = self.sites[index]
        # A new site's attributes are those of the candidate that it leaves.
        row = site.row if site.role == "existing" else (None,) * len(site.row)
        return self._with(index, Site(x, y, site.role, row, True, snap_m))

    def added(self, role: str, x: float, y: float, snap_m: float) -> Arrangement:
        return replace(self, sites=(*self.sites, Site(x, y, role, (None,) * len(self.template.fields), True, snap_m)))

    def closed(self, index: int) -> Arrangement:
        return replace(self, sites=self.sites[:index] + self.sites[index + 1 :])

    def toggled(self, index: int) -> Arrangement:
        return self._with(index, self.sites[index]._replace(by_hand=not self.sites[index].by_hand))

    def kept(self, second_system: bool) -> Arrangement:
        """Leave out the sites that the search placed and the user did not touch. A second system keeps its main one."""
        stays = (
            each for each in self.sites if each.by_hand or each.role == "existing" or (second_system and each.is_main)
        )
        return replace(self, sites=tuple(stays))

    def numbers_by_hand(self, main_count: int | None = None) -> list[int]:
        """Number the chosen sites as a plan with this many main sites does."""
        placed = 0 if main_count is None else main_count - sum(site.is_main for site in self.sites)
        return [number + placed * (not site.is_main) for number, site in enumerate(self.sites, 1) if site.by_hand]

    def choices(self, judged_by: GoalKind) -> ManualSites:
        shapes = [struct.pack(_POINT, 1, 1, site.x, site.y) for site in self.sites]
        layer = replace(self.template, geometries=shapes, rows=[site.row for site in self.sites])
        return ManualSites(
            layer, tuple(Role(site.role) for site in self.sites), tuple(site.snap_m for site in self.sites), judged_by
        )

    def _with(self, index: int, site: Site) -> Arrangement:
        return replace(self, sites=(*self.sites[:index], site, *self.sites[index + 1 :]))
