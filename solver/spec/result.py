"""The outputs of a run."""

from __future__ import annotations

from dataclasses import dataclass, field

from .layers import Layer, RasterData


@dataclass(frozen=True)
class Result:
    """The dictionaries are keyed by the toolbox's output names, such as RADIUS, SITES and TIME."""

    summary: tuple[str, ...]  # the answer, in sentences
    numbers: dict[str, float | None] = field(default_factory=dict)
    layers: dict[str, Layer] = field(default_factory=dict)
    rasters: dict[str, RasterData] = field(default_factory=dict)
    report: str | None = None  # one self-contained HTML page
    notes: tuple[str, ...] = ()  # the assumptions made
    warnings: tuple[str, ...] = ()  # whatever was repaired, filled, moved or left out
    cautions: tuple[str, ...] = ()  # those of the warnings that can change a decision

    @property
    def radius_min(self) -> float | None:
        """The longest travel time from these sites."""
        return self.numbers.get("RADIUS")

    @property
    def lower_bound_min(self) -> float | None:
        """No placement has a smaller radius. None where nothing was proven."""
        return self.numbers.get("LOWER_BOUND")
