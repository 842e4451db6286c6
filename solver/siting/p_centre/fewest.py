"""The search for the fewest sites that reach all demand within a target: trials with ever fewer, at that radius."""

from __future__ import annotations

from ...base.messages import joined, message, plural
from .attempt import Outcome
from .space import FIRST_WITNESSES, as_float32
from .trials import BRANCHES, SWAPS, Trials

_FIRST_STRIDE = 0.1  # the share of the sites that one trial tries to do without; it halves on each failure
_JUST_BELOW = 0.999  # of a radius that the forward waves would not confirm


class CountSearch:
    """Takes sites out of `trials.best`, which must meet the target. No count below `bound` can meet it."""

    def __init__(self, trials: Trials, target: float, patient: bool) -> None:
        """Unless it is `patient`, it gives up at the first stall, and logs nothing."""
        self.bound = 1
        self._trials = trials
        self._target = target
        self._patient = patient

    def run(self) -> None:
        """The main loop: try fewer sites, with a shorter stride after each failure and more effort after each stall."""
        trials = self._trials
        if self._patient:  # otherwise a search for the radius has come first, and left its witnesses
            trials.space.learn(trials.best, FIRST_WITNESSES * self._target, self._target, trials.clock.tick)
        effort = 1
        stride = _FIRST_STRIDE
        while self.bound < len(trials.best.sites):
            self._say_progress()
            best_count = len(trials.best.sites)
            left_out = max(int(best_count * stride), 1)
            count = max(best_count - left_out, self.bound)
            # Where waves out and back disagree about the target, aim a little below it; that proves nothing.
            radius = as_float32(min(self._target, _JUST_BELOW * trials.unconfirmed_radius))
            outcome = self._try(radius, count, swaps=SWAPS * effort, branches=BRANCHES * (effort - 1) + 1)
            if outcome == Outcome.FOUND:
                if trials.latest.radius <= self._target:
                    trials.accept_latest()
                continue
            one_fewer = count == best_count - 1
            if one_fewer and not self._patient:
                return
            if radius == self._target:
                self._take_bound(outcome, count)
            elif one_fewer and outcome == Outcome.IMPOSSIBLE:
                return
            if one_fewer and outcome == Outcome.UNKNOWN:  # stalled, so work from below for a while
                self._raise_bound(up_to=count, effort=effort)
                effort *= 2
            stride /= 2

    def _take_bound(self, outcome: Outcome, count: int) -> None:
        """Take what has been proven by a trial at the target that found no sites."""
        self.bound = max(self.bound, self._trials.proof(self._target, count).least)
        if outcome == Outcome.IMPOSSIBLE:
            self.bound = max(self.bound, count + 1)

    def _raise_bound(self, up_to: int, effort: int) -> None:
        """Rule out one count after another, for as long as that succeeds."""
        while self.bound < up_to:
            outcome = self._try(self._target, self.bound, swaps=0, branches=BRANCHES * effort)
            if outcome != Outcome.IMPOSSIBLE:
                return
            self.bound += 1

    def _try(self, radius: float, count: int, *, swaps: int, branches: int) -> Outcome:
        """Make a trial. Sites that cover the witnesses become `trials.latest`, and their furthest points are learnt."""
        trials = self._trials
        outcome, sites = trials.cover_witnesses(radius, count, swaps=swaps, branches=branches)
        if sites is not None:
            measured = trials.space.measure(sites, self._target)
            new_witnesses = trials.space.learn(measured, radius, self._target, trials.clock.tick)
            trials.go_on_from(measured, radius, new_witnesses)
        return outcome

    def _say_progress(self) -> None:
        if self._patient:
            best = message("Best so far: {count} new sites.", count=len(self._trials.best.sites))
            proven = plural(
                self.bound, "At least {count} new site is needed.", "At least {count} new sites are needed."
            )
            self._trials.clock.say(joined(best, proven))
