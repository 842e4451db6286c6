"""The choices of a study. Saved models store these positions, so each list only grows at its end."""

from enum import IntEnum


class SpeedUnit(IntEnum):
    KMH = 0
    METRES_PER_SECOND = 1
    MINUTES_PER_METRE = 2
    SECONDS_PER_METRE = 3
    MPH = 4


class Direction(IntEnum):
    FROM_SITES = 0
    TO_SITES = 1
    THERE_AND_BACK = 2


class SlopeModel(IntEnum):
    TOBLER = 0
    MARQUEZ_PEREZ = 1
    IRMISCHER_CLARKE = 2
    NAISMITH_LANGMUIR = 3
    IGNORE = 4


class SlopeMode(IntEnum):
    ALONG_TRAVEL = 0
    STEEPEST = 1


class ZUnit(IntEnum):
    AUTOMATIC = 0
    METRES = 1
    FEET = 2


class EngineKind(IntEnum):
    AUTOMATIC = 0
    GRAPH = 1
    FAST_MARCHING = 2
    STRAIGHT_LINE = 3


class Directions(IntEnum):
    MOVES_16 = 0
    MOVES_32 = 1
    MOVES_48 = 2

    @property
    def moves(self) -> int:
        return 16 * (self + 1)


class Vehicle(IntEnum):
    ONE_AT_EACH_SITE = 0
    AT_HAND = 1
    NONE = 2


class OneWay(IntEnum):
    OBEYED = 0
    IGNORED = 1


class RoadUnit(IntEnum):
    AUTOMATIC = 0
    KMH = 1
    MPH = 2


class GoalKind(IntEnum):
    MOST_COVERED = 0
    LEAST_MEAN = 1
    LEAST_WORST = 2


class SitesOn(IntEnum):
    ANYWHERE = 0
    MOTOR_ROADS = 1
    ROADS_OR_TRAILS = 2


class Method(IntEnum):
    PROVEN_BOUND = 0
    WAVE_RESTARTS = 1
