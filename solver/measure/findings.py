"""All that is measured of a plan, before it is turned into layers and words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely.geometry import MultiPolygon

from ..base.progress import Monitor
from ..base.wording import amount, counted
from ..geodata.vectors.geometry import Geometry, parts
from ..model.terrain import Reason
from ..model.weights import Weight
from ..siting.plan import Plan
from ..spec.study import Study
from .bands import Band, time_bands
from .coverage import Coverage
from .doubts import report_far_sites, report_far_walk, report_walks_to_vehicles
from .drawing import Drawing
from .figures import NOTABLE, Figures, figures_of
from .plane_coverage import PlaneCoverage


@dataclass(frozen=True)
class Findings:
    """Shapes are slow to draw, so those that no wanted output needs are left empty."""

    coverages: list[Coverage]  # of the main sites, and then of any second ones
    isochrones: list[list[Geometry]]  # for each of those, one a site
    now: Figures  # of the main sites
    before: Figures  # of the existing sites alone
    bands: list[Band]
    exclusion: Geometry  # the ground too near a main site for a second one

    @property
    def main(self) -> Coverage:
        return self.coverages[0]


def measure(plan: Plan, drawing: Drawing, study: Study, wanted: set[str], monitor: Monitor) -> Findings:
    model = plan.main.model
    kind = PlaneCoverage if model.inputs.off_grid else Coverage
    coverages = [kind(placement, plan.scope, drawing) for placement in (plan.main, plan.second) if placement]
    main = coverages[0]
    _report_unreached(main, monitor)
    report_far_walk(main, monitor)
    for coverage, first_id in zip(coverages, (1, len(main.sites) + 1)):
        report_far_sites(coverage, first_id, monitor)
    report_walks_to_vehicles(main, study.target, monitor)
    _report_unreached_weight(main, monitor)
    now, before = (figures_of(each, study.target and study.target * 60) for each in (plan.main, plan.before))

    def needed(output: str) -> bool:
        return output in wanted or "REPORT" in wanted

    outputs = zip(coverages, ("ISOCHRONES", "SECOND_ISOCHRONES"), (monitor.span(0, 0.5), monitor.span(0.5, 0.7)))
    isochrones = [
        each.isochrones(plan.drawn_at or each.radius, span) if name in wanted else [] for each, name, span in outputs
    ]
    bands = time_bands(main, study.band_step, study.target, monitor.span(0.7, 1)) if needed("BANDS") else []
    separation = plan.second.rules.separation if plan.second else 0
    exclusion = main.too_near(separation) if separation and needed("EXCLUSION") else MultiPolygon()
    return Findings(coverages, isochrones, now, before, bands, exclusion)


def _report_unreached(main: Coverage, monitor: Monitor) -> None:
    """It can change a decision only if a notable share of the weight is out of reach."""
    drawing = main.drawing
    exporter = main.model.exporter
    slight = 100 - main.model.weight.share(main.wave.times, np.inf) < NOTABLE
    for reason, shape in drawing.unreached.items():
        pieces = parts(shape)
        largest = np.array(max(pieces, key=lambda piece: piece.area).representative_point().coords[0])
        why = "cut off, with no site of its own" if reason == Reason.CUT_OFF else reason.text
        monitor.warn(
            f"Left out as unreached ({why}): {shape.area / 1e6:,.{2 if shape.area >= 1e5 else 6}f} km² in "
            f"{counted(len(pieces), 'piece')}, the largest at ({exporter.where(largest)}).",
            routine=slight,
        )


def _report_unreached_weight(main: Coverage, monitor: Monitor) -> None:
    model = main.model

    def unreached(weight: Weight) -> float:
        return weight.total * (1 - weight.share(main.wave.times, np.inf) / 100)

    if people := model.weights.shares.get("SHARE_POPULATION"):
        monitor.note(
            f"{model.inputs.rasters['population'].label} has {people.total:,.0f} people in the area, of whom "
            f"{unreached(people):,.0f} are on unreached ground. They count against a share, and are left out of a mean."
        )
    weight = model.weight
    if weight is not people and (lost := unreached(weight)):
        monitor.note(
            f"Of {weight.name}, {amount(lost)} of {amount(weight.total)} {weight.unit} cannot be reached. "
            "That counts against a share, and is left out of a mean."
        )
