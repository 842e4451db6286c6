"""What one question takes in: the pieces of ground that have a site, or are to get one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import InfeasibleError
from ..base.messages import listing, message, plural
from ..base.progress import Monitor
from ..spec import parameters as p
from .inputs import no_points
from .joining import MOST_NAMED, Selection
from .model import Model
from .terrain import Reason, Terrain

_ALL_TOO_SMALL = message(
    "All that must be covered lies on isolated pieces of ground, and each piece is smaller than {setting}. Lower "
    "that setting, or check the barriers and the steepest passable slope.",
    setting=p.MIN_PIECE.mention,
)


@dataclass(frozen=True)
class Scope:
    terrain: Terrain
    served: Array  # for each node, whether it is in scope
    demand: Array  # the nodes to be covered
    allowed: Array  # the nodes open to new sites
    left_out: Array  # each cell's Reason
    all_demand: bool  # none of the demand is left out

    def on_grid(self, values: Array, outside: float = np.inf) -> Array:
        """Lay the nodes' values out on the ground's reached cells."""
        surface = self.terrain.surface
        grid = np.full(surface.open.shape, outside, dtype=values.dtype)
        grid[surface.open] = values[: len(surface.cells)]
        grid[~self.terrain.ground | (self.left_out > 0)] = outside
        return grid


def existing_scope(model: Model, monitor: Monitor) -> Scope:
    """Take in the pieces that have an existing site."""
    if not len(model.existing):
        raise no_points(model.inputs.existing)
    failure = message(
        "{layer} reaches nothing that must be covered. Check the sites and the barriers.",
        layer=model.inputs.existing.label,
    )
    return _scope(model, None, model.existing.nodes, failure, monitor)


def scope_of(model: Model, sites: Array, monitor: Monitor) -> Scope:
    """Take in the pieces that have one of these sites."""
    failure = "No allowed site reaches anything that must be covered. Check the possible places and the barriers."
    return _scope(model, None, sites, failure, monitor)


def open_scope(model: Model) -> Scope:
    """Take in every piece that could get a site, for a goal that chooses among them itself."""
    return scope_of(model, _possible_sites(model), Monitor())


def siting_scope(model: Model, min_piece: float, monitor: Monitor) -> Scope:
    """Take in the pieces with an existing site or at least `min_piece` per cent of the passable area."""
    surface = model.terrain.surface
    piece_of_cell = model.pieces[: len(surface.cells)]
    in_area = model.terrain.whole[surface.open]
    sizes = np.bincount(piece_of_cell, in_area, model.pieces.max() + 1)
    to_serve = sizes >= min_piece / 100 * sizes.sum()
    if model.demand.shapes.given:  # a piece with no demand gets no site
        to_serve &= _pieces_with(model, model.demand.nodes)
    return _scope(model, to_serve, model.existing.nodes, _ALL_TOO_SMALL, monitor)


def weight_scope(model: Model, min_piece: float, monitor: Monitor) -> Scope:
    """Take in the pieces with an existing site, and those that can get one and have `min_piece` of the weight."""
    weight = model.weight
    amounts = np.bincount(model.pieces[weight.nodes], weight.amounts, model.pieces.max() + 1)
    heavy_enough = (amounts > 0) & (amounts >= min_piece / 100 * weight.total)
    to_serve = heavy_enough & _pieces_with(model, _possible_sites(model))
    return _scope(model, to_serve, model.existing.nodes, _ALL_TOO_SMALL, monitor)


def _possible_sites(model: Model) -> Array:
    return np.append(model.existing.nodes, model.allowed.nodes)


def _pieces_with(model: Model, nodes: Array) -> Array:
    """Mark the pieces that hold any of these nodes."""
    return np.bincount(model.pieces[nodes], minlength=model.pieces.max() + 1) > 0


def _scope(model: Model, to_serve: Array | None, sites: Array, failure: str, monitor: Monitor) -> Scope:
    """Take in the pieces with these sites, and any that are marked `to_serve`, where new sites may then go.

    `failure` is the error for the case that no demand is left.
    """
    terrain = model.terrain
    demand = model.demand
    allowed = model.allowed.nodes
    served = _served_nodes(model, to_serve, sites)
    kept = served[demand.nodes]
    if not kept.any():
        raise InfeasibleError(failure)
    if demand.shapes.given and not kept.all():
        _warn_of_isolated(demand, kept, monitor)

    left_out = terrain.closed.copy()
    cells = terrain.surface.cells  # the first nodes
    left_out.flat[cells[~served[: len(cells)]]] = Reason.CUT_OFF
    if demand.shapes.given:
        all_demand = bool(kept.all()) and not demand.incomplete
    else:
        all_demand = not left_out[terrain.ground].any() and bool(model.inputs.remote.is_empty)
    return Scope(
        terrain=terrain,
        served=served,
        demand=demand.nodes[kept],
        allowed=allowed[served[allowed]],
        left_out=left_out,
        all_demand=all_demand,
    )


def _served_nodes(model: Model, to_serve: Array | None, sites: Array) -> Array:
    served = _pieces_with(model, sites)[model.pieces]
    if to_serve is not None:
        served |= to_serve[model.pieces]
        allowed = model.allowed.nodes
        sites = np.append(sites, allowed[served[allowed]])
    if not model.engine.two_way and len(sites):
        # Leave out what lies behind the wrong end of a one-way road.
        times = model.engine.from_each(sites) if len(sites) <= p.MOST_SITES else model.engine.from_sites(sites)
        piece_has_site = _pieces_with(model, sites)[model.pieces]
        served &= np.isfinite(times) | ~piece_has_site
    return served


def _warn_of_isolated(demand: Selection, kept: Array, monitor: Monitor) -> None:
    """`kept` marks those of the demand's nodes that are in scope."""
    lost = demand.nodes[~kept].tolist()
    names = [demand.shapes.name_point(demand.point_of_node[node]) for node in lost if node in demand.point_of_node]
    if names:
        warning = plural(
            len(names),
            "{layer}: this point was left out, because it lies on isolated ground with no site: {points}.",
            "{layer}: these points were left out, because they lie on isolated ground with no site: {points}.",
            layer=demand.shapes.label,
            points=listing(names, MOST_NAMED),
        )
    else:
        warning = message(
            "{layer}: {percent:.1f} % of it was left out, because that part lies on isolated ground with no site.",
            layer=demand.shapes.label,
            percent=100 * len(lost) / len(kept),
        )
    monitor.warn(warning)
