"""The one definition of each algorithm: its id, parameters and outputs. Users' models store these names."""

from __future__ import annotations

from dataclasses import dataclass, replace

from . import parameters as p
from .parameters import Kind, Parameter


@dataclass(frozen=True)
class Output:
    name: str
    kind: Kind
    label: str
    help: str
    optional: bool = False
    usual: bool = True  # made unless the user says otherwise


@dataclass(frozen=True)
class Algorithm:
    id: str
    label: str
    help: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    goal: str | None = None  # its module in siting/goals; None where the terrain is all that is wanted
    places_sites: bool = True  # which takes a coarser grid than timing given sites does
    site_fields: tuple[str, ...] = ()  # of SITES, besides those that every algorithm gives


def _number(name: str, label: str) -> Output:
    return Output(name, Kind.NUMBER, label, label)


def _extra(name: str, kind: Kind, label: str, text: str, usual: bool = False) -> Output:
    return Output(name, kind, label, text, optional=True, usual=usual)


# A dialog lists the question first, then who is to be served, then the sites, and the ground last.
_TERRAIN = (
    *(p.AREA, p.ROADS, p.DEM, p.SPEED, p.SPEED_UNIT, p.OBSTACLES),
    *(p.BASE_SPEED, p.START_TIME, p.BARRIERS, p.STAY_INSIDE, p.DIRECTION, p.CELL_SIZE),
    *(p.ROAD_FIELD, p.ROAD_UNIT, p.ROAD_FACTOR, p.ROAD_ELEVATED, p.VEHICLE, p.ONE_WAY, p.LANDCOVER, p.SPEED_TABLE),
    *(p.MAX_SLOPE, p.SLOPE_MODEL, p.SLOPE_MODE, p.Z_UNIT, p.ENGINE, p.DIRECTIONS, p.BAND_STEP),
)
_WEIGHT = p.DEMAND, p.WEIGHT_FIELD, p.POPULATION
_WHERE = p.EXISTING, p.SITES_ON, p.CANDIDATES, p.NO_SITES, p.START_FIELD
_DATA = (*_WEIGHT, *_WHERE, *_TERRAIN)
_SEARCH = p.GAP, p.TIME_LIMIT, p.SEED
_SITING = (*_DATA, p.MIN_PIECE, *_SEARCH, p.METHOD, p.RESTARTS)
_DEADLINE = replace(p.TARGET, help="The time within which people should be reached.", required=True, offered=60)
_SECOND = (
    replace(
        p.COUNT, label="Number of new main sites", help="Give 0 to use the existing sites alone as the main system."
    ),
    p.SECOND_COUNT,
    replace(
        p.SEPARATION,
        label="Least time from a main site (minutes)",
        help="Each second site is at least this far from every main site, both ways, so that one event cannot "
        "stop both.",
        advanced=False,
    ),
    replace(p.TARGET, advanced=True),
)
_COMMON = (
    Output(
        "SITES", Kind.POINTS, "Sites", "Each site, with its longest and average time and the ground that it serves."
    ),
    Output(
        "ISOCHRONES", Kind.POLYGONS, "Isochrones", "All that each site reaches within the longest time. They overlap."
    ),
    _extra("SERVICE_AREAS", Kind.POLYGONS, "Service areas", "The ground divided by nearest site.", usual=True),
    _extra("BANDS", Kind.POLYGONS, "Time bands", "The ground divided by travel time.", usual=True),
    _extra("WORST_ROUTES", Kind.LINES, "Longest routes", "Each site's route to the furthest point that it serves."),
    _extra("UNREACHED", Kind.POLYGONS, "Unreached ground", "Ground that is left out, and why.", usual=True),
    _extra(
        "DEMAND_TIMES",
        Kind.SHAPES,
        "Times of the places",
        "Each place to serve, with its site and its times.",
        usual=True,
    ),
    _extra("TIME", Kind.RASTER, "Travel time", "Minutes from the nearest site, for each cell."),
    _extra("REPORT", Kind.PAGE, "Report", "A handout of one page, and then all details and assumptions.", usual=True),
    _number("RADIUS", "Longest travel time (minutes)"),
    _number("LOWER_BOUND", "Proven limit of the longest time (minutes)"),
    _number("SITE_COUNT", "Number of new sites"),
    _number("UNREACHED_KM2", "Unreached ground (km²)"),
    _number("COVERED", "Share within the target time (%)"),
    _number("MEAN", "Average travel time (minutes)"),
    _number("COVERED_BEFORE", "Share within the target time of the existing sites (%)"),
    _number("MEAN_BEFORE", "Average travel time from the existing sites (minutes)"),
    _number("RADIUS_BEFORE", "Longest travel time from the existing sites (minutes)"),
)
CLOSED_SITES = _extra("CLOSED_SITES", Kind.POINTS, "Closed sites", "The existing sites that close.", usual=True)
_SECOND_OUTPUTS = (
    Output("SECOND_SITES", Kind.POINTS, "Second sites", "The sites of the second system."),
    Output("SECOND_ISOCHRONES", Kind.POLYGONS, "Second isochrones", "All that each reaches within their longest time."),
    _extra("EXCLUSION", Kind.POLYGONS, "Exclusion zones", "Ground too near a main site for a second one.", usual=True),
    _number("SECOND_RADIUS", "Longest travel time of the second sites (minutes)"),
    _number("SECOND_LOWER_BOUND", "Proven limit of the longest time of the second sites (minutes)"),
)

