"""Given points, lines and polygons as nodes: existing sites, candidates and demand."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import MultiLineString

from ..base.arrays import Array, lengths, no_nodes
from ..base.errors import InputError
from ..base.messages import Message, joined, listing, message, plural
from ..base.progress import Monitor
from ..geodata.vectors.geometry import contains, segments_of
from ..geodata.vectors.shapes import Shapes
from ..spec import parameters as p
from ..spec.options import SitesOn
from ..spec.roles import Role
from ..travel.surface import lookup
from .inputs import Inputs
from .network import POINT_REACH, Network, offsets_within
from .shape_nodes import ShapeNodes
from .sites import Origin, Site, Sites
from .terrain import Terrain

_MOST_MOVED = 3.5  # cells: how far an existing site or a demand point on impassable ground may be moved
BESIDE_ROAD_M = 100  # a plot's middle may lie this far from the road that serves it
MOST_NAMED = 100  # points that a message lists
_MOST_MOVES_NAMED = 30  # moved points that a message lists
_ROAD_NOUNS = {SitesOn.MOTOR_ROADS: "a motor road", SitesOn.ROADS_OR_TRAILS: "a road or trail"}


@dataclass(frozen=True)
class Selection:
    """The nodes of a layer."""

    shapes: Shapes
    nodes: Array
    point_of_node: dict[int, int] = field(default_factory=dict)  # the position in `shapes.points` of its first point
    incomplete: bool = False  # some of the layer has no node
    point_nodes: Array = field(default_factory=no_nodes)  # for each point in the area: its node, or -1
    point_indices: Array = field(default_factory=no_nodes)  # for each such point: its position in `shapes.points`
    point_places: Array = field(default_factory=lambda: np.zeros((0, 2)))  # for each such point: where it now stands


class Joiner:
    """Joins the study's given shapes to a network."""

    def __init__(self, inputs: Inputs, terrain: Terrain, network: Network, monitor: Monitor) -> None:
        self._inputs = inputs
        self._terrain = terrain
        self._network = network
        self._monitor = monitor
        self._grid = inputs.grid
        self._nodes = ShapeNodes(inputs, terrain, network)

    def existing(self, shapes: Shapes, nodes: Array) -> Sites:
        """Make sites of a layer's points, given their nodes. Those with none move to passable ground."""
        nodes, points = self._move_stranded(shapes, np.arange(len(shapes.points)), nodes)
        if (nodes < 0).any():
            raise self._no_ground(shapes, np.flatnonzero(nodes < 0))
        return Sites(
            Site(node, points[index], Role.EXISTING, Origin.of_point(shapes, index))
            for index, node in enumerate(nodes.tolist())
        )

    def demand(self) -> Selection:
        """Return the nodes that are to be served: those of the demand layer, or else those of the whole area."""
        shapes = self._inputs.demand
        if not shapes.given:
            cells, rim = self._network.area_samples()
            on_rim = self._nodes.of_lines(rim) if len(rim) else no_nodes()
            return Selection(shapes, np.concatenate([self._nodes.of_cells(cells), on_rim]))
        indices = np.flatnonzero(contains(self._inputs.padded_area(), shapes.points))
        nodes = self._network.attach(self._grid.to_cells(shapes.points[indices]), POINT_REACH, sites=False)
        nodes, places = self._move_stranded(shapes, indices, nodes)
        self._warn_of_lost_points(
            shapes,
            indices[nodes >= 0],
            "{layer}: 1 point was left out, because it is outside the area or on impassable ground: {points}.",
            "{layer}: {count} points were left out, because they are outside the area or on impassable ground: "
            "{points}.",
        )
        return self._selection(shapes, indices, nodes, places, self._network.road_nodes)

    def allowed(self) -> Selection:
        """Return the nodes that are open to new sites, row by row from the north-west."""
        candidates = self._candidates()
        points = self._true_positions(candidates)
        closed = contains(self._inputs.no_sites.polygons, points)
        nodes = candidates.nodes[~closed & self._on_roads(candidates, points)]
        column, row = self._network.positions[nodes].T
        order = np.lexsort((column, np.rint(row)))
        return Selection(candidates.shapes, nodes[order], candidates.point_of_node)

    def _candidates(self) -> Selection:
        """Return the nodes of the candidate layer, or else all in the area on which one can stand."""
        shapes = self._inputs.candidates
        if not shapes.given:
            in_cells = self._nodes.of_cells(self._terrain.whole)
            off_centres = self._nodes.in_ground(self._nodes.off_centres())
            return Selection(shapes, np.concatenate([in_cells, off_centres]))
        usable = np.isfinite(shapes.points).all(axis=1)
        usable &= ~contains(self._inputs.obstacles.polygons, shapes.points)
        if self._terrain.fence is not None:
            usable &= contains(self._terrain.fence, shapes.points)
        indices = np.flatnonzero(usable)
        places = shapes.points[indices]
        nodes = self._network.attach(self._grid.to_cells(places), POINT_REACH, sites=True)
        self._warn_of_lost_points(
            shapes,
            indices[nodes >= 0],
            "{layer}: 1 point was left out, because it is too far outside the area or on impassable ground: {points}.",
            "{layer}: {count} points were left out, because they are too far outside the area or on impassable "
            "ground: {points}.",
        )
        return self._selection(shapes, indices, nodes, places, self._network.ground_road_nodes)

    def _true_positions(self, selection: Selection) -> Array:
        """Return each node's map position. Fast marching seats a point on a cell, but its own position counts."""
        positions = self._nodes.on_map(selection.nodes)
        if selection.point_of_node:
            point = np.array([selection.point_of_node.get(node, -1) for node in selection.nodes.tolist()])
            positions[point >= 0] = selection.shapes.points[point[point >= 0]]
        return positions

    def _on_roads(self, candidates: Selection, positions: Array) -> Array:
        """Mark the nodes that the study's SITES_ON allows. A given point need only lie beside such a road."""
        sites_on = self._inputs.study.sites_on
        if sites_on == SitesOn.ANYWHERE:
            return np.ones(len(positions), dtype=bool)
        roads = self._network.motor_nodes if sites_on == SitesOn.MOTOR_ROADS else self._network.ground_road_nodes
        kept = np.isin(candidates.nodes, roads)
        is_point = np.isin(candidates.nodes, list(candidates.point_of_node))
        if len(roads):
            metres = cKDTree(self._nodes.on_map(roads)).query(positions[is_point])[0]
            kept[is_point] = metres <= BESIDE_ROAD_M
        if not kept.any():
            raise _none_on_roads(sites_on)
        far_nodes = candidates.nodes[is_point & ~kept]
        far_points = candidates.point_indices[np.isin(candidates.point_nodes, far_nodes)]
        if len(far_points):
            self._monitor.warn(_far_from_roads(candidates.shapes, far_points, sites_on))
        return kept

    def _selection(
        self, shapes: Shapes, indices: Array, point_nodes: Array, places: Array, road_nodes: Array
    ) -> Selection:
        """Add the nodes of a layer's polygons and lines to `point_nodes`, those of the points at `indices`.

        `places` are those points' map positions, after any move.
        """
        has_node = point_nodes >= 0
        groups = [point_nodes[has_node], self._nodes.of_polygons(shapes.polygons)]
        if shapes.lines:
            on_lines = self._nodes.of_lines(segments_of(shapes.lines), road_nodes)
            groups.append(self._nodes.in_ground(on_lines))
        nodes = np.unique(np.concatenate(groups))
        if not len(nodes):
            raise InputError(
                message(
                    "{layer} has nothing on passable ground in the area. Check its CRS and filter.", layer=shapes.label
                )
            )
        losses = self._lost_shapes(shapes)
        if losses:
            self._monitor.warn(joined(message("{layer} has parts that were left out.", layer=shapes.label), *losses))
        # Backwards, so that the first of several points on one node is the one that stays
        point_of_node = dict(zip(point_nodes[has_node][::-1].tolist(), indices[has_node][::-1].tolist()))
        return Selection(
            shapes,
            nodes,
            point_of_node=point_of_node,
            incomplete=bool(losses) or int(has_node.sum()) < len(shapes.points),
            point_nodes=point_nodes,
            point_indices=indices,
            point_places=places,
        )

    def _warn_of_lost_points(self, shapes: Shapes, kept: Array, one: str, many: str) -> None:
        """Name the points that are not `kept`, in the template for one of them or for many."""
        lost = np.setdiff1d(np.arange(len(shapes.points)), kept)
        if len(lost):
            self._monitor.warn(plural(len(lost), one, many, layer=shapes.label, points=_names(shapes, lost)))

    def _lost_shapes(self, shapes: Shapes) -> list[str]:
        """Return a sentence for each reason why lines and polygons, or parts of them, have no nodes."""
        if not shapes.lines and shapes.polygons.is_empty and not shapes.clipped:
            return []
        losses: list[str] = []
        ground = self._inputs.closed_ground
        line_m = MultiLineString(list(shapes.lines)).difference(ground).length
        if line_m:
            losses.append(message("It has {km:.3g} km of lines outside the area or in obstacles.", km=line_m / 1e3))
        area_m2 = shapes.polygons.difference(ground).area
        if area_m2:
            losses.append(
                message("It has {km2:.3g} km² of polygons outside the area or in obstacles.", km2=area_m2 / 1e6)
            )
        if shapes.clipped:
            losses.append("It has shapes far outside the area.")
        cells = self._impassable_cells(shapes)
        if cells:
            losses.append(
                plural(cells, "It has shapes in 1 impassable cell.", "It has shapes in {count} impassable cells.")
            )
        return losses

    def _impassable_cells(self, shapes: Shapes) -> int:
        """Count the cells of the area that hold lines or polygons, but are closed and have no road."""
        passable = self._terrain.surface.open.copy()
        road_cells = self._grid.index_of(self._network.positions[self._network.road_nodes])
        passable.flat[road_cells] = True
        covered = self._grid.inside(shapes.polygons) | self._grid.touched(segments_of(shapes.lines))
        return int((covered & self._terrain.ground & ~passable).sum())

    def _move_stranded(self, shapes: Shapes, indices: Array, nodes: Array) -> tuple[Array, Array]:
        """Move those of these points whose node is -1 to a cell nearby; return all nodes and map positions."""
        nodes = nodes.copy()
        points = shapes.points[indices]
        cells = self._grid.to_cells(points)
        offsets = offsets_within(int(_MOST_MOVED))
        moves = []
        for stranded in np.flatnonzero(nodes < 0):
            centres = np.rint(cells[stranded]).astype(np.int64) + offsets
            options = lookup(self._terrain.surface.node_of, centres, -1)
            distance = np.where(options >= 0, lengths(centres - cells[stranded]), np.inf)
            nearest = distance.argmin()
            if distance[nearest] <= _MOST_MOVED:
                nodes[stranded] = options[nearest]
                points[stranded] = self._grid.to_map(centres[nearest])
                name = shapes.name_point(indices[stranded])
                metres = distance[nearest] * self._grid.cell_m
                moves.append(message("{point} by {metres:.4g} m", point=name, metres=metres))
        if moves:
            warning = plural(
                len(moves),
                "{layer}: 1 point was moved to the nearest passable ground: {moves}.",
                "{layer}: {count} points were moved to the nearest passable ground: {moves}.",
                layer=shapes.label,
                moves=listing(moves, _MOST_MOVES_NAMED),
            )
            self._monitor.warn(warning, routine=True)
        return nodes, points

    def _no_ground(self, shapes: Shapes, stranded: Array) -> InputError:
        sentences = [
            message(
                "{layer} has sites with no passable ground within {metres:.4g} m: {sites}.",
                layer=shapes.label,
                metres=_MOST_MOVED * self._grid.cell_m,
                sites=_names(shapes, stranded),
            ),
            "The ground there is an obstacle, is too steep, or has no raster data.",
        ]
        if self._terrain.fence is not None:
            sentences.append("It may also be outside the area, which routes may not leave.")
        return InputError(joined(*sentences, "Move or remove those sites, or use rasters that cover them."))


