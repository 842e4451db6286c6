"""What counts in a share or a mean: people, a field of the demand, the demand's own size, or the area."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..base.arrays import Array, weighted_quantile
from ..base.errors import InputError
from ..base.messages import listing
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..base.wording import amount
from ..geodata.vectors.columns import column_of, numbers_of
from ..geodata.vectors.geometry import Geometry, parts, polygonal
from .inputs import Inputs
from .joining import Selection
from .population import nodes_of_cells, read_people
from .samples import OUTSIDE, UNREACHED, Sampler, Samples
from .terrain import Terrain

_NOTABLE = 1e-9  # of a field's total


class WeightKind(Enum):
    """What a weight counts."""

    AREA = auto()  # km² of the area
    PEOPLE = auto()  # of a population raster
    PLACES = auto()  # points of the demand
    LINES = auto()  # km of the demand's lines
    POLYGONS = auto()  # km² of the demand's polygons
    FIELD = auto()  # the values of a field of the demand, whose unit is not known


@dataclass(frozen=True)
class Weight:
    """Times are seconds, given for every node."""

    kind: WeightKind
    name: str  # fits after "87 % of"
    unit: str  # fits after a total
    nodes: Array
    amounts: Array  # all above 0
    total: float  # with what has no node, which is never reached

    @classmethod
    def of(cls, kind: WeightKind, name: str, unit: str, nodes: Array, amounts: Array) -> Weight:
        """Sum amounts by node. A negative node stands for none."""
        summed = np.bincount(nodes[nodes >= 0], amounts[nodes >= 0])
        return cls(kind, name, unit, np.flatnonzero(summed > 0), summed[summed > 0], float(amounts.sum()))

    def share(self, times: Array, seconds: float) -> float:
        """Return the per cent within a time."""
        within = times[self.nodes] <= min(seconds * ROUNDING, np.finfo(float).max)
        missed = self.amounts[~within].sum() + self._without_node
        return max(100 * (1 - float(missed) / self.total), 0.0) if within.any() else 0.0

    def mean(self, times: Array) -> float:
        """Return the mean time of the weight that is reached at all; NaN if none is."""
        own = times[self.nodes]
        reached = np.isfinite(own)
        return float(np.average(own[reached], weights=self.amounts[reached])) if reached.any() else np.nan

    def time_for(self, times: Array, percent: float) -> float:
        """Return the least time within which this share lies."""
        return weighted_quantile(times[self.nodes], self.amounts, percent / 100 * self.total)

    @cached_property
    def _without_node(self) -> float:
        rest = self.total - float(self.amounts.sum())
        return rest if rest > 1e-12 * self.total else 0.0


class Weights:
    """`counted` is the weight that goals and figures use. `shares` holds each kind that there are data for."""

    def __init__(
        self,
        inputs: Inputs,
        terrain: Terrain,
        demand: Selection,
        points: Array,
        pieces: Array,
        line_nodes: Array,
        monitor: Monitor,
    ) -> None:
        self._shapes = demand.shapes
        self._sampler = Sampler(inputs, demand, points)
        cells = terrain.surface.node_of[terrain.whole]
        m2 = np.append(np.full(len(cells), inputs.ground.area / len(cells)), inputs.remote.area)
        area = Weight.of(WeightKind.AREA, "the area", "km²", np.append(cells, UNREACHED), m2 / 1e6)
        self.shares = {"SHARE_AREA": area}  # by the name of their output
        people = None
        if "population" in inputs.rasters:
            nodes = np.concatenate([nodes_of_cells(terrain, pieces).ravel(), line_nodes, [UNREACHED]])

            def people_in(polygons: Geometry, where: str, monitor: Monitor) -> Weight:
                counts = read_people(inputs, terrain, polygons, where, monitor)
                return Weight.of(WeightKind.PEOPLE, "people", "people", nodes[counts > 0], counts[counts > 0])

            people = self.shares["SHARE_POPULATION"] = people_in(inputs.area.polygons, "the area", monitor)
            if not demand.shapes.polygons.is_empty and not inputs.study.weight_field:
                within = polygonal(demand.shapes.polygons.intersection(inputs.area.polygons))
                people = people_in(within, "the demand's polygons", monitor.muted())
        if demand.shapes.given and (by_size := self._by_size(inputs)).total:
            self.shares["SHARE_DEMAND"] = by_size
        field = inputs.study.weight_field
        self.of_features: Array | None = None  # each feature's value of that field
        self.counted = self._by_field(field, monitor) if field else people or self.shares.get("SHARE_DEMAND", area)
        source = "the population raster" if self.counted is people else self.counted.name
        monitor.note(f"Shares and means are weighted by {source}: {amount(self.counted.total)} {self.counted.unit}.")

    @cached_property
    def features(self) -> tuple[Samples, Array]:
        """The demand's features as `Sampler.of_features` gives them."""
        return self._sampler.of_features()

    @cached_property
    def named_places(self) -> tuple[list[str], Array]:
        """Positions on the features of the demand that have a name, and the name at each."""
        names = self._shapes.names
        if not any(names):
            return [], np.zeros((0, 2))
        samples = self.features[0]
        named = np.array(list(map(bool, names)))[samples.features]
        return [names[feature] for feature in samples.features[named].tolist()], samples.places[named]

    def _by_size(self, inputs: Inputs) -> Weight:
        """Count points, and weigh lines by length and polygons by size. Of a mixed layer, the first of these counts."""
        kind = WeightKind.PLACES
        name = "the places"
        unit = "places"
        samples = self._sampler.of_points()
        scale = 1.0
        if not (samples.nodes > OUTSIDE).any() and self._shapes.lines:
            kind = WeightKind.LINES
            name = "the demand lines"
            unit = "km"
            samples = self._sampler.of_lines()
            scale = 1e-3
        elif not (samples.nodes > OUTSIDE).any():
            polygons = [(0, part) for part in parts(polygonal(self._shapes.polygons.intersection(inputs.ground)))]
            kind = WeightKind.POLYGONS
            name = "the demand polygons"
            unit = "km²"
            samples = self._sampler.of_polygons(polygons)
            scale = 1e-6
        kept = samples.nodes >= UNREACHED
        return Weight.of(kind, name, unit, samples.nodes[kept], samples.sizes[kept] * scale)

    def _by_field(self, field: str, monitor: Monitor) -> Weight:
        shapes = self._shapes
        what = f'{shapes.label}: the field "{field}"'
        values = numbers_of(column_of(shapes.layer, field, shapes.label), what, shapes.name_feature)

        def names(chosen: Array) -> str:
            return listing([shapes.name_feature(feature) for feature in np.flatnonzero(chosen).tolist()])

        if (values < 0).any():
            raise InputError(
                f"{what} is negative for {names(values < 0)}. A weight must be 0 or more; correct or clear it."
            )
        if np.isnan(values).any():
            monitor.warn(
                f"{what} is empty for {np.isnan(values).sum()} feature(s), which count as 0: {names(np.isnan(values))}."
            )
        values = np.nan_to_num(values)
        (samples, outside) = self.features
        self.of_features = values
        name = field if field.isalpha() and field.islower() else f'"{field}"'
        weight = Weight.of(WeightKind.FIELD, name, "in all", samples.nodes, samples.sizes * values[samples.features])
        if not len(weight.nodes):
            raise InputError(f"{what} has no weight above 0 on passable ground in the area. Choose another field.")
        lost = values * outside
        if lost.sum() > _NOTABLE * values.sum():
            monitor.warn(
                f"{what} sums to {amount(values.sum())}, of which {amount(lost.sum())} lies outside the area, or has "
                f"no shape, and is not counted: {names(lost > _NOTABLE * values.sum())}."
            )
        return weight
