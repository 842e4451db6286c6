"""A handout as a project stores it, and as format version 1 stored it."""

from __future__ import annotations

import math
from dataclasses import asdict
from enum import Enum
from typing import Any

from ...solver.spec.figures import GOAL_MEASURES, Figure, FigureKey, Measure, System, Unit
from ...solver.spec.handout import Handout, SiteRow, SiteStatus

# Version 1 stored text where there is now data. These tables are that format, and never change.
_MEASURES_1 = {  # by the unit, whether more is better, and whether the time is never exceeded
    ("%", True, False): Measure.SHARE,
    ("", True, False): Measure.WEIGHT,
    ("min", False, False): Measure.MEAN,
    ("min", False, True): Measure.RADIUS,
    ("%", False, False): Measure.UNREACHED,
    ("", False, False): Measure.SITES,
}
_STATUSES_1 = {
    "existing": SiteStatus.EXISTING,
    "new": SiteStatus.NEW,
    "reserve": SiteStatus.RESERVE,
    "second": SiteStatus.DOUBLE,
    "moves to": SiteStatus.MOVES_TO,
    "moves from": SiteStatus.MOVES_FROM,
    "closes": SiteStatus.CLOSES,
}
_CURVE_ROWS_1 = 6


def handout_as_stored(handout: Handout) -> dict[str, Any]:
    """Return it as values that JSON can hold."""
    return asdict(handout, dict_factory=_with_plain_values)


def handout_from_stored(stored: dict[str, Any]) -> Handout:
    figures = []
    for figure in stored["figures"]:
        key = {**figure["key"], "measure": Measure(figure["key"]["measure"]), "system": System(figure["key"]["system"])}
        figures.append(Figure(**{**figure, "key": FigureKey(**key)}))
    sites = (SiteRow(**{**row, "status": SiteStatus(row["status"])}) for row in stored["sites"])
    texts = {name: tuple(stored[name]) for name in ("headline", "cautions", "details")}
    return Handout(**{**stored, **texts, "figures": tuple(figures), "sites": tuple(sites)})


def handout_from_version_1(stored: list[Any], question: str, values: dict[str, Any], details: list[str]) -> Handout:
    """`question`, `values` and `details` are those of the plan. Its sentences and labels stay as they were written."""
    title, headline, figures, sites, served_title, cautions, compares = stored
    weight = served_title.removeprefix("Serves (").removesuffix(")")
    rows = []
    for number, status, place, position, served in sites:
        amount = float(served.replace(",", "")) if served else None
        rows.append(SiteRow(number, _STATUSES_1[status], place, position, amount))
    return Handout(
        title=title,
        headline=tuple(headline),
        figures=tuple(_figures_1(figures, question, values, weight)),
        sites=tuple(rows),
        weight=weight,
        cautions=tuple(cautions),
        compares=compares,
        details=tuple(details),
    )


def _with_plain_values(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value.value if isinstance(value, Enum) else value for name, value in pairs}


def _figures_1(rows: list[list[Any]], question: str, values: dict[str, Any], weight: str) -> list[Figure]:
    """The rows came in this order: any second system's, the main sites' up to their radius, any curve's, the rest."""
    measures = [_MEASURES_1[row[1], row[5], row[6]] for row in rows]
    target = values.get("TARGET") and 60.0 * values["TARGET"]
    main_radius = measures.index(Measure.RADIUS, 1)
    first_main = main_radius - (3 if target else 1)
    stride = math.ceil(values.get("COUNT", 0) / _CURVE_ROWS_1)
    figures = []
    for index, (row, measure) in enumerate(zip(rows, measures)):
        new_sites = None
        if index > main_radius and measure in (
            Measure.MEAN,
            Measure.SHARE,
        ):  # a curve's shares were mostly stored as minutes
            measure = GOAL_MEASURES[values["GOAL"]]
            new_sites = stride * (index - main_radius)
        key = FigureKey.of(
            measure,
            weight=weight,
            target=target,
            percent=values.get("PERCENT", 100.0),
            system=System(question) if index < first_main else System.MAIN,
            new_sites=new_sites,
        )
        scale = 60 if measure.unit == Unit.SECONDS else 1
        before, after, bound = (None if value is None else scale * value for value in row[2:5])
        figures.append(Figure(key, row[0], before, after, bound))
    return figures
