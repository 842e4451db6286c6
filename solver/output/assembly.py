"""Puts a plan and its findings together as the outputs that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.progress import Monitor
from ..measure.bands import stacked_bands
from ..measure.findings import Findings
from ..measure.many_sites import MANY_SITES
from ..siting.plan import Plan
from ..spec.algorithms import Algorithm
from ..spec.figures import Measure
from ..spec.layers import Layer, RasterData
from ..spec.result import Result
from ..spec.study import Study
from . import tables
from .headline import main_answer, second_answer
from .report import render_report
from .summary import further_sentences

_BOUNDS = {"COVERED_BOUND": Measure.SHARE, "MEAN_BOUND": Measure.MEAN, "COUNT_BOUND": Measure.SITES}
_VALUES = {"COVERED": Measure.SHARE, "MEAN": Measure.MEAN}
_BEFORE = {"COVERED_BEFORE": Measure.SHARE, "MEAN_BEFORE": Measure.MEAN, "RADIUS_BEFORE": Measure.RADIUS}
_SHARES = "SHARE_AREA", "SHARE_POPULATION", "SHARE_DEMAND"


def assemble(
    algorithm: Algorithm, study: Study, plan: Plan, findings: Findings, wanted: set[str], monitor: Monitor
) -> Result:
    makers = _layer_makers(algorithm, plan, findings)
    layers = {}
    for done, (name, make) in enumerate(makers.items()):
        monitor.advance(done / len(makers))
        if name in wanted:
            layers[name] = replace(make(), name=name.lower())
    known = _numbers(plan, findings)
    numbers = {output.name: known[output.name] for output in algorithm.outputs if output.name in known}
    sentences = (*main_answer(plan), *second_answer(plan), *further_sentences(plan, findings))
    report = render_report(algorithm, study, plan, findings, sentences, monitor) if "REPORT" in wanted else None
    return Result(tuple(map(str, sentences)), numbers, layers, _rasters(findings, wanted), report)


def first_map(plan: Plan, findings: Findings) -> dict[str, Layer]:
    """Return layers, by output name, to look at until the outputs are ready. They lack all that needs a backup time."""
    main = findings.main
    layers = {
        "SITES": tables.bare_sites(main, 1),
        "DEMAND_TIMES": tables.demand_times(plan.main, None, plan.before, plan.target),
        "UNREACHED": tables.unreached(main),
        "BANDS": tables.bands(main.model.exporter, stacked_bands(findings.outlines, main.drawing)),
    }
    if len(main.sites) <= MANY_SITES:  # more are hidden
        layers["SERVICE_AREAS"] = tables.service_areas(main.model.exporter, main.rough_service_areas())
    if plan.second:
        layers["SECOND_SITES"] = tables.bare_sites(findings.coverages[1], len(main.sites) + 1)
    return {name: layer for name, layer in layers.items() if layer.rows}


def _rasters(findings: Findings, wanted: set[str]) -> dict[str, RasterData]:
    main = findings.main
    rasters = {}
    if "TIME" in wanted:
        rasters["TIME"] = main.model.grid.raster(main.times / 60)
    if "BACKUP_TIME" in wanted:
        rasters["BACKUP_TIME"] = main.model.grid.raster(main.scope.on_grid(main.backup) / 60)
    return rasters


def _numbers(plan: Plan, findings: Findings) -> dict[str, float | None]:
    main = plan.main
    target = plan.target
    numbers = {
        "RADIUS": main.radius / 60,
        "LOWER_BOUND": Measure.RADIUS.as_output(main.bound),
        "SITE_COUNT": main.new,
        "UNREACHED_KM2": findings.main.drawing.unreached_m2 / 1e6,
    }
    for name, measure in _VALUES.items():
        numbers[name] = measure.as_output(main.value(measure, target))
    for name, measure in _BEFORE.items():
        numbers[name] = measure.as_output(plan.before.value(measure, target)) if plan.before else None
    for name, measure in _BOUNDS.items():
        numbers[name] = measure.as_output(plan.bound_on(measure))
    for name in _SHARES:
        weight = main.model.weights.shares.get(name)
        numbers[name] = target.share(weight, main.times) if target and weight else None
    if plan.second:
        numbers["SECOND_RADIUS"] = plan.second.radius / 60
        numbers["SECOND_LOWER_BOUND"] = Measure.RADIUS.as_output(plan.second.bound)
    # QGIS takes no NumPy scalars.
    return {name: each.item() if isinstance(each, np.generic) else each for name, each in numbers.items()}


def _layer_makers(algorithm: Algorithm, plan: Plan, findings: Findings) -> dict[str, Callable[[], Layer]]:
    main = findings.main
    exporter = main.model.exporter
    target = plan.target
    has_places = main.model.demand.shapes.given
    makers: dict[str, Callable[[], Layer]] = {
        "SITES": lambda: tables.sites(main, 1, target, algorithm.site_fields),
        "ISOCHRONES": lambda: tables.isochrones(main, findings.isochrones[0], 1),
        "SERVICE_AREAS": lambda: tables.service_areas(exporter, main.service_areas),
        "BANDS": lambda: tables.bands(exporter, findings.bands),
        "WORST_ROUTES": lambda: tables.longest_routes(main),
        "UNREACHED": lambda: tables.unreached(main),
        "DEMAND_TIMES": lambda: tables.demand_times(
            plan.main, main.backup if has_places else None, plan.before, target
        ),
        "CLOSED_SITES": lambda: tables.closed_sites(plan.today or main.model, plan.closed),
    }
    if curve := plan.curve:
        makers["CURVE"] = lambda: tables.curve(curve)
    if plan.second:
        second = findings.coverages[1]
        first_id = len(main.sites) + 1
        makers |= {
            "SECOND_SITES": lambda: tables.sites(second, first_id, target),
            "SECOND_ISOCHRONES": lambda: tables.isochrones(second, findings.isochrones[1], first_id),
            "EXCLUSION": lambda: tables.zone(exporter, findings.exclusion, second.placement.rules.separation),
            "SINGLE_COVER": lambda: tables.zone(exporter, main.single_cover(), main.radius),
        }
    return makers
