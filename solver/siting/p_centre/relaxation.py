"""A lower bound on the size of a set cover, from its linear relaxation.

For any dual weights u >= 0, one for each row, a cover has at least

    sum(u * need) - sum over options of max(0, the weight it covers - 1)

options (Lagrangian duality). The weight that an option covers is its load. A first-order method looks for good dual
weights, together with a fractional cover, which takes a share of each option. The bound rests on the sum above alone,
never on that method's convergence.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...base.arrays import Array
from ..clock import Tick
from .chain import Chain, sparse_of

MARGIN = 1e-6  # by which a bound must pass a count: far above the rounding error of the sum in float64
TINY = 1e-3  # a share or a load that counts as none
_ROUND = 40  # iterations between looks at the bound
_COLD_ROUNDS = 3  # from no dual weights, before the estimate is trusted to say that more rounds would not pay
_WARM_ROUNDS = 2  # from earlier dual weights, before the estimate is trusted
_NEARLY_FULL = 0.95  # an option with a lighter load, and no share, is left out of a round
_NO_SHARE = 1e-4  # up to here, a share is too small to keep its option in a round
_OVER_RELAXATION = 1.9  # the method converges below 2, and fastest near it
_BALANCE = 2.5  # between the steps of the shares and of the dual weights; tuned on the benchmark
_EVENINGS = 2  # passes that divide each row's dual weight by the heaviest load on it


class Relaxation(NamedTuple):
    shares: Array  # (options,): the fractional cover
    dual_weights: Array  # (rows,)
    bound: float  # no cover has fewer options
    reduced_costs: Array  # (options,): what choosing each adds to the bound
    estimate: float  # roughly the size of the least fractional cover


def relax(
    covers: Array, need: Array, *, shares: Array, dual_weights: Array, count: int, rounds: int, tick: Tick
) -> Relaxation:
    """Go on from these shares and dual weights until they rule out a cover by `count` options, or plainly will not."""
    by_row = sparse_of(covers).T.tocsr()
    least_rounds = _WARM_ROUNDS if dual_weights.any() else _COLD_ROUNDS
    rough_need = need.astype(np.float32)
    shares = shares.astype(np.float32)
    dual_weights = dual_weights.astype(np.float32)
    loads = by_row.T @ dual_weights
    for done in range(1, rounds + 1):
        tick()
        if dual_weights.any():
            # Options far from their limit play no part, and leaving them out makes the steps cheaper and longer.
            core = np.flatnonzero((loads > _NEARLY_FULL) | (shares > _NO_SHARE))
        else:
            core = np.arange(len(shares))
        shares[core], dual_weights = _iterate(Chain(covers[core]), rough_need, shares[core], dual_weights)
        weighted = np.flatnonzero(dual_weights)
        weighted_rows = by_row[weighted]
        loads = weighted_rows.T @ dual_weights[weighted]
        # This settles on the relaxation's value long before the bound does, so it shows if more work can pay.
        estimate = float(dual_weights @ rough_need + shares @ (1 - loads))
        hopeless = estimate < count and done >= least_rounds
        if hopeless or estimate > count or done == rounds:
            bound, reduced_costs = _bound(weighted_rows, need[weighted], dual_weights[weighted].astype(float))
            if hopeless or bound > count + MARGIN:
                break
    return Relaxation(shares, dual_weights, bound, reduced_costs, estimate)


def _iterate(chain: Chain, need: Array, shares: Array, dual_weights: Array) -> tuple[Array, Array]:
    """Take one round of steps of the over-relaxed primal-dual hybrid gradient method."""
    rows_per_option = np.maximum(chain.loads(np.ones_like(dual_weights)), 1)
    options_per_row = np.maximum(chain.cover(np.ones_like(shares)), 1)
    average_rows = max(rows_per_option.sum(), 1) / max(len(shares), 1)
    balance = _BALANCE * np.sqrt(average_rows / options_per_row.mean())
    option_step = (balance / rows_per_option).astype(np.float32)
    row_step = (1 / balance / options_per_row).astype(np.float32)
    for _ in range(_ROUND):
        overload = chain.loads(dual_weights) - 1
        next_shares = np.minimum(np.maximum(shares + option_step * overload, 0), 1)
        shortfall = need - chain.cover(2 * next_shares - shares)
        next_weights = np.maximum(dual_weights + row_step * shortfall, 0)
        shares = shares + _OVER_RELAXATION * (next_shares - shares)
        dual_weights = dual_weights + _OVER_RELAXATION * (next_weights - dual_weights)
    return next_shares, next_weights  # the over-relaxed ones can be negative


def _bound(by_row: csr_matrix, need: Array, dual_weights: Array) -> tuple[float, Array]:
    """Return the best bound that these dual weights give, as they are or evened out, with its reduced costs."""
    by_option = by_row.T.astype(float)
    loads = by_option @ dual_weights
    tried = [_best_scaling(float(dual_weights @ need), loads)]
    for _ in range(_EVENINGS):
        heaviest_load = np.maximum.reduceat(loads.take(by_row.indices), by_row.indptr[:-1])  # for each row
        dual_weights = dual_weights / np.maximum(heaviest_load, TINY)
        loads = by_option @ dual_weights
        tried.append(_best_scaling(float(dual_weights @ need), loads))
    return max(tried, key=lambda each: each[0])


def _best_scaling(weighted_need: float, loads: Array) -> tuple[float, Array]:
    """Scale the dual weights for the highest bound; return it and the options' reduced costs.

    The bound rises with the scale until the loads that are above 1 add up to the weighted need.
    """
    heaviest_first = np.sort(loads)[::-1]
    pivot = int(np.searchsorted(np.cumsum(heaviest_first), weighted_need))
    pivot_load = heaviest_first[min(pivot, len(loads) - 1)]
    scale = 1 / max(pivot_load, TINY)
    costs = 1 - loads * scale
    bound = weighted_need * scale + costs[costs < 0].sum()
    return float(bound), np.maximum(costs, 0)
