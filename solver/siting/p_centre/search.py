"""The witness search for the p-centre problem:

    choose n sites S to minimise the radius, max over demand j of min over s in S of time(s, j).

Demand is far too large to handle whole, so a few hard points, the witnesses, stand for it. Each attempt asks
whether n sites can reach all witnesses within a trial radius:

- If they can, one full wave measures those sites, and the points that they miss become witnesses.
- If they provably cannot, no n sites reach all the demand either, and the trial radius is a lower bound.

`minimise` takes turns at both until the best radius is within the gap of the bound. `fewest` asks the same
question for falling n at a fixed radius.

Effort is counted in swaps and branches, never in seconds, so a run that meets no time limit repeats exactly. The
numbers below were tuned on the benchmark. They decide how soon the search ends, and none bears on the proof.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ...base.units import ROUNDING
from ...base.wording import at_least, minutes
from ..clock import Clock, OutOfTime
from .attempt import Attempt, Outcome
from .problem import Solution
from .space import FIRST_WITNESSES, Measured, Space, as_float32

# What an attempt may spend at an effort of 1. The effort doubles whenever the search stalls.
_SWAPS = 300
_BRANCHES = 8
_KEPT_ATTEMPTS = 3  # earlier ones, which resume if their radius is tried again

# Lowering the radius
_STILL_FALLING = 0.02  # of the radius, in one turn of a descent
_TRIES = 10  # between turns at the bound
_BOLDEST = 0.85  # of the closing radius: a bolder try would mostly teach witnesses that never matter
_AS_GOOD_AS_CLOSING = 0.997  # of the closing radius: from here, that radius itself is tried
_SMALL_GAIN = 0.003  # the most that a stalled search asks for, as a share of the best radius
_SMALL_SHARE = 1 / 3  # and as a share of the gap

# Raising the bound
_FIRST_GUESS = 0.8  # of the closing radius: nearly always ruled out by a single branch
_FIRST_GUESS_AFTER_DESCENT = 0.91  # which has come near the end by then
_RUNG = 0.005  # the least share by which a try raises the bound
_CLOSE = 2 * _RUNG  # a proof within this share of another is about as hard
_BASE_RUNGS = 3  # tries in a turn, besides one for each unit of effort
_WORTH_BRANCHING = 1.04  # closing radius over bound. Further off, at effort 1, better sites gain more
_POWER = 1.6  # the sites that a radius needs go roughly with its inverse to this power
_SPARE_SITES = 1.01  # one branch rules a radius out if the fractional cover needs this many times the count
_LEAST_NEED = 0.5  # of the count: a lower estimate of the fractional cover comes from too few witnesses
# The branches of a proof double with about every tenth of a site that the fractional cover lacks of the count.
_WITHIN_REACH = 0.65  # sites lacking at the closing radius,
_LAST_LEAP = 1.017  # and that radius over the bound, up to which it is tried directly,
_CLOSING_BRANCHES = 160  # with so many branches for each unit of effort

# Lowering the count
_FIRST_STRIDE = 0.1  # the share of the sites that one attempt tries to do without; it halves on each failure
_TIME_FOR_RADIUS = 0.35  # of the limit, kept for the least radius at the final count
_JUST_BELOW = 0.999  # of a radius that the forward waves would not confirm

# Finishing
_POLISH_STEPS = 4
_FINISHING_WAVES = 10  # the time kept back for those steps,
_MOST_FINISHING = 0.05  # up to this share of the limit
_LAST_BOUNDS = 0.8, 0.65, 0.5, 0.3  # of the best radius: tried in turn if time ran out before any bound


class Search:
    """`best` is the best placement so far, and `bound` the radius that none can beat. Both are in seconds."""

    def __init__(self, space: Space, start: Array, gap: float, rng: np.random.Generator, clock: Clock) -> None:
        """`gap` is a share, not per cent."""
        self._space = space
        self._gap = gap
        self._rng = rng
        self._clock = clock
        self.bound = self._floor = space.floor()
        began = clock.elapsed
        self.best = space.measure(start, np.inf)
        self._finishing = min(_FINISHING_WAVES * (clock.elapsed - began), _MOST_FINISHING * clock.seconds)
        self._latest = self.best  # where the next attempt starts, even if it is worse than the best
        # With fast marching, a wave and its reverse differ. This is the least radius by the reverse waves
        # that the forward ones would not confirm; the search can prove nothing above it.
        self._unconfirmed = math.inf
        self._stuck = 0.0  # the highest radius at which a quick run of swaps has failed
        self._provable = 0.0  # a guess at the highest radius that a single branch can rule out
        self._attempts: dict[tuple[float, int], Attempt] = {}  # by radius and count, for the present witnesses
        self._timed_out = self._descended = False

    def minimise(self, most_effort: float = math.inf) -> Solution:
        """Find the least radius for as many sites as the best placement has."""
        self._clock.reserve = self._finishing
        try:
            self._close_in(most_effort)
            self._clock.reserve = 0.0
            self._polish()
        except OutOfTime:
            self._timed_out = True
            self._clock.reserve = 0.0
            with contextlib.suppress(OutOfTime):
                if self._descended:
                    self._last_bound()
                self._polish()
        bound = min(self.bound, self.best.radius)
        return Solution(self.best.sites, self.best.radius, bound, self._timed_out, self._floor)

    def fewer_as_good(self) -> Array | None:
        """Look briefly for fewer sites with no greater radius than the best have."""
        count = len(self.best.sites)
        if count > 1 and self.best.radius > 0:
            self.fewest(self.best.radius, patient=False)
        return self.best.sites if len(self.best.sites) < count else None

    def fewest(self, target: float, patient: bool = True) -> int:
        """Take sites out of the best placement while it meets the target; return the proven least count.

        Unless it is `patient`, it gives up at the first stall, and logs nothing.
        """
        least = 1
        effort = 1
        stride = _FIRST_STRIDE
        self._clock.reserve = _TIME_FOR_RADIUS * self._clock.seconds * patient
        try:
            if patient:  # otherwise a search for the radius has come first, and left its witnesses
                self._space.learn(self.best, FIRST_WITNESSES * target, target, self._clock.tick)
            while least < len(self.best.sites):
                have = len(self.best.sites)
                if patient:
                    self._clock.say(f"best {have} sites, fewer than {least} cannot do")
                count = max(have - max(int(have * stride), 1), least)
                # Where waves out and back disagree about the target, aim a little below it; that proves nothing.
                aim = as_float32(min(target, _JUST_BELOW * self._unconfirmed))
                outcome = self._attempt(aim, count, _SWAPS * effort, _BRANCHES * (effort - 1) + 1, target)
                if outcome == Outcome.FOUND:
                    if self._latest.radius <= target:
                        self.best = self._latest
                        self._unconfirmed = math.inf
                    continue
                if not patient and count == have - 1:
                    break
                if aim == target:
                    ruled_out = count if outcome == Outcome.IMPOSSIBLE else 0
                    least = max(least, self._attempts[aim, count].proof.least, ruled_out + 1)
                elif outcome == Outcome.IMPOSSIBLE and count == have - 1:
                    break
                if outcome == Outcome.UNKNOWN and count == have - 1:  # stalled, so work from below for a while
                    while least < count and self._rules_out(target, least, effort):
                        least += 1
                    effort *= 2
                stride /= 2
        except OutOfTime:
            self._timed_out = True
        self._latest = self.best
        self._unconfirmed = math.inf
        return min(least, len(self.best.sites))

    def _close_in(self, most_effort: float) -> None:
        """The main loop: a turn at the radius, then one at the bound, with more effort whenever the radius stalls."""
        if not self._done():
            self._space.learn(self.best, FIRST_WITNESSES * self.best.radius, self.best.radius, self._clock.tick)
        effort = 1
        explored = 0
        while effort <= most_effort:
            stalled = self._lower_radius(effort)
            self._raise_bound(effort)
            if explored < effort and self.best.radius > self.bound:  # once for each effort
                explored = effort
                for measured in self._space.explore(self.best, effort, self._clock.tick):
                    self._keep_if_better(measured)
            if self._done():
                return
            if stalled:
                effort *= 2

    def _lower_radius(self, effort: int) -> bool:
        """Bisect by quick swaps towards the closing radius, then work at that. Return whether this has stalled."""
        descent = self._space.descend(self.best, self._latest.sites, self.bound, effort, self._clock.tick)
        if descent is not None:
            return self._follow(descent)
        for _ in range(_TRIES):
            if self._done():
                break
            closing = self._closing_radius()
            too_low = max(self._stuck, self.bound)
            radius = as_float32(max((too_low + closing) / 2, _BOLDEST * closing))
            if radius < closing * _AS_GOOD_AS_CLOSING:
                if self._try(radius, _SWAPS, 0) == Outcome.UNKNOWN:
                    self._stuck = radius
                continue
            proof_in_reach = effort == 1 or max(self._provable, self.bound) * (1 + _CLOSE) >= closing
            outcome = self._try(closing, _SWAPS * effort, _BRANCHES * effort if proof_in_reach else 0)
            if outcome == Outcome.UNKNOWN and (effort == 1 or not self._gain_a_little(closing, effort)):
                return True
        return False

    def _follow(self, descent: Iterator[Measured]) -> bool:
        """Take the placements of a descent. Return whether it has stalled."""
        self._attempts.clear()  # it brings new witnesses
        before = self.best.radius
        self._descended = True
        while not self._done() and (measured := next(descent, None)) is not None:
            self._keep_if_better(measured)
        self._latest = self.best
        self._provable = self._provable or _FIRST_GUESS_AFTER_DESCENT * self._closing_radius()
        return self.best.radius > before * (1 - _STILL_FALLING)

    def _last_bound(self) -> None:
        """A descent runs long before the bound has its turn. A run that is cut off there should prove something too."""
        sites = self.best.sites
        tick = self._clock.tick
        for share in _LAST_BOUNDS:
            radius = as_float32(share * self.best.radius)
            if radius <= self.bound:
                return
            if Attempt(self._space, radius, len(sites), sites, self._rng, tick).work(0, 1)[0] == Outcome.IMPOSSIBLE:
                self.bound = max(self.bound, self._space.bound_above(radius))

    def _gain_a_little(self, closing: float, effort: int) -> bool:
        """Look for slightly better sites. They lower the closing radius too, which makes it easier to rule out."""
        nearly = as_float32(self.best.radius * (1 - min(self._gap * _SMALL_SHARE, _SMALL_GAIN)))
        return closing < nearly < self._unconfirmed and self._try(nearly, _SWAPS * effort, 0) == Outcome.FOUND

    def _raise_bound(self, effort: int) -> None:
        """Jump to the radius that one branch is expected to rule out, then climb from there by branching."""
        count = len(self.best.sites)
        rung = _RUNG
        may_leap = effort > 1
        for _ in range(_BASE_RUNGS + effort):
            if self._done():
                return
            closing = self._closing_radius()
            if may_leap and self._closing_is_in_reach():
                may_leap = False
                if self._try(closing, 0, _CLOSING_BRANCHES * effort) != Outcome.UNKNOWN:
                    return
            guess = self._provable or _FIRST_GUESS * closing
            radius = as_float32(min(max(guess, self.bound * (1 + rung)), closing))
            climbing = radius > guess
            branching = climbing and (effort > 1 or closing < _WORTH_BRANCHING * self.bound)
            outcome = self._try(radius, 0, _BRANCHES * effort if branching else 1)
            if outcome == Outcome.FOUND:
                return
            proof = self._attempts[radius, count].proof
            self._provable = _provable_radius(radius, proof.estimate / count)
            if outcome == Outcome.UNKNOWN:
                self._provable = min(self._provable, radius * (1 - _RUNG))
                if climbing:
                    return
            elif effort == 1 and self._provable < self.bound * (1 + _CLOSE):
                return  # while the sites still improve, that comes first
            came_easily = proof.impossible and proof.branches == 1 and climbing
            rung = 2 * rung if came_easily else _RUNG

    def _closing_is_in_reach(self) -> bool:
        """A descent never tries to rule the closing radius out. Say whether that now beats climbing towards it."""
        closing = self._closing_radius()
        lacking = len(self.best.sites) * (1 - _need(closing, self._provable))
        return self._descended and lacking <= _WITHIN_REACH and closing <= _LAST_LEAP * self.bound

    def _try(self, radius: float, swaps: int, branches: int) -> Outcome:
        """Make an attempt with the present count, and take from it a higher bound or better sites."""
        outcome = self._attempt(radius, len(self.best.sites), swaps, branches, None)
        if outcome == Outcome.IMPOSSIBLE:
            self.bound = max(self.bound, self._space.bound_above(radius))
        self._keep_if_better(self._latest)
        return outcome

    def _rules_out(self, target: float, count: int, effort: int) -> bool:
        return self._attempt(target, count, 0, _BRANCHES * effort, target) == Outcome.IMPOSSIBLE

    def _attempt(self, radius: float, count: int, swaps: int, branches: int, target: float | None) -> Outcome:
        """Try to cover the witnesses. Sites that do are measured as `_latest`, and their worst points are learnt.

        `target` is given by `fewest`, whose attempts have fewer sites than the best and so do not compete with it.
        """
        space = self._space
        tick = self._clock.tick
        tick()
        found = space.centre(self._latest.sites)
        if len(found) != count or space.witness_radius(found) > radius:
            if (radius, count) not in self._attempts:
                self._attempts = dict(list(self._attempts.items())[-_KEPT_ATTEMPTS:])
                self._attempts[radius, count] = Attempt(space, radius, count, found, self._rng, tick)
            outcome, options = self._attempts[radius, count].work(swaps, branches)
            if options is None:
                return outcome
            found = space.grow(options, count)
        # At first every move helps. Near the end, each may as well open a new gap.
        near_the_end = self._stuck > 0
        sites = space.steady(found, self._latest.sites, radius) if near_the_end else space.centre(found)
        if target is None:
            measured = space.measure(sites, self.best.radius)
            self._keep_if_better(measured)
            learnt = space.learn(measured, min(radius, self._closing_radius()), self.best.radius, tick)
        else:
            measured = space.measure(sites, target)
            learnt = space.learn(measured, radius, target, tick)
        self._latest = space.improve(measured, tick)
        if learnt:
            self._attempts.clear()
        elif self._latest.radius > radius:
            self._unconfirmed = min(self._unconfirmed, radius, space.witness_radius(sites))
        return Outcome.FOUND

    def _polish(self) -> None:
        """Move sites with time to spare towards the middle of their service areas."""
        measured = self.best
        for _ in range(_POLISH_STEPS):
            self._clock.tick()
            before = measured
            measured = self._space.polish(measured, self.best.radius, self._clock.tick)
            if measured is before:
                return
            if measured.radius <= self.best.radius:
                self.best = measured

    def _closing_radius(self) -> float:
        """Return the radius which, once ruled out, closes the gap. It is always below the best radius."""
        top = min(self.best.radius, self._unconfirmed)
        return as_float32(min(top / (1 + self._gap) * ROUNDING, math.nextafter(top, 0)))

    def _done(self) -> bool:
        return min(self.best.radius, self._unconfirmed) <= self.bound * (1 + self._gap)

    def _keep_if_better(self, measured: Measured) -> None:
        if measured.radius < self.best.radius:
            self.best = measured
        proven = f", none can beat {at_least(min(self.bound, self.best.radius))}" if self.bound else ""
        self._clock.say(f"best {minutes(self.best.radius)} min{proven}")


def _provable_radius(radius: float, need: float) -> float:
    """Guess the highest radius that one branch rules out, if this one needs `need` times the count in fractions."""
    return radius * (max(need, _LEAST_NEED) / _SPARE_SITES) ** (1 / _POWER)


def _need(radius: float, provable: float) -> float:
    """The inverse: guess how many times the count this radius needs in fractions."""
    return _SPARE_SITES * (provable / radius) ** _POWER
