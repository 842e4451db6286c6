"""What the searches for the least radius and the fewest sites share: the best sites, and trials for better ones.

A trial has three steps. `cover_witnesses` finds sites, the search measures them and learns witnesses from them, and
`go_on_from` makes them the start of the next trial.
"""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ..clock import Clock
from .attempt import Attempt, Outcome
from .proof import Proof
from .space import Measured, Space

SWAPS = 300  # that a trial may spend at an effort of 1. The effort doubles whenever a search stalls
BRANCHES = 8  # of a proof, that a trial may spend at an effort of 1
_KEPT_ATTEMPTS = 3  # earlier ones, which resume if their radius is tried again


class Trials:
    """Radii are in seconds."""

    def __init__(self, space: Space, start: Measured, rng: np.random.Generator, clock: Clock) -> None:
        self.space = space
        self.clock = clock
        self.best = start
        clock.follow(lambda: self.best.sites)
        self.latest = start  # where the next trial starts, even if it is worse than the best
        self.stuck_radius = 0.0  # the highest at which a quick run of swaps has failed
        # With fast marching, a wave and its reverse differ. This is the least radius by the reverse waves
        # that the forward ones would not confirm; a search can prove nothing above it.
        self.unconfirmed_radius = math.inf
        self._rng = rng
        self._attempts: dict[tuple[float, int], Attempt] = {}  # by radius and count, for the present witnesses

    def cover_witnesses(self, radius: float, count: int, *, swaps: int, branches: int) -> tuple[Outcome, Array | None]:
        """Look for `count` sites that cover the witnesses. Return the outcome, and the sites if any were found."""
        space = self.space
        self.clock.tick()
        sites = space.centre(self.latest.sites)
        if len(sites) != count or space.witness_radius(sites) > radius:
            outcome, found = self._attempt(radius, count, near=sites).work(swaps=swaps, branches=branches)
            if found is None:
                return outcome, None
            sites = space.grow(found, count)
        # At first every move helps. Near the end, each may as well leave some other point out of reach.
        near_the_end = self.stuck_radius > 0
        if near_the_end:
            return Outcome.FOUND, space.steady(sites, self.latest.sites, radius)
        return Outcome.FOUND, space.centre(sites)

    def go_on_from(self, measured: Measured, radius: float, new_witnesses: int) -> None:
        """Start the next trial from sites that covered the witnesses at `radius`, and then gave so many new ones."""
        self.latest = self.space.improve(measured, self.clock.tick)
        if new_witnesses:
            self.forget_attempts()
        elif self.latest.radius > radius:
            self.unconfirmed_radius = min(self.unconfirmed_radius, radius, self.space.witness_radius(measured.sites))

    def accept_latest(self) -> None:
        """Make the latest sites the best, whose count differs."""
        self.best = self.latest
        self.unconfirmed_radius = math.inf

    def return_to_best(self) -> None:
        """Leave the trials with another count, and start the next from the best sites."""
        self.latest = self.best
        self.unconfirmed_radius = math.inf

    def forget_attempts(self) -> None:
        """Drop the attempts under way, which know nothing of new witnesses."""
        self._attempts.clear()

    def proof(self, radius: float, count: int) -> Proof:
        """Return the proof of a trial that has just found no sites."""
        return self._attempts[radius, count].proof

    def quickly_rules_out(self, radius: float) -> bool:
        """Say whether one branch proves that as many sites as the best cannot cover the witnesses."""
        sites = self.best.sites
        attempt = Attempt(self.space, radius, count=len(sites), near=sites, rng=self._rng, tick=self.clock.tick)
        outcome, _ = attempt.work(swaps=0, branches=1)
        return outcome == Outcome.IMPOSSIBLE

    def _attempt(self, radius: float, count: int, near: Array) -> Attempt:
        """Resume the attempt at this radius and count, or begin one."""
        if (radius, count) not in self._attempts:
            self._attempts = dict(list(self._attempts.items())[-_KEPT_ATTEMPTS:])
            attempt = Attempt(self.space, radius, count=count, near=near, rng=self._rng, tick=self.clock.tick)
            self._attempts[radius, count] = attempt
        return self._attempts[radius, count]
