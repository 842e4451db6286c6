"""A handout as a project stores it, and as format version 1 stored it."""

from __future__ import annotations

import math
from dataclasses import asdict, fields
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from ...solver.spec.figures import GOAL_MEASURES, Figure, FigureKey, Measure, System, Unit
from ...solver.spec.handout import Handout, SiteRow, SiteStatus

_Record = TypeVar("_Record", Handout, SiteRow, Figure, FigureKey)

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


class _Figure1(NamedTuple):
    label: str
    unit: str
    before: float | None
    after: float | None
    bound: float | None
    more_is_better: bool
    is_limit: bool  # a time that is never exceeded


def handout_as_stored(handout: Handout) -> dict[str, Any]:
    """Return it as values that JSON can hold."""
    return asdict(handout, dict_factory=_with_plain_values)


def handout_from_stored(stored: dict[str, Any]) -> Handout:
    """Fields that a later version added are ignored. A measure or a status that it added raises ValueError."""
    return _made_from(
        Handout,
        stored,
        headline=tuple(stored["headline"]),
        figures=tuple(_figure(figure) for figure in stored["figures"]),
        sites=tuple(_made_from(SiteRow, row, status=SiteStatus(row["status"])) for row in stored["sites"]),
        cautions=tuple(stored["cautions"]),
        details=tuple(stored["details"]),
    )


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
        figures=tuple(_figures_1([_Figure1(*row) for row in figures], question, values, weight)),
        sites=tuple(rows),
        weight=weight,
        cautions=tuple(cautions),
        compares=compares,
        details=tuple(details),
    )


def _with_plain_values(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value.value if isinstance(value, Enum) else value for name, value in pairs}


def _figure(stored: dict[str, Any]) -> Figure:
    stored_key = stored["key"]
    key = _made_from(FigureKey, stored_key, measure=Measure(stored_key["measure"]), system=System(stored_key["system"]))
    return _made_from(Figure, stored, key=key)


def _made_from(kind: type[_Record], stored: dict[str, Any], **converted: Any) -> _Record:
    """Make a dataclass from those stored values for which it has a field."""
    plain = {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
    return kind(**{**plain, **converted})


def _figures_1(rows: list[_Figure1], question: str, values: dict[str, Any], weight: str) -> list[Figure]:
    """The rows came in this order: any second system's, the main sites' up to their radius, any curve's, the rest."""
    measures = [_MEASURES_1[row.unit, row.more_is_better, row.is_limit] for row in rows]
    target = 60.0 * values["TARGET"] if values.get("TARGET") else None
    main_radius = measures.index(Measure.RADIUS, 1)  # a radius in the first row is a second system's
    first_main = main_radius - (3 if target else 1)  # the share and the weight in time, if any, and the mean
    stride = math.ceil(values.get("COUNT", 0) / _CURVE_ROWS_1)
    figures = []
    for index, (row, measure) in enumerate(zip(rows, measures)):
        new_sites = None
        is_of_curve = index > main_radius and measure in (Measure.MEAN, Measure.SHARE)
        if is_of_curve:  # its unit cannot be trusted: most shares were stored as minutes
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
        figures.append(
            Figure(
                key=key,
                label=row.label,
                before=_in_unit(measure, row.before),
                after=_in_unit(measure, row.after),
                bound=_in_unit(measure, row.bound),
            )
        )
    return figures


def _in_unit(measure: Measure, value: float | None) -> float | None:
    """Version 1 stored times as minutes."""
    if value is not None and measure.unit == Unit.SECONDS:
        return 60 * value
    return value
