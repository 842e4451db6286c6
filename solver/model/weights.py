"""What counts in a share or a mean: people, a field of the demand, the demand's own size, or the area."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..base.arrays import Array, weighted_quantile
from ..base.errors import InputError
from ..base.messages import Message, listing, message, plural
from ..base.progress import Monitor
from ..base.units import ROUNDING
from ..base.wording import amount
from ..geodata.vectors.columns import column_of, numbers_of
from ..geodata.vectors.geometry import parts, polygonal
from ..geodata.vectors.shapes import Shapes
from .inputs import Inputs
from .joining import Selection
from .population import nodes_of_cells, people_in_area, people_in_demand
from .samples import OUTSIDE, UNREACHED, Sampler, Samples
from .terrain import Terrain

_NOTABLE = 1e-9  # of a field's total: if more lies outside the area, that is reported
_SUM_ERROR = 1e-12  # of a total: two sums of the same amounts can differ by this much


class WeightKind(Enum):
    """What a weight counts."""

    AREA = auto()  # km² of the area
    PEOPLE = auto()  # of a population raster
    PLACES = auto()  # points of the demand
    LINES = auto()  # km of the demand's lines
    POLYGONS = auto()  # km² of the demand's polygons
    FIELD = auto()  # the values of a field of the demand, whose unit is not known


_NOTES = {
    WeightKind.AREA: "Shares and average times are weighted by area. The total is {total} km².",
    WeightKind.PEOPLE: "Shares and average times are weighted by the population raster. The total is {total} people.",
    WeightKind.PLACES: "In shares and average times, each place to serve counts once. The total is {total}.",
    WeightKind.LINES: "Shares and average times are weighted by the length of the lines to serve. The total is "
    "{total} km.",
    WeightKind.POLYGONS: "Shares and average times are weighted by the size of the polygons to serve. The total is "
    "{total} km².",
    WeightKind.FIELD: 'Shares and average times are weighted by the field "{field}". The total is {total}.',
}


@dataclass(frozen=True)
class Weight:
    """Times are seconds, given for every node."""

    kind: WeightKind
    name: str  # fits after "87 % of"
    unit: str  # fits after a total
    nodes: Array  # those that have any weight
    amounts: Array  # for each of those nodes
    total: float  # with what has no node, which is never reached

    @classmethod
    def of(cls, kind: WeightKind, name: str, unit: str, nodes: Array, amounts: Array) -> Weight:
        """Sum amounts by node. A negative node stands for none."""
        has_node = nodes >= 0
        at_node = np.bincount(nodes[has_node], amounts[has_node])
        weighted = np.flatnonzero(at_node > 0)
        return cls(kind, name, unit, nodes=weighted, amounts=at_node[weighted], total=float(amounts.sum()))

    def share(self, times: Array, seconds: float) -> float:
        """Return the per cent within a time."""
        limit = min(seconds * ROUNDING, np.finfo(float).max)  # finite, so that what is not reached is never within it
        return self.share_of(times[self.nodes] <= limit)

    def share_of(self, within: Array) -> float:
        """Return the per cent that lies on the marked ones of its nodes."""
        if not within.any():
            return 0.0
        # Counting what is missed gives exactly 100 when nothing is.
        missed = float(self.amounts[~within].sum() + self._without_node)
        return max(100 * (1 - missed / self.total), 0.0)

    def mean(self, times: Array) -> float:
        """Return the mean time of the weight that is reached at all; NaN if none is."""
        own = times[self.nodes]
        reached = np.isfinite(own)
        if not reached.any():
            return np.nan
        return float(np.average(own[reached], weights=self.amounts[reached]))

    def time_for(self, times: Array, percent: float) -> float:
        """Return the least time within which this share lies."""
        return weighted_quantile(times[self.nodes], self.amounts, percent / 100 * self.total)

    @cached_property
    def _without_node(self) -> float:
        rest = self.total - float(self.amounts.sum())
        return rest if rest > _SUM_ERROR * self.total else 0.0


class Weights:
    """`counted` is the weight that goals and figures use. `shares` holds each kind that there are data for."""

    def __init__(
        self,
        inputs: Inputs,
        terrain: Terrain,
        demand: Selection,
        *,
        points: Array,
        pieces: Array,
        line_nodes: Array,
        monitor: Monitor,
    ) -> None:
        """`points` and `pieces` are given for every node. `line_nodes` lie on a raster's thin lines."""
        self._shapes = demand.shapes
        self._sampler = Sampler(inputs, demand, points)
        self.of_features: Array | None = None  # each feature's value of the weight field, if there is one
        field = inputs.study.weight_field

        area = _by_area(inputs, terrain)
        self.shares = {"SHARE_AREA": area}  # by the name of their output
        people = None
        if "population" in inputs.rasters:
            nodes = np.concatenate([nodes_of_cells(terrain, pieces).ravel(), line_nodes, [UNREACHED]])
            people = _by_people(nodes, people_in_area(inputs, terrain, monitor))
            self.shares["SHARE_POPULATION"] = people
            if not self._shapes.polygons.is_empty and not field:
                people = _by_people(nodes, people_in_demand(inputs, terrain, monitor))
        if self._shapes.given:
            by_size = self._by_size(inputs)
            if by_size.total:
                self.shares["SHARE_DEMAND"] = by_size

        if field:
            self.counted = self._by_field(field, monitor)
        elif people is not None:
            self.counted = people
        else:
            self.counted = self.shares.get("SHARE_DEMAND", area)
        monitor.note(message(_NOTES[self.counted.kind], total=amount(self.counted.total), field=field))

    @cached_property
    def features(self) -> tuple[Samples, Array]:
        """The demand's features as `Sampler.of_features` gives them."""
        return self._sampler.of_features()

    @cached_property
    def named_places(self) -> tuple[list[str], Array]:
        """For each sample of the demand's features that have a name: that name, and its map position."""
        names = self._shapes.names
        if not any(names):
            return [], np.zeros((0, 2))
        samples, _ = self.features
        has_name = np.array([bool(name) for name in names])
        named = has_name[samples.features]
        return [names[feature] for feature in samples.features[named].tolist()], samples.places[named]

    def _by_size(self, inputs: Inputs) -> Weight:
        """Count points, and weigh lines by length and polygons by size. Of a mixed layer, the first of these counts."""
        points = self._sampler.of_points()
        if (points.nodes > OUTSIDE).any():
            return _of_samples(WeightKind.PLACES, "the places", "places", points, scale=1.0)
        if self._shapes.lines:
            return _of_samples(WeightKind.LINES, "the lines to serve", "km", self._sampler.of_lines(), scale=1e-3)
        on_ground = polygonal(self._shapes.polygons.intersection(inputs.ground))
        polygons = self._sampler.of_polygons([(0, part) for part in parts(on_ground)])
        return _of_samples(WeightKind.POLYGONS, "the polygons to serve", "km²", polygons, scale=1e-6)

    def _by_field(self, field: str, monitor: Monitor) -> Weight:
        shapes = self._shapes
        subject = message('{layer}: the field "{field}"', layer=shapes.label, field=field)
        values = _field_values(shapes, field, subject, monitor)
        self.of_features = values
        samples, share_outside = self.features
        reads_as_a_word = field.isalpha() and field.islower()  # such as "people"
        name = field if reads_as_a_word else f'"{field}"'
        weight = Weight.of(WeightKind.FIELD, name, "in all", samples.nodes, samples.sizes * values[samples.features])
        if not len(weight.nodes):
            raise InputError(
                message(
                    "{field} has no weight above 0 on passable ground in the area. Choose another field.", field=subject
                )
            )
        lost = values * share_outside
        notable = _NOTABLE * values.sum()
        if lost.sum() > notable:
            monitor.warn(
                message(
                    "{field} sums to {total}, of which {lost} lies outside the area or has no shape. That part is not "
                    "counted: {features}.",
                    field=subject,
                    total=amount(values.sum()),
                    lost=amount(lost.sum()),
                    features=_names(shapes, lost > notable),
                )
            )
        return weight


