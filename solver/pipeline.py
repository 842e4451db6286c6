"""Runs the stages in order: a study to a travel model, then for each question siting, measuring and output."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from .base.errors import InputError
from .base.progress import Monitor
from .measure.drawing import Drawing
from .measure.findings import measure
from .model.inputs import read_inputs, read_sites
from .model.model import build_model
from .model.scope import Scope
from .model.speed_map import speed_map
from .output.assembly import assemble
from .output.handout import make_handout
from .siting.by_hand import plan_by_hand
from .siting.plan import Goal, Placement, Plan
from .siting.steps import before
from .spec.algorithms import Algorithm
from .spec.handout import Handout
from .spec.manual_sites import ManualSites
from .spec.result import Result
from .spec.study import Study

# The shares of the progress bar
_READING = 0.25  # of building the model
_BUILDING = {True: 0.08, False: 0.5}  # of a whole run, by whether it places sites
_SITING = {True: 0.9, False: 0.2}  # of a question, likewise
_MEASURING = 0.7  # of what is left after that


def run_once(algorithm: Algorithm, study: Study, wanted: set[str], monitor: Monitor) -> Result:
    if algorithm.goal is None:
        raster, sentence = speed_map(study, monitor)
        return _finish(Result((sentence,), rasters={"OUTPUT": raster}), monitor)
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
        return self._conclude(algorithm, study, plan, wanted, rest)

    def answer_in_steps(
        self,
        algorithm: Algorithm,
        study: Study,
        choices: ManualSites | None,
        wanted: set[str],
        show_figures: Callable[[Handout], None],
        monitor: Monitor,
    ) -> tuple[Result, Handout]:
        """Show the figures, which cost little beyond the plan's own wave, before any shape is drawn."""
        plan, rest = self._plan(algorithm, study, choices, monitor)
        quiet = rest.muted().continuing(rest)
        findings = measure(plan, self._drawing(plan.scope), study, set(), quiet)
        handout = make_handout(algorithm.label, plan, findings, study.target, quiet.cautions)
        show_figures(handout)
        return self._conclude(algorithm, study, plan, wanted, rest), handout

    def _plan(
        self, algorithm: Algorithm, study: Study, choices: ManualSites | None, monitor: Monitor
    ) -> tuple[Plan, Monitor]:
        """Also return the monitor for the rest of the run."""
        monitor = monitor.continuing(self._messages)
        model = self._model.watched(monitor)
        goal = cast(Goal, importlib.import_module(f".siting.goals.{algorithm.goal}", __package__))
        sited = _SITING[algorithm.places_sites]
        if choices:
            if self._today is None or self._today[0] != study.percent:
                self._today = study.percent, before(model, study, monitor)
            return plan_by_hand(model, self._today[1], choices, goal, study, monitor.span(0, sited)), monitor.span(
                sited, 1
            )
        _require_sites(study)
        if study.existing is not model.inputs.study.existing:
            model = model.with_existing(read_sites(study.existing, model.inputs, monitor), monitor)
        return goal.plan(model, study, monitor.span(0, sited)), monitor.span(sited, 1)

    def _conclude(self, algorithm: Algorithm, study: Study, plan: Plan, wanted: set[str], monitor: Monitor) -> Result:
        findings = measure(plan, self._drawing(plan.scope), study, wanted, monitor.span(0, _MEASURING))
        return _finish(assemble(algorithm, study, plan, findings, wanted, monitor.span(_MEASURING, 1)), monitor)

    def _drawing(self, scope: Scope) -> Drawing:
        """Outlining the reached ground costs more than a wave, and it seldom changes between questions."""
        key = scope.left_out.tobytes()
        inputs = self._model.inputs
        if self._drawn is None or self._drawn[0] != key:
            self._drawn = key, Drawing(inputs.grid, inputs.ground, inputs.remote, scope)
        return self._drawn[1]


def _require_sites(study: Study) -> None:
    if study.count == 0 and not study.existing:
        raise InputError("There is nothing to place: COUNT is 0 and there are no existing sites. Ask for one or more.")
    if study.move and not study.existing:
        raise InputError("Sites are to move (MOVE), but there are no existing sites. Choose them, or set it to 0.")


def _finish(result: Result, monitor: Monitor) -> Result:
    for sentence in result.summary:
        monitor.status(sentence)
    if monitor.cautions:  # again, because the search's lines have buried them
        monitor.status("Check before you decide:")
        for caution in monitor.cautions:
            monitor.status(f"- {caution}")
    monitor.advance(1)
    return replace(
        result, notes=tuple(monitor.notes), warnings=tuple(monitor.warnings), cautions=tuple(monitor.cautions)
    )
