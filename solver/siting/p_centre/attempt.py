"""One attempt: can so many sites cover the present witnesses at this radius? Swaps say yes, and a proof says no."""

from __future__ import annotations

from enum import Enum
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..clock import Tick
from .proof import Proof
from .set_cover import reduce_cover
from .space import Space
from .swaps import SwapSearch

_LARGE = 10_000_000  # options times witnesses: above this, a set cover is not reduced for the sake of a single branch
_SWAPS_PER_OPTION = 2  # the most in one go, so that a small set cover is soon left to the proof


class Outcome(Enum):
    FOUND = 0  # sites that cover the witnesses
    IMPOSSIBLE = 1  # a proof that none do
    UNKNOWN = 2  # the effort ran out, which proves nothing


class Attempt:
    """Work on an attempt can be resumed. Most are settled by a few swaps, so the rest is set up on demand."""

    def __init__(
        self, space: Space, radius: float, count: int, near: Array, rng: np.random.Generator, tick: Tick
    ) -> None:
        """The swaps start from the options that are most like the sites `near`."""
        self._set_cover, self._relaxed = space.set_covers(radius)
        self._exact = self._set_cover is self._relaxed  # so a cover that the proof finds is a placement
        self._start = space.covered(near, radius)
        self._count = count
        self._rng = rng
        self._tick = tick
        self._swaps: SwapSearch | None = None
        self._worth_reducing = True

    @cached_property
    def proof(self) -> Proof:
        if self._worth_reducing:
            self._relaxed = reduce_cover(self._relaxed, self._tick)
            if self._exact:
                self._set_cover = self._relaxed
                self._swaps = None
        return Proof(self._relaxed, self._count)

    def work(self, swaps: int, branches: int) -> tuple[Outcome, Array | None]:
        """Search for so many swaps, then for so many branches; return the outcome and any sites found."""
        if swaps:
            most_swaps = _SWAPS_PER_OPTION * len(self._set_cover.covers)
            options = self._swap_search().run(min(swaps, most_swaps), self._tick)
            if options is not None:
                return Outcome.FOUND, self._set_cover.sites[options]
        if branches:
            # For a single branch on a large set cover, reducing it takes longer than it saves.
            self._worth_reducing = branches > 1 or self._relaxed.covers.size <= _LARGE
            options = self.proof.run(branches, self._tick)
            if self.proof.impossible:
                return Outcome.IMPOSSIBLE, None
            if options is not None and self._exact:
                return Outcome.FOUND, self._set_cover.sites[options]
        return Outcome.UNKNOWN, None

    def _swap_search(self) -> SwapSearch:
        if self._swaps is None:
            start = self._start[:, self._set_cover.witnesses]
            self._swaps = SwapSearch(self._set_cover, self._count, start, self._rng)
        return self._swaps
