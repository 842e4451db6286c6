"""The panel's one background thread. Only the latest job is heard; a new one cancels it."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...processing_provider.text import tr
from ...solver import CancelledError, IsocoverError
from ...solver.base.arrays import Array
from ...solver.base.errors import OUT_OF_MEMORY
from ...solver.base.messages import brief
from ...solver.base.progress import LiveProgress


class Job(LiveProgress):
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.given_up = Event()
        self.search_stopped = Event()
        self._percent = -1

    def post(self, call: Callable[..., None], *arguments: Any) -> None:
        """Have the interface's thread make a call, unless this job has been given up by then."""
        self._worker.posted.emit(self, lambda: call(*arguments))

    def info(self, text: str) -> None:
        self.post(self._worker.said.emit, brief(text))

    def advance(self, fraction: float) -> None:
        percent = round(100 * fraction)
        if percent != self._percent:
            self._percent = percent
            self.post(self._worker.advanced.emit, percent)

    def cancelled(self) -> bool:
        return self.given_up.is_set()

    def stopped(self) -> bool:
        return self.search_stopped.is_set()

    def show_sites(self, points: Callable[[], Array], crs: str | None) -> None:
        self.post(self._worker.sites_found.emit, points(), crs)


class Worker(QObject):
    """The thread is Python's own, and not a QGIS task's; `processing_provider/running.py` says why."""

    posted = pyqtSignal(object, object)
    said = pyqtSignal(str)
    advanced = pyqtSignal(int)
    sites_found = pyqtSignal(object, object)  # a search's best so far: their positions, and the CRS of those
    busy_changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1, "isocover")
        self._job: Job | None = None
        self.posted.connect(self._receive, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Callable[[Job], Any], done: Callable[[Any], None], failed: Callable[[str], None]) -> None:
        """`done` gets what `work` returns, and `failed` a text for the user. Both are called in this thread."""
        if self._job is not None:
            self._job.given_up.set()
        self._job = Job(self)
        self._pool.submit(self._work, self._job, work, done, failed)
        self.busy_changed.emit()

    def cancel(self) -> None:
        if self._job is not None:
            self._job.given_up.set()
            self._job = None
            self.busy_changed.emit()

    def stop_search(self) -> None:
        """End the search, and let the job finish with the best sites so far."""
        if self._job is not None:
            self._job.search_stopped.set()

    def close(self) -> None:
        """Return once the thread has ended, which is after the wave under way."""
        self.cancel()
        self._pool.shutdown()

    def _work(
        self, job: Job, work: Callable[[Job], Any], done: Callable[[Any], None], failed: Callable[[str], None]
    ) -> None:
        """This runs in the background thread."""
        try:
            outcome = work(job)
        except CancelledError:
            return
        except Exception as error:  # any at all, or the panel would wait for ever
            job.post(self._end, failed, _explained(error))
        else:
            job.post(self._end, done, outcome)

    def _receive(self, job: Job, call: Callable[[], None]) -> None:
        if job is self._job:
            call()

    def _end(self, call: Callable[[Any], None], outcome: Any) -> None:
        self._job = None
        try:
            call(outcome)
        finally:
            self.busy_changed.emit()


def _explained(error: Exception) -> str:
    """Call this while the error is being handled, since it may log the traceback."""
    if isinstance(error, IsocoverError):
        return error.brief
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    if isinstance(error, OSError):
        text = tr("A file cannot be read or written. Check your files and the free disk space. Details: {details}")
        return text.format(details=error)
    QgsMessageLog.logMessage(traceback.format_exc(), "Isocover")
    text = tr("Isocover failed because of a mistake in its own code: {error}. The Log Messages panel has the details.")
    return text.format(error=repr(error))
