"""Starts the panel's runs in the background, and reports how each ends."""

from __future__ import annotations

import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...solver import IsocoverError
from ...solver.spec.handout import Handout
from .answering import Answer, Answerer
from .run_requests import Request
from .snapshot import Snapshot
from .staleness import Staleness, State
from .worker import Worker


class Runner(QObject):
    figures_known = pyqtSignal(object, object)  # the handout whose map is still to come, and any that it is set against
    map_known = pyqtSignal(str, list)  # a what-if's first map: a GeoPackage, and the outputs in it
    finished = pyqtSignal(object)  # with the Answer
    failed = pyqtSignal(str)

    def __init__(self, project: Any, staleness: Staleness) -> None:
        super().__init__()
        self._project = project
        self._staleness = staleness
        self.worker = Worker()
        self.folder = Path(tempfile.mkdtemp(prefix="isocover-"))  # for the files of the plans that it makes
        self._answerer = Answerer(self.folder)

    def start(self, request: Request, data: dict[str, Any]) -> None:
        """Any run that is under way is cancelled."""
        try:
            snapshot = Snapshot(data, self._project, self._staleness.edits)
        except IsocoverError as error:
            self.failed.emit(error.brief)
            return
        show_figures = partial(self._show_figures, request)
        self.worker.start(
            work=partial(self._answerer.answer, request, snapshot, show_figures, self.map_known.emit),
            done=partial(self._finish, self._staleness.state(data)),
            failed=self.failed.emit,
        )

    def reset(self) -> None:
        """Cancel any run, and let go of the travel model."""
        self.worker.cancel()
        self._answerer = Answerer(self.folder)  # the thread may still be using the old one

    def close(self) -> None:
        self.worker.close()
        self._answerer.forget()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _show_figures(self, request: Request, handout: Handout) -> None:
        self.figures_known.emit(handout, request.earlier.searched if request.earlier else None)

    def _finish(self, state_at_start: State, answer: Answer) -> None:
        self._staleness.record(answer.plan.digest, state_at_start)
        self.finished.emit(answer)
