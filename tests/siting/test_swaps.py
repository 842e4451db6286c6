"""The bookkeeping of the swap search, against sums that are made anew."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from isocover.solver.siting.weighted.costs import Column
from isocover.solver.siting.weighted.swaps import Swaps

COLUMNS, GROUPS, CHOSEN = 14, 25, 6


@given(st.integers(0, 10**6))
def test_swaps_end_where_none_helps_also_after_sites_are_dropped(seed):
    rng = np.random.default_rng(seed)
    savings = rng.integers(1, 9, (COLUMNS, GROUPS)) * (rng.random((COLUMNS, GROUPS)) < 0.3) * 1.0
    columns = [Column(np.flatnonzero(row), row[row > 0], None, None, None) for row in savings]
    swaps = Swaps(columns, GROUPS, range(CHOSEN), np.ones(COLUMNS, dtype=bool), CHOSEN)

    def saved(chosen):
        return savings[list(chosen)].max(axis=0).sum()

    for count in range(CHOSEN, 1, -1):
        swaps.explore(2, np.ones(COLUMNS), rng, lambda: None)
        chosen = set(swaps.chosen.tolist())
        assert (len(chosen), swaps.saving) == (count, approx(saved(chosen)))
        assert max(saved(chosen - {out} | {into}) for out in chosen for into in range(COLUMNS)) == saved(chosen)
        best_without = max(saved(chosen - {out}) for out in chosen)
        assert swaps.least_loss == approx(saved(chosen) - best_without)
        swaps.drop_weakest()
        assert saved(swaps.chosen) == best_without
