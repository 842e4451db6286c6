"""The rules that one set of new sites must obey, and the checks that it can."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import InfeasibleError
from ..base.messages import joined, listing, message, plural
from ..base.units import ROUNDING
from ..base.wording import at_least, highest_percent
from ..model.model import Model
from ..model.scope import Scope
from ..model.sites import Sites
from ..spec import parameters as p
from ..spec.roles import Role
from .assignment import Assignment

_SAME_PLACE = 0.01  # cells: a candidate this close to a fixed site is that site
_MOST_NAMED = 5  # pieces of ground in a message


@dataclass(frozen=True)
class Rules:
    """Times are seconds."""

    role: Role = Role.NEW
    fixed: Sites = field(default_factory=Sites)  # sites that stay, and cover
    depth: int = 1  # the sites that each point needs in reach
    avoid: Sites = field(default_factory=Sites)  # sites from which the new ones keep the separation
    separation: float = 0.0  # with a depth above 1, the new sites also keep it from each other
    once_within: float | None = None  # cover only what just one site of `avoid` reaches within this time
    percent: float = 100.0  # below 100, the radius is the time for this share of the weight
    may_lower_percent: bool = False  # the user could ask for a share instead, so an error may suggest that


def demand_of(model: Model, scope: Scope, rules: Rules) -> Array:
    """Return the nodes that these sites must cover."""
    if rules.once_within is None:
        return scope.demand
    return scope.demand[in_single_cover(model, rules, scope.demand)]


def in_single_cover(model: Model, rules: Rules, nodes: Array) -> Array:
    """Mark those of these nodes that `once_within` leaves to these sites; without that rule, all."""
    if rules.once_within is None:
        return np.ones(len(nodes), dtype=bool)
    return Assignment(model.engine, rules.avoid).backup[nodes] > rules.once_within * ROUNDING


def allowed_for(model: Model, scope: Scope, rules: Rules, demand: Array, count: int | None) -> Array:
    """Return the nodes open to new sites, or raise if no choice of `count` among them covers the demand."""
    allowed = scope.allowed[~np.isin(scope.allowed, rules.fixed.nodes)]
    if len(rules.fixed):  # a list of candidates often includes today's stations
        metres, _ = cKDTree(rules.fixed.points).query(model.points[allowed])
        allowed = allowed[metres > _SAME_PLACE * model.grid.cell_m]
    needs = _Needs(model, scope, rules, demand, allowed)
    needs.check_places()
    if count is not None:
        needs.check_count(count)
    if not rules.separation or not len(rules.avoid):
        return allowed
    apart = model.engine.apart(rules.avoid.nodes)[allowed]
    needs.check_separation(apart, count)
    return allowed[apart >= rules.separation]


def best_pieces(model: Model, fixed: Array, allowed: Array) -> Array:
    """Return the fixed sites, and then one allowed node in each further piece that has weight, heaviest first."""
    pieces = model.pieces
    amounts = np.bincount(pieces[model.weight.nodes], model.weight.amounts, pieces.max() + 1)
    amounts[pieces[fixed]] = 0
    _, first_in_piece = np.unique(pieces[allowed], return_index=True)
    nodes = allowed[first_in_piece]
    nodes = nodes[amounts[pieces[nodes]] > 0]
    return np.append(fixed, nodes[np.argsort(-amounts[pieces[nodes]], kind="stable")])


def share_in_pieces(model: Model, sites: Array) -> float:
    """Return the per cent of the weight that these sites reach at all."""
    return model.weight.share_of(np.isin(model.pieces[model.weight.nodes], model.pieces[sites]))


class _Needs:
    """How many new sites each piece of ground needs, and the errors where it cannot get them."""

    def __init__(self, model: Model, scope: Scope, rules: Rules, demand: Array, allowed: Array) -> None:
        self._model = model
        self._scope = scope
        self._rules = rules
        self._demand = demand
        self._allowed = allowed
        has_demand = self._per_piece(demand) > 0
        self._need = has_demand * rules.depth - self._per_piece(rules.fixed.nodes)
        self._needy = np.flatnonzero(self._need > 0)

    def check_places(self) -> None:
        room = self._per_piece(self._allowed)
        short = self._needy[room[self._needy] < self._need[self._needy]]
        if not len(short):
            return
        if self._rules.depth == 1:
            cause = message("No allowed site reaches the ground at {places}.", places=self._named(short))
        else:
            cause = message("Too few allowed sites reach the ground at {places}.", places=self._named(short))
        remedy = message("Allow a site there, or take that ground out of the area.")
        every_site = np.append(self._allowed, self._rules.fixed.nodes)
        raise InfeasibleError(
            joined(cause, *self._limits(), remedy, self._or_leave_out(short), self._or_lower_percent(every_site))
        )

    def check_count(self, count: int) -> None:
        rules = self._rules
        least = int(self._need[self._needy].sum())
        if count < least:
            cause = plural(
                least,
                "At least 1 site must be placed, and you asked for {asked}.",
                "At least {count} sites must be placed, and you asked for {asked}.",
                asked=count,
            )
            best = best_pieces(self._model, rules.fixed.nodes, self._allowed)[: len(rules.fixed) + count]
            remedies = message("Ask for more sites."), self._or_leave_out(self._needy), self._or_lower_percent(best)
            raise InfeasibleError(joined(cause, self._why_so_many(), *remedies))
        if count > len(self._allowed):
            cause = plural(
                len(self._allowed),
                "There is room for only 1 site, not {asked}.",
                "There is room for only {count} sites, not {asked}.",
                asked=count,
            )
            remedy = message("Ask for fewer, allow more places, or choose smaller cells.")
            raise InfeasibleError(joined(cause, *self._limits(), remedy))

    def check_separation(self, apart: Array, count: int | None) -> None:
        """`apart` is each allowed node's time from the sites that are to be avoided."""
        pieces = self._model.pieces[self._allowed]
        possible = [np.sort(apart[pieces == piece])[-self._need[piece]] for piece in self._needy]
        if count:
            possible.append(np.sort(apart)[-count])
        widest = min(possible, default=np.inf)
        if widest < self._rules.separation:
            raise InfeasibleError(
                message(
                    "With {asked:g} min between sites, no ground is left for the further sites. Lower {setting} to "
                    "{widest} min or less.",
                    asked=self._rules.separation / 60,
                    setting=p.SEPARATION.mention,
                    widest=at_least(widest),
                )
            )

    def _per_piece(self, nodes: Array) -> Array:
        pieces = self._model.pieces
        return np.bincount(pieces[nodes], minlength=pieces.max() + 1)

    def _named(self, pieces: Array) -> str:
        """Name a place in the middle of each of these pieces."""
        names = []
        for piece in pieces:
            nodes = self._demand[self._model.pieces[self._demand] == piece]
            names.append(self._model.place_name(int(nodes[len(nodes) // 2])))
        return listing(names, _MOST_NAMED)

    def _why_so_many(self) -> str:
        depth = self._rules.depth
        if depth > 1 and len(self._needy) == 1:
            return message("Every point needs {depth} sites in reach.", depth=depth)
        return plural(
            depth,
            "Each separate piece of ground needs its own site: {places}.",
            "Each separate piece of ground needs {count} sites of its own: {places}.",
            places=self._named(self._needy),
        )

    def _limits(self) -> list[str]:
        inputs = self._model.inputs
        given = [shapes for shapes in (inputs.candidates, inputs.no_sites) if shapes.given]
        return [message("{layer} limits where sites may stand.", layer=shapes.label) for shapes in given]

    def _or_leave_out(self, pieces: Array) -> str:
        """MIN_PIECE never leaves out the largest piece, or one with an existing site."""
        largest = self._per_piece(self._scope.demand).argmax()
        staying = np.append(self._model.pieces[self._model.existing.nodes], largest)
        if np.isin(pieces, staying).all():
            return ""
        return message("Or raise {setting}, to leave small pieces out.", setting=p.MIN_PIECE.mention)

    def _or_lower_percent(self, sites: Array) -> str:
        share = share_in_pieces(self._model, sites) if self._rules.may_lower_percent else 0
        if not share:
            return ""
        return message(
            "Or ask for a share of {weight}: {setting} can be at most {share}.",
            weight=self._model.weight.name,
            setting=p.PERCENT.mention,
            share=highest_percent(share),
        )
