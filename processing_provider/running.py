"""Runs the solver and relays its progress to Processing."""

from __future__ import annotations

import queue
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

from ..solver import Progress, Result, Study
from ..solver.api import run
from ..solver.spec.algorithms import Algorithm


class _Relay(Progress):
    """Holds the solver's messages for the thread that owns the feedback object."""

    def __init__(self, feedback: Any) -> None:
        self.calls: queue.SimpleQueue[tuple[Any, Any] | None] = queue.SimpleQueue()
        self.abandoned = Event()
        self._feedback = feedback

    def info(self, text: str) -> None:
        self.calls.put((self._feedback.pushInfo, text))

    def warn(self, text: str) -> None:
        self.calls.put((self._feedback.pushWarning, text))

    def warn_routine(self, text: str) -> None:
        self.info(text)

    def advance(self, fraction: float) -> None:
        self.calls.put((self._feedback.setProgress, 100 * fraction))

    def cancelled(self) -> bool:
        return self.abandoned.is_set() or bool(self._feedback.isCanceled())


def run_with_feedback(definition: Algorithm, study: Study, wanted: set[str], feedback: Any) -> Result:
    """Run in a thread that Python itself made.

    QGIS reuses its worker threads but gives each task a new Python thread state. pyproj 3.7 frees its
    context with that state and keeps the pointer for the thread, so a second task there would crash QGIS.
    """
    relay = _Relay(feedback)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run, definition, study, wanted, relay)
        future.add_done_callback(lambda _: relay.calls.put(None))
        try:
            for call, value in iter(relay.calls.get, None):
                call(value)
        finally:
            relay.abandoned.set()
    return future.result()
