"""The work of the background thread: a request to a stored plan, on a travel model that lasts while the data do."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...processing_provider.files import write_package
from ...processing_provider.text import tr
from ...solver import InputError, Layer, Result
from ...solver.base.progress import Part
from ...solver.output.styles import Look, starts_hidden
from ...solver.spec.algorithms import Algorithm
from ...solver.spec.handout import Handout
from ...solver.workbench import Workbench, around_manual_sites
from .digest import Digest
from .plan_files import new_files
from .run_requests import Request
from .snapshot import Snapshot
from .stored_plan import StoredPlan
from .worker import Job

_NOT_SHOWN = {"TIME", "BACKUP_TIME", "WORST_ROUTES"}  # outputs that only the toolbox gives
_BUILDING = 0.15  # the part of the progress bar that building a travel model takes


class Answer(NamedTuple):
    plan: StoredPlan
    digest: Digest


class _Model(NamedTuple):
    bench: Workbench
    digest: Digest
    stamp: str  # of the snapshot that was last found to have this digest


class Answerer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._model: _Model | None = None

    def forget(self) -> None:
        self._model = None

    def answer(
        self,
        request: Request,
        snapshot: Snapshot,
        show_figures: Callable[[Handout], None],
        show_map: Callable[[str, list[str]], None],
        job: Job,
    ) -> Answer:
        model, built = self._model_for(snapshot, request.earlier, job)
        algorithm = replace(request.algorithm, label=request.question.text)
        manual = None
        if request.arrangement:
            algorithm = around_manual_sites(algorithm)
            manual = request.arrangement.as_manual_sites(request.question.goal(request.values))

        def write_first_map(layers: dict[str, Layer]) -> None:
            package, _ = new_files(self._folder)
            write_package(layers, algorithm, Look(request.values.get("TARGET"), tr), Path(package))
            job.post(show_map, package, list(layers))

        result, handout = model.bench.ask(
            algorithm,
            question={name.lower(): value for name, value in request.values.items()},
            manual=manual,
            outputs={output.name for output in algorithm.outputs} - _NOT_SHOWN,
            show_figures=lambda figures: job.post(show_figures, figures),
            progress=Part(job, _BUILDING if built else 0, 1),
            show_map=write_first_map if request.earlier else None,
        )
        layers = {name: layer for name, layer in result.layers.items() if layer.rows}
        package, report = self._write(replace(result, layers=layers), algorithm, request.values.get("TARGET"))
        has_roads = snapshot.roads_id is not None
        earlier = request.earlier
        plan = StoredPlan(
            question=request.question.id,
            values=earlier.values if earlier else request.values,
            digest=model.digest.present,
            handout=handout,
            package=package,
            report=report,
            outputs={name: not starts_hidden(name, layers, has_roads) for name in layers},
            by_hand=request.arrangement.numbers_by_hand(len(layers["SITES"].rows)) if request.arrangement else [],
            best=earlier.searched if earlier else None,
            roads=snapshot.roads_id,
            id=uuid.uuid4().hex,
        )
        return Answer(plan, model.digest)

    def _model_for(self, snapshot: Snapshot, earlier: StoredPlan | None, job: Job) -> tuple[_Model, bool]:
        """Return the travel model for these data, and whether it had to be built."""
        # A what-if must be quick. A run always reads the layers, which joins and databases can change unseen.
        if earlier and self._model and snapshot.stamp == self._model.stamp:
            _check_same_data(earlier, self._model.digest)
            return self._model, False
        job.info(tr("Reading the layers"))
        study, digest = snapshot.read(job.cancelled)
        if earlier:
            _check_same_data(earlier, digest)
        if self._model and digest.present == self._model.digest.present:
            self._model = _Model(self._model.bench, digest, snapshot.stamp)
            return self._model, False
        self.forget()  # two models may not fit in memory
        job.info(tr("Building the travel model"))
        bench = Workbench(study, progress=Part(job, 0, _BUILDING))
        self._model = _Model(bench, digest, snapshot.stamp)
        return self._model, True

    def _write(self, result: Result, algorithm: Algorithm, target_min: float | None) -> tuple[str, str]:
        package, report = new_files(self._folder)
        write_package(result.layers, algorithm, Look(target_min, tr), Path(package))
        Path(report).write_text(result.report or "", encoding="utf-8")
        return package, report


def _check_same_data(plan: StoredPlan, digest: Digest) -> None:
    if plan.digest not in (digest.present, digest.former):
        raise InputError(tr("The data have changed since this plan was made. Press Run for a plan on the new data."))
