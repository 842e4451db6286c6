"""A plan, and the comparison of kept plans, as rich text. All that comes from a user passes through `escape`."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from ...processing_provider.text import tr
from ...solver.spec.handout import Handout, Table, side_by_side
from .stored_plan import StoredPlan

# Each sets both of its colours, so that it can be read in a light theme and in a dark one.
_CAUTION = "background-color:#fff3d6;color:#222222"
_LINK = "background-color:#e3eefc;color:#0b4a8f"

_MOST_COLUMNS = 2  # of plans that a narrow panel can show side by side
_SPACE = "<p></p>"


def answer_text(handout: Handout, best: Handout | None, details: Sequence[str] = (), stale: bool = False) -> str:
    """`best` is the search's own plan, if this one was changed from it."""
    parts = []
    if stale:
        parts.append(_warning(tr("The data have changed since this answer. Press Run.")))
    answer, *others = handout.headline
    parts.append(f'<p style="font-size:large"><b>{_sentence(answer)}</b></p>')
    parts += [f"<p>{_sentence(paragraph)}</p>" for paragraph in others]
    parts.append(_table(handout.against(best) if best else handout.comparison(bounds=False)))
    if handout.cautions:
        parts += [_SPACE, _cautions(handout.cautions)]
    parts += [_SPACE, _sites(handout)]
    if details:
        parts.append(f"<p><b>{escape(tr('Details'))}</b></p>")
        parts += [f"<p><small>{escape(detail)}</small></p>" for detail in details]
    return "".join(parts)


def comparison_text(plans: Sequence[StoredPlan]) -> str:
    if not plans:
        hint = tr("Press Keep plan on the Answer page. You can then compare that plan here with later plans.")
        return f"<p>{escape(hint)}</p>"
    names = [plan.name or tr("Not kept") for plan in plans]
    rows = side_by_side([plan.handout for plan in plans])
    parts = []
    if len({plan.digest for plan in plans}) > 1:
        warning = tr("These plans were made with different data or speeds. That may explain their differences.")
        parts.append(_warning(warning))
    notes = [_plan_note(name, plan) for name, plan in zip(names, plans)]
    if len(plans) <= _MOST_COLUMNS:
        parts += [_table([["", *names], *rows]), *notes]
    else:  # the table is long, so what each plan is comes first
        parts += [*notes, _figure_by_figure(names, rows)]
    return "".join(parts)


def _sentence(text: str) -> str:
    return escape(text).replace(" %", "&nbsp;%")


def _warning(text: str) -> str:
    return f'<p style="{_CAUTION}">{escape(text)}</p>'


def _cautions(cautions: Sequence[str]) -> str:
    title = escape(tr("Check before you decide"))
    listed = "".join(f"<p>{escape(caution)}</p>" for caution in cautions)
    return f'<table width="100%" cellpadding="6"><tr><td style="{_CAUTION}"><b>{title}</b>{listed}</td></tr></table>'


def _sites(handout: Handout) -> str:
    """List the sites that change; or all of them, if none does."""
    rows = [[tr("Site"), "", handout.served_title]]
    for site in [site for site in handout.sites if site.changes] or handout.sites:
        where = tr("{status}: {place}").format(status=site.status.text, place=site.place or site.position)
        rows.append([site.number_text, where, site.served_text])
    return _table(rows, text_columns=2)


def _plan_note(name: str, plan: StoredPlan) -> str:
    note = f"<b>{escape(name)}</b>: {_sentence(plan.handout.headline[0])}"
    if plan.name:
        note += f' <a href="#{escape(plan.id)}" style="{_LINK}">&nbsp;{escape(tr("Show"))}&nbsp;</a>'
    return f"<p>{note}</p>"


def _figure_by_figure(names: Sequence[str], rows: Table) -> str:
    """Give each figure a heading, and under it a line for each plan that has it. Any number of plans fits."""
    lines = []
    for label, *values in rows:
        lines.append(f'<tr><th align="left" colspan="2" style="padding-top:10px">{_sentence(label)}</th></tr>')
        lines += [_row([name, value], "td", text_columns=1) for name, value in zip(names, values) if value]
    return f'<table width="100%" cellspacing="0" cellpadding="1">{"".join(lines)}</table>'


def _table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    header, *body = rows
    lines = [_row(header, "th", text_columns), *(_row(row, "td", text_columns) for row in body)]
    return f'<table width="100%" cellspacing="0" cellpadding="4">{"".join(lines)}</table>'


def _row(cells: Sequence[str], tag: str, text_columns: int) -> str:
    """The columns after the first `text_columns` hold numbers, which are set right and stay on one line."""
    wrap = "" if tag == "th" else ' style="white-space:nowrap"'
    texts = [f'<{tag} align="left">{escape(cell)}</{tag}>' for cell in cells[:text_columns]]
    numbers = [f'<{tag} align="right"{wrap}>{escape(cell)}</{tag}>' for cell in cells[text_columns:]]
    return f"<tr>{''.join(texts + numbers)}</tr>"
