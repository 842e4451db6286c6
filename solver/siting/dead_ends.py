"""The error for a target that cannot be met. It says what is out of reach, and what could be asked instead."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, lengths
from ..base.errors import InfeasibleError, InputError
from ..base.messages import listing
from ..base.units import ROUNDING
from ..base.wording import at_most, highest_percent
from ..model.model import Model
from ..spec.study import Study

_MOST_SPOTS = 5  # of ground that are named,
_SPOTS_APART = 0.1  # each this share of the grid's width from the others
_MOST_POINTS = 20


def out_of_reach(model: Model, needed: Array, floor: Array, target: float, shortest: float) -> InfeasibleError:
    """`needed` are the nodes that count, `floor` each node's least possible time, and `shortest` the least target."""
    share = model.weight.share(floor, target)
    weight = model.weight
    instead = [f"lower PERCENT to {highest_percent(share)}, the most of {weight.name} that can be reached in that time"]
    instead = instead if share else []
    longer = f" The shortest that can is {at_most(shortest)} min." if np.isfinite(shortest) else ""
    instead += ["raise the target"] if longer else []
    instead.append("allow sites in more places")
    return InfeasibleError(
        f"A target of {target / 60:g} min cannot be met however many sites are placed.{longer} Out of reach: "
        f"{places_beyond(model, needed, floor, target)}. You can {', or '.join(instead)}."
    )


def places_beyond(model: Model, needed: Array, times: Array, seconds: float) -> str:
    """List the places that lie beyond a time, furthest first: the demand's points, or else a few spots of ground."""
    beyond = needed[times[needed] > min(seconds * ROUNDING, np.finfo(float).max)]
    beyond = beyond[np.argsort(-times[beyond], kind="stable")]
    demand = model.demand
    named = (
        [model.place_name(node) for node in beyond.tolist() if node in demand.point_of_node]
        if demand.point_of_node
        else []
    )
    named += [demand.shapes.name_point(index) for index in demand.point_indices[demand.point_nodes < 0].tolist()]
    if named:
        return listing(named, _MOST_POINTS)
    spots: list[str] = []
    while len(beyond) and len(spots) < _MOST_SPOTS:
        spots.append(f"({model.where(beyond[0])})")
        apart = lengths(model.points[beyond] - model.points[beyond[0]])
        beyond = beyond[apart > _SPOTS_APART * max(model.grid.shape) * model.grid.cell_m]
    if not spots:
        return "ground that is impassable or lies between the cell centres"
    return f"the ground round {', '.join(spots)}{' and elsewhere' if len(beyond) else ''}"


def one_way_only() -> InfeasibleError:
    return InfeasibleError(
        "No sites were found that reach everything: some ground is joined to the rest only by a one-way road that "
        "nobody walks. Check that the roads include both carriageways, ignore one-way rules (ONE_WAY), or ask for more "
        "sites."
    )


def require_time_to_travel(study: Study) -> None:
    if study.target and study.target <= study.start_time:
        raise InputError(
            f"The target of {study.target:g} min leaves no time to travel after the call-out of {study.start_time:g} "
            "min. Raise the target, or lower the call-out time (START_TIME)."
        )