def _none_on_roads(sites_on: SitesOn) -> InputError:
    return InputError(
        message(
            'No place that is open to new sites lies on {road}, and {setting} is set to "{choice}". Check the roads '
            'and the possible places, or set it to "{anywhere}".',
            road=_ROAD_NOUNS[sites_on],
            setting=p.SITES_ON.mention,
            choice=p.SITES_ON.choices[sites_on],
            anywhere=p.SITES_ON.choices[SitesOn.ANYWHERE],
        )
    )


def _far_from_roads(candidates: Shapes, far: Array, sites_on: SitesOn) -> Message:
    """Name the setting too, since the panel can choose it for the user."""
    return plural(
        len(far),
        '{layer}: 1 point out of {total} was left out, because {setting} is set to "{choice}". To use that point, '
        'change this setting to "{anywhere}". The point is more than {metres} m from {road}: {points}.',
        '{layer}: {count} points out of {total} were left out, because {setting} is set to "{choice}". To use those '
        'points, change this setting to "{anywhere}". They are more than {metres} m from {road}: {points}.',
        layer=candidates.label,
        total=len(candidates.points),
        setting=p.SITES_ON.mention,
        choice=p.SITES_ON.choices[sites_on],
        anywhere=p.SITES_ON.choices[SitesOn.ANYWHERE],
        metres=BESIDE_ROAD_M,
        road=_ROAD_NOUNS[sites_on],
        points=_names(candidates, far),
    )


def _names(shapes: Shapes, indices: Array) -> Message:
    return listing([shapes.name_point(index) for index in indices], MOST_NAMED)
