"""Progress, messages and cancellation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .arrays import Array
from .errors import CancelledError


class Progress:
    """Receives a run's messages and can stop it. Override what you need; the default is silent."""

    def info(self, text: str) -> None:
        """Take a line for the log."""

    def warn(self, text: str) -> None:
        """Take a warning: something was repaired, filled, moved or left out."""

    def warn_routine(self, text: str) -> None:
        """Take a warning that is unlikely to change a decision. By default it is one like any other."""
        self.warn(text)

    def advance(self, fraction: float) -> None:
        """Take the share of the run that is done, from 0 to 1."""

    def cancelled(self) -> bool:
        """Return True to stop the run with a CancelledError."""
        return False


class LiveProgress(Progress):
    """A Progress that also follows a search, and can end it early. The panel uses it; it is not public."""

    def stopped(self) -> bool:
        """Return True to end every search as its time limit would. The run then finishes with the best so far."""
        return False

    def show_sites(self, points: Callable[[], Array], crs: str | None) -> None:
        """Take the best new sites so far. `points` returns their positions in `crs`, of shape (sites, 2)."""


@dataclass(frozen=True)
class Monitor:
    """A run's handle on its Progress: owns a span of the bar and keeps messages for the report."""

    progress: Progress = field(default_factory=Progress)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # those of the warnings that can change a decision
    routine: list[str] = field(default_factory=list)  # the others
    start: float = 0.0
    end: float = 1.0
    warns: bool = True

    def status(self, text: str) -> None:
        self.progress.info(text)

    def note(self, text: str) -> None:
        """Log an assumption, which the report repeats."""
        self.notes.append(text)
        self.progress.info(text)

    def warn(self, text: str, routine: bool = False) -> None:
        if not self.warns:
            return
        self.warnings.append(text)
        if routine:
            self.routine.append(text)
            self.progress.warn_routine(text)
        else:
            self.cautions.append(text)
            self.progress.warn(text)

    def continuing(self, earlier: Monitor) -> Monitor:
        """Return a monitor that starts with another's messages, and adds to them for itself alone."""
        return replace(
            self,
            notes=[*earlier.notes],
            warnings=[*earlier.warnings],
            cautions=[*earlier.cautions],
            routine=[*earlier.routine],
        )

    def check(self) -> None:
        if self.progress.cancelled():
            raise CancelledError

    @property
    def stopped(self) -> bool:
        return isinstance(self.progress, LiveProgress) and self.progress.stopped()

    def show_sites(self, points: Callable[[], Array], crs: str | None) -> None:
        if isinstance(self.progress, LiveProgress):
            self.progress.show_sites(points, crs)

    def advance(self, fraction: float) -> None:
        self.check()
        self.progress.advance(self._at(fraction))

    def span(self, start: float, end: float) -> Monitor:
        return replace(self, start=self._at(start), end=self._at(end))

    def muted(self) -> Monitor:
        """Return a monitor for side work, which can be cancelled but says nothing."""
        return Monitor(_Muted(self.progress))

    def without_warnings(self) -> Monitor:
        """Return a monitor for work whose answer is not shown, which still logs and moves the bar."""
        return replace(self, warns=False)

    def _at(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * min(max(fraction, 0.0), 1.0)


class Part(LiveProgress):
    """Passes a run's log on to another Progress, of whose bar it takes a part."""

    def __init__(self, outer: Progress, start: float, end: float) -> None:
        self._span = Monitor(outer).span(start, end)

    def info(self, text: str) -> None:
        self._span.status(text)

    def advance(self, fraction: float) -> None:
        self._span.advance(fraction)

    def cancelled(self) -> bool:
        return self._span.progress.cancelled()

    def stopped(self) -> bool:
        return self._span.stopped

    def show_sites(self, points: Callable[[], Array], crs: str | None) -> None:
        self._span.show_sites(points, crs)


class _Muted(LiveProgress):
    def __init__(self, outer: Progress) -> None:
        self._outer = Monitor(outer)

    def cancelled(self) -> bool:
        return self._outer.progress.cancelled()

    def stopped(self) -> bool:
        return self._outer.stopped
