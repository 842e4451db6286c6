"""The one definition of each parameter, for the toolbox, the command line, the checks and the report."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, fields
from enum import Enum, IntEnum
from typing import Any

from ..base.errors import InputError
from ..base.messages import Message, joined, message
from .layers import Layer, Raster
from .options import GoalKind
from .study import Study

_DEFAULTS = {field.name: field.default for field in fields(Study)}


class Kind(Enum):
    POINTS = "points"
    LINES = "lines"
    POLYGONS = "polygons"
    SHAPES = "points, lines or polygons"
    RASTER = "raster"
    TABLE = "CSV or XLSX file"
    FIELD = "field"
    EXPRESSION = "expression"
    INTEGER = "whole number"
    NUMBER = "number"
    CHOICE = "choice"
    SWITCH = "yes or no"
    PAGE = "HTML page"
    ROWS = "table with no shapes"


VECTOR_KINDS = Kind.POINTS, Kind.LINES, Kind.POLYGONS, Kind.SHAPES


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    label: str
    help: str
    advanced: bool = False
    required: bool = False
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()
    former_choices: tuple[tuple[str, int], ...] = ()  # earlier labels, which scripts still give on the command line
    offered: float | None = None  # what the dialog starts with, for a number that has no default
    parent: str = ""  # the layer that a field or an expression belongs to

    @property
    def attribute(self) -> str:
        """The field of Study that holds it."""
        return self.name.lower()

    @property
    def mention(self) -> Message:
        """How a message names it: by its label, and outside the panel by its id too."""
        return Message(f'"{self.label}" ({self.name})', f'"{self.label}"')

    @property
    def default(self) -> Any:
        return _DEFAULTS[self.attribute]

    def checked(self, value: Any) -> Any:
        """Return the value in the form that the solver expects, or raise InputError."""
        if value is None or (isinstance(value, str) and not value):
            if self.required:
                raise InputError(message("{setting} is missing. Give it a value.", setting=self.mention))
            return self.default
        if self.kind in VECTOR_KINDS:
            return self._of_type(value, Layer)
        if self.kind == Kind.RASTER:
            return self._of_type(value, Raster)
        if isinstance(self.default, IntEnum):
            return self._checked_choice(value)
        if self.kind in (Kind.INTEGER, Kind.NUMBER):
            return self._checked_number(value)
        return value

    def _of_type(self, value: Any, expected: type) -> Any:
        if not isinstance(value, expected):
            raise InputError(
                message(
                    "{setting} must be a {expected}, not {given}.",
                    setting=self.mention,
                    expected=expected.__name__,
                    given=type(value).__name__,
                )
            )
        return value

    def _checked_choice(self, value: Any) -> IntEnum:
        if value not in range(len(self.choices)):
            raise InputError(
                message(
                    "{setting} cannot be {value}. Choose from 0 to {last}.",
                    setting=self.mention,
                    value=value,
                    last=len(self.choices) - 1,
                )
            )
        return type(self.default)(value)

    def _checked_number(self, value: Any) -> float:
        number = float(value) if isinstance(value, numbers.Real) else math.nan
        in_range = math.isfinite(number) and self.least <= number <= self.most
        if in_range and self.kind == Kind.NUMBER:
            return number
        if in_range and number.is_integer():
            return int(number)
        kind = message("a number") if self.kind == Kind.NUMBER else message("a whole number")
        if math.isfinite(self.most):
            remedy = message("Give {kind} from {least:g} to {most:.10g}.", kind=kind, least=self.least, most=self.most)
        else:
            remedy = message("Give {kind} from {least:g} up.", kind=kind, least=self.least)
        raise InputError(joined(message("{setting} cannot be {value}.", setting=self.mention, value=value), remedy))


MOST_SITES = 1000

AREA = Parameter(
    "AREA", Kind.POLYGONS, "Area to cover",
    "The ground that the sites must serve. All its polygons count together. If left empty, it is where the speed "
    "raster, land cover or DEM has data, or else the ground around the roads and the places to serve.",
)  # fmt: skip
OBSTACLES = Parameter(
    "OBSTACLES", Kind.POLYGONS, "Obstacles",
    "Ground that nobody crosses and nobody needs to reach, such as lakes.",
)  # fmt: skip
BARRIERS = Parameter(
    "BARRIERS", Kind.LINES, "Barriers",
    "Lines that nobody crosses except by road, such as rivers, cliffs and fences.",
    advanced=True,
)  # fmt: skip
DEM = Parameter(
    "DEM", Kind.RASTER, "Elevation (DEM)",
    "Heights, so that climbing and steep descents take longer. Without it the ground is flat.",
)  # fmt: skip
SPEED = Parameter(
    "SPEED", Kind.RASTER, "Speed or friction raster",
    "How fast one travels on flat ground in each place. Cells with zero or no data are impassable.",
)  # fmt: skip
SPEED_UNIT = Parameter(
    "SPEED_UNIT", Kind.CHOICE, "Unit of that raster",
    "What the values of the speed raster mean. Friction rasters are mostly in minutes per metre.",
    choices=("km/h", "m/s", "Minutes per metre", "Seconds per metre", "mph"),
)  # fmt: skip
BASE_SPEED = Parameter(
    "BASE_SPEED", Kind.NUMBER, "Speed on flat open ground (km/h)",
    "Used wherever no raster or table gives a speed. 5 is an easy walk; about 3 suits rough ground off the trails.",
    advanced=True, least=0.001,
)  # fmt: skip
DIRECTION = Parameter(
    "DIRECTION", Kind.CHOICE, "Direction of travel",
    "Rescuers travel from the sites, patients to them. On slopes the two take different times.",
    advanced=True, choices=("From the sites", "To the sites", "There and back by the same route"),
)  # fmt: skip
CELL_SIZE = Parameter(
    "CELL_SIZE", Kind.NUMBER, "Cell size (m; 0 chooses)",
    "Smaller cells give more detail and take longer. With 0, the cells of your raster are used, or larger ones if "
    "there would be too many. The log says which size was used.",
    advanced=True,
)  # fmt: skip
ROADS = Parameter(
    "ROADS", Kind.LINES, "Roads and trails",
    "Lines with speeds of their own. An OpenStreetMap layer works as it is, with its motorways, one-way streets, "
    "access rules and ferries. Turn rules and traffic lights are not modelled.",
)  # fmt: skip
ROAD_FIELD = Parameter(
    "ROAD_FIELD", Kind.FIELD, "Road speed or class field",
    "A speed, or a class. If left empty, OpenStreetMap's highway or fclass field is used with built-in speeds.",
    advanced=True, parent="ROADS",
)  # fmt: skip
LANDCOVER = Parameter(
    "LANDCOVER", Kind.RASTER, "Land cover",
    "A raster of classes, such as forest and scree. The speed table gives each its speed.",
    advanced=True,
)  # fmt: skip
SPEED_TABLE = Parameter(
    "SPEED_TABLE", Kind.TABLE, "Speed table",
    "A CSV or Excel table with the columns class and speed (km/h), and optionally label and mode, as AccessMod uses. "
    "It covers land-cover and road classes. Speed 0 closes a class.",
    advanced=True,
)  # fmt: skip
ROAD_ELEVATED = Parameter(
    "ROAD_ELEVATED", Kind.EXPRESSION, "Roads that are bridges or tunnels",
    "A condition that is true for bridges and tunnels, which are level and entered only at their ends. If left empty, "
    "OpenStreetMap's tags are used.",
    advanced=True, parent="ROADS",
)  # fmt: skip
SLOPE_MODEL = Parameter(
    "SLOPE_MODEL", Kind.CHOICE, "How slope slows walking",
    "The published hiking curve to follow. Tobler's is the usual choice.",
    advanced=True,
    choices=("Tobler", "Márquez-Pérez", "Irmischer-Clarke", "Naismith-Langmuir", "Ignore slope"),
)  # fmt: skip
SLOPE_MODE = Parameter(
    "SLOPE_MODE", Kind.CHOICE, "Which slope counts",
    "Along the direction of travel is realistic. With the steepest slope, walking along a hillside is as slow as "
    "climbing it, which gives much longer times.",
    advanced=True,
    choices=("Along the direction of travel", "Steepest slope"),
)  # fmt: skip
MAX_SLOPE = Parameter(
    "MAX_SLOPE", Kind.NUMBER, "Steepest passable slope (degrees)",
    "Steeper ground is impassable, except on roads and trails. If unset, any slope can be climbed, slowly.",
    advanced=True, most=90,
)  # fmt: skip
Z_UNIT = Parameter(
    "Z_UNIT", Kind.CHOICE, "Height unit",
    "The unit of the DEM's values. Automatic reads it from the file or its CRS, and otherwise takes metres.",
    advanced=True,
    choices=("Automatic", "Metres", "Feet"),
)  # fmt: skip
STAY_INSIDE = Parameter(
    "STAY_INSIDE", Kind.SWITCH, "Routes stay inside the area",
    "Tick this if nobody may leave the area, as at a border. Otherwise routes may cut across the ground around it.",
    advanced=True,
)  # fmt: skip
ENGINE = Parameter(
    "ENGINE", Kind.CHOICE, "Travel-time engine",
    "Automatic measures straight lines where speed is uniform and nothing is in the way, and otherwise uses the graph, "
    "which handles everything. Fast marching needs the scikit-fmm package, no roads, and the steepest slope.",
    advanced=True,
    choices=("Automatic", "Graph", "Fast marching", "Straight line"),
)  # fmt: skip
DIRECTIONS = Parameter(
    "DIRECTIONS", Kind.CHOICE, "Moves from each cell",
    "More moves give truer times and need more memory. On flat ground times are at most 2.8, 1.4 or 0.8 per cent too "
    "long.",
    advanced=True,
    choices=("16", "32", "48"),
)  # fmt: skip
EXISTING = Parameter(
    "EXISTING", Kind.POINTS, "Existing sites",
    "Stations that stay where they are. They are not counted in the number of new sites.",
)  # fmt: skip
NO_SITES = Parameter(
    "NO_SITES", Kind.POLYGONS, "No new sites here",
    "Ground that is crossed and covered as usual but may not hold a new site, such as a nature reserve.",
    advanced=True,
)  # fmt: skip
CANDIDATES = Parameter(
    "CANDIDATES", Kind.SHAPES, "Possible places for new sites",
    "New sites go only on these points, lines or polygons, such as huts or motor roads. A chosen point keeps its "
    "attributes.",
    advanced=True,
)  # fmt: skip
DEMAND = Parameter(
    "DEMAND", Kind.SHAPES, "Places to serve",
    "Points, lines or polygons within the area, such as villages, trails or census areas. Only these then need "
    "covering. If left empty, the whole area does.",
)  # fmt: skip
MIN_PIECE = Parameter(
    "MIN_PIECE", Kind.NUMBER, "Leave out isolated pieces below (%)",
    "An island or another isolated piece of ground gets no new site if it has less than this share of the area. For "
    "the least average time, its share of the people counts. Without an existing site it is reported as unreached.",
    advanced=True, most=100,
)  # fmt: skip
METHOD = Parameter(
    "METHOD", Kind.CHOICE, "Search method",
    "The first finds better sites and proves how good they are. Wave restarts is the method of Lempert, Kazakov and "
    "Le (2019), for comparison.",
    advanced=True,
    choices=("With a proven bound", "Wave restarts"),
)  # fmt: skip
RESTARTS = Parameter(
    "RESTARTS", Kind.INTEGER, "Restarts",
    "How many random starts the wave-restarts method tries.",
    advanced=True, least=1,
)  # fmt: skip
GAP = Parameter(
    "GAP", Kind.NUMBER, "Stop when proven within (%)",
    "The search ends once its answer is proven to be this close to the best possible. For the most within a time, "
    "that is measured on what the new sites add. A larger value ends sooner.",
    advanced=True, most=100,
)  # fmt: skip
TIME_LIMIT = Parameter(
    "TIME_LIMIT", Kind.NUMBER, "Time limit (seconds)",
    "When a search has run this long, it returns the best sites so far and what it has proven.",
    advanced=True, least=0.001,
)  # fmt: skip
SEED = Parameter(
    "SEED", Kind.INTEGER, "Random seed",
    "With the same seed, a run that ends before its time limit repeats exactly. Another seed may give other, equally "
    "good sites.",
    advanced=True, most=2**31 - 1,
)  # fmt: skip
BAND_STEP = Parameter(
    "BAND_STEP", Kind.NUMBER, "Width of the time bands (minutes; 0 chooses)",
    "The step between the time bands on the map. 0 chooses a round step.",
    advanced=True,
)  # fmt: skip
COUNT = Parameter(
    "COUNT", Kind.INTEGER, "Number of new sites",
    "How many sites to place, besides any existing ones.",
    required=True, most=MOST_SITES, offered=3,
)  # fmt: skip
DEPTH = Parameter(
    "DEPTH", Kind.INTEGER, "Sites in reach of every point",
    "With 2, every point has two different sites within the longest time, so that any one site may fail.",
    advanced=True, least=1, most=20,
)  # fmt: skip
SEPARATION = Parameter(
    "SEPARATION", Kind.NUMBER, "Least time between sites (minutes)",
    "If every point needs several sites, each new site stays this far from every other site. Then one event cannot "
    "stop two of them.",
    advanced=True,
)  # fmt: skip
SECOND_COUNT = Parameter(
    "SECOND_COUNT", Kind.INTEGER, "Number of second sites",
    "How many sites the second system has.",
    required=True, least=1, most=MOST_SITES, offered=3,
)  # fmt: skip
TARGET = Parameter(
    "TARGET", Kind.NUMBER, "Target time (minutes)",
    "Gives the share that is within this time of a site, and one time band ends there.",
    least=1e-6,
)  # fmt: skip
POPULATION = Parameter(
    "POPULATION", Kind.RASTER, "Population",
    "People per pixel (counts, not densities). Shares and average times then count people, not ground.",
)  # fmt: skip
WEIGHT_FIELD = Parameter(
    "WEIGHT_FIELD", Kind.FIELD, "Field with their people, calls or risk",
    "How much each place to serve counts. The value of a line or a polygon is spread evenly over it. If you give this "
    "field, it is used in place of the population raster.",
    parent="DEMAND",
)  # fmt: skip
PERCENT = Parameter(
    "PERCENT", Kind.NUMBER, "Share that must be reached (%)",
    "Below 100, only this share of the people, or of whatever else counts, must be in time, so that no single remote "
    "spot decides the answer. Standards often say 90 or 95.",
    least=0.001, most=100,
)  # fmt: skip
MOVE = Parameter(
    "MOVE", Kind.INTEGER, "Existing sites that may move",
    "Up to this many existing sites may move to another place, if that helps. The number of new sites may be 0.",
    most=MOST_SITES,
)  # fmt: skip
SITES_ON = Parameter(
    "SITES_ON", Kind.CHOICE, "New sites stand",
    "New sites can be limited to roads on which a vehicle can stop, or to those roads and trails. If you give "
    "possible places, this limits them too.",
    choices=("Anywhere", "On motor roads", "On motor roads or trails"),
)  # fmt: skip
START_TIME = Parameter(
    "START_TIME", Kind.NUMBER, "Call-out time (minutes)",
    "The time from the call until anybody leaves a site. It is part of every time and target, but not of the least "
    "time between sites.",
    advanced=True,
)  # fmt: skip
START_FIELD = Parameter(
    "START_FIELD", Kind.FIELD, "Field with each existing site's call-out time",
    "Minutes, for stations that take longer, such as volunteers'. If it is empty, the general call-out time is used.",
    advanced=True, parent="EXISTING",
)  # fmt: skip
VEHICLE = Parameter(
    "VEHICLE", Kind.CHOICE, "Vehicles",
    "With one at each site, a team walks to its vehicle, drives, and walks the rest. With the second choice, it can "
    "continue by vehicle from any motor road that it walks to.",
    advanced=True,
    choices=("One at each site", "At hand on every motor road", "None"),
)  # fmt: skip
ONE_WAY = Parameter(
    "ONE_WAY", Kind.CHOICE, "One-way roads",
    "Whether vehicles follow the direction of one-way streets, motorways and roundabouts. Walkers go both ways.",
    advanced=True,
    choices=("Obeyed", "Ignored"),
)  # fmt: skip
ROAD_UNIT = Parameter(
    "ROAD_UNIT", Kind.CHOICE, "Unit of the road speed field",
    "Automatic takes mph if the field's name says so, and otherwise km/h. A value with its own unit keeps that.",
    advanced=True,
    choices=("Automatic", "km/h", "mph"),
)  # fmt: skip
ROAD_FACTOR = Parameter(
    "ROAD_FACTOR", Kind.NUMBER, "Factor on motor speeds",
    "Multiplies every motor speed, to fit your own records. About 0.85 allows for junctions, as a car router does.",
    advanced=True, least=0.01, most=10,
)  # fmt: skip
GOAL = Parameter(
    "GOAL", Kind.CHOICE, "Goal",
    "What the sites are to achieve. The first needs a target time.",
    choices=("Most within the target time", "Least average time", "Longest time as short as possible"),
    former_choices=(("Least worst time", GoalKind.LEAST_WORST),),
)  # fmt: skip

# What may differ between questions to one travel model. All else shapes the model itself.
QUESTION = frozenset(
    each.name
    for each in (
        COUNT,
        PERCENT,
        MOVE,
        GOAL,
        SECOND_COUNT,
        TARGET,
        DEPTH,
        SEPARATION,
        MIN_PIECE,
        METHOD,
        RESTARTS,
        GAP,
        TIME_LIMIT,
        SEED,
        BAND_STEP,
    )
)
