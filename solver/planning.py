"""The algorithms: each turns a study into tasks for the one optimiser, and its answer into a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .base.errors import InputError
from .base.progress import Monitor
from .base.units import KMH
from .base.wording import counted
from .geodata.geometry import parts
from .geodata.speeds import WITH_SLOPE
from .geodata.walls import cuts_on_grid
from .measure.answer import Answer, System
from .measure.coverage import Coverage
from .measure.detours import report_detours
from .measure.drawing import Drawing
from .measure.recheck import recheck
from .measure.shares import all_shares
from .model.inputs import read_inputs
from .model.model import Scene, build_scene
from .model.terrain import Reason, build_terrain
from .output import tables
from .output.report import render_report
from .output.summary import sentences
from .siting.on_nodes import Placement, place
from .siting.rules import Task, allowed_for
from .spec import algorithms
from .spec.algorithms import Algorithm
from .spec.layers import Layer
from .spec.options import EngineKind, SlopeMode, SlopeModel
from .spec.result import Result
from .spec.study import Study


def plan(algorithm: Algorithm, study: Study, wanted: set[str], monitor: Monitor) -> Result:
    if algorithm is algorithms.SPEED_RASTER:
        return _speed_raster(study, monitor)
    siting = algorithm is not algorithms.EVALUATE
    if study.count == 0 and not study.existing:
        raise InputError("There is nothing to place: COUNT is 0 and there are no existing sites. Ask for one or more.")
    if algorithm is algorithms.COVER and study.depth == 1 and study.separation:
        monitor.warn("The least time between sites applies only where every point needs two or more, so it is ignored.")
    inputs = read_inputs(study, siting, monitor)
    if not len(inputs.existing.points) and (not siting or study.count == 0):
        raise InputError(f"{inputs.existing.label} has no point. Check its filter and selection.")
    ready, solved = (0.08, 0.9) if siting else (0.5, 0.6)
    monitor.advance(0.02)
    scene = build_scene(inputs, siting, monitor.span(0.02, ready))
    drawing = Drawing(scene)
    _report_unreached(drawing, scene, monitor)
    if siting:
        answer = _site(algorithm, scene, drawing, monitor.span(ready, solved))
        answer = replace(answer, caveat=recheck(answer.main.coverage, monitor))
    else:
        answer = Answer(System(Coverage(scene, drawing, scene.existing, scene.demand, Task())))
    report_detours(answer.main.coverage, monitor)
    answer = replace(answer, shares=all_shares(answer.main.coverage, monitor))
    return _result(algorithm, answer, wanted, monitor.span(solved, 1))


def _site(algorithm: Algorithm, scene: Scene, drawing: Drawing, monitor: Monitor) -> Answer:
    study = scene.inputs.study
    task, seconds = Task(fixed=scene.existing, depth=study.depth), study.separation * 60
    if study.depth > 1:
        task = replace(task, spacing=seconds, avoid=scene.existing, separation=seconds)
    if study.second_count is None:
        return Answer(_system(scene, drawing, task, study.count, monitor))
    main = _system(scene, drawing, task, study.count, monitor.span(0, 0.5))
    task = Task("reserve", avoid=main.coverage.sites, separation=seconds)
    if algorithm is algorithms.DOUBLE_COVER:
        task = replace(task, role="double", once_within=main.coverage.radius)
    monitor.status("Placing the second sites")
    return Answer(main, _system(main.coverage.scene, drawing, task, study.second_count, monitor.span(0.5, 1)))


def _system(scene: Scene, drawing: Drawing, task: Task, count: int | None, monitor: Monitor) -> System:
    study = scene.inputs.study
    if count == 0:
        allowed_for(scene, replace(task, separation=0), scene.demand, 0)
        return System(Coverage(scene, drawing, task.fixed, scene.demand, task))
    placement = place(scene, task, monitor, count, (study.target or 0) * 60)
    system = System(Coverage(placement.scene, drawing, task.fixed + placement.sites, placement.demand, task), placement)
    _report_shortfall(system, placement, study, monitor)
    if (task.depth > 1 or len(task.avoid)) and system.new and not study.separation:
        monitor.warn(
            "No least time between sites was asked for, so a site and its backup may stand on the same spot or side "
            "by side, where one event strikes both. Set that time (SEPARATION) to keep them apart."
        )
    return system


def _report_shortfall(system: System, placement: Placement, study: Study, monitor: Monitor) -> None:
    """Say where a search ended short of what was asked."""
    radius, least, open_points = system.coverage.radius, placement.count_bound, []
    if least and least < system.new:
        open_points.append(f"As few as {counted(least, 'site')} might do.")
    gap = 100 * (radius / system.bound - 1) if system.bound else 0
    if gap > study.gap + 0.05:
        open_points.append(
            f"The worst time is proven within {gap:.1f} % of the best, not the {study.gap:g} % asked for."
        )
    if study.target and radius > study.target * 60 * (1 + 1e-5):
        open_points.append("Between the cell centres, the target is missed. Choose smaller cells.")
    if placement.timed_out:
        open_points.insert(0, f"The search reached its time limit of {study.time_limit:g} s; more time may do better.")
    if open_points:
        monitor.warn(" ".join(open_points))


def _report_unreached(drawing: Drawing, scene: Scene, monitor: Monitor) -> None:
    for reason, shape in drawing.unreached.items():
        pieces = parts(shape)
        largest = np.array(max(pieces, key=lambda piece: piece.area).representative_point().coords[0])
        why = "cut off, with no site of its own" if reason == Reason.CUT_OFF else reason.text
        monitor.warn(
            f"Left out as unreached ({why}): {shape.area / 1e6:,.{2 if shape.area >= 1e5 else 6}f} km² in "
            f"{counted(len(pieces), 'piece')}, the largest at ({scene.inputs.exporter.where(largest)})."
        )


def _result(algorithm: Algorithm, answer: Answer, wanted: set[str], monitor: Monitor) -> Result:
    main, second = answer.main.coverage, answer.second
    scene, study = main.scene, main.scene.inputs.study
    evaluating = algorithm is algorithms.EVALUATE
    shares = {name: each.within(study.target * 60) for name, each in answer.shares.items() if study.target}
    numbers = {
        "RADIUS": main.radius / 60,
        "LOWER_BOUND": tables.in_minutes(answer.main.bound),
        "SITE_COUNT": answer.main.new,
        "UNREACHED_KM2": sum(shape.area for shape in main.drawing.unreached.values()) / 1e6,
        "COUNT_BOUND": answer.main.placement.count_bound if answer.main.placement else None,
        **{name: shares.get(name) for name in ("SHARE_AREA", "SHARE_POPULATION", "SHARE_DEMAND")},
    }
    makers: dict[str, Callable[[], Layer]] = {
        "SITES": lambda: tables.sites(main, 1, if_lost=evaluating),
        "ISOCHRONES": lambda: tables.isochrones(main, 1),
        "SERVICE_AREAS": lambda: tables.service_areas(main),
        "BANDS": lambda: tables.bands(scene, answer.bands),
        "WORST_ROUTES": lambda: tables.worst_routes(main),
        "UNREACHED": lambda: tables.unreached(main),
    }
    if second is not None:
        numbers |= {"SECOND_RADIUS": second.coverage.radius / 60, "SECOND_LOWER_BOUND": tables.in_minutes(second.bound)}
        makers |= {
            "SECOND_SITES": lambda: tables.sites(second.coverage, len(main.sites) + 1),
            "SECOND_ISOCHRONES": lambda: tables.isochrones(second.coverage, len(main.sites) + 1),
            "EXCLUSION": lambda: tables.zone(scene, answer.exclusion, study.separation * 60),
            "SINGLE_COVER": lambda: tables.zone(scene, answer.single_cover, main.radius),
        }
    listed = {"SITES", "SECOND_SITES"} if "REPORT" in wanted else set()
    layers = {}
    for done, (name, make) in enumerate(makers.items()):
        main.monitor = monitor.span(done / (len(makers) + 1), (done + 1) / (len(makers) + 1))
        main.monitor.advance(0)
        if name in wanted | listed:
            layers[name] = replace(make(), name=name.lower())
    times = {"TIME": lambda: main.times, "BACKUP_TIME": lambda: scene.on_grid(main.backup)}
    rasters = {name: scene.inputs.grid.raster(make() / 60) for name, make in times.items() if name in wanted}
    summary = tuple(sentences(answer))
    report = render_report(algorithm, answer, summary, layers, monitor) if "REPORT" in wanted else None
    for sentence in summary:
        monitor.status(sentence)
    monitor.advance(1)
    numbers = {output.name: numbers[output.name] for output in algorithm.outputs if output.name in numbers}
    layers = {name: layer for name, layer in layers.items() if name in wanted}
    return Result(summary, numbers, layers, rasters, report, tuple(monitor.notes), tuple(monitor.warnings))


def _speed_raster(study: Study, monitor: Monitor) -> Result:
    inputs = read_inputs(replace(study, slope_mode=SlopeMode.STEEPEST, engine=EngineKind.GRAPH), False, monitor)
    monitor.advance(0.2)
    terrain = build_terrain(inputs, monitor)
    surface = terrain.surface
    speed = np.where(surface.open, 1 / surface.pace / KMH, 0)
    # A raster holds no lines, so the cell nearer to each wall is closed in its place.
    for across, down in ((1, 0), (0, 1)):
        cut = cuts_on_grid(surface.walls, (across, down), (speed.shape[0] - down, speed.shape[1] - across))
        parted = surface.open[cut.row, cut.column] & surface.open[cut.row + down, cut.column + across]
        far = cut.share >= 0.5
        speed[(cut.row + down * far)[parted], (cut.column + across * far)[parted]] = 0
    speed[np.isin(terrain.closed, (Reason.NO_HEIGHT, Reason.NO_SPEED))] = np.nan
    moving = speed[terrain.ground & (speed > 0)]
    summary = (
        f"Speeds run from {moving.min():.3g} to {moving.max():.3g} km/h." if len(moving) else "Nothing is passable."
    )
    monitor.status(summary)
    monitor.advance(1)
    sloped = study.dem and study.slope_model != SlopeModel.IGNORE
    rasters = {"OUTPUT": replace(inputs.grid.raster(speed), unit=WITH_SLOPE if sloped else "km/h")}
    return Result((summary,), rasters=rasters, notes=tuple(monitor.notes), warnings=tuple(monitor.warnings))
