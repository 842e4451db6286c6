"""A plan, and the comparison of kept plans, as rich text. All that comes from a user passes through `escape`."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from ...processing_provider.text import tr
from ...solver.spec.handout import Handout, side_by_side
from .stored_plan import StoredPlan

_CAUTION = "background-color:#fff3d6;color:#222222"


def answer_text(handout: Handout, best: Handout | None, details: Sequence[str] = (), stale: bool = False) -> str:
    first, *others = (escape(each).replace(" %", "&nbsp;%") for each in handout.headline)
    parts = [f'<p style="font-size:large"><b>{first}</b></p>', *(f"<p>{each}</p>" for each in others)]
    if stale:
        parts.insert(
            0, f'<p style="{_CAUTION}">{escape(tr("The data have changed since this answer. Press Run."))}</p>'
        )
    parts.append(_table(handout.against(best) if best else handout.comparison(bounds=False)))
    if handout.cautions:
        listed = "".join(f"<p>{escape(each)}</p>" for each in handout.cautions)
        title = escape(tr("Check before you decide"))
        box = f'<td style="{_CAUTION}"><b>{title}</b>{listed}</td>'
        parts.append(f'<p></p><table width="100%" cellpadding="6"><tr>{box}</tr></table>')
    changed = [row for row in handout.sites if row.changes] or handout.sites
    rows = [[row.number_text, f"{row.status.text}: {row.place or row.position}", row.served_text] for row in changed]
    parts.append("<p></p>" + _table([[tr("Site"), "", handout.served_title], *rows], text_columns=2))
    if details:
        parts.append(
            f"<p><b>{escape(tr('Details'))}</b></p>"
            + "".join(f"<p><small>{escape(each)}</small></p>" for each in details)
        )
    return "".join(parts)


def comparison_text(plans: Sequence[StoredPlan]) -> str:
    """Set plans side by side, a column each."""
    if not plans:
        hint = tr("Press Keep plan on the Answer page to hold on to a plan, and to compare it here with later ones.")
        return f"<p>{escape(hint)}</p>"
    names = [plan.name or tr("Not kept") for plan in plans]
    table = _table([["", *names], *side_by_side([plan.handout for plan in plans])])
    notes = [
        f"<b>{escape(name)}</b>: {escape(plan.handout.headline[0])}"
        + (f' <a href="#{escape(plan.id)}">{escape(tr("Show"))}</a>' if plan.name else "")
        for name, plan in zip(names, plans)
    ]
    if len({plan.digest for plan in plans}) > 1:
        warning = escape(tr("These plans rest on different data or speeds, which may explain their differences."))
        notes.insert(0, f'<span style="{_CAUTION}">{warning}</span>')
    return table + "".join(f"<p>{note}</p>" for note in notes)


def _table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        texts = (f'<{tag} align="left">{escape(cell)}</{tag}>' for cell in cells[:text_columns])
        wrap = "" if tag == "th" else ' style="white-space:nowrap"'
        numbers = (f'<{tag} align="right"{wrap}>{escape(cell)}</{tag}>' for cell in cells[text_columns:])
        return f"<tr>{''.join([*texts, *numbers])}</tr>"

    lines = "".join([line(rows[0], "th"), *(line(row, "td") for row in rows[1:])])
    return f'<table width="100%" cellspacing="0" cellpadding="4">{lines}</table>'