def _by_area(inputs: Inputs, terrain: Terrain) -> Weight:
    """Share the ground evenly among its cells. Remote parts count too, and are never reached."""
    cells = terrain.surface.node_of[terrain.whole]
    cell_m2 = np.full(len(cells), inputs.ground.area / len(cells))
    km2 = np.append(cell_m2, inputs.remote.area) / 1e6
    return Weight.of(WeightKind.AREA, "the area", "km²", np.append(cells, UNREACHED), km2)


def _by_people(nodes: Array, people: Array) -> Weight:
    inhabited = people > 0
    return Weight.of(WeightKind.PEOPLE, "people", "people", nodes[inhabited], people[inhabited])


def _of_samples(kind: WeightKind, name: str, unit: str, samples: Samples, scale: float) -> Weight:
    """Weigh the samples in the area by their sizes. `scale` turns a size into `unit`."""
    in_area = samples.nodes >= UNREACHED
    return Weight.of(kind, name, unit, samples.nodes[in_area], samples.sizes[in_area] * scale)


def _field_values(shapes: Shapes, field: str, subject: str, monitor: Monitor) -> Array:
    """Return each feature's weight, with 0 where it is empty. `subject` names the field in messages."""
    values = numbers_of(column_of(shapes.layer, field, shapes.label), subject, shapes.name_feature)
    negative = values < 0
    if negative.any():
        raise InputError(
            message(
                "{field} is negative for {features}. A weight must be 0 or more, so correct or clear it.",
                field=subject,
                features=_names(shapes, negative),
            )
        )
    empty = np.isnan(values)
    if empty.any():
        monitor.warn(
            plural(
                int(empty.sum()),
                "{field} is empty for 1 feature, which counts as 0: {features}.",
                "{field} is empty for {count} features, which count as 0: {features}.",
                field=subject,
                features=_names(shapes, empty),
            )
        )
    return np.nan_to_num(values)


def _names(shapes: Shapes, marked: Array) -> Message:
    return listing([shapes.name_feature(feature) for feature in np.flatnonzero(marked).tolist()])
