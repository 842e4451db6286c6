"""The errors for a target that cannot be met. Each says what is out of reach, and what could be asked instead."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, lengths
from ..base.errors import InfeasibleError
from ..base.messages import joined, listing, message, plural
from ..base.wording import at_most, highest_percent
from ..model.model import Model
from ..model.target import Target
from ..spec import parameters as p

_MOST_POINTS = 20  # of the demand that are named
_MOST_SPOTS = 5  # of ground that are named
_SPOTS_APART = 0.1  # of the grid's width


def out_of_reach(model: Model, needed: Array, floor: Array, target: Target, shortest: float) -> InfeasibleError:
    """`needed` are the nodes that count, `floor` each node's least possible time, and `shortest` the least target."""
    beyond = needed[~target.met(floor, needed)]
    sentences = [
        message("A target time of {target} cannot be met with any number of sites.", target=target.text),
        _out_of_reach(model, beyond[np.argsort(-floor[beyond], kind="stable")]),
        message("Allow sites in more places."),
    ]
    if np.isfinite(shortest):
        sentences.append(message("Or raise the target time to at least {time} min.", time=at_most(shortest)))
    if share := target.share(model.weight, floor):
        sentences.append(
            message(
                "Or lower {setting} to {share}, which is the most of {weight} that can be reached in that time.",
                setting=p.PERCENT.mention,
                share=highest_percent(share),
                weight=model.weight.name,
            )
        )
    return InfeasibleError(joined(*sentences))


def share_out_of_reach(
    model: Model, sites: Array, count: int, percent: float, more_would_help: bool
) -> InfeasibleError:
    """`sites` are nodes in the pieces with the most weight that `count` new sites can reach."""
    weight = model.weight
    reached = np.isin(model.pieces[weight.nodes], model.pieces[sites])
    cause = plural(
        count,
        "With 1 new site, {percent:g} % of {weight} cannot be reached in any time, because some ground is isolated.",
        "With {count} new sites, {percent:g} % of {weight} cannot be reached in any time, because some ground is "
        "isolated.",
        percent=percent,
        weight=weight.name,
    )
    lower = message(
        "Lower {setting} to {share}.", setting=p.PERCENT.mention, share=highest_percent(weight.share_of(reached))
    )
    otherwise = message("Or ask for more sites.") if more_would_help else message("Or allow sites there.")
    return InfeasibleError(joined(cause, _out_of_reach(model, weight.nodes[~reached]), lower, otherwise))


def one_way_only() -> InfeasibleError:
    return InfeasibleError(
        message(
            "No sites were found that reach everything. Some ground is joined to the rest only by a one-way road on "
            "which nobody can walk. Check that the roads include both directions, change {setting}, or ask for more "
            "sites.",
            setting=p.ONE_WAY.mention,
        )
    )


def _out_of_reach(model: Model, nodes: Array) -> str:
    """Name the demand's points among these nodes, and those with no node; or else a few spots of ground."""
    demand = model.demand
    points = [model.place_name(node) for node in nodes.tolist() if node in demand.point_of_node]
    points += [demand.shapes.name_point(index) for index in demand.point_indices[demand.point_nodes < 0].tolist()]
    if points:
        return message("Out of reach: {places}.", places=listing(points, _MOST_POINTS))
    spots: list[str] = []
    while len(nodes) and len(spots) < _MOST_SPOTS:
        spots.append(f"({model.where(nodes[0])})")
        metres = lengths(model.points[nodes] - model.points[nodes[0]])
        nodes = nodes[metres > _SPOTS_APART * max(model.grid.shape) * model.grid.cell_m]
    if not spots:
        return message("Out of reach: ground that is impassable or lies between the centres of the cells.")
    if len(nodes):
        return message("Out of reach: the ground around {spots}, and elsewhere.", spots=listing(spots))
    return message("Out of reach: the ground around {spots}.", spots=listing(spots))
