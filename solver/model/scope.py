"""What one question takes in: the pieces of ground that have a site, or are to get one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import InfeasibleError, InputError
from ..base.messages import listing
from ..base.progress import Monitor
from ..spec.parameters import MOST_SITES
from .joining import MOST_NAMED
from .model import Model
from .terrain import Reason, Terrain

_ALL_TOO_SMALL = (
    "All that needs covering lies in cut-off pieces, each smaller than the share that is left out (MIN_PIECE). Lower "
    "that share, or check the barriers and the slope limit."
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
    label = model.inputs.existing.label
    if not len(model.existing):
        raise InputError(f"{label} has no point. Check its filter and selection.")
    failure = f"{label} reaches nothing that needs covering. Check the sites and the barriers."
    return _scope(model, None, model.existing.nodes, failure, monitor)


def scope_of(model: Model, sites: Array, monitor: Monitor) -> Scope:
    """Take in the pieces that have one of these sites."""
    failure = "No allowed site reaches anything that needs covering. Check the possible places and the barriers."
    return _scope(model, None, sites, failure, monitor)


def open_scope(model: Model) -> Scope:
    """Take in every piece that could get a site, for a goal that chooses among them itself."""
    return scope_of(model, np.append(model.existing.nodes, model.allowed.nodes), Monitor())


def siting_scope(model: Model, min_piece: float, monitor: Monitor) -> Scope:
    """Take in the pieces with an existing site or at least `min_piece` per cent of the passable area."""
    surface = model.terrain.surface
    pieces = model.pieces
    demand = model.demand
    sizes = np.bincount(pieces[: len(surface.cells)], model.terrain.whole[surface.open], pieces.max() + 1)
    served = sizes >= min_piece / 100 * sizes.sum()
    if demand.shapes.given:  # a piece with no demand gets no site
        served &= np.bincount(pieces[demand.nodes], minlength=len(served)) > 0
    return _scope(model, served, model.existing.nodes, _ALL_TOO_SMALL, monitor)


def weight_scope(model: Model, min_piece: float, monitor: Monitor) -> Scope:
    """Take in the pieces with an existing site, and those that can get one and have `min_piece` of the weight."""
    weight = model.weight
    pieces = model.pieces
    amounts = np.bincount(pieces[weight.nodes], weight.amounts, pieces.max() + 1)
    served = (
        (amounts > 0)
        & (amounts >= min_piece / 100 * weight.total)
        & _with_sites(model, np.append(model.existing.nodes, model.allowed.nodes))
    )
    return _scope(model, served, model.existing.nodes, _ALL_TOO_SMALL, monitor)


def _with_sites(model: Model, sites: Array) -> Array:
    """Mark the pieces that hold any of these."""
    return np.bincount(model.pieces[sites], minlength=model.pieces.max() + 1) > 0


def _scope(model: Model, to_serve: Array | None, sites: Array, failure: str, monitor: Monitor) -> Scope:
    """Take in the pieces with these sites, and any that are marked `to_serve`, where new sites may then go."""
    terrain = model.terrain
    pieces = model.pieces
    demand = model.demand
    allowed = model.allowed.nodes
    served = (_with_sites(model, sites) if to_serve is None else _with_sites(model, sites) | to_serve)[pieces]
    if to_serve is not None:
        sites = np.append(sites, allowed[served[allowed]])
    if not model.engine.two_way and len(sites):  # leave out what lies behind the wrong end of a one-way road
        times = model.engine.from_each(sites) if len(sites) <= MOST_SITES else model.engine.from_sites(sites)
        served &= np.isfinite(times) | ~_with_sites(model, sites)[pieces]
    kept = served[demand.nodes]
    if not kept.any():
        raise InfeasibleError(failure)
    if demand.shapes.given and not kept.all():
        lost = demand.nodes[~kept].tolist()
        names = [demand.shapes.name_point(demand.point_of_node[node]) for node in lost if node in demand.point_of_node]
        which = listing(names, MOST_NAMED) if names else f"{len(lost) / len(kept):.1%} of it"
        monitor.warn(f"{demand.shapes.label}: left out what lies on cut-off ground with no site: {which}.")
    left_out = terrain.closed.copy()
    cells = terrain.surface.cells
    left_out.flat[cells[~served[: len(cells)]]] = Reason.CUT_OFF
    all_demand = (
        kept.all() and not demand.incomplete
        if demand.shapes.given
        else not left_out[terrain.ground].any() and model.inputs.remote.is_empty
    )
    return Scope(terrain, served, demand.nodes[kept], allowed[served[allowed]], left_out, bool(all_demand))
