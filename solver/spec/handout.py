"""What a council needs of an answer, as plain values. The report, the panel and the print layout all show it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from ..base.messages import joined, message, plural
from .figures import Figure, FigureKey, Measure

Table = list[list[str]]  # text, header first

TALL_FROM = 1.25  # a map's height over its width, from which it stands beside the tables and not above them
MEANING = joined(
    message("The times come from a travel model. They were not measured."),
    message("A proven limit is true for that model and these inputs."),
    message("It does not allow for weather, snow or errors in the data."),
)
_PAGE_CAUTIONS = 3  # the most that the handout shows
_PAGE_CAUTION_LETTERS = 750  # the room that it has for them all
_CLOSED_MARK = "\u00d7"


class SiteStatus(Enum):
    """What a plan does with a site. Projects store these values."""

    EXISTING = "existing"
    NEW = "new"
    RESERVE = "reserve"
    DOUBLE = "double"
    MOVES_TO = "moves_to"
    MOVES_FROM = "moves_from"
    CLOSES = "closes"

    @property
    def text(self) -> str:
        return _STATUS_TEXTS[self]


_STATUS_TEXTS = {
    SiteStatus.EXISTING: message("existing"),
    SiteStatus.NEW: message("new"),
    SiteStatus.RESERVE: message("reserve"),
    SiteStatus.DOUBLE: message("second"),
    SiteStatus.MOVES_TO: message("moves to"),
    SiteStatus.MOVES_FROM: message("moves from"),
    SiteStatus.CLOSES: message("closes"),
}


@dataclass(frozen=True)
class SiteRow:
    number: int | None  # None for a site that closes
    status: SiteStatus
    place: str  # its own name, and the nearest place
    position: str
    served: float | None  # the weight; None for a site that closes

    @property
    def changes(self) -> bool:
        return self.status != SiteStatus.EXISTING

    @property
    def number_text(self) -> str:
        return _CLOSED_MARK if self.number is None else str(self.number)

    @property
    def served_text(self) -> str:
        return "" if self.served is None else Measure.WEIGHT.text(self.served)


@dataclass(frozen=True)
class Handout:
    title: str
    headline: tuple[str, ...]  # paragraphs. The first says what the plan achieves
    figures: tuple[Figure, ...]
    sites: tuple[SiteRow, ...]  # those that change come first
    weight: str  # what is counted, such as "people"
    cautions: tuple[str, ...]
    compares: bool  # there is a "before" that differs from the plan
    details: tuple[str, ...] = ()  # the rest of the answer, and what was assumed and repaired

    @property
    def served_title(self) -> str:
        return message("Serves ({weight})", weight=self.weight)

    @property
    def changes_sites(self) -> bool:
        return any(row.changes for row in self.sites)

    def figure(self, key: FigureKey) -> Figure | None:
        return next((figure for figure in self.figures if figure.key == key), None)

    def comparison(self, bounds: bool = True) -> Table:
        """Return the before-and-after table, with no empty column."""
        columns = self._value_columns(message("This plan") if self.changes_sites else message("Today"))
        if self.compares:
            changes = [each.measure.change_text(each.before, each.after) for each in self.figures]
            columns.append([message("Change"), *changes])
        limits = [each.measure.bound_text(each.bound) for each in self.figures]
        if bounds and any(limits):
            columns.append([message("Proven limit"), *limits])
        return _as_rows(columns)

    def against(self, best: Handout) -> Table:
        """Return that table for a plan that was changed by hand, with its difference from the search's own plan."""
        changes: list[str] = [message("Against the best") if best.changes_sites else message("Change")]
        for own in self.figures:
            theirs = best.figure(own.key)
            changes.append(own.measure.change_text(theirs.after, own.after) if theirs else "")
        return _as_rows([*self._value_columns(message("This plan")), changes])

    def listed_sites(self, most: int) -> tuple[Sequence[SiteRow], str]:
        """Return the sites that fit in so many rows, and the text of a last row for the others, if there are any."""
        if len(self.sites) <= most:
            return self.sites, ""
        return self.sites[: most - 1], message("and {count:,} more", count=len(self.sites) - most + 1)

    def site_table(self, most: int) -> Table:
        """Return the sites in no more rows than this, besides the header."""
        sites, others = self.listed_sites(most)
        rows: Table = [[message("Site"), "", message("Place"), message("Position"), self.served_title]]
        rows += [[row.number_text, row.status.text, row.place, row.position, row.served_text] for row in sites]
        if others:
            rows.append(["", "", others, "", ""])
        return rows

    def first_cautions(self) -> list[str]:
        """Return the cautions that fit on one page, each whole, and say how many do not."""
        shown: list[str] = []
        room = _PAGE_CAUTION_LETTERS
        for caution in self.cautions:
            if len(shown) < _PAGE_CAUTIONS and len(caution) <= room:
                shown.append(caution)
                room -= len(caution)
        if left := len(self.cautions) - len(shown):
            shown.append(plural(left, "The report lists 1 more warning.", "The report lists {count} more warnings."))
        return shown

    def _value_columns(self, title: str) -> Table:
        """Return the labels, any values of today, and the plan's values under this title."""
        columns = [["", *(each.label for each in self.figures)]]
        if self.compares:
            columns.append([message("Today"), *(each.measure.text(each.before) for each in self.figures)])
        columns.append([title, *(each.measure.text(each.after) for each in self.figures)])
        return columns


def side_by_side(handouts: Sequence[Handout]) -> Table:
    """Return a row for each figure that any of these plans has: its label, and then its value in each. No header."""
    labels: dict[FigureKey, str] = {}
    for handout in handouts:
        for figure in handout.figures:
            labels.setdefault(figure.key, figure.label)
    rows = []
    for key, label in labels.items():
        figures = [handout.figure(key) for handout in handouts]
        rows.append([label, *(key.measure.text(figure.after) if figure else "" for figure in figures)])
    return rows


def _as_rows(columns: Table) -> Table:
    return [list(row) for row in zip(*columns)]
