"""Runs the stages in order: a study to a travel model, then for each question siting, measuring and output."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from .base.errors import InputError
from .base.messages import message
from .base.progress import Monitor
from .measure.drawing import Drawing
from .measure.findings import measure, with_outlines, with_shapes
from .model.inputs import read_inputs, read_sites
from .model.model import build_model
from .model.scope import Scope
from .model.speed_map import speed_map
from .output.assembly import assemble, first_map
from .output.handout import make_handout
from .siting.by_hand import plan_by_hand
from .siting.placement import Placement
from .siting.plan import Goal, Plan
from .siting.steps import before
from .spec import parameters as p
from .spec.algorithms import Algorithm
from .spec.handout import Handout
from .spec.layers import Layer
from .spec.manual_sites import ManualSites
from .spec.result import Result
from .spec.study import Study

# The shares of the progress bar. Those in pairs are for a run that places sites, and for one that does not.
_READING = 0.25  # of building the model
_BUILDING = {True: 0.08, False: 0.5}  # of a whole run
_SITING = {True: 0.9, False: 0.2}  # of a question
_MEASURING = 0.7  # of what is left after that
_FIRST_MAP = 0.2  # also of what is left after siting


def run_once(algorithm: Algorithm, study: Study, wanted: set[str], monitor: Monitor) -> Result:
    if algorithm.goal is None:
        raster, sentence = speed_map(study, monitor)
        return _finish(Result((str(sentence),), rasters={"OUTPUT": raster}), monitor)
    _require_sites(study)
    built = _BUILDING[algorithm.places_sites]
    pipeline = Pipeline(study, algorithm.places_sites, monitor.span(0, built))
    return pipeline.answer(algorithm, study, wanted, monitor.span(built, 1))


class Pipeline:
    """Holds a travel model, and answers questions on it."""

    def __init__(self, study: Study, places_sites: bool, monitor: Monitor) -> None:
        inputs = read_inputs(study, places_sites, monitor)
        monitor.advance(_READING)
        self._model = build_model(inputs, places_sites, monitor.span(_READING, 1))
        self._messages = Monitor().continuing(monitor)
        self._drawn: tuple[bytes, Drawing] | None = None
        self._today: tuple[float, Placement | None] | None = None  # the study's own sites at a PERCENT, for what-ifs

    def answer(self, algorithm: Algorithm, study: Study, wanted: set[str], monitor: Monitor) -> Result:
        """`study` may differ from the model's own in its question and its existing sites."""
        plan, rest = self._plan(algorithm, study, None, monitor)
        findings = measure(plan, self._drawing(plan.scope), rest)
        findings = with_shapes(findings, plan, study, wanted, rest.span(0, _MEASURING))
        return _finish(assemble(algorithm, study, plan, findings, wanted, rest.span(_MEASURING, 1)), rest)

    def answer_in_steps(
        self,
        algorithm: Algorithm,
        study: Study,
        manual: ManualSites | None,
        wanted: set[str],
        show_figures: Callable[[Handout], None],
        show_map: Callable[[dict[str, Layer]], None] | None,
        monitor: Monitor,
    ) -> tuple[Result, Handout]:
        """Show the figures and then a first map. Both need no wave beyond the plan's own, as the outputs do."""
        plan, rest = self._plan(algorithm, study, manual, monitor)
        findings = measure(plan, self._drawing(plan.scope), rest)
        show_figures(make_handout(algorithm.label, plan, findings, rest))
        drawn = 0.0
        if show_map:
            drawn = _FIRST_MAP
            findings = with_outlines(findings, plan, study, rest.span(0, drawn))
            show_map(first_map(plan, findings))
        findings = with_shapes(findings, plan, study, wanted, rest.span(drawn, _MEASURING))
        result = _finish(assemble(algorithm, study, plan, findings, wanted, rest.span(_MEASURING, 1)), rest)
        return result, make_handout(algorithm.label, plan, findings, rest)

    def _plan(
        self, algorithm: Algorithm, study: Study, manual: ManualSites | None, monitor: Monitor
    ) -> tuple[Plan, Monitor]:
        """Also return the monitor for the rest of the run."""
        monitor = monitor.continuing(self._messages)
        model = self._model.watched(monitor)
        goal = cast(Goal, importlib.import_module(f".siting.goals.{algorithm.goal}", __package__))
        siting = monitor.span(0, _SITING[algorithm.places_sites])
        rest = monitor.span(_SITING[algorithm.places_sites], 1)
        if manual:
            if self._today is None or self._today[0] != study.percent:
                self._today = study.percent, before(model, study, monitor)
            return plan_by_hand(model, self._today[1], manual, goal, study, siting), rest
        _require_sites(study)
        if study.existing is not model.inputs.study.existing:
            model = model.with_existing(read_sites(study.existing, model.inputs, monitor), monitor)
            return goal.plan(model, study, siting), rest
        plan = goal.plan(model, study, siting)
        if plan.before:  # which spares the first what-if a wave
            self._today = plan.before.rules.percent, plan.before
        return plan, rest

    def _drawing(self, scope: Scope) -> Drawing:
        """Outlining the reached ground costs more than a wave, and it seldom changes between questions."""
        key = scope.left_out.tobytes()
        inputs = self._model.inputs
        if self._drawn is None or self._drawn[0] != key:
            self._drawn = key, Drawing(inputs.grid, inputs.ground, inputs.remote, scope)
        return self._drawn[1]


def _require_sites(study: Study) -> None:
    if study.count == 0 and not study.existing:
        raise InputError(
            message(
                "There is nothing to place: {setting} is 0, and there are no existing sites. Ask for one or more.",
                setting=p.COUNT.mention,
            )
        )
    if study.move and not study.existing:
        raise InputError(
            message(
                "{setting} is above 0, but there are no existing sites. Choose them, or set it to 0.",
                setting=p.MOVE.mention,
            )
        )


def _finish(result: Result, monitor: Monitor) -> Result:
    for sentence in result.summary:
        monitor.status(sentence)
    if monitor.cautions:  # again, because the search's lines have buried them
        monitor.status("Check before you decide:")
        for caution in monitor.cautions:
            monitor.status(message("- {caution}", caution=caution))
    monitor.advance(1)
    return replace(
        result,
        notes=tuple(map(str, monitor.notes)),
        warnings=tuple(map(str, monitor.warnings)),
        cautions=tuple(map(str, monitor.cautions)),
    )
