"""The search for the least radius of a given number of sites: turns at lowering the radius and at raising the bound.

The closing radius is the one which, once ruled out, brings the bound within the gap of the best radius.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from ...base.messages import message
from ...base.units import ROUNDING
from ...base.wording import at_least, minutes
from ..clock import OutOfTime
from .attempt import Outcome
from .space import FIRST_WITNESSES, Measured, as_float32
from .trials import BRANCHES, SWAPS, Trials

# Lowering the radius
_STILL_FALLING = 0.02  # of the radius: a turn of a descent that gains less has stalled
_TRIALS = 10  # between turns at the bound
_BOLDEST = 0.85  # of the closing radius: a lower trial would mostly teach witnesses that never matter
_AS_GOOD_AS_CLOSING = 0.997  # of the closing radius: from here, that radius itself is tried
_SMALL_GAIN = 0.003  # of the best radius: the most gain that a stalled search asks for
_SMALL_SHARE = 1 / 3  # of the gap: the most gain that a stalled search asks for

# Raising the bound
_FIRST_GUESS = 0.8  # of the closing radius: nearly always ruled out by a single branch
_FIRST_GUESS_AFTER_DESCENT = 0.91  # of the closing radius, which a descent has already brought near its final value
_RUNG = 0.005  # the least share by which a trial raises the bound
_CLOSE = 2 * _RUNG  # a proof within this share of another is about as hard
_BASE_RUNGS = 3  # trials in a turn, besides one for each unit of effort
_WORTH_BRANCHING = 1.04  # closing radius over bound. Further off, at effort 1, better sites gain more
_POWER = 1.6  # the sites that a radius needs go roughly with its inverse to this power
_SPARE_SITES = 1.01  # one branch rules a radius out if the fractional cover needs this many times the count
_LEAST_NEED = 0.5  # of the count: a lower estimate of the fractional cover comes from too few witnesses

# Leaping to the closing radius
_WITHIN_REACH = 0.65  # the most sites that its fractional cover may lack. Each tenth about doubles a proof's branches
_LONGEST_LEAP = 1.017  # the greatest closing radius over bound
_LEAP_BRANCHES = 160  # for each unit of effort

# Finishing
_POLISH_STEPS = 4  # the most moves of the sites towards the middle of their service areas
_LAST_BOUNDS = (0.8, 0.65, 0.5, 0.3)  # of the best radius: tried in turn if time ran out before any bound


class RadiusSearch:
    """Improves `trials.best`, and raises `bound`: the radius in seconds that no placement can beat."""

    def __init__(self, trials: Trials, bound: float, gap: float) -> None:
        self.bound = bound
        self._trials = trials
        self._space = trials.space
        self._clock = trials.clock
        self._gap = gap
        self._provable = 0.0  # a guess at the highest radius that a single branch can rule out; 0 before any guess
        self._descended = False

    def close_gap(self, most_effort: float) -> None:
        """The main loop: a turn at the radius, then one at the bound, with more effort whenever the radius stalls."""
        if not self._gap_is_closed():
            best = self._best
            self._space.learn(best, FIRST_WITNESSES * best.radius, best.radius, self._clock.tick)
        effort = 1
        explored_effort = 0
        while effort <= most_effort:
            stalled = self._lower_radius(effort)
            self._raise_bound(effort)
            if explored_effort < effort and self._best.radius > self.bound:  # once for each effort
                explored_effort = effort
                for measured in self._space.explore(self._best, effort, self._clock.tick):
                    self._keep_if_better(measured)
            if self._gap_is_closed():
                return
            if stalled:
                effort *= 2

    def polish(self) -> None:
        """Move sites with time to spare towards the middle of their service areas."""
        measured = self._best
        for _ in range(_POLISH_STEPS):
            self._clock.tick()
            before = measured
            measured = self._space.polish(measured, self._best.radius, self._clock.tick)
            if measured is before:
                return
            if measured.radius <= self._best.radius:
                self._trials.best = measured

    def finish_early(self) -> None:
        """Use the time that was kept back, once the rest has run out."""
        with contextlib.suppress(OutOfTime):
            if self._descended:
                self._last_bound()
            self.polish()

    @property
    def _best(self) -> Measured:
        return self._trials.best

    def _lower_radius(self, effort: int) -> bool:
        """Bisect by quick swaps towards the closing radius, then work at that. Return whether this has stalled."""
        trials = self._trials
        descent = self._space.descend(self._best, trials.latest.sites, self.bound, effort, self._clock.tick)
        if descent is not None:
            return self._follow(descent)
        for _ in range(_TRIALS):
            if self._gap_is_closed():
                break
            closing = self._closing_radius()
            too_low = max(trials.stuck_radius, self.bound)
            halfway = (too_low + closing) / 2
            radius = as_float32(max(halfway, _BOLDEST * closing))
            if radius < closing * _AS_GOOD_AS_CLOSING:
                if self._try(radius, swaps=SWAPS) == Outcome.UNKNOWN:
                    trials.stuck_radius = radius
            elif not self._work_at_closing(closing, effort):
                return True
        return False

    def _work_at_closing(self, closing: float, effort: int) -> bool:
        """Try the closing radius with the full effort. Return whether that led anywhere."""
        proof_in_reach = effort == 1 or max(self._provable, self.bound) * (1 + _CLOSE) >= closing
        branches = BRANCHES * effort if proof_in_reach else 0
        if self._try(closing, swaps=SWAPS * effort, branches=branches) != Outcome.UNKNOWN:
            return True
        return effort > 1 and self._gain_a_little(closing, effort)

    def _gain_a_little(self, closing: float, effort: int) -> bool:
        """Look for slightly better sites. They lower the closing radius too, which makes it easier to rule out."""
        gain = min(self._gap * _SMALL_SHARE, _SMALL_GAIN)
        radius = as_float32(self._best.radius * (1 - gain))
        if not closing < radius < self._trials.unconfirmed_radius:
            return False
        return self._try(radius, swaps=SWAPS * effort) == Outcome.FOUND

    def _follow(self, descent: Iterator[Measured]) -> bool:
        """Take the placements of a descent. Return whether it has stalled."""
        self._trials.forget_attempts()  # it brings new witnesses
        radius_before = self._best.radius
        self._descended = True
        while not self._gap_is_closed():
            measured = next(descent, None)
            if measured is None:
                break
            self._keep_if_better(measured)
        self._trials.latest = self._best
        if not self._provable:
            self._provable = _FIRST_GUESS_AFTER_DESCENT * self._closing_radius()
        return self._best.radius > radius_before * (1 - _STILL_FALLING)

    def _raise_bound(self, effort: int) -> None:
        """Jump to the radius that one branch is expected to rule out, then climb from there by branching."""
        rung: float | None = _RUNG
        may_leap = effort > 1
        for _ in range(_BASE_RUNGS + effort):
            if rung is None or self._gap_is_closed():
                return
            closing = self._closing_radius()
            if may_leap and self._leap_is_in_reach(closing):
                may_leap = False
                if self._try(closing, branches=_LEAP_BRANCHES * effort) != Outcome.UNKNOWN:
                    return
            rung = self._climb(rung, closing, effort)

    def _climb(self, rung: float, closing: float, effort: int) -> float | None:
        """Try to raise the bound by at least the share `rung`. Return the next rung, or None to end the turn."""
        count = len(self._best.sites)
        guess = self._provable or _FIRST_GUESS * closing
        one_rung_up = self.bound * (1 + rung)
        radius = as_float32(min(max(guess, one_rung_up), closing))
        past_guess = radius > guess
        worth_branching = effort > 1 or closing < _WORTH_BRANCHING * self.bound
        branches = BRANCHES * effort if past_guess and worth_branching else 1
        outcome = self._try(radius, branches=branches)
        if outcome == Outcome.FOUND:
            return None
        proof = self._trials.proof(radius, count)
        self._provable = _provable_radius(radius, need=proof.estimate / count)
        if outcome == Outcome.UNKNOWN:
            self._provable = min(self._provable, radius * (1 - _RUNG))
            if past_guess:
                return None
        elif effort == 1 and self._provable < self.bound * (1 + _CLOSE):
            return None  # while the sites still improve, that comes first
        came_easily = past_guess and proof.impossible and proof.branches == 1
        return 2 * rung if came_easily else _RUNG

    def _leap_is_in_reach(self, closing: float) -> bool:
        """A descent never tries to rule the closing radius out. Say whether that now beats climbing towards it."""
        sites_lacking = len(self._best.sites) * (1 - _need(closing, self._provable))
        return self._descended and sites_lacking <= _WITHIN_REACH and closing <= _LONGEST_LEAP * self.bound

    def _last_bound(self) -> None:
        """A descent runs long before the bound has its turn. A run that is stopped there should prove something too."""
        for share in _LAST_BOUNDS:
            radius = as_float32(share * self._best.radius)
            if radius <= self.bound:
                return
            if self._trials.quickly_rules_out(radius):
                self._rule_out(radius)

    def _try(self, radius: float, *, swaps: int = 0, branches: int = 0) -> Outcome:
        """Make a trial with the present count, and take from it a higher bound or better sites and new witnesses."""
        trials = self._trials
        outcome, sites = trials.cover_witnesses(radius, len(self._best.sites), swaps=swaps, branches=branches)
        if sites is not None:
            measured = self._space.measure(sites, self._best.radius)
            self._keep_if_better(measured)
            next_radius = min(radius, self._closing_radius())
            new_witnesses = self._space.learn(measured, next_radius, self._best.radius, self._clock.tick)
            trials.go_on_from(measured, radius, new_witnesses)
        elif outcome == Outcome.IMPOSSIBLE:
            self._rule_out(radius)
        self._keep_if_better(trials.latest)
        return outcome

    def _rule_out(self, radius: float) -> None:
        self.bound = max(self.bound, self._space.bound_above(radius))

    def _highest_bound(self) -> float:
        """Return the radius above which nothing can be proven."""
        return min(self._best.radius, self._trials.unconfirmed_radius)

    def _closing_radius(self) -> float:
        """Return the radius which, once ruled out, closes the gap. It is always below the best radius."""
        highest = self._highest_bound()
        within_gap = highest / (1 + self._gap) * ROUNDING
        just_below = math.nextafter(highest, 0)
        return as_float32(min(within_gap, just_below))

    def _gap_is_closed(self) -> bool:
        return self._highest_bound() <= self.bound * (1 + self._gap)

    def _keep_if_better(self, measured: Measured) -> None:
        if measured.radius < self._best.radius:
            self._trials.best = measured
        self._clock.say(_progress_line(self._best.radius, self.bound))


def _progress_line(radius: float, bound: float) -> str:
    if not bound:
        return message("Best so far: {time} min.", time=minutes(radius))
    return message(
        "Best so far: {time} min. No plan can be better than {bound} min.",
        time=minutes(radius),
        bound=at_least(min(bound, radius)),
    )


def _provable_radius(radius: float, need: float) -> float:
    """Guess the highest radius that one branch rules out, if this one needs `need` times the count in fractions."""
    return radius * (max(need, _LEAST_NEED) / _SPARE_SITES) ** (1 / _POWER)


def _need(radius: float, provable: float) -> float:
    """The inverse: guess how many times the count this radius needs in fractions."""
    return _SPARE_SITES * (provable / radius) ** _POWER
