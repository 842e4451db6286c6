"""The work of the background thread: a question to a stored plan, on a travel model that lasts while the data do."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...processing_provider.text import tr
from ...solver import InputError
from ...solver.base.progress import Part
from ...solver.output.styles import starts_hidden
from ...solver.spec.algorithms import Algorithm
from ...solver.spec.handout import Handout
from ...solver.workbench import Workbench, around_manual_sites
from .arrangement import Arrangement
from .questions import Question
from .snapshot import Snapshot
from .stored_plan import StoredPlan, write_files
from .worker import Job

_NOT_SHOWN = {"TIME", "BACKUP_TIME", "WORST_ROUTES"}  # the toolbox has them
_BUILDING = 0.15  # of the progress bar


class Request(NamedTuple):
    snapshot: Snapshot
    question: Question
    values: dict[str, Any]
    algorithm: Algorithm
    roads: str | None
    arrangement: Arrangement | None = None  # for a what-if,
    changed: StoredPlan | None = None  # with the plan that it starts from


class Answerer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stamp = ""
        self._digest = ""
        self._bench: Workbench | None = None

    def forget(self) -> None:
        self._bench = None
        self._stamp = ""
        self._digest = ""

    def answer(self, request: Request, show_figures: Callable[[Handout], None], job: Job) -> StoredPlan:
        earlier = request.changed
        arrangement = request.arrangement
        bench, digest, built = self._model(request.snapshot, earlier, job)
        algorithm = replace(
            around_manual_sites(request.algorithm) if arrangement else request.algorithm, label=request.question.text
        )
        result, handout = bench.ask(
            algorithm,
            {name.lower(): value for name, value in request.values.items()},
            arrangement.choices(request.question.goal(request.values)) if arrangement else None,
            {output.name for output in algorithm.outputs} - _NOT_SHOWN,
            lambda figures: job.post(show_figures, figures),
            Part(job, _BUILDING * built, 1),
        )
        layers = {name: layer for name, layer in result.layers.items() if layer.rows}
        package, report = write_files(
            replace(result, layers=layers), algorithm, request.values.get("TARGET"), self._folder
        )
        return StoredPlan(
            request.question.id,
            earlier.values if earlier else request.values,
            digest,
            handout,
            package,
            report,
            {name: not starts_hidden(name, layers, bool(request.roads)) for name in layers},
            arrangement.numbers_by_hand(len(layers["SITES"].rows)) if arrangement else [],
            (earlier.best or earlier.handout) if earlier else None,
            request.roads,
            id=uuid.uuid4().hex,
        )

    def _model(self, snapshot: Snapshot, earlier: StoredPlan | None, job: Job) -> tuple[Workbench, str, bool]:
        """Return the model and the digest of its data, and say whether it had to be built."""
        bench = self._bench
        digest = self._digest
        # A run always reads the layers, which joins and databases can change unseen. A what-if must be quick.
        if bench is None or earlier is None or snapshot.stamp != self._stamp:
            job.info(tr("Reading the layers"))
            study, digest = snapshot.read(job.cancelled)
        if earlier and digest != earlier.digest:
            raise InputError(
                tr("The data have changed since this plan was made. Press Run for a plan on the new data.")
            )
        built = bench is None or digest != self._digest
        if bench is None or built:
            self.forget()  # two models may not fit in memory
            del bench
            job.info(tr("Building the travel model"))
            bench = Workbench(study, progress=Part(job, 0, _BUILDING))
        self._bench = bench
        self._stamp = snapshot.stamp
        self._digest = digest
        return bench, digest, built
