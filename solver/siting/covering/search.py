"""The witness search, which closes in on the least radius, or the least count, from above and from below.

Effort is counted in swaps and branches, never in seconds, so the clock can end a search but not steer it.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ...base.arrays import Array
from ...base.wording import at_least, minutes
from .attempt import Outcome, Question
from .problem import Clock, Covering, OutOfTime
from .space import Space, Trial, as_float32

_STEPS = 300  # swaps, and
_BRANCHES = 8  # branches, at an effort of 1
_ROUNDS = 10  # coverings tried between turns at the bound
_RUNG = 0.005  # the least share by which a turn tries to raise the bound
_POWER = 1.6  # the sites that a radius needs go roughly with its inverse to this power; a guide, never a proof


class Search:
    def __init__(self, space: Space, start: Array, gap: float, rng: np.random.Generator, clock: Clock) -> None:
        self._space, self._gap, self._rng, self._clock = space, gap, rng, clock
        self.bound = self._floor = space.floor()
        began = clock.elapsed
        self.best = self._latest = space.measure(start, np.inf)
        self._finishing = min(10 * (clock.elapsed - began), 0.05 * clock.seconds)
        # With fast marching, a wave and its reverse differ. This is the least radius by the reverse waves
        # that the forward ones would not confirm; the search can prove nothing above it.
        self._ceiling = math.inf
        self._stuck = 0.0  # the highest radius at which a quick search has failed
        self._provable = 0.0  # a guess at the highest radius that a single branch can rule out
        self._questions: dict[tuple[float, int], Question] = {}
        self._timed_out = False
        self._said, self._said_at = "", -math.inf

    def minimise(self, most_effort: float = math.inf) -> Covering:
        """Find the least radius for as many sites as the best placement has."""
        self._clock.reserve = self._finishing
        try:
            self._close_in(most_effort)
            self._clock.reserve = 0.0
            self._polish()
        except OutOfTime:
            self._timed_out, self._clock.reserve = True, 0.0
            with contextlib.suppress(OutOfTime):
                self._polish()
        bound = min(self.bound, self.best.radius)
        return Covering(self.best.sites, self.best.radius, bound, self._timed_out, self._floor)

    def fewest(self, target: float) -> int:
        """Take sites out of the best placement while it meets the target; return the proven least count."""
        least, effort, stride = 1, 1, 0.1
        self._clock.reserve = 0.35 * self._clock.seconds  # for the radius at that count
        try:
            self._space.learn(self.best, 0.7 * target, target, self._clock.tick)
            while least < len(self.best.sites):
                have = len(self.best.sites)
                self._say(f"best {have} sites, fewer than {least} cannot do")
                count = max(have - max(int(have * stride), 1), least)
                # Where waves out and back disagree about the target, aim a little below it; that proves nothing.
                aim = as_float32(min(target, 0.999 * self._ceiling))
                outcome = self._attempt(aim, count, _STEPS * effort, _BRANCHES * (effort - 1) + 1, target)
                if outcome == Outcome.FOUND:
                    if self._latest.radius <= target:
                        self.best, self._ceiling = self._latest, math.inf
                    continue
                if aim == target:
                    least = max(
                        least, self._questions[aim, count].proof.least, (count + 1) * (outcome == Outcome.IMPOSSIBLE)
                    )
                elif outcome == Outcome.IMPOSSIBLE and count == have - 1:
                    break
                if outcome == Outcome.UNKNOWN and count == have - 1:
                    while least < count and self._rules_out(target, least, effort):
                        least += 1
                    effort *= 2
                stride /= 2
        except OutOfTime:
            self._timed_out = True
        self._latest, self._ceiling = self.best, math.inf
        return min(least, len(self.best.sites))

    def _rules_out(self, target: float, count: int, effort: int) -> bool:
        return self._attempt(target, count, 0, _BRANCHES * effort, target) == Outcome.IMPOSSIBLE

    def _close_in(self, most_effort: float) -> None:
        if not self._done():
            self._space.learn(self.best, 0.7 * self.best.radius, self.best.radius, self._clock.tick)
        effort, explored = 1, 0
        while effort <= most_effort:
            stalled = self._lower_radius(effort)
            self._raise_bound(effort)
            if explored < effort and self.best.radius > self.bound:
                explored = effort
                for trial in self._space.explore(self.best, effort, self._clock.tick):
                    self._consider(trial)
            if self._done():
                return
            effort *= 2 if stalled else 1

    def _lower_radius(self, effort: int) -> bool:
        """Try for better coverings; return whether that has stalled."""
        for _ in range(_ROUNDS):
            if self._done():
                break
            goal, floor = self._goal(), max(self._stuck, self.bound)
            radius = as_float32(max((floor + goal) / 2, 0.85 * goal))
            if radius < goal * 0.997:
                if self._try(radius, _STEPS, 0) == Outcome.UNKNOWN:
                    self._stuck = radius
                continue
            in_reach = effort == 1 or max(self._provable, self.bound) * (1 + 2 * _RUNG) >= goal
            if self._try(goal, _STEPS * effort, _BRANCHES * effort if in_reach else 0) == Outcome.UNKNOWN:
                # A small gain lowers the goal as well, which makes it easier to rule out.
                nearly = as_float32(self.best.radius * (1 - min(self._gap / 3, 0.003)))
                if (
                    effort == 1
                    or not goal < nearly < self._ceiling
                    or self._try(nearly, _STEPS * effort, 0) != Outcome.FOUND
                ):
                    return True
        return False

    def _raise_bound(self, effort: int) -> None:
        """Jump to the radius that one branch is expected to rule out, then climb by branching."""
        count, rung = len(self.best.sites), _RUNG
        for _ in range(3 + effort):
            if self._done():
                return
            guess = self._provable or 0.8 * self._goal()
            radius = as_float32(min(max(guess, self.bound * (1 + rung)), self._goal()))
            climbing = radius > guess
            # Far from the goal, branching gains less than better coverings do.
            worthwhile = climbing and (effort > 1 or self._goal() < 1.04 * self.bound)
            outcome = self._try(radius, 0, _BRANCHES * effort if worthwhile else 1)
            if outcome == Outcome.FOUND:
                return
            proof = self._questions[radius, count].proof
            self._provable = radius * (max(proof.estimate / count, 0.5) / 1.01) ** (1 / _POWER)
            if outcome == Outcome.UNKNOWN:
                self._provable = min(self._provable, radius * (1 - _RUNG))
                if climbing:
                    return
            elif effort == 1 and self._provable < self.bound * (1 + 2 * _RUNG):
                return  # while the covering still improves, that comes first
            rung = 2 * rung if proof.impossible and proof.branches == 1 and climbing else _RUNG

    def _polish(self) -> None:
        trial = self.best
        for _ in range(4):
            self._clock.tick()
            before, trial = trial, self._space.polish(trial, self.best.radius, self._clock.tick)
            if trial is before:
                return
            self.best = trial if trial.radius <= self.best.radius else self.best

    def _goal(self) -> float:
        """Return the radius which, once ruled out, ends the search."""
        top = min(self.best.radius, self._ceiling)
        return as_float32(min(top / (1 + self._gap) * (1 + 1e-6), top * (1 - 1e-9)))

    def _done(self) -> bool:
        top = min(self.best.radius, self._ceiling)
        return top <= self.bound * (1 + self._gap)

    def _try(self, radius: float, steps: int, branches: int) -> Outcome:
        outcome = self._attempt(radius, len(self.best.sites), steps, branches, None)
        if outcome == Outcome.IMPOSSIBLE:
            self.bound = max(self.bound, self._space.bound_above(radius))
        self._consider(self._latest)
        return outcome

    def _attempt(self, radius: float, count: int, steps: int, branches: int, horizon: float | None) -> Outcome:
        """Try to cover the witnesses. A placement that does is measured, and its worst points join them."""
        space, tick = self._space, self._clock.tick
        tick()
        found = space.centre(self._latest.sites)
        if len(found) != count or space.witness_radius(found) > radius:
            if (radius, count) not in self._questions:
                self._questions = dict(list(self._questions.items())[-3:])
                self._questions[radius, count] = Question(space, radius, count, found, self._rng, tick)
            outcome, options = self._questions[radius, count].work(steps, branches)
            if options is None:
                return outcome
            found = space.grow(options, count)
        # At first every move helps. Near the end, each may as well open a new gap.
        sites = space.steady(found, self._latest.sites, radius) if self._stuck else space.centre(found)
        trial = space.measure(sites, horizon or self.best.radius)
        if horizon is None:
            self._consider(trial)
        level = radius if horizon else min(radius, self._goal())
        learnt = space.learn(trial, level, horizon or self.best.radius, tick)
        self._latest = space.improve(trial, tick)
        if learnt:
            self._questions.clear()
        elif self._latest.radius > radius:
            self._ceiling = min(self._ceiling, radius, space.witness_radius(sites))
        return Outcome.FOUND

    def _consider(self, trial: Trial) -> None:
        if trial.radius < self.best.radius:
            self.best = trial
        proven = f", none can beat {at_least(min(self.bound, self.best.radius))}" if self.bound else ""
        self._say(f"best {minutes(self.best.radius)} min{proven}")

    def _say(self, text: str) -> None:
        if text != self._said and self._clock.elapsed > self._said_at + 0.5:
            self._said, self._said_at = text, self._clock.elapsed
            self._clock.monitor.status(text)
