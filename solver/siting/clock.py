"""The time limit of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from ..base.progress import Monitor

Tick = Callable[[], None]  # called often by long work; raises to stop it
_BAR_SECONDS = 0.1  # between moves of the progress bar, and checks for Cancel
_LOG_SECONDS = 0.5  # between lines of the log


class OutOfTime(Exception):  # noqa: N818
    """Unwinds a search at its time limit. The search then returns the best that it has."""


class Clock:
    """The only way in which wall time enters a search, so a run that ends early repeats exactly."""

    def __init__(self, seconds: float, monitor: Monitor) -> None:
        self.monitor = monitor
        self.seconds = seconds
        self.reserve = 0.0  # seconds kept back for finishing
        self._start = self._shown = time.monotonic()
        self._said = ""
        self._said_at = -math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def tick(self) -> None:
        """Move the bar, and raise if the user has cancelled or the time is up."""
        now = time.monotonic()
        if now - self._shown > _BAR_SECONDS:
            self._shown = now
            # Most searches end well before the limit, so the bar moves fastest at first.
            self.monitor.advance(((now - self._start) / self.seconds) ** 0.5)
        if now - self._start + self.reserve >= self.seconds:
            raise OutOfTime

    @property
    def may_say(self) -> bool:
        return self.elapsed > self._said_at + _LOG_SECONDS

    def say(self, text: str) -> None:
        """Log how the search stands, if that has changed and the last line is not too fresh."""
        if text != self._said and self.may_say:
            self._said = text
            self._said_at = self.elapsed
            self.monitor.status(text)