COVER = Algorithm(
    "cover",
    "Place sites",
    "Places a given number of sites so that the longest travel time to any point of the area is as short as possible, "
    "and proves how close that is to the best that any plan could do. An area and a number are enough; add a "
    "DEM, roads and obstacles to make it realistic.",
    (p.COUNT, p.PERCENT, p.TARGET, *_SITING, p.DEPTH, p.SEPARATION),
    _COMMON,
    goal="cover",
)
EVALUATE = Algorithm(
    "evaluate",
    "Evaluate existing sites",
    "Shows how well your sites serve the area: the longest travel time, the share of ground and of people within a "
    "target time, and what the longest time becomes if any one site is lost (the field if_lost_min).",
    (
        replace(p.EXISTING, label="Sites", help="The stations to evaluate.", required=True),
        *(p.TARGET, *_WEIGHT, p.START_FIELD, *_TERRAIN),
    ),
    (
        *_COMMON,
        _extra("BACKUP_TIME", Kind.RASTER, "Backup time", "Minutes from the second-nearest site, for each cell."),
        _number("SHARE_AREA", "Area within the target time (%)"),
        _number("SHARE_POPULATION", "People within the target time (%)"),
        _number("SHARE_DEMAND", "Demand within the target time (%)"),
    ),
    goal="evaluate",
    places_sites=False,
    site_fields=("if_lost_min",),
)
FEWEST_SITES = Algorithm(
    "fewestsites",
    "Fewest sites for a target time",
    "Finds how many new sites are needed to reach every point, or a share of the people, within a target time, proves "
    "how many are needed at least, and places them for the shortest time.",
    (_DEADLINE, p.PERCENT, *_SITING),
    (*_COMMON, _number("COUNT_BOUND", "Proven least number of new sites")),
    goal="fewest_sites",
)
MOST_COVERED = Algorithm(
    "mostcovered",
    "Reach the most within a time",
    "Places a given number of sites so that as many people as possible are within a target time, and proves how close "
    "that is to the best that any plan could do. It can also say which existing sites should move.",
    (p.COUNT, _DEADLINE, p.MOVE, *_DATA, *_SEARCH),
    (*_COMMON, CLOSED_SITES, _number("COVERED_BOUND", "Proven limit of the share within the target time (%)")),
    goal="most_covered",
)
LEAST_MEAN = Algorithm(
    "leastmean",
    "Least average time",
    "Places a given number of sites so that the average travel time to the people is as short as possible, and proves "
    "how close that is to the best that any plan could do. It can also say which existing sites should move.",
    (p.COUNT, p.TARGET, p.MOVE, *_DATA, p.MIN_PIECE, *_SEARCH),
    (*_COMMON, CLOSED_SITES, _number("MEAN_BOUND", "Proven limit of the average time (minutes)")),
    goal="least_mean",
)
TRADE_OFF = Algorithm(
    "tradeoff",
    "What each further site adds",
    "Solves a goal for one new site, for two, and so on, each separately and with its own proof. It shows "
    "where further sites add little. The maps are those of the largest number. The time limit is for each number.",
    (
        *(replace(p.COUNT, label="Most new sites", help="The largest number to try.", least=1), p.GOAL),
        *(p.TARGET, *_DATA, p.MIN_PIECE, *_SEARCH),
    ),
    (
        *_COMMON,
        Output("CURVE", Kind.ROWS, "Trade-off", "For each number of new sites, its value and its proven limit."),
    ),
    goal="trade_off",
)
RESERVE_COVER = Algorithm(
    "reservecover",
    "Plan a reserve system",
    "Places a stand-by system that covers the whole area on its own, for when the main sites fail, even all at once. "
    "The main sites are your existing ones, new ones, or both.",
    (*_SECOND, *_SITING),
    (*_COMMON, *_SECOND_OUTPUTS),
    goal="reserve_cover",
)
DOUBLE_COVER = Algorithm(
    "doublecover",
    "Plan double cover",
    "Adds second sites so that every point lies within the reach of two sites, for when any one fails. They need to "
    "serve only the ground that a single main site reaches. The main sites are your existing ones, new ones, or both.",
    (*_SECOND, *_SITING),
    (
        *_COMMON,
        *_SECOND_OUTPUTS,
        _extra("SINGLE_COVER", Kind.POLYGONS, "Single cover", "Ground within just one main isochrone.", usual=True),
    ),
    goal="double_cover",
)
SPEED_RASTER = Algorithm(
    "speedraster",
    "Make a speed raster",
    "Writes one speed for each cell, in km/h: that of climbing its steepest slope. Inspect or edit it, then give it to "
    "the other algorithms as the speed raster, without the DEM, which it already takes into account.",
    (
        *(p.AREA, p.DEM, p.SPEED, p.SPEED_UNIT, p.OBSTACLES),
        *(
            replace(each, advanced=False)
            for each in (p.BARRIERS, p.BASE_SPEED, p.LANDCOVER, p.SPEED_TABLE, p.CELL_SIZE)
        ),
        *(p.STAY_INSIDE, p.MAX_SLOPE, p.SLOPE_MODEL, p.Z_UNIT),
    ),
    (Output("OUTPUT", Kind.RASTER, "Speed", "Speeds in km/h; 0 is impassable."),),
    places_sites=False,
)

ALGORITHMS = {
    each.id: each
    for each in (
        MOST_COVERED,
        LEAST_MEAN,
        COVER,
        FEWEST_SITES,
        TRADE_OFF,
        EVALUATE,
        RESERVE_COVER,
        DOUBLE_COVER,
        SPEED_RASTER,
    )
}
# Each in its general form, in which only what every algorithm needs is required.
ALL_PARAMETERS = tuple(each for each in vars(p).values() if isinstance(each, Parameter))
