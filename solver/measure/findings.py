"""All that is measured of a plan, before it is turned into layers and words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.messages import joined, message, plural
from ..base.progress import Monitor
from ..base.wording import amount
from ..geodata.vectors.geometry import Geometry, parts
from ..model.terrain import Reason
from ..siting.placement import Placement
from ..siting.plan import Plan
from ..spec import parameters as p
from ..spec.study import Study
from .bands import Band, band_outlines, round_step, time_bands
from .coverage import Coverage
from .doubts import report_far_sites, report_far_walk, report_walks_to_vehicles
from .drawing import Drawing
from .many_sites import MANY_SITES
from .plane_coverage import PlaneCoverage

NOTABLE = 0.05  # per cent: less would read as 0
_EVEN = 1.5  # times a usual site's own longest time: up to this radius, the sites are evenly spread
_SMALL_M2 = 1e5  # a smaller area is written with more decimals


class Isochrones(NamedTuple):
    seconds: float
    shapes: list[Geometry]  # one for each site


@dataclass(frozen=True)
class Findings:
    """Shapes are slow to draw, so those that no wanted output needs are left empty."""

    coverages: list[Coverage]  # of the main sites, and then of any second ones
    isochrones: list[Isochrones]  # for each of those
    outlines: list[Band]  # from which the bands are made
    bands: list[Band]
    exclusion: Geometry  # the ground too near a main site for a second one

    @property
    def main(self) -> Coverage:
        return self.coverages[0]


def measure(plan: Plan, drawing: Drawing, monitor: Monitor) -> Findings:
    """Give the plan's warnings, and return its findings with no shapes yet."""
    kind = PlaneCoverage if plan.main.model.inputs.off_grid else Coverage
    coverages = [kind(placement, plan.scope, drawing) for placement in plan.placements]
    main = coverages[0]
    _report_unreached(main, monitor)
    report_far_walk(main, monitor)
    for coverage, first_id in zip(coverages, (1, len(main.sites) + 1)):
        report_far_sites(coverage, first_id, monitor)
    if plan.target:
        report_walks_to_vehicles(main, plan.target, monitor)
    _report_unreached_weight(plan.main, monitor)
    return Findings(coverages, isochrones=[], outlines=[], bands=[], exclusion=MultiPolygon())


def with_outlines(findings: Findings, plan: Plan, study: Study, monitor: Monitor) -> Findings:
    if findings.outlines:
        return findings
    return replace(findings, outlines=band_outlines(findings.main, study.band_step, plan.target, monitor))


def with_shapes(findings: Findings, plan: Plan, study: Study, wanted: set[str], monitor: Monitor) -> Findings:
    """Draw what the wanted outputs need."""
    main = findings.main
    coverages = findings.coverages
    isochrones = []
    spans = monitor.span(0, 0.5), monitor.span(0.5, 0.7)
    for coverage, output, span in zip(coverages, ("ISOCHRONES", "SECOND_ISOCHRONES"), spans):
        if output in wanted:
            seconds = _isochrone_time(plan, coverage, monitor)
            isochrones.append(Isochrones(seconds, coverage.isochrones(seconds, span)))
        else:
            isochrones.append(Isochrones(coverage.radius, []))
    bands = []
    if wanted & {"BANDS", "REPORT"}:
        findings = with_outlines(findings, plan, study, monitor.span(0.7, 0.8))
        bands = time_bands(findings.outlines, main.drawing, monitor.span(0.8, 1))
    exclusion = MultiPolygon()
    if plan.second and plan.second.rules.separation and wanted & {"EXCLUSION", "REPORT"}:
        exclusion = main.too_near(plan.second.rules.separation)
    return replace(findings, isochrones=isochrones, bands=bands, exclusion=exclusion)


def _isochrone_time(plan: Plan, coverage: Coverage, monitor: Monitor) -> float:
    """Return the seconds at which isochrones are drawn, and say so where the number of sites decides that."""
    if plan.target and plan.drawn_at_target:
        return plan.target.general
    if len(coverage.sites) <= MANY_SITES:
        return coverage.radius
    seconds = plan.target.general if plan.target else _typical_time(coverage)
    if seconds >= coverage.radius:
        return coverage.radius
    fact = message(
        "There are more than {many} sites, so the isochrones show {minutes:g} min and not the longest time.",
        many=MANY_SITES,
        minutes=seconds / 60,
    )
    if plan.target:
        monitor.note(joined(fact, message("That is the target time.")))
    else:
        monitor.note(joined(fact, message("To choose another time, set {setting}.", setting=p.TARGET.mention)))
    return seconds


def _typical_time(coverage: Coverage) -> float:
    """Return a round time at which a usual site's isochrone overlaps few others, or the radius if that is one."""
    usual_radius = float(np.nanmedian(coverage.site_radii))
    if coverage.radius <= _EVEN * usual_radius:
        return coverage.radius
    # On roads, a site reaches many others long before the last of its own ground. The average time is then shorter.
    times = [seconds for seconds in (usual_radius, coverage.placement.mean) if seconds > 0]
    return 60 * round_step(min(times) / 60, 1) if times else coverage.radius


def _report_unreached(main: Coverage, monitor: Monitor) -> None:
    """It can change a decision only if a notable share of the weight is out of reach."""
    for reason, shape in main.drawing.unreached.items():
        pieces = parts(shape)
        largest = max(pieces, key=lambda piece: piece.area)
        decimals = 2 if shape.area >= _SMALL_M2 else 6
        text = plural(
            len(pieces),
            "Left out as unreached ({reason}): {km2} km² in 1 piece, at ({place}).",
            "Left out as unreached ({reason}): {km2} km² in {count} pieces, the largest at ({place}).",
            reason=message("isolated, with no site of its own") if reason == Reason.CUT_OFF else reason.text,
            km2=f"{shape.area / 1e6:,.{decimals}f}",
            place=main.model.exporter.where(np.array(largest.representative_point().coords[0])),
        )
        monitor.warn(text, routine=main.placement.unreached < NOTABLE)


def _report_unreached_weight(main: Placement, monitor: Monitor) -> None:
    model = main.model
    consequence = message("What is not reached counts against a share, and is left out of an average.")
    people = model.weights.shares.get("SHARE_POPULATION")
    if people:
        fact = message(
            "{layer} has {total:,.0f} people in the area, of whom {lost:,.0f} are on unreached ground.",
            layer=model.inputs.rasters["population"].label,
            total=people.total,
            lost=people.total * (1 - people.share(main.times, np.inf) / 100),
        )
        monitor.note(joined(fact, consequence))
    weight = model.weight
    if weight is not people and main.unreached:
        fact = message(
            "Of {weight}, {lost} of {total} {unit} cannot be reached.",
            weight=weight.name,
            lost=amount(weight.total * main.unreached / 100),
            total=amount(weight.total),
            unit=weight.unit,
        )
        monitor.note(joined(fact, consequence))
