"""An answer in a planner's sentences."""

from __future__ import annotations

import math

from .answer import Answer, System
from .wording import counted, duration


def sentences(answer: Answer) -> list[str]:
    main, study = answer.main, answer.main.coverage.scene.inputs.study
    coverage = main.coverage
    existing = len(coverage.sites) - main.new
    sites = counted(len(coverage.sites), "site") + (
        f" ({main.new} new, {existing} existing)" if existing and main.new else ""
    )
    what = (
        "all the demand" if study.demand else "every reachable point" if coverage.drawing.unreached else "every point"
    )
    depth = f" {study.depth} times over" if study.depth > 1 else ""
    found = [
        f"{sites} {_reach(len(coverage.sites))} {what}{depth} within {duration(coverage.radius)}{_proof(main, bool(existing))}."
    ]
    if main.placement and study.target:
        least = main.placement.count_bound
        proven = "" if least is None else "; no fewer can" if least == main.new else f"; at least {least} are needed"
        verb = "meets" if main.new == 1 else "meet"
        found.insert(
            0, f"{counted(main.new, 'new site')} {verb} the target of {duration(study.target * 60, round)}{proven}."
        )
    elif study.target:
        target = study.target * 60
        shares = " and ".join(f"{each.within(target):.1f} % of the {each.name.lower()}" for each in answer.shares)
        found.append(f"Within {duration(target, round)}: {shares}.")
        if study.demand:
            within = (coverage.wave.times[coverage.demand] <= target).mean()
            found.append(f"So is {100 * within:.1f} % of the reachable demand.")
    second = answer.second
    if second is not None and second.new:
        role = second.coverage.task.role
        what = what if role == "reserve" else "all that only one main site covers"
        found.append(
            f"{counted(second.new, 'reserve site' if role == 'reserve' else 'second site')} {_reach(second.new)} {what} "
            f"within {duration(second.coverage.radius)}{_proof(second, True)}."
        )
    elif second is not None:
        found.append("The main sites already cover everything twice, so no second site is placed.")
    return found


def _reach(count: int) -> str:
    return "reaches" if count == 1 else "reach"


def _proof(system: System, further: bool) -> str:
    if not system.bound or not system.new:
        return ""
    rivals = counted(system.new, "further site" if further else "site").removeprefix("1 ")
    grid = "" if system.coverage.scene.straight else " on this grid"
    return f"; no {rivals}{grid} can do better than {duration(system.bound, math.floor)}"
