"""The nodes that stand for lines, polygons and cells. Making those for a line or a polygon adds to the network."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, lengths, no_nodes
from ..base.segments import SegmentIndex, spans, split
from ..geodata.roads.ways import Ways
from ..geodata.vectors.geometry import Geometry, contains, outline, parts, polygonal, segments_of
from .inputs import Inputs
from .network import Network
from .terrain import Terrain

_SMALL_PLOT = 4  # cells: a smaller polygon also gets a node in its middle
_SAMPLE_REACH = 1  # cells: a sample of a shape walks only to the centres next to it


class ShapeNodes:
    def __init__(self, inputs: Inputs, terrain: Terrain, network: Network) -> None:
        self._inputs = inputs
        self._terrain = terrain
        self._network = network
        self._grid = inputs.grid

    def of_cells(self, cells: Array) -> Array:
        """Return the nodes of the marked cells, as far as they are open."""
        return np.flatnonzero(cells[self._terrain.surface.open])

    def off_centres(self) -> Array:
        """Return the nodes off the cell centres on which one can stand: on roads, and on a raster's thin lines."""
        return np.append(self._network.ground_road_nodes, self._network.line_nodes)

    def of_lines(self, segments: Array, road_nodes: Array | None = None) -> Array:
        """Return nodes on the lines, about a cell apart. Where a line is a road, they are taken from `road_nodes`."""
        pieces = split(self._grid.to_cells(segments), 1.0)[0]
        samples = np.unique(pieces.reshape(-1, 2), axis=0)
        samples = samples[self._grid.index_of(samples) >= 0]
        on_roads = no_nodes()
        roads = self._inputs.roads
        if roads and road_nodes is not None:
            on_roads = self._along(pieces, road_nodes)
            samples = self._off_roads(samples, roads)
        return np.concatenate([on_roads, self._attach(self._network.line_samples(samples))])

    def of_polygons(self, polygons: Geometry) -> Array:
        """Return the nodes in the polygons, with further ones where these are too small or too thin for the cells."""
        polygons = polygonal(polygons.intersection(self._inputs.ground))
        inside = self._grid.inside(polygons)
        rim = split(outline(polygons), self._grid.cell_m)[0]
        rim = self._network.rim_samples(rim, inside)
        off_centres = self.off_centres()
        on_roads = off_centres[contains(polygons, self.on_map(off_centres))]
        plots = [part for part in parts(polygons) if part.area < _SMALL_PLOT * self._grid.cell_m**2]
        middles = np.reshape([plot.representative_point().coords[0] for plot in plots], (-1, 2))
        in_middles = self._attach(self._grid.to_cells(middles))
        return np.concatenate([self.of_cells(inside), self.of_lines(rim), in_middles, on_roads])

    def in_ground(self, nodes: Array) -> Array:
        """Keep the nodes that lie in the area and in no obstacle."""
        if not len(nodes):
            return nodes
        return nodes[contains(self._inputs.closed_ground, self.on_map(nodes))]

    def on_map(self, nodes: Array) -> Array:
        return self._grid.to_map(self._network.positions[nodes])

    def _attach(self, samples: Array) -> Array:
        """Return the nodes of those samples that can have one."""
        nodes = self._network.attach(samples, _SAMPLE_REACH, sites=False)
        return nodes[nodes >= 0]

    def _along(self, pieces: Array, nodes: Array) -> Array:
        """Keep the nodes that lie on these segments, which are in cell coordinates."""
        # Pieces about as long as the usual one keep the search for neighbours small.
        longest = min(1.0, 2 * lengths(spans(pieces)).mean())
        index = SegmentIndex(split(pieces, longest)[0])
        found = index.within(self._network.positions[nodes], self._network.snap)[0]
        return nodes[np.unique(found)]

    def _off_roads(self, samples: Array, roads: Ways) -> Array:
        road_pieces = split(self._grid.to_cells(segments_of(roads.lines)), 0.5)[0]
        on_roads = SegmentIndex(road_pieces).within(samples, self._network.snap)[0]
        return np.delete(samples, on_roads, axis=0)
