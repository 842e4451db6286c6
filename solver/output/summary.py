"""An answer in a planner's sentences."""

from __future__ import annotations

import math

from ..base.wording import counted, duration
from ..measure.answer import Answer, System


def sentences(answer: Answer) -> list[str]:
    main, study = answer.main, answer.main.coverage.scene.inputs.study
    coverage = main.coverage
    existing = len(coverage.sites) - main.new
    mix = f" ({main.new} new, {existing} existing)" if existing and main.new else ""
    what = "all the demand" if study.demand else "every point"
    left_out = sum(shape.area for shape in coverage.drawing.unreached.values()) / coverage.scene.inputs.ground.area
    if study.demand and coverage.scene.demand_left_out:
        what = "all the reachable demand"
    elif left_out and not study.demand:
        what = "every reachable point"
    depth = f" {study.depth} times over" if study.depth > 1 else ""
    found = [
        f"{counted(len(coverage.sites), 'site')}{mix} {_reach(len(coverage.sites))} {what}{depth} within "
        f"{duration(coverage.radius)}{_proof(main, bool(existing))}."
    ]
    found += [answer.caveat] if answer.caveat else []
    if left_out >= 0.001 and not study.demand:
        found.append(f"{100 * left_out:.1f} % of the area is not reached at all.")
    demand = answer.shares.get("SHARE_DEMAND")
    if demand and demand.unreached >= 0.05:
        found.append(f"{demand.unreached:.1f} % of the {demand.name.lower()} are not reached at all.")
    if main.placement and study.target:
        least = main.placement.count_bound
        proven = "" if not least else "; no fewer can" if least == main.new else f"; it takes at least {least}"
        verb, target = "meets" if main.new == 1 else "meet", _as_given(study.target)
        found.insert(0, f"{counted(main.new, 'new site')} {verb} the target of {target}{proven}.")
    elif study.target:
        found += _shares(answer, study.target)
    return found + ([_second(answer.second, what)] if answer.second else [])


def _shares(answer: Answer, target_min: float) -> list[str]:
    shares = []
    for each in answer.shares.values():
        percent = each.within(target_min * 60)
        shares.append(f"{percent if percent > 100 - 1e-9 else min(percent, 99.9):.1f} % of the {each.name.lower()}")
    return [f"Within {_as_given(target_min)}: {' and '.join(shares)}."]


def _as_given(target_min: float) -> str:
    return f"{target_min:g} min" if target_min % 1 else duration(target_min * 60, round)


def _second(second: System, what: str) -> str:
    if not second.new:
        return "The main sites already cover everything twice, so no second site is placed."
    reserve = second.coverage.task.role == "reserve"
    return (
        f"{counted(second.new, 'reserve site' if reserve else 'second site')} {_reach(second.new)} "
        f"{what if reserve else 'all that only one main site covers'} within "
        f"{duration(second.coverage.radius)}{_proof(second, True)}."
    )


def _reach(count: int) -> str:
    return "reaches" if count == 1 else "reach"


def _proof(system: System, further: bool) -> str:
    if not system.bound or not system.new:
        return ""
    rivals = counted(system.new, "further site" if further else "site").removeprefix("1 ")
    grid = "" if system.coverage.scene.straight else " on this grid"
    return f"; no {rivals}{grid} can do better than {duration(system.bound, math.floor)}"
