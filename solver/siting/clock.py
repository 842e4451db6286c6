"""The time limit of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from ..base.progress import Monitor

Tick = Callable[[], None]  # called often by long work; raises to stop it
_BAR_SECONDS = 0.1  # between moves of the progress bar, and checks for Cancel
_SHOW_SECONDS = 0.3  # between changes of the sites on the map
_LOG_SECONDS = 0.5  # between lines of the log


class OutOfTime(Exception):  # noqa: N818
    """Unwinds a search at its time limit. The search then returns the best that it has."""


class Clock:
    """The only way in which wall time enters a search, so a run that ends early repeats exactly."""

    def __init__(self, seconds: float, monitor: Monitor) -> None:
        self.monitor = monitor
        self.seconds = seconds
        self.reserve = 0.0  # seconds kept back for finishing
        self._start = time.monotonic()
        self._moved_at = self._start
        self._said = ""
        self._said_at = -math.inf
        self.show: Callable[[Any], None] | None = None  # puts sites, as an optimiser has them, on the user's map
        self._best: Callable[[], Any] | None = None
        self._shown: Any = None
        self._shown_at = -math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def follow(self, best: Callable[[], Any]) -> None:
        """From now on, show the sites that this returns, whenever they have changed."""
        self._best = best

    def tick(self) -> None:
        """Move the bar, and raise if the user has cancelled, or has stopped the search, or the time is up."""
        now = time.monotonic()
        if now - self._moved_at > _BAR_SECONDS:
            self._moved_at = now
            # Most searches end well before the limit, so the bar moves fastest at first.
            self.monitor.advance(((now - self._start) / self.seconds) ** 0.5)
        if self.show and self._best and now - self._shown_at > _SHOW_SECONDS and self._best() is not self._shown:
            self._shown = self._best()
            self._shown_at = now
            self.show(self._shown)
        if now - self._start + self.reserve >= self.seconds or self.monitor.stopped:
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
