"""What the goals say of their placements, in a planner's words."""

from __future__ import annotations

import math

from ..base.wording import counted, duration
from ..model.scope import Scope
from .plan import Placement


def worst_time(placement: Placement, scope: Scope) -> str:
    """As in "3 sites reach every point within 2 h; no 3 sites on this grid can do better than 1 h 59 min"."""
    total = len(placement.sites)
    existing = len(placement.rules.fixed)
    depth = placement.rules.depth
    mix = f" ({placement.new} new, {existing} existing)" if existing and placement.new else ""
    share = placement.rules.percent
    weight = placement.model.weight
    what = everything(placement, scope) if share == 100 else f"{share:g} % of {weight.name}"
    over = f" {depth} times over" if depth > 1 else ""
    return (
        f"{counted(total, 'site')}{mix} {reach(total)} {what}{over} within "
        f"{duration(placement.radius)}{radius_proof(placement, bool(existing))}."
    )


def change(placement: Placement, closed: int) -> tuple[str, bool]:
    """Name what a plan does, as in "2 new sites" or "Moving 1 site"; also say whether that is a plural."""
    added = placement.new - closed
    kind = "new site" if len(placement.rules.fixed) + closed else "site"
    if closed:
        return f"Moving {counted(closed, 'site')}" + (f" and adding {added}" if added else ""), False
    return (counted(added, kind), added > 1) if added else ("The existing sites", True)


def rivals(count: int, move: int) -> str:
    """Name the placements that a bound speaks of."""
    if move:
        return f"no plan that moves {'up to ' * (move > 1)}{move}" + (f" and adds {count}" if count else "")
    return "no " + counted(count, "site").removeprefix("1 ")


def everything(placement: Placement, scope: Scope) -> str:
    reachable = "" if scope.all_demand else "reachable "
    return f"all the {reachable}demand" if placement.model.demand.shapes.given else f"every {reachable}point"


def reach(count: int) -> str:
    return "reaches" if count == 1 else "reach"


def radius_proof(placement: Placement, further: bool) -> str:
    if not placement.bound or not placement.new:
        return ""
    rivals = counted(placement.new, "further site" if further else "site").removeprefix("1 ")
    grid = "" if placement.model.inputs.off_grid else " on this grid"
    return f"; no {rivals}{grid} can do better than {duration(placement.bound, math.floor)}"
