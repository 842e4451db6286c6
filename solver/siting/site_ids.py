"""The weighted optimisers know a site only by the id of its block. This translates between sites and those ids."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Array
from ..model.model import Model
from ..model.sites import Sites
from .clock import Tick
from .plane import Plane
from .task import Task
from .weighted.blocks import Blocks
from .weighted.landmarks import LandmarkBlocks
from .weighted.node_blocks import NodeBlocks
from .weighted.plane_blocks import PlaneBlocks

_FINE = 0.25  # cells: in the plane, sites are sought no more finely than this, unless a proof calls for it
_HAIR = 1 + 1e-12


class SiteIds(ABC):
    blocks: Blocks

    @abstractmethod
    def of(self, sites: Sites) -> list[int]:
        """Return the ids of these sites, whether they stand in allowed places or not."""

    @abstractmethod
    def sites(self, ids: list[int]) -> tuple[Model, Sites]:
        """Make new sites of these ids, and a model that has nodes for them."""

    @abstractmethod
    def points(self, ids: list[int]) -> Array:
        """Return about where these sites are on the map."""

    @abstractmethod
    def permit(self, ids: list[int], radius: float) -> bool:
        """Check what the nodes of the demand cannot show: the separation, and the radius between those nodes."""

    def for_mean(self) -> SiteIds:
        """Return ids on blocks that suit a bound on the mean time."""
        return self

    def against(self, rivals: Array) -> SiteIds:
        """Return ids on blocks whose waves stop where other sites are sooner. `rivals` is their time to each node."""
        return self


def site_ids(
    task: Task, rows: Array, allowed: Array, others: Sites, limits: Array, tick: Tick, earlier: SiteIds | None = None
) -> SiteIds:
    """Make the blocks of the allowed nodes for these nodes of demand, whose times matter up to `limits`.

    `others` are any sites that need an id and are not among the allowed. An `earlier` table is used again if it fits.
    """
    if task.plane is not None and task.rules.depth == 1:
        return _PlaneIds(task, task.plane, rows, allowed)
    if isinstance(earlier, _NodeIds) and earlier.blocks.is_table_for(rows, allowed):
        return _NodeIds(task, earlier.blocks)
    model = task.model
    cells = model.grid.to_cells(model.points) + 0.5
    blocks = NodeBlocks(model.engine, cells, model.pieces, allowed, rows)
    if len(rows) <= min(blocks.most_rows, len(allowed)) and model.engine.reversible:
        blocks = blocks.for_rows(np.arange(len(rows)), blocks.on(others.nodes), limits, tick)
    return _NodeIds(task, blocks)


class _NodeIds(SiteIds):
    blocks: NodeBlocks

    def __init__(self, task: Task, blocks: NodeBlocks) -> None:
        self._task = task
        self.blocks = blocks

    def of(self, sites: Sites) -> list[int]:
        return self.blocks.on(sites.nodes)

    def sites(self, ids: list[int]) -> tuple[Model, Sites]:
        return self._task.model, self._task.sites_on(self.blocks.nodes(ids))

    def points(self, ids: list[int]) -> Array:
        return self._task.model.points[self.blocks.nodes(ids)]

    def permit(self, ids: list[int], radius: float) -> bool:
        task = self._task
        nodes = self.blocks.nodes(ids)
        if task.plane is not None and not _within_radius(task, task.plane, task.model.points[nodes], radius):
            return False
        separation = task.rules.separation
        if task.rules.depth == 1 or not separation or len(nodes) < 2:
            return True
        # Only the last site has moved.
        apart = task.model.engine.apart(nodes[-1:], separation)
        return bool(apart[nodes[:-1]].min() >= separation)

    def against(self, rivals: Array) -> SiteIds:
        return self if self.blocks.quick else _NodeIds(self._task, self.blocks.below(rivals))

    def for_mean(self) -> SiteIds:
        if self.blocks.quick or not self._task.model.open_ground:
            return self
        return _NodeIds(self._task, LandmarkBlocks(*self.blocks.parts))


class _PlaneIds(SiteIds):
    blocks: PlaneBlocks

    def __init__(self, task: Task, plane: Plane, rows: Array, allowed: Array) -> None:
        self._task = task
        self._plane = plane
        self._allowed = allowed
        self.blocks = PlaneBlocks(
            allowed=plane.allowed(allowed, strictly=False),
            rows=plane.seconds(task.model.points[rows]),
            fine=_FINE * plane.cell_seconds,
            call_out=plane.call_out,
            check=task.model.engine.monitor.check,
        )

    def of(self, sites: Sites) -> list[int]:
        return self.blocks.at(self._plane.seconds(sites.points))

    def sites(self, ids: list[int]) -> tuple[Model, Sites]:
        return self._task.sites_at(self._on_map(ids))

    def points(self, ids: list[int]) -> Array:
        return self._plane.to_map(self.blocks.points(ids))

    def permit(self, ids: list[int], radius: float) -> bool:
        return _within_radius(self._task, self._plane, self._on_map(ids), radius)

    def _on_map(self, ids: list[int]) -> Array:
        return self._plane.settle(self.blocks.points(ids), self._allowed)


def _within_radius(task: Task, plane: Plane, new_points: Array, radius: float) -> bool:
    points = np.concatenate([task.rules.fixed.points, new_points])
    return len(points) >= task.rules.depth and plane.radius(points, task.demand) <= radius * _HAIR
