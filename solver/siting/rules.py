"""One covering to be found on a scene, and the checks that it can be."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError
from ..base.units import ROUNDING
from ..base.wording import at_least, counted
from ..model.model import Scene
from ..model.places import Sites
from ..spec.layers import listing


@dataclass(frozen=True)
class Task:
    """Every algorithm is this with other demand, fixed sites, depth or sites to keep away from."""

    role: str = "new"
    fixed: Sites = field(default_factory=Sites)  # sites that stay, and cover
    depth: int = 1
    spacing: float = 0.0  # seconds between any two new sites
    avoid: Sites = field(default_factory=Sites)  # sites from which new ones keep
    separation: float = 0.0  # this many seconds
    once_within: float | None = None  # cover only what just one site of `avoid` reaches within this time


def demand_of(scene: Scene, task: Task) -> Array:
    if task.once_within is None:
        return scene.demand
    second = scene.engine.backup(task.avoid.nodes, scene.engine.nearest(task.avoid.nodes))
    return scene.demand[second[scene.demand] > task.once_within * ROUNDING]


def allowed_for(scene: Scene, task: Task, demand: Array, count: int | None) -> Array:
    """Return the nodes open to new sites, or raise if no choice of `count` among them covers the demand."""
    allowed = scene.allowed.nodes[~np.isin(scene.allowed.nodes, task.fixed.nodes)]
    if len(task.fixed):  # a list of candidates often includes today's stations
        allowed = allowed[cKDTree(task.fixed.points).query(scene.points[allowed])[0] > 1e-2 * scene.inputs.grid.cell_m]
    pieces, size = scene.pieces, scene.pieces.max() + 1
    need = np.isin(np.arange(size), pieces[demand]) * task.depth - np.bincount(pieces[task.fixed.nodes], minlength=size)
    needy = np.flatnonzero(need > 0)

    def near(chosen: Array) -> str:
        members = (demand[pieces[demand] == piece] for piece in chosen)
        return listing([f"({scene.where(nodes[len(nodes) // 2])})" for nodes in members], 5)

    inputs = scene.inputs
    limits = "".join(
        f"{each.label} limits where they may go. " for each in (inputs.candidates, inputs.no_sites) if each.label
    )
    short = needy[np.bincount(pieces[allowed], minlength=size)[needy] < need[needy]]
    # MIN_PIECE never leaves out the largest piece, or one with an existing site.
    staying = np.append(pieces[scene.existing.nodes], np.bincount(pieces[scene.demand]).argmax())
    droppable = not np.isin(short if len(short) else needy, staying).all()
    otherwise = ", or raise MIN_PIECE to leave small pieces out" if droppable else ""
    if len(short):
        raise InfeasibleError(
            f"{'No allowed site reaches' if task.depth == 1 else 'Too few allowed sites reach'} the ground at "
            f"{near(short)}. {limits}Allow a site there, or take that ground out of the area{otherwise}."
        )
    if count is not None and count < need[needy].sum():
        why = f"every point needs {task.depth} in reach"
        if len(needy) > 1 or task.depth == 1:
            own = f"{task.depth} of its own" if task.depth > 1 else "its own"
            why = f"each separate piece of ground needs {own}, at {near(needy)}"
        raise InfeasibleError(
            f"This takes at least {counted(int(need[needy].sum()), task.role + ' site')}, not {count}: {why}. "
            f"Ask for more sites{otherwise}."
        )
    if count is not None and count > len(allowed):
        raise InfeasibleError(
            f"There is room for only {counted(len(allowed), 'site')}, not {count}. {limits}Ask for fewer, allow more "
            "places, or choose smaller cells."
        )
    if not task.separation or not len(task.avoid):
        return allowed
    apart = scene.engine.apart(task.avoid.nodes)[allowed]
    widest = min(
        [np.sort(apart[pieces[allowed] == piece])[-need[piece]] for piece in needy]
        + ([np.sort(apart)[-count]] if count else []),
        default=np.inf,
    )
    if widest < task.separation:
        raise InfeasibleError(
            f"A separation of {task.separation / 60:g} min leaves no ground for the {task.role} sites. The largest "
            f"that does is {at_least(widest)} min."
        )
    return allowed[apart >= task.separation]
