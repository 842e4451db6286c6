"""Given points, lines and polygons as nodes: existing sites, candidates and demand."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import MultiLineString

from ..base.arrays import Array, lengths, no_nodes
from ..base.errors import InputError
from ..base.messages import listing
from ..base.progress import Monitor
from ..base.segments import SegmentIndex, split
from ..base.wording import counted
from ..geodata.vectors.geometry import contains, outline, parts, polygonal, segments_of
from ..geodata.vectors.shapes import Shapes
from ..spec.options import SitesOn
from ..spec.roles import Role
from ..travel.surface import lookup
from .inputs import Inputs
from .network import POINT_REACH, Network
from .sites import Origin, Site, Sites
from .terrain import Terrain

_MOST_MOVED = 3.5  # cells: how far an existing site or a demand point on impassable ground may be moved
BESIDE_ROAD_M = 100  # a plot's middle may lie this far from the road that serves it
MOST_NAMED = 100  # points that a message lists


@dataclass(frozen=True)
class Selection:
    """The nodes of a layer."""

    shapes: Shapes
    nodes: Array
    point_of_node: dict[int, int] = field(default_factory=dict)  # a point's position in `shapes.points`
    incomplete: bool = False  # some of the layer has no node
    point_nodes: Array = field(default_factory=no_nodes)  # for each point in the area its node, or -1
    point_places: Array = field(default_factory=lambda: np.zeros((0, 2)))  # and its map position,
    point_indices: Array = field(default_factory=no_nodes)  # and its position in `shapes.points`


class Joiner:
    """Joins the study's given shapes to a network."""

    def __init__(self, inputs: Inputs, terrain: Terrain, network: Network, monitor: Monitor) -> None:
        self._inputs = inputs
        self._terrain = terrain
        self.network = network
        self._monitor = monitor
        self._grid = inputs.grid

    def existing(self, shapes: Shapes, nodes: Array) -> Sites:
        """Make sites of a layer's points, given their nodes. Those with none move to passable ground."""
        every = np.arange(len(shapes.points))
        nodes, points = self._move_stranded(shapes, every, nodes)
        if (nodes < 0).any():
            outside = " It may also be outside the area, which routes may not leave." if self._terrain.fence else ""
            raise InputError(
                f"{shapes.label} has sites with no passable ground within {_MOST_MOVED * self._grid.cell_m:.4g} m: "
                f"{self._names(shapes, np.flatnonzero(nodes < 0))}. The place is an obstacle, too steep or without "
                f"raster data.{outside} Move or remove those sites, or use rasters that cover them."
            )
        origins = [Origin.of_point(shapes, index) for index in every.tolist()]
        return Sites(
            Site(node, point, Role.EXISTING, origin) for node, point, origin in zip(nodes.tolist(), points, origins)
        )

    def demand(self) -> Selection:
        shapes = self._inputs.demand
        if not shapes.given:
            cells, rim = self.network.area_samples()
            on_rim = self._line_nodes(rim) if len(rim) else no_nodes()
            return Selection(shapes, np.concatenate([self._cell_nodes(cells), on_rim]))
        inside = contains(self._inputs.area.polygons.buffer(self._grid.cell_m / 20, 2), shapes.points)
        return self._select(shapes, inside, self.network.road_nodes, move=True)

    def allowed(self) -> Selection:
        inputs = self._inputs
        network = self.network
        shapes = inputs.candidates
        if shapes.given:
            usable = np.isfinite(shapes.points).all(axis=1) & ~contains(inputs.obstacles.polygons, shapes.points)
            if self._terrain.fence is not None:
                usable &= contains(self._terrain.fence, shapes.points)
            chosen = self._select(shapes, usable, network.ground_road_nodes, move=False)
        else:
            chosen = Selection(
                shapes,
                np.concatenate([self._cell_nodes(self._terrain.whole), self._in_ground(self._stands)]),
            )
        points = self._grid.to_map(network.positions[chosen.nodes])
        if chosen.point_of_node:  # fast marching seats a point on a cell, but its own position is what counts
            own = np.array([chosen.point_of_node.get(node, -1) for node in chosen.nodes.tolist()])
            points[own >= 0] = shapes.points[own[own >= 0]]
        nodes = chosen.nodes[~contains(inputs.no_sites.polygons, points) & self._on_roads(chosen, points)]
        column, row = network.positions[nodes].T
        return Selection(shapes, nodes[np.lexsort((column, np.rint(row)))], chosen.point_of_node)

    def _on_roads(self, chosen: Selection, points: Array) -> Array:
        """Mark the nodes that the study's SITES_ON allows. A given point need only lie beside such a road."""
        sites_on = self._inputs.study.sites_on
        network = self.network
        if sites_on == SitesOn.ANYWHERE:
            return np.ones(len(points), dtype=bool)
        roads = network.motor_nodes if sites_on == SitesOn.MOTOR_ROADS else network.ground_road_nodes
        kept = np.isin(chosen.nodes, roads)
        given = np.isin(chosen.nodes, list(chosen.point_of_node))
        if len(roads):
            apart = cKDTree(self._grid.to_map(network.positions[roads])).query(points[given])[0]
            kept[given] = apart <= BESIDE_ROAD_M
        which = "a motor road" if sites_on == SitesOn.MOTOR_ROADS else "a road or trail"
        if not kept.any():
            raise InputError(
                f"No place that is open to new sites lies on {which}. Check the roads and the possible places, or let "
                "sites stand anywhere (SITES_ON)."
            )
        if (given & ~kept).any():
            far = np.array([chosen.point_of_node[node] for node in chosen.nodes[given & ~kept].tolist()])
            self._monitor.warn(
                f"{chosen.shapes.label}: left out {len(far)} point(s) over {BESIDE_ROAD_M} m from {which}: "
                f"{self._names(chosen.shapes, far)}."
            )
        return kept

    def _select(self, shapes: Shapes, usable: Array, road_nodes: Array, move: bool) -> Selection:
        indices = np.flatnonzero(usable)
        places = shapes.points[indices]
        nodes = self.network.attach(self._grid.to_cells(places), POINT_REACH, sites=not move)
        if move:
            nodes, places = self._move_stranded(shapes, indices, nodes)
        lost = np.setdiff1d(np.arange(len(usable)), indices[nodes >= 0])
        if len(lost):
            self._monitor.warn(
                f"{shapes.label}: left out {len(lost)} point(s) {'' if move else 'too far '}outside the area or on "
                "impassable ground: "
                f"{self._names(shapes, lost)}."
            )
        found = [nodes[nodes >= 0], self._polygon_nodes(shapes)]
        if shapes.lines:
            found.append(self._in_ground(self._line_nodes(segments_of(shapes.lines), road_nodes)))
        if not len(np.concatenate(found)):
            raise InputError(f"{shapes.label} has nothing on passable ground in the area. Check its CRS and filter.")
        points = dict(zip(nodes[nodes >= 0][::-1].tolist(), indices[nodes >= 0][::-1].tolist()))
        incomplete = self._report_lost_shapes(shapes) or bool(len(lost))
        return Selection(shapes, np.unique(np.concatenate(found)), points, incomplete, nodes, places, indices)

    def _report_lost_shapes(self, shapes: Shapes) -> bool:
        """Warn of the lines and polygons, or parts of them, that have no nodes."""
        if not shapes.lines and shapes.polygons.is_empty and not shapes.clipped:
            return False
        line_m = MultiLineString(list(shapes.lines)).difference(self._inputs.closed_ground).length
        area_m2 = shapes.polygons.difference(self._inputs.closed_ground).area
        passable = self._terrain.surface.open.copy()
        passable.flat[self._grid.index_of(self.network.positions[self.network.road_nodes])] = True
        covered = self._grid.inside(shapes.polygons) | self._grid.touched(segments_of(shapes.lines))
        shut = (covered & self._terrain.ground & ~passable).sum()
        lost = {
            f"{line_m / 1e3:.3g} km of lines outside the area or in obstacles": line_m,
            f"{area_m2 / 1e6:.3g} km² of polygons outside the area or in obstacles": area_m2,
            "shapes far outside the area": shapes.clipped,
            f"what lies in {counted(int(shut), 'impassable cell')}": shut,
        }
        if any(lost.values()):
            self._monitor.warn(f"{shapes.label}: left out {'; '.join(text for text in lost if lost[text])}.")
        return any(lost.values())

    def _move_stranded(self, shapes: Shapes, indices: Array, nodes: Array) -> tuple[Array, Array]:
        """Move those of these points whose node is -1 to a cell nearby; return all nodes and map positions."""
        nodes = nodes.copy()
        points = shapes.points[indices]
        cells = self._grid.to_cells(points)
        reach = int(_MOST_MOVED)
        around = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        moves = []
        for stranded in np.flatnonzero(nodes < 0):
            centres = np.rint(cells[stranded]).astype(np.int64) + around
            options = lookup(self._terrain.surface.node_of, centres, -1)
            distance = np.where(options >= 0, lengths(centres - cells[stranded]), np.inf)
            if distance.min() <= _MOST_MOVED:
                nodes[stranded] = options[distance.argmin()]
                points[stranded] = self._grid.to_map(centres[distance.argmin()])
                moves.append(f"{shapes.name_point(indices[stranded])} by {distance.min() * self._grid.cell_m:.4g} m")
        if moves:
            self._monitor.warn(
                f"{shapes.label}: moved to the nearest passable ground: {listing(moves, 30)}.", routine=True
            )
        return nodes, points

    @property
    def _stands(self) -> Array:
        """The nodes off the cell centres on which one can stand: on roads, and on a raster's thin lines."""
        return np.append(self.network.ground_road_nodes, self.network.line_nodes)

    def _cell_nodes(self, cells: Array) -> Array:
        return np.flatnonzero(cells[self._terrain.surface.open])

    def _in_ground(self, nodes: Array) -> Array:
        if not len(nodes):
            return nodes
        return nodes[contains(self._inputs.closed_ground, self._grid.to_map(self.network.positions[nodes]))]

    def _line_nodes(self, segments: Array, road_nodes: Array | None = None) -> Array:
        """Return nodes on the lines, about a cell apart. Where a line is a road, they are the road's own."""
        pieces = split(self._grid.to_cells(segments), 1.0)[0]
        samples = np.unique(pieces.reshape(-1, 2), axis=0)
        samples = samples[self._grid.index_of(samples) >= 0]
        on_roads = no_nodes()
        roads = self._inputs.roads
        snap = self.network.snap
        if roads and road_nodes is not None:
            fine = split(pieces, min(1.0, 2 * lengths(pieces[:, 1] - pieces[:, 0]).mean()))[0]
            on_roads = road_nodes[np.unique(SegmentIndex(fine).within(self.network.positions[road_nodes], snap)[0])]
            road_pieces = split(self._grid.to_cells(segments_of(roads.lines)), 0.5)[0]
            samples = np.delete(samples, SegmentIndex(road_pieces).within(samples, snap)[0], axis=0)
        nodes = self.network.attach(self.network.line_samples(samples), 1, sites=False)
        return np.concatenate([on_roads, nodes[nodes >= 0]])

    def _polygon_nodes(self, shapes: Shapes) -> Array:
        polygons = polygonal(shapes.polygons.intersection(self._inputs.ground))
        inside = self._grid.inside(polygons)
        rim = split(outline(polygons), self._grid.cell_m)[0]
        rim = self.network.rim_samples(rim, inside)
        roads = self._stands
        on_roads = roads[contains(polygons, self._grid.to_map(self.network.positions[roads]))]
        plots = [
            part.representative_point().coords[0] for part in parts(polygons) if part.area < 4 * self._grid.cell_m**2
        ]
        middles = self.network.attach(self._grid.to_cells(np.reshape(plots, (-1, 2))), 1, sites=False)
        return np.concatenate([self._cell_nodes(inside), self._line_nodes(rim), middles[middles >= 0], on_roads])

    @staticmethod
    def _names(shapes: Shapes, indices: Array) -> str:
        return listing([shapes.name_point(index) for index in indices], MOST_NAMED)
