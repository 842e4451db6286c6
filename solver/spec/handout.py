"""What a council needs of an answer, as plain values. The report, the panel and the print layout all show it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.wording import amount, duration, percent

TALL_FROM = 1.25  # a map's height over its width, from which it stands beside the tables and not above them
MEANING = (
    "Times come from a travel model, not from measurement. A proven bound holds for that model and these inputs; "
    "it says nothing of weather, snow or errors in the data."
)
_FIRST_CAUTIONS, _CAUTION_LETTERS = 3, 230  # what the handout has room for


class Figure(NamedTuple):
    """A row of the before-and-after table. Times are minutes."""

    label: str
    unit: str  # "%", "min", or nothing for a number of things
    before: float | None
    after: float | None
    bound: float | None = None  # what no plan can beat
    more_is_better: bool = False
    is_limit: bool = False  # a time that is never exceeded, and so is rounded up

    def text(self, value: float | None, rounding: Callable[[float], int] | None = None) -> str:
        if value is None:
            return "\u2013"
        if self.is_limit and rounding is None:
            return duration(value * 60)
        rounding = rounding or round
        if self.unit == "%":
            return percent(value, rounding)
        return duration(value * 60, rounding) if self.unit else amount(value)

    @property
    def bound_text(self) -> str:
        """Rounded so that it stays true."""
        return "" if self.bound is None else self.text(self.bound, math.ceil if self.more_is_better else math.floor)

    def change_from(self, other: float | None) -> str:
        if other is None or self.after is None:
            return ""
        # The difference of the two as they are shown, or the table would seem to add up wrongly
        change = round(self._as_shown(self.after) - self._as_shown(other), 6)
        if not change:
            return "same"
        size = abs(change)
        text = f"{size:.1f} points" if self.unit == "%" else duration(size * 60, round) if self.unit else amount(size)
        return ("+" if change > 0 else "\u2212") + text

    def _as_shown(self, value: float) -> float:
        words = self.text(value).replace(",", "").split()
        return 60 * float(words[0]) + float((words[2:] or ["0"])[0]) if "h" in words else float(words[0])


class SiteRow(NamedTuple):
    number: int | None  # None for a site that closes
    role: str
    place: str  # its own name, and the nearest place
    position: str
    served: str


class Handout(NamedTuple):
    title: str
    headline: tuple[str, ...]
    figures: tuple[Figure, ...]
    sites: tuple[SiteRow, ...]  # those that change come first
    served_title: str  # heads the column of what each site serves
    cautions: tuple[str, ...]
    compares: bool  # there is a "before" that differs from the plan

    @classmethod
    def from_lists(cls, stored: list[Any]) -> Handout:
        """Undo what JSON makes of it."""
        title, headline, figures, sites, served_title, cautions, compares = stored
        rows = tuple(Figure(*each) for each in figures), tuple(SiteRow(*each) for each in sites)
        return cls(title, tuple(headline), *rows, served_title, tuple(cautions), compares)

    def comparison(self, bounds: bool = True) -> list[list[str]]:
        """Return the before-and-after table as text, header first, with no empty column."""
        rows = [
            [each.label, each.text(each.before), each.text(each.after), each.change_from(each.before), each.bound_text]
            for each in self.figures
        ]
        shown = True, self.compares, True, self.compares, bounds and any(row[-1] for row in rows)
        header = [
            "",
            "Today",
            "This plan" if any(row.role != "existing" for row in self.sites) else "Today",
            "Change",
            "Proven limit",
        ]
        return _columns([header, *rows], shown)

    def against(self, best: Handout) -> list[list[str]]:
        """Return that table for a plan that was changed by hand, with its difference from the search's own."""
        theirs = {each.label: each.after for each in best.figures}
        rows = [
            [each.label, each.text(each.before), each.text(each.after), each.change_from(theirs.get(each.label))]
            for each in self.figures
        ]
        searched = any(row.role != "existing" for row in best.sites)
        header = ["", "Today", "This plan", "Against the best" if searched else "Change"]
        return _columns([header, *rows], (True, self.compares, True, True))

    def site_table(self, most: int) -> list[list[str]]:
        """Return the sites as text, header first, in no more rows than this."""
        rows = [
            [str(each.number or "\u00d7"), each.role, each.place, each.position, each.served] for each in self.sites
        ]
        if len(rows) > most:
            rows[most - 1 :] = [["", "", f"and {len(rows) - most + 1} more", "", ""]]
        return [["Site", "", "Place", "Position", self.served_title], *rows]

    def first_cautions(self) -> list[str]:
        """Return as much of the cautions as one page holds."""
        short = [textwrap.shorten(each, _CAUTION_LETTERS, placeholder=" …") for each in self.cautions[:_FIRST_CAUTIONS]]
        more = len(self.cautions) - len(short)
        return [*short, f"And {more} more, which the report lists."] if more else short


def _columns(rows: list[list[str]], shown: tuple[bool, ...]) -> list[list[str]]:
    return [[cell for cell, keep in zip(row, shown) if keep] for row in rows]
