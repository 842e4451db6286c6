"""Branch and bound for a set cover: finds n options that cover each row `need` times, or proves that none do.

For any row weights u >= 0, a cover has at least

    sum(u * need) - sum over options of max(0, the weight it covers - 1)

options (Lagrangian duality). The weight that an option covers is its load. A first-order method looks for good
weights, and the proof rests on this sum alone, never on that method's convergence. Unlike a call to a MILP solver,
the search can be cancelled at any moment, resumed later, and budgeted in steps, which keeps runs repeatable.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, no_nodes
from ..clock import Tick
from .chain import Chain, alike_together, sparse_of
from .set_cover import SetCover

_MARGIN = 1e-6  # far above the rounding error of the sum in float64
_ROUND = 40  # iterations between looks at the bound
_FIRST_ROUNDS, _LATER_ROUNDS = 24, 6  # at most, for the first branch and for those that start from its weights
_COLD_ROUNDS, _WARM_ROUNDS = 3, 2  # before the estimate is trusted to say that more would not pay
_NEARLY_FULL = 0.95  # an option with a lighter load, and no share, sits a round out
_NO_SHARE = 1e-4
_OVER_RELAXATION = 1.9  # the method converges below 2, and fastest near it
_BALANCE = 2.5  # between the steps of the shares and of the weights; tuned on the benchmark
_PAIR_ROWS = 100  # the heaviest rows, among which a pair to branch on is sought,
_PAIR_TRIES = 10  # and how many of their pairs are tried
_TINY = 1e-3  # a share or a load that counts as none
_EVENINGS = 2  # passes that divide each row's weight by the heaviest load on it


@dataclass(frozen=True)
class _Branch:
    covers: Array  # bool (options, rows)
    need: Array
    options: Array  # positions in the set cover
    chosen: Array
    share: Array  # the fractional cover and
    weight: Array  # the row weights so far, as a warm start

    def keep(self, options: Array) -> _Branch:
        return replace(self, covers=self.covers[options], options=self.options[options], share=self.share[options])


class _Relaxation(NamedTuple):
    branch: _Branch  # with its new warm start
    bound: float
    cost: Array  # what choosing each option adds to the bound
    estimate: float


class Proof:
    """A resumable depth-first search. `impossible` turns true once every branch is ruled out."""

    def __init__(self, set_cover: SetCover, count: int) -> None:
        self._set_cover = set_cover
        self._count = count
        order = alike_together(set_cover.covers)
        need = set_cover.need
        root = _Branch(set_cover.covers[order], need, order, no_nodes(), np.zeros(len(order)), np.zeros(len(need)))
        self._stack: list[Callable[[], _Branch]] = [lambda: root]
        self.branches = 0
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
            # Spare sites can go anywhere, unless they too must keep their distance.
            if not len(branch.need) and (self._set_cover.clashes is None or len(branch.chosen) == self._count):
                return branch.chosen
            children = self._expand(branch, tick)
            self._stack[-1:] = children
            self.branches += 1
        return None

    def _expand(self, branch: _Branch, tick: Tick) -> list[Callable[[], _Branch]]:
        left = self._count - len(branch.chosen)
        if not len(branch.need):
            return self._with_and_without(branch, 0) if len(branch.options) >= left else []
        if branch.need.max() > left or not _coverable(branch):
            return []
        if left == 1:
            return [partial(self._choose, branch, int(last)) for last in np.flatnonzero(branch.covers.all(axis=1))[:1]]
        branch, bound, cost, estimate = _relax(branch, left, _LATER_ROUNDS if self.branches else _FIRST_ROUNDS, tick)
        if not self.branches:
            self.least = int(np.ceil(bound - _MARGIN))
            self.estimate = estimate
        if bound > left + _MARGIN:
            return []
        branch = branch.keep(
            (bound + cost <= left + _MARGIN) & (branch.covers.any(axis=1) | bool(self._set_cover.clashes))
        )
        if not _coverable(branch):
            return []
        pair = _split_pair(branch)
        if pair is None:
            return self._with_and_without(branch, int(branch.share.argmax()))
        both = branch.covers[:, pair[0]] & branch.covers[:, pair[1]]
        return [lambda: branch.keep(~both), lambda: _require(branch, both)]

    def _with_and_without(self, branch: _Branch, option: int) -> list[Callable[[], _Branch]]:
        return [lambda: branch.keep(np.arange(len(branch.options)) != option), lambda: self._choose(branch, option)]

    def _choose(self, branch: _Branch, option: int) -> _Branch:
        need = branch.need - branch.covers[option]
        rows = np.flatnonzero(need > 0)
        free = np.arange(len(branch.options)) != option
        if self._set_cover.clashes is not None:
            free &= ~self._set_cover.clashes(int(branch.options[option]))[branch.options]
        chosen = np.append(branch.chosen, branch.options[option])
        covers = branch.covers.take(rows, axis=1)
        return replace(branch, covers=covers, need=need[rows], weight=branch.weight[rows], chosen=chosen).keep(free)


def _coverable(branch: _Branch) -> bool:
    return bool((branch.covers.sum(axis=0, dtype=np.int32) >= branch.need).all())


def _require(branch: _Branch, options: Array) -> _Branch:
    """Add a row which asks for one of these options, in place of the rows that it implies."""
    implied = branch.covers[options].all(axis=0) & (branch.need == 1)
    rows = np.flatnonzero(~implied)
    return replace(
        branch,
        covers=np.column_stack([branch.covers.take(rows, axis=1), options]),
        need=np.append(branch.need[rows], 1),
        weight=np.append(branch.weight[rows], branch.weight[implied].sum()),
    )


def _split_pair(branch: _Branch) -> tuple[int, int] | None:
    """Pick two weighty rows that the fractional cover half serves from one option (Ryan and Foster)."""
    rows = np.argsort(-branch.weight, kind="stable")[:_PAIR_ROWS]
    used = np.flatnonzero(branch.share > _TINY)
    covers = branch.covers[used].take(rows, axis=1).astype(np.float32)
    together = covers.T @ (covers * branch.share[used, None].astype(np.float32))
    weight = branch.weight[rows]
    score = np.triu(np.clip(np.minimum(together, 1 - together), 0, None) * np.sqrt(np.outer(weight, weight)), 1)
    for best in np.argsort(-score, axis=None, kind="stable")[:_PAIR_TRIES]:
        first = rows[best // len(rows)]
        second = rows[best % len(rows)]
        both = branch.covers[:, first] & branch.covers[:, second]
        # The split must ask for something new: no row may already lie within `both`.
        if score.flat[best] > _TINY and both.any() and branch.covers[~both].any(axis=0).all():
            return int(first), int(second)
    return None


def _relax(branch: _Branch, left: int, rounds: int, tick: Tick) -> _Relaxation:
    """Work on the linear relaxation until it rules the branch out, or plainly will not."""
    by_row = sparse_of(branch.covers).T.tocsr()
    need = branch.need.astype(np.float32)
    share = branch.share.astype(np.float32)
    weight = branch.weight.astype(np.float32)
    load = by_row.T @ weight
    for done in range(1, rounds + 1):
        tick()
        # Options far from their limit play no part, and leaving them out makes the steps cheaper and longer.
        core = np.flatnonzero((load > _NEARLY_FULL) | (share > _NO_SHARE)) if weight.any() else np.arange(len(share))
        share[core], weight = _iterate(Chain(branch.covers[core]), need, share[core], weight)
        weighty = np.flatnonzero(weight)
        rows = by_row[weighty]
        load = rows.T @ weight[weighty]
        # This settles on the relaxation's value long before the bound does, so it shows if more work can pay.
        estimate = float(weight @ need + share @ (1 - load))
        hopeless = estimate < left and done >= (_WARM_ROUNDS if branch.weight.any() else _COLD_ROUNDS)
        if hopeless or estimate > left or done == rounds:
            bound, cost = _bound(rows, branch.need[weighty], weight[weighty].astype(float))
            if hopeless or bound > left + _MARGIN:
                break
    return _Relaxation(replace(branch, share=share, weight=weight), bound, cost, estimate)


def _iterate(chain: Chain, need: Array, share: Array, weight: Array) -> tuple[Array, Array]:
    """Take one round of steps of the over-relaxed primal-dual hybrid gradient method."""
    per_option = np.maximum(chain.loads(np.ones_like(weight)), 1)
    per_row = np.maximum(chain.cover(np.ones_like(share)), 1)
    balance = _BALANCE * np.sqrt(max(per_option.sum(), 1) / max(len(share), 1) / per_row.mean())
    option_step = (balance / per_option).astype(np.float32)
    row_step = (1 / balance / per_row).astype(np.float32)
    for _ in range(_ROUND):
        shares = np.minimum(np.maximum(share + option_step * (chain.loads(weight) - 1), 0), 1)
        weights = np.maximum(weight + row_step * (need - chain.cover(2 * shares - share)), 0)
        share = share + _OVER_RELAXATION * (shares - share)
        weight = weight + _OVER_RELAXATION * (weights - weight)
    return shares, weights


def _bound(by_row: Any, need: Array, weights: Array) -> tuple[float, Array]:
    """Return the best bound that these weights give, as they are or evened out, with its reduced costs."""
    by_option = by_row.T.astype(float)
    load = by_option @ weights
    tried = [_best_scaling(float(weights @ need), load)]
    for _ in range(_EVENINGS):
        weights = weights / np.maximum(np.maximum.reduceat(load.take(by_row.indices), by_row.indptr[:-1]), _TINY)
        load = by_option @ weights
        tried.append(_best_scaling(float(weights @ need), load))
    return max(tried, key=lambda each: each[0])


def _best_scaling(asked: float, load: Array) -> tuple[float, Array]:
    """Scale the weights for the highest bound; return it and the options' reduced costs."""
    ranked = np.sort(load)[::-1]
    pivot = ranked[min(int(np.searchsorted(np.cumsum(ranked), asked)), len(load) - 1)]
    scale = 1 / max(pivot, _TINY)
    cost = 1 - load * scale
    return float(asked * scale + cost[cost < 0].sum()), np.maximum(cost, 0)
