"""A plan's answer, figures and sites, put for a reader who has one page."""

from __future__ import annotations

from ..base.messages import brief
from ..base.progress import Monitor
from ..measure.findings import Findings
from ..siting.plan import Plan
from ..spec.handout import Handout
from .figure_rows import counted_in, figure_rows
from .headline import main_answer, second_answer
from .site_rows import site_rows
from .summary import further_sentences


def make_handout(title: str, plan: Plan, findings: Findings, monitor: Monitor) -> Handout:
    details = [*further_sentences(plan, findings), *monitor.notes, *monitor.routine]
    return Handout(
        title=title,
        headline=(*second_answer(plan), *main_answer(plan)),  # any second sites are what was asked about
        figures=figure_rows(plan),
        sites=site_rows(plan),
        weight=counted_in(plan.main.model.weight),
        cautions=tuple(map(brief, monitor.cautions)),
        compares=plan.compares,
        details=tuple(map(brief, details)),
    )
