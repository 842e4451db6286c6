"""The benchmark's rows for a good answer soon: short and default runs on real places, beside release 2."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from many_sites import RELEASE_2, checkout_of
from measuring import Row, apart

Numbers = dict[str, Any]
_SHORT = 5  # seconds
_SEEDS = range(3)
_LEAST_PART = 88  # per cent of the gain that a full run proves possible
_MOST_GROWTH = 12  # of time and memory, for ten times the input

_MADAGASCAR = {"case": "madagascar", "algorithm": "most_covered", "count": 10, "target": 120}
_PORTO = {"case": "porto_calls", "algorithm": "most_covered", "count": 10, "target": 6}
_PLACES = {
    "Madagascar + 10, 120 min": _MADAGASCAR,
    "Porto, 10 sites, 6 min": _PORTO,
    "Malta + 5, 6 min": {**_PORTO, "case": "malta", "count": 5, "sites_on": 1},
    "Edmonton + 5, 8 min": {**_PORTO, "case": "edmonton", "count": 5, "target": 8, "sites_on": 1},
    "San Francisco, 12 sites, 2 min": {**_PORTO, "case": "san_francisco", "count": 12, "target": 2},
}


def _share_gap(numbers: Numbers) -> float:
    return 100 * (numbers["COVERED_BOUND"] - numbers["COVERED"]) / _gain(numbers, "COVERED")


def _mean_gap(numbers: Numbers) -> float:
    return 100 * (numbers["MEAN"] / numbers["MEAN_BOUND"] - 1) if numbers["MEAN_BOUND"] else float("inf")


def _gain(numbers: Numbers, name: str) -> float:
    return numbers[name] - (numbers["COVERED_BEFORE"] or 0)


def _share(numbers: Numbers) -> str:
    return f"{numbers['COVERED']:.1f} %, bound {numbers['COVERED_BOUND']:.1f}"


def _count(numbers: Numbers) -> str:
    return f"{numbers['SITE_COUNT']} sites, bound {numbers['COUNT_BOUND']}"


def _mean(numbers: Numbers) -> str:
    bound = f"gap {_mean_gap(numbers):.1f} %" if numbers["MEAN_BOUND"] else "no bound"
    return f"{numbers['MEAN']:.4g} min, {bound}"


class _Case(NamedTuple):
    what: str
    settings: dict[str, Any]
    describe: Callable[[Numbers], str]
    target: str
    is_met: Callable[[Numbers], bool]


_CASES = [
    _Case(
        "Madagascar + 10, 120 min, TIME_LIMIT = 5 s",
        {**_MADAGASCAR, "time_limit": _SHORT},
        _share,
        "≥ 58.5 %",
        lambda found: found["COVERED"] >= 58.5,
    ),
    _Case(
        "Madagascar, fewest for 80 % within 120 min",
        {**_MADAGASCAR, "algorithm": "fewest_sites", "count": None, "percent": 80},
        _count,
        "≤ 140, bound ≥ 110",
        lambda found: found["SITE_COUNT"] <= 140 and found["COUNT_BOUND"] >= 110,
    ),
    _Case(
        "Madagascar + 500, 60 min",
        {**_MADAGASCAR, "count": 500, "target": 60},
        _share,
        "≥ 74.5 %, bound ≤ 80",
        lambda found: found["COVERED"] >= 74.5 and found["COVERED_BOUND"] <= 80,
    ),
    _Case(
        "Madagascar + 10, least mean",
        {**_MADAGASCAR, "algorithm": "least_mean"},
        _mean,
        "≤ 148 min, gap ≤ 10 %",
        lambda found: found["MEAN"] <= 148 and _mean_gap(found) <= 10,
    ),
    _Case(
        "Porto, 10 sites, 6 min, TIME_LIMIT = 5 s",
        {**_PORTO, "time_limit": _SHORT},
        _share,
        "≥ 72 %",
        lambda found: found["COVERED"] >= 72,
    ),
    _Case(
        "Porto, 10 sites, 6 min",
        _PORTO,
        _share,
        "≥ 78 %, gap ≤ 2 %",
        lambda found: found["COVERED"] >= 78 and _share_gap(found) <= 2,
    ),
    _Case(
        "Porto, 10 sites, least mean",
        {**_PORTO, "algorithm": "least_mean"},
        _mean,
        "gap ≤ 10 %",
        lambda found: _mean_gap(found) <= 10,
    ),
]


def searches() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        release_2 = checkout_of(RELEASE_2, Path(folder))
        for case in _CASES:
            ours = apart(**case.settings)
            theirs = apart(checkout=release_2, **case.settings)
            measured = f"{case.describe(ours)}. Release 2: {case.describe(theirs)}"
            yield case.what, measured, case.target, case.is_met(ours)


def five_seconds() -> Iterator[Row]:
    for place, settings in _PLACES.items():
        full = apart(**settings)
        short = [apart(**settings, time_limit=_SHORT, seed=seed) for seed in _SEEDS]
        parts = sorted(100 * _gain(each, "COVERED") / _gain(full, "COVERED_BOUND") for each in short)
        measured = f"{parts[0]:.0f}-{parts[-1]:.0f} %. Full run: {_share(full)}"
        yield f"{place}: 5 s over the proven gain, seeds 0-2", measured, f"≥ {_LEAST_PART} %", parts[0] >= _LEAST_PART


def search_growth() -> Iterator[Row]:
    """A time limit would hide how the time grows, so these runs end at a gap."""
    to_a_gap = {"gap": 25, "time_limit": 600}
    for what, small, large in (
        ("Madagascar + 50 and + 500, 60 min", *({**_MADAGASCAR, "count": n, "target": 60} for n in (50, 500))),
        ("Porto, 5,000 and 50,000 calls", {**_PORTO, "case": "porto_tenth_of_calls"}, _PORTO),
    ):
        first = apart(**small, **to_a_gap)
        second = apart(**large, **to_a_gap)
        time_ratio = second["seconds"] / first["seconds"]
        memory_ratio = second["bytes"] / first["bytes"]
        measured = f"time x {time_ratio:.1f}, memory x {memory_ratio:.1f}"
        met = max(time_ratio, memory_ratio) <= _MOST_GROWTH
        yield f"{what}, to a gap of 25 %", measured, f"≤ x {_MOST_GROWTH}", met
