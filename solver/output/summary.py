"""The answer in sentences: the goal's own headline, then what must be read with it."""

from __future__ import annotations

import numpy as np

from ..base.messages import listing
from ..base.wording import as_given, counted, duration, percent
from ..measure.figures import NOTABLE, Figures
from ..measure.findings import Findings
from ..siting.plan import Placement, Plan


def sentences(plan: Plan, findings: Findings, target_min: float | None) -> list[str]:
    found = [*plan.headline, _closing(plan), _fewer(plan.main), _fewer(plan.second)]
    found += _left_out(findings)
    found.append(_times(findings))
    if target_min:
        found.append(_shares(plan.main, target_min))
    if plan.before and plan.compares:
        found.append(_before(findings.before, plan.before, target_min))
    return [sentence for sentence in found if sentence]


def _closing(plan: Plan) -> str:
    names = [site.origin.shapes.name_feature(site.origin.feature) for site in plan.closed if site.origin]
    return f"To close{' or move' * bool(plan.today)}: {listing(names, len(names))}." if names else ""


def _fewer(placement: Placement | None) -> str:
    if placement is None or placement.enough is None:
        return ""
    kind = f"{placement.rules.role.value} site"
    spare = placement.new - placement.enough
    needs = counted(placement.enough, kind) if placement.enough else f"no {kind}"
    return f"Fewer would do as well: this goal needs {needs}, so {spare} of the {placement.new} can only cut the mean."


def _left_out(findings: Findings) -> list[str]:
    drawing = findings.main.drawing
    model = findings.main.model
    found = []
    area = 100 * drawing.unreached_m2 / drawing.whole_m2
    if area >= 2 * NOTABLE and model.weight is model.weights.shares["SHARE_AREA"]:
        found.append(f"{area:.1f} % of the area is not reached at all.")
    demand = model.weights.shares.get("SHARE_DEMAND")
    for weight in {id(each): each for each in (demand, model.weight) if each}.values():
        share = 100 - weight.share(findings.main.wave.times, np.inf)
        if share >= NOTABLE and weight is not model.weights.shares["SHARE_AREA"]:
            found.append(f"{share:.1f} % of {weight.name} are not reached at all.")
    return found


def _times(findings: Findings) -> str:
    main = findings.main
    mean = findings.now.mean
    worst = f"The worst time, {duration(float(np.nanmax(main.worst)))}, is to {main.hardest_place}"
    return (
        f"{worst}." if mean is None else f"{worst}; the mean over {main.model.weight.name} is {duration(mean, round)}."
    )


def _shares(main: Placement, target_min: float) -> str:
    kinds = {id(each): each for each in (main.model.weight, *main.model.weights.shares.values())}.values()
    shares = {each.name: each.share(main.wave.times, target_min * 60) for each in kinds}
    listed = [f"{share if share == 100 else min(share, 99.9):.1f} % of {name}" for name, share in shares.items()]
    return f"Within {as_given(target_min)}: {', '.join(listed)}."


def _before(figures: Figures, before: Placement, target_min: float | None) -> str:
    share = before.rules.percent
    facts = []
    if target_min and figures.covered is not None:
        facts.append(f"{percent(figures.covered)} of {before.model.weight.name} within {as_given(target_min)}")
    if figures.mean is not None:
        facts.append(f"a mean of {duration(figures.mean, round)}")
    if figures.radius is not None:
        facts.append(f"{'a worst time of' if share == 100 else f'{share:g} % within'} {duration(figures.radius)}")
    unreached = figures.unreached or 0
    lost = f"; they do not reach {percent(unreached)} at all" if unreached >= NOTABLE else ""
    return f"The existing sites alone give {', '.join(facts)}{lost}." if facts else ""
