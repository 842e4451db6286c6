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
from ...solver import CancelledError, IsocoverError, Progress
from ...solver.base.errors import OUT_OF_MEMORY


class Job(Progress):
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.stop = Event()
        self._percent = -1

    def post(self, call: Callable[..., None], *arguments: Any) -> None:
        """Have the interface's thread make a call, unless this job has been given up by then."""
        self._worker.posted.emit(self, lambda: call(*arguments))

    def info(self, text: str) -> None:
        self.post(self._worker.said.emit, text)

    def advance(self, fraction: float) -> None:
        if round(100 * fraction) != self._percent:
            self._percent = round(100 * fraction)
            self.post(self._worker.advanced.emit, self._percent)

    def cancelled(self) -> bool:
        return self.stop.is_set()


class Worker(QObject):
    """The thread is Python's own, and not a QGIS task's; `processing_provider/running.py` says why."""

    posted = pyqtSignal(object, object)
    said = pyqtSignal(str)
    advanced = pyqtSignal(int)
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
        if self._job is not None:
            self._job.stop.set()
        job = self._job = Job(self)

        def run() -> None:
            try:
                job.post(self._end, done, work(job))
            except CancelledError:
                return
            except IsocoverError as error:
                job.post(self._end, failed, error.brief)
            except OSError as error:
                job.post(self._end, failed, str(error))
            except MemoryError:
                job.post(self._end, failed, OUT_OF_MEMORY)
            except Exception as error:  # or the panel would wait for ever
                QgsMessageLog.logMessage(traceback.format_exc(), "Isocover")
                text = tr("Isocover met a fault of its own ({!r}). The Log Messages panel has the details.")
                job.post(self._end, failed, text.format(error))

        self._pool.submit(run)
        self.busy_changed.emit()

    def cancel(self) -> None:
        if self._job is not None:
            self._job.stop.set()
            self._job = None
            self.busy_changed.emit()

    def close(self) -> None:
        """Return once the thread has ended, which is after the wave under way."""
        self.cancel()
        self._pool.shutdown()

    def _receive(self, job: Job, call: Callable[[], None]) -> None:
        if job is self._job:
            call()

    def _end(self, call: Callable[[Any], None], outcome: Any) -> None:
        self._job = None
        try:
            call(outcome)
        finally:
            self.busy_changed.emit()
