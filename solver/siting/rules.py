"""The rules that one set of new sites must obey, and the checks that it can."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError
from ..base.messages import listing
from ..base.units import ROUNDING
from ..base.wording import at_least, counted, highest_percent
from ..model.model import Model
from ..model.scope import Scope
from ..model.sites import Sites
from ..spec.roles import Role

_SAME_PLACE = 0.01  # cells: a candidate this close to a fixed site is that site


@dataclass(frozen=True)
class Rules:
    """Times are seconds."""

    role: Role = Role.NEW
    fixed: Sites = field(default_factory=Sites)  # sites that stay, and cover
    depth: int = 1  # the sites that each point needs in reach
    avoid: Sites = field(default_factory=Sites)  # sites from which new ones keep
    separation: float = 0.0  # this far; with a depth above 1, they also keep this far from each other
    once_within: float | None = None  # cover only what just one site of `avoid` reaches within this time
    percent: float = 100.0  # below 100, the radius is the time for this share of the weight
    may_lower_percent: bool = False  # the user could ask for a share instead, so an error may suggest that


def demand_of(model: Model, scope: Scope, rules: Rules) -> Array:
    """Return the nodes that these sites must cover."""
    if rules.once_within is None:
        return scope.demand
    second = model.engine.backup(rules.avoid.nodes, model.engine.nearest(rules.avoid.nodes))
    return scope.demand[second[scope.demand] > rules.once_within * ROUNDING]


def allowed_for(model: Model, scope: Scope, rules: Rules, demand: Array, count: int | None) -> Array:
    """Return the nodes open to new sites, or raise if no choice of `count` among them covers the demand."""
    allowed = scope.allowed[~np.isin(scope.allowed, rules.fixed.nodes)]
    if len(rules.fixed):  # a list of candidates often includes today's stations
        allowed = allowed[cKDTree(rules.fixed.points).query(model.points[allowed])[0] > _SAME_PLACE * model.grid.cell_m]
    pieces = model.pieces
    size = model.pieces.max() + 1
    need = np.isin(np.arange(size), pieces[demand]) * rules.depth - np.bincount(
        pieces[rules.fixed.nodes], minlength=size
    )
    needy = np.flatnonzero(need > 0)

    def near(chosen: Array) -> str:
        members = (demand[pieces[demand] == piece] for piece in chosen)
        return listing([model.place_name(int(nodes[len(nodes) // 2])) for nodes in members], 5)

    inputs = model.inputs
    limits = "".join(
        f"{each.label} limits where they may go. " for each in (inputs.candidates, inputs.no_sites) if each.given
    )
    short = needy[np.bincount(pieces[allowed], minlength=size)[needy] < need[needy]]
    # MIN_PIECE never leaves out the largest piece, or one with an existing site.
    staying = np.append(pieces[model.existing.nodes], np.bincount(pieces[scope.demand]).argmax())
    droppable = not np.isin(short if len(short) else needy, staying).all()
    otherwise = ", or raise MIN_PIECE to leave small pieces out" if droppable else ""
    if len(short):
        raise InfeasibleError(
            f"{'No allowed site reaches' if rules.depth == 1 else 'Too few allowed sites reach'} the ground at "
            f"{near(short)}. {limits}Allow a site there, or take that ground out of the area{otherwise}."
            f"{_lower_percent(model, rules, np.append(allowed, rules.fixed.nodes))}"
        )
    if count is not None and count < need[needy].sum():
        why = f"every point needs {rules.depth} in reach"
        if len(needy) > 1 or rules.depth == 1:
            own = f"{rules.depth} of its own" if rules.depth > 1 else "its own"
            why = f"each separate piece of ground needs {own}, at {near(needy)}"
        best = best_pieces(model, rules.fixed.nodes, allowed)[: len(rules.fixed) + count]
        raise InfeasibleError(
            f"This takes at least {counted(int(need[needy].sum()), rules.role.value + ' site')}, not {count}: {why}. "
            f"Ask for more sites{otherwise}."
            f"{_lower_percent(model, rules, best)}"
        )
    if count is not None and count > len(allowed):
        raise InfeasibleError(
            f"There is room for only {counted(len(allowed), 'site')}, not {count}. {limits}Ask for fewer, allow more "
            "places, or choose smaller cells."
        )
    if not rules.separation or not len(rules.avoid):
        return allowed
    apart = model.engine.apart(rules.avoid.nodes)[allowed]
    widest = min(
        [np.sort(apart[pieces[allowed] == piece])[-need[piece]] for piece in needy]
        + ([np.sort(apart)[-count]] if count else []),
        default=np.inf,
    )
    if widest < rules.separation:
        raise InfeasibleError(
            f"A separation of {rules.separation / 60:g} min leaves no ground for the {rules.role.value} sites. The "
            f"largest that does is {at_least(widest)} min."
        )
    return allowed[apart >= rules.separation]


def best_pieces(model: Model, fixed: Array, allowed: Array) -> Array:
    """Return the fixed sites, and then one allowed node in each further piece that has weight, heaviest first."""
    pieces = model.pieces
    weight = model.weight
    amounts = np.bincount(pieces[weight.nodes], weight.amounts, pieces.max() + 1)
    amounts[pieces[fixed]] = 0
    nodes = allowed[np.unique(pieces[allowed], return_index=True)[1]]
    nodes = nodes[amounts[pieces[nodes]] > 0]
    return np.append(fixed, nodes[np.argsort(-amounts[pieces[nodes]], kind="stable")])


def share_in_pieces(model: Model, sites: Array) -> float:
    """Return the per cent of the weight that these sites reach at all."""
    return model.weight.share(np.where(np.isin(model.pieces, model.pieces[sites]), 0.0, np.inf), 0.0)


def _lower_percent(model: Model, rules: Rules, sites: Array) -> str:
    share = share_in_pieces(model, sites) if rules.may_lower_percent else 0
    return (
        f" Or ask for a share of {model.weight.name}: PERCENT can be at most {highest_percent(share)}." if share else ""
    )
