"""Puts a plan and its findings together as the outputs that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.progress import Monitor
from ..measure.findings import Findings
from ..siting.plan import Plan
from ..spec.algorithms import Algorithm
from ..spec.layers import Layer
from ..spec.result import Result
from ..spec.study import Study
from . import tables
from .report import render_report
from .summary import sentences


def assemble(
    algorithm: Algorithm, study: Study, plan: Plan, findings: Findings, wanted: set[str], monitor: Monitor
) -> Result:
    main = findings.main
    makers = _layer_makers(algorithm, plan, findings, study.target and study.target * 60)
    listed = {"SITES", "SECOND_SITES"} if "REPORT" in wanted else set()
    layers = {}
    for done, (name, make) in enumerate(makers.items()):
        monitor.advance(done / len(makers))
        if name in wanted | listed:
            layers[name] = replace(make(), name=name.lower())
    times = {"TIME": lambda: main.times, "BACKUP_TIME": lambda: main.scope.on_grid(main.backup)}
    rasters = {name: main.model.grid.raster(make() / 60) for name, make in times.items() if name in wanted}
    known = _numbers(plan, findings, study.target)
    numbers = {output.name: known[output.name] for output in algorithm.outputs if output.name in known}
    summary = tuple(sentences(plan, findings, study.target))
    report = render_report(algorithm, study, plan, findings, summary, layers, monitor) if "REPORT" in wanted else None
    layers = {name: layer for name, layer in layers.items() if name in wanted}
    return Result(summary, numbers, layers, rasters, report)


def _numbers(plan: Plan, findings: Findings, target_min: float | None) -> dict[str, float | None]:
    kinds = plan.main.model.weights.shares
    now = findings.now
    before = findings.before
    shares = {name: each.share(plan.main.wave.times, target_min * 60) for name, each in kinds.items() if target_min}
    numbers = {
        "RADIUS": plan.main.radius / 60,
        "LOWER_BOUND": tables.in_minutes(plan.main.bound),
        "SITE_COUNT": plan.main.new,
        "UNREACHED_KM2": findings.main.drawing.unreached_m2 / 1e6,
        "COVERED": now.covered,
        "MEAN": tables.in_minutes(now.mean),
        "COVERED_BEFORE": before.covered,
        "MEAN_BEFORE": tables.in_minutes(before.mean),
        "RADIUS_BEFORE": tables.in_minutes(before.radius),
        **{name: shares.get(name) for name in ("SHARE_AREA", "SHARE_POPULATION", "SHARE_DEMAND")},
    }
    if plan.second:
        numbers["SECOND_RADIUS"] = plan.second.radius / 60
        numbers["SECOND_LOWER_BOUND"] = tables.in_minutes(plan.second.bound)
    # QGIS takes no NumPy scalars.
    return {
        name: each.item() if isinstance(each, np.generic) else each for name, each in (numbers | plan.numbers).items()
    }


def _layer_makers(
    algorithm: Algorithm, plan: Plan, findings: Findings, target: float | None
) -> dict[str, Callable[[], Layer]]:
    main = findings.main
    exporter = findings.main.model.exporter
    makers: dict[str, Callable[[], Layer]] = {
        "SITES": lambda: tables.sites(main, 1, target, algorithm.site_fields),
        "ISOCHRONES": lambda: tables.isochrones(main, findings.isochrones[0], 1, plan.drawn_at or main.radius),
        "SERVICE_AREAS": lambda: tables.service_areas(main),
        "BANDS": lambda: tables.bands(exporter, findings.bands),
        "WORST_ROUTES": lambda: tables.worst_routes(main),
        "UNREACHED": lambda: tables.unreached(main),
        "DEMAND_TIMES": lambda: tables.demand_times(main, plan.before, target),
        "CLOSED_SITES": lambda: tables.closed_sites(plan.today or main.model, plan.closed),
    }
    if curve := plan.curve:
        makers["CURVE"] = lambda: tables.curve(curve)
    if len(findings.coverages) > 1:
        second = findings.coverages[1]
        first_id = len(main.sites) + 1
        makers |= {
            "SECOND_SITES": lambda: tables.sites(second, first_id, target),
            "SECOND_ISOCHRONES": lambda: tables.isochrones(second, findings.isochrones[1], first_id, second.radius),
            "EXCLUSION": lambda: tables.zone(exporter, findings.exclusion, second.placement.rules.separation),
            "SINGLE_COVER": lambda: tables.zone(exporter, main.single_cover(), main.radius),
        }
    return makers
