"""What users' models and programs rely on. The lists here may only grow."""

import doctest

import pytest

from isocover import solver
from isocover.solver import cli
from isocover.solver.spec.algorithms import ALGORITHMS, ALL_PARAMETERS

TERRAIN = (
    "AREA OBSTACLES BARRIERS DEM SPEED SPEED_UNIT BASE_SPEED DIRECTION CELL_SIZE ROADS ROAD_FIELD LANDCOVER "
    "SPEED_TABLE ROAD_ELEVATED SLOPE_MODEL SLOPE_MODE MAX_SLOPE Z_UNIT STAY_INSIDE ENGINE DIRECTIONS BAND_STEP "
    "VEHICLE ONE_WAY ROAD_FACTOR ROAD_UNIT START_TIME START_FIELD"
)
WEIGHT = "DEMAND WEIGHT_FIELD POPULATION TARGET"
PLACING = f"{TERRAIN} {WEIGHT} EXISTING NO_SITES CANDIDATES SITES_ON GAP TIME_LIMIT SEED"
SITING = f"{PLACING} MIN_PIECE METHOD RESTARTS"
COMMON = "SITES ISOCHRONES SERVICE_AREAS BANDS WORST_ROUTES UNREACHED TIME REPORT "
COMMON += (
    "RADIUS LOWER_BOUND SITE_COUNT UNREACHED_KM2 DEMAND_TIMES COVERED MEAN COVERED_BEFORE MEAN_BEFORE RADIUS_BEFORE"
)
SECOND = f"{COMMON} SECOND_SITES SECOND_ISOCHRONES EXCLUSION SECOND_RADIUS SECOND_LOWER_BOUND"
SPEEDS = (
    "AREA OBSTACLES BARRIERS DEM SPEED SPEED_UNIT BASE_SPEED CELL_SIZE LANDCOVER SPEED_TABLE SLOPE_MODEL MAX_SLOPE "
    "Z_UNIT STAY_INSIDE"
)


@pytest.mark.parametrize(
    ("name", "required", "optional", "outputs"),
    [
        ("cover", "COUNT", f"{SITING} DEPTH SEPARATION PERCENT", COMMON),
        (
            "evaluate",
            "EXISTING",
            f"{TERRAIN} {WEIGHT}",
            f"{COMMON} SHARE_AREA SHARE_POPULATION SHARE_DEMAND BACKUP_TIME",
        ),
        ("fewestsites", "TARGET", f"{SITING} PERCENT", f"{COMMON} COUNT_BOUND"),
        ("reservecover", "COUNT SECOND_COUNT", f"{SITING} SEPARATION", SECOND),
        ("doublecover", "COUNT SECOND_COUNT", f"{SITING} SEPARATION", f"{SECOND} SINGLE_COVER"),
        ("mostcovered", "COUNT TARGET", f"{PLACING} MOVE", f"{COMMON} COVERED_BOUND CLOSED_SITES"),
        ("leastmean", "COUNT", f"{PLACING} MOVE MIN_PIECE", f"{COMMON} MEAN_BOUND CLOSED_SITES"),
        ("tradeoff", "COUNT", f"{PLACING} GOAL MIN_PIECE", f"{COMMON} CURVE"),
        ("speedraster", "", SPEEDS, "OUTPUT"),
    ],
)
def test_ids_parameters_and_outputs(name, required, optional, outputs):
    algorithm = ALGORITHMS[name]
    assert {each.name for each in algorithm.parameters if each.required} == set(required.split())
    assert {each.name for each in algorithm.parameters} >= set(optional.split())
    assert {each.name for each in algorithm.outputs} >= set(outputs.split())


@pytest.mark.parametrize(
    ("name", "default", "members"),
    [
        ("SPEED_UNIT", 0, "KMH METRES_PER_SECOND MINUTES_PER_METRE SECONDS_PER_METRE MPH"),
        ("DIRECTION", 0, "FROM_SITES TO_SITES THERE_AND_BACK"),
        ("SLOPE_MODEL", 0, "TOBLER MARQUEZ_PEREZ IRMISCHER_CLARKE NAISMITH_LANGMUIR IGNORE"),
        ("SLOPE_MODE", 0, "ALONG_TRAVEL STEEPEST"),
        ("Z_UNIT", 0, "AUTOMATIC METRES FEET"),
        ("ENGINE", 0, "AUTOMATIC GRAPH FAST_MARCHING STRAIGHT_LINE"),
        ("DIRECTIONS", 1, "MOVES_16 MOVES_32 MOVES_48"),
        ("METHOD", 0, "PROVEN_BOUND WAVE_RESTARTS"),
        ("SITES_ON", 0, "ANYWHERE MOTOR_ROADS ROADS_OR_TRAILS"),
        ("VEHICLE", 0, "ONE_AT_EACH_SITE AT_HAND NONE"),
        ("ONE_WAY", 0, "OBEYED IGNORED"),
        ("ROAD_UNIT", 0, "AUTOMATIC KMH MPH"),
        ("GOAL", 0, "MOST_COVERED LEAST_MEAN LEAST_WORST"),
    ],
)
def test_enum_positions(name, default, members):
    (parameter,) = (each for each in ALL_PARAMETERS if each.name == name)
    enum = type(parameter.default)
    assert parameter.default == default
    assert [enum(position).name for position, _ in enumerate(members.split())] == members.split()
    assert len(parameter.choices) == len(enum)


def test_the_public_functions_and_their_example():
    names = "cover evaluate fewest_sites reserve_cover double_cover speed_raster read_layer write_raster Study Result"
    names += " most_covered least_mean trade_off"
    assert set(solver.__all__) >= {*names.split(), "Layer", "Raster", "Progress", "IsocoverError", "TravelModel"}
    assert tuple(doctest.testmod(solver)) == (0, 4)


CHOICE_WORDS = {
    "SPEED_UNIT": "km/h m/s minutes-per-metre seconds-per-metre mph",
    "DIRECTION": "from-the-sites to-the-sites there-and-back-by-the-same-route",
    "SLOPE_MODEL": "tobler marquez-perez irmischer-clarke naismith-langmuir ignore-slope",
    "SLOPE_MODE": "along-the-direction-of-travel steepest-slope",
    "Z_UNIT": "automatic metres feet",
    "ENGINE": "automatic graph fast-marching straight-line",
    "DIRECTIONS": "16 32 48",
    "METHOD": "with-a-proven-bound wave-restarts",
    "SITES_ON": "anywhere on-motor-roads on-motor-roads-or-trails",
    "VEHICLE": "one-at-each-site at-hand-on-every-motor-road none",
    "ONE_WAY": "obeyed ignored",
    "ROAD_UNIT": "automatic km/h mph",
    "GOAL": "most-within-the-target-time least-average-time least-worst-time",
}


@pytest.mark.parametrize("name", CHOICE_WORDS)
def test_the_command_line_keeps_its_words_for_choices(name):
    """They are made from the labels, so rewording one must not take its old word away."""
    words = CHOICE_WORDS[name].split()
    arguments = ["cover" if name == "METHOD" else "tradeoff", "--count=1", "--output=out.gpkg"]
    flag = "--" + name.lower().replace("_", "-")
    positions = [vars(cli._parser().parse_args([*arguments, flag, word]))[name.lower()] for word in words]
    assert positions == list(range(len(words)))
