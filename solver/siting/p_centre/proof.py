"""Branch and bound for a set cover: finds n options that cover each row `need` times, or proves that none do.

Each branch's bound comes from `relaxation.py`. Unlike a call to a MILP solver, the search can be cancelled at any
moment, resumed later, and budgeted in steps, which keeps runs repeatable.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array, no_nodes
from ..clock import Tick
from .chain import alike_together
from .relaxation import MARGIN, TINY, relax
from .set_cover import SetCover

_FIRST_ROUNDS = 24  # the most rounds of the relaxation for the first branch
_LATER_ROUNDS = 6  # the most for each later branch, which starts from its parent's dual weights
_PAIR_ROWS = 100  # the rows with the greatest dual weights, among which a pair to branch on is sought
_PAIR_TRIES = 10  # the most pairs that are tried for one branch


@dataclass(frozen=True)
class _Branch:
    """The set cover that is left after some choices."""

    covers: Array  # bool (options, rows)
    need: Array  # (rows,)
    options: Array  # those that may still be chosen, as positions in the whole set cover
    chosen: Array  # those that have been chosen, as such positions
    shares: Array  # (options,): the fractional cover so far, as a warm start
    dual_weights: Array  # (rows,): the dual weights so far, as a warm start

    def keep(self, options: Array) -> _Branch:
        return replace(self, covers=self.covers[options], options=self.options[options], shares=self.shares[options])

    def is_coverable(self) -> bool:
        """Say whether all the options together would cover the rows."""
        options_per_row = self.covers.sum(axis=0, dtype=np.int32)
        return bool((options_per_row >= self.need).all())


_Pending = Callable[[], _Branch]  # a branch is made only when its turn comes, which saves memory


class Proof:
    """A resumable depth-first search. `impossible` turns true once every branch is ruled out."""

    def __init__(self, set_cover: SetCover, count: int) -> None:
        self._set_cover = set_cover
        self._count = count
        order = alike_together(set_cover.covers)
        root = _Branch(
            covers=set_cover.covers[order],
            need=set_cover.need,
            options=order,
            chosen=no_nodes(),
            shares=np.zeros(len(order)),
            dual_weights=np.zeros(len(set_cover.need)),
        )
        self._stack: list[_Pending] = [lambda: root]
        self.branches = 0  # that have been dealt with
        self.least = 0  # the number of options that the first branch proved necessary
        self.estimate = float(count)  # roughly the size of the least fractional cover

    @property
    def impossible(self) -> bool:
        return not self._stack

    def run(self, branches: int, tick: Tick) -> Array | None:
        """Go on for so many branches; return the options of a cover if one turns up."""
        for _ in range(branches):
            if not self._stack:
                break
            tick()
            # The branch leaves the stack only once it is dealt with: an interruption must not lose it.
            branch = self._stack[-1]()
            if self._is_solution(branch):
                return branch.chosen
            children = self._children(branch, tick)
            self._stack.pop()
            self._stack.extend(children)
            self.branches += 1
        return None

    def _is_solution(self, branch: _Branch) -> bool:
        if len(branch.need):
            return False
        # Spare sites can go anywhere, unless they too must keep their distance.
        return self._set_cover.clashes is None or len(branch.chosen) == self._count

    def _children(self, branch: _Branch, tick: Tick) -> list[_Pending]:
        """Split a branch. The last child is taken first, and a branch that is ruled out has none."""
        left = self._count - len(branch.chosen)
        if not len(branch.need):  # all is covered, but the spare sites still need places
            return self._without_and_with(branch, 0) if len(branch.options) >= left else []
        if branch.need.max() > left or not branch.is_coverable():
            return []
        if left == 1:
            covering_all = np.flatnonzero(branch.covers.all(axis=1))
            return [partial(self._choose, branch, int(covering_all[0]))] if len(covering_all) else []
        narrowed = self._narrow(branch, left, tick)
        if narrowed is None:
            return []
        covers_both = _options_for_a_pair(narrowed)
        if covers_both is None:
            return self._without_and_with(narrowed, int(narrowed.shares.argmax()))
        return [partial(narrowed.keep, ~covers_both), partial(_require_one_of, narrowed, covers_both)]

    def _narrow(self, branch: _Branch, left: int, tick: Tick) -> _Branch | None:
        """Drop the options that the bound rules out, with `left` still to choose. Return None if no cover remains."""
        is_first = self.branches == 0
        relaxation = relax(
            branch.covers,
            branch.need,
            shares=branch.shares,
            dual_weights=branch.dual_weights,
            count=left,
            rounds=_FIRST_ROUNDS if is_first else _LATER_ROUNDS,
            tick=tick,
        )
        if is_first:
            self.least = int(np.ceil(relaxation.bound - MARGIN))
            self.estimate = relaxation.estimate
        if relaxation.bound > left + MARGIN:
            return None
        kept = relaxation.bound + relaxation.reduced_costs <= left + MARGIN
        if self._set_cover.clashes is None:  # otherwise a spare site may need an option that covers nothing
            kept &= branch.covers.any(axis=1)
        branch = replace(branch, shares=relaxation.shares, dual_weights=relaxation.dual_weights).keep(kept)
        return branch if branch.is_coverable() else None

    def _without_and_with(self, branch: _Branch, option: int) -> list[_Pending]:
        others = np.arange(len(branch.options)) != option
        return [partial(branch.keep, others), partial(self._choose, branch, option)]

    def _choose(self, branch: _Branch, option: int) -> _Branch:
        need = branch.need - branch.covers[option]
        rows = np.flatnonzero(need > 0)
        free = np.arange(len(branch.options)) != option
        if self._set_cover.clashes is not None:
            clashing = self._set_cover.clashes(int(branch.options[option]))
            free &= ~clashing[branch.options]
        rest = replace(
            branch,
            covers=branch.covers.take(rows, axis=1),
            need=need[rows],
            chosen=np.append(branch.chosen, branch.options[option]),
            dual_weights=branch.dual_weights[rows],
        )
        return rest.keep(free)


def _require_one_of(branch: _Branch, options: Array) -> _Branch:
    """Add a row which asks for one of these options, in place of the rows that it implies."""
    implied = branch.covers[options].all(axis=0) & (branch.need == 1)
    rows = np.flatnonzero(~implied)
    return replace(
        branch,
        covers=np.column_stack([branch.covers.take(rows, axis=1), options]),
        need=np.append(branch.need[rows], 1),
        dual_weights=np.append(branch.dual_weights[rows], branch.dual_weights[implied].sum()),
    )


def _options_for_a_pair(branch: _Branch) -> Array | None:
    """Pick two rows of great dual weight that the fractional cover half serves from one option (Ryan and Foster).

    Mark the options that cover both. A cover either has one of those or has none, which makes two branches.
    """
    rows = np.argsort(-branch.dual_weights, kind="stable")[:_PAIR_ROWS]
    used = np.flatnonzero(branch.shares > TINY)
    covers = branch.covers[used].take(rows, axis=1).astype(np.float32)
    shares = branch.shares[used, None].astype(np.float32)
    together = covers.T @ (covers * shares)  # (rows, rows): the share of options that cover both
    undecided = np.clip(np.minimum(together, 1 - together), 0, None)
    weights = branch.dual_weights[rows]
    scores = np.triu(undecided * np.sqrt(np.outer(weights, weights)), 1)
    for pair in np.argsort(-scores, axis=None, kind="stable")[:_PAIR_TRIES]:
        first, second = divmod(pair, len(rows))
        covers_both = branch.covers[:, rows[first]] & branch.covers[:, rows[second]]
        if scores.flat[pair] > TINY and covers_both.any():
            # The split must ask for something new: no row may already have only these options.
            has_other_option = branch.covers[~covers_both].any(axis=0)
            if has_other_option.all():
                return covers_both
    return None
