"""The answer in sentences: the goal's own headline, then what must be read with it."""

from __future__ import annotations

from collections.abc import Sequence

from ..base.wording import as_given
from ..measure.findings import Findings

_NOTABLE = 0.05  # per cent: less would read as 0.0


def sentences(headline: Sequence[str], findings: Findings, target_min: float | None) -> list[str]:
    found, drawing = [*headline, findings.caveat], findings.main.drawing
    left_out = 100 * drawing.unreached_m2 / drawing.ground.area
    if left_out >= 2 * _NOTABLE and not findings.main.model.demand.shapes.given:
        found.append(f"{left_out:.1f} % of the area is not reached at all.")
    demand = findings.shares.get("SHARE_DEMAND")
    if demand and demand.unreached >= _NOTABLE:
        found.append(f"{demand.unreached:.1f} % of the {demand.name.lower()} are not reached at all.")
    if target_min:
        found.append(_shares(findings, target_min))
    return [sentence for sentence in found if sentence]


def _shares(findings: Findings, target_min: float) -> str:
    shares = []
    for each in findings.shares.values():
        percent = each.within(target_min * 60)
        shares.append(f"{percent if percent > 100 - 1e-9 else min(percent, 99.9):.1f} % of the {each.name.lower()}")
    return f"Within {as_given(target_min)}: {' and '.join(shares)}."
