"""Travel times against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString, box

from cases import model_of
from isocover.solver import Direction, EngineKind, SlopeMode, SlopeModel, Study, evaluate, speed_raster
from isocover.solver.travel.slope import pace_factor
from support import WALK, cells, hills, layer, raster, rectangle, tobler, trip, value_at

GRAPH = EngineKind.GRAPH
MARCHING = EngineKind.FAST_MARCHING
BOUNDS = -400, -400, 2400, 2400


def time_field(site, area, **study):
    time = evaluate(Study(area, existing=layer(site), **study), outputs=["TIME"]).rasters["TIME"]
    return time.values, *cells(time)


@pytest.mark.parametrize(
    ("model", "kmh"),
    [
        (SlopeModel.TOBLER, (3.55, 5.04, 2.50)),
        (SlopeModel.MARQUEZ_PEREZ, (2.68, 4.09, 1.95)),
        (SlopeModel.IRMISCHER_CLARKE, (2.24, 2.80, 2.24)),
        (SlopeModel.NAISMITH_LANGMUIR, (11.25, 5.00, 1.88)),
    ],
)
def test_slope_models_give_their_published_speeds(model, kmh):
    assert kmh[1] / pace_factor(model, np.array([-0.2, 0, 0.2])) == approx(kmh, rel=0.004)


@pytest.mark.parametrize(
    ("model", "speed"),
    [
        (SlopeModel.TOBLER, lambda s: np.exp(-3.5 * abs(s + 0.05))),
        (SlopeModel.MARQUEZ_PEREZ, lambda s: np.exp(-5.3 * abs(0.7 * s + 0.03))),
        (SlopeModel.IRMISCHER_CLARKE, lambda s: 0.11 + 0.67 * np.exp(-((100 * abs(s) + 2) ** 2) / 1800)),
    ],
)
@pytest.mark.parametrize("slope", [-2, -0.7, -0.3, 0.1, 0.3, 0.7, 2])
def test_a_steep_step_costs_its_best_zigzag(model, speed, slope):
    along = np.linspace(1e-3, 1, 5000)  # the share of each metre walked that leads up the slope
    best = (speed(0) / speed(slope * along) / along).min()
    assert pace_factor(model, np.array([slope], dtype=float))[0] == approx(best, rel=1e-4)


@pytest.mark.parametrize(("directions", "excess"), [(0, 0.028), (1, 0.014), (2, 0.008)])
@pytest.mark.parametrize("site", [(1010, 1010), (1003, 998)])
def test_flat_ground(directions, excess, site):
    times, x, y = time_field(site, rectangle(2000, 2000), engine=GRAPH, cell_size=20, directions=directions)
    distance = np.hypot(x - site[0], y - site[1])
    far = np.isfinite(times) & (distance > 200)
    ratio = times[far] / (distance[far] * WALK)
    assert 1 - 1e-5 <= ratio.min() <= ratio.max() <= 1 + excess


@pytest.mark.parametrize("directions", [0, 1, 2])
def test_a_route_goes_around_a_wall_one_metre_thick(directions):
    wall = layer(box(1003, -500, 1004, 1500))
    minutes = trip((310, 510), (1710, 510), rectangle(2000, 2000), obstacles=wall, cell_size=20, directions=directions)
    assert 1 <= minutes / ((np.hypot(693, 990) + 1 + np.hypot(706, 990)) * WALK) <= 1.03 + 0.015 * (directions == 0)


def test_fast_marching_goes_around_a_thin_wall():
    wall = layer(LineString([(1003, -500), (1003, 1500)]))
    minutes = trip((305, 505), (1705, 505), rectangle(2000, 2000), barriers=wall, cell_size=10, engine=MARCHING)
    assert minutes == approx((np.hypot(698, 995) + np.hypot(702, 995)) * WALK, rel=0.03)


@pytest.mark.parametrize(
    ("slope", "up", "down"),
    [(0.2, tobler(0.2), tobler(-0.2)), (0.8, tobler(1 / 3.5) * 2.8, tobler(-1 / 3.5) * 2.8)],
)
def test_straight_up_and_down_a_plane(tmp_path, slope, up, down):
    study = {"area": rectangle(2000, 2000), "dem": raster(tmp_path / "plane.tif", lambda x, y: slope * y, BOUNDS, 20)}
    low = (1010, 210)
    high = (1010, 1810)
    assert trip(low, high, **study) == approx(1600 * WALK * up, rel=0.01)
    assert trip(high, low, **study) == approx(1600 * WALK * down, rel=0.01)
    assert trip(low, high, direction=Direction.TO_SITES, **study) == approx(1600 * WALK * down, rel=0.01)
    assert trip(low, high, direction=Direction.THERE_AND_BACK, **study) == approx(1600 * WALK * (up + down), rel=0.01)
    assert trip((210, 1010), (1810, 1010), **study) == approx(1600 * WALK, rel=0.01)
    assert trip(low, high, slope_model=SlopeModel.IGNORE, **study) == approx(1600 * WALK, rel=1e-5)


@pytest.mark.parametrize("engine", [GRAPH, MARCHING])
def test_with_the_steepest_slope_a_contour_is_as_slow_as_a_climb(tmp_path, engine):
    dem = raster(tmp_path / "plane.tif", lambda x, y: 0.2 * y, BOUNDS, 20)
    minutes = trip(
        (210, 1010), (1810, 1010), rectangle(2000, 2000), dem=dem, slope_mode=SlopeMode.STEEPEST, engine=engine
    )
    assert minutes == approx(1600 * WALK * tobler(0.2), rel=0.005)


def test_the_speed_raster_is_the_speed_up_the_steepest_slope(tmp_path):
    dem = raster(tmp_path / "plane.tif", lambda x, y: 0.12 * x + 0.16 * y, BOUNDS, 20)
    lake = layer(box(400, 400, 600, 600))
    fence = layer(LineString([(1505, 0), (1505, 900)]))
    speed = speed_raster(Study(rectangle(2000, 2000), dem=dem, obstacles=lake, barriers=fence, base_speed=5.037))
    values = [value_at(speed.rasters["OUTPUT"], *at) for at in [(1000, 1000), (500, 500), (1510, 500), (1490, 500)]]
    assert values == approx([2.50, 0, 0, 2.50], abs=0.005)


@pytest.fixture
def hill_engine(tmp_path):
    dem = raster(tmp_path / "hills.tif", hills, BOUNDS, 160)
    road = layer(LineString([(0, 130), (900, 1400), (1900, 1500)]), highway=["path"])
    fence = layer(LineString([(500, 0), (1500, 1100)]))
    return model_of(Study(rectangle(2000, 2000), dem=dem, roads=road, barriers=fence, base_speed=3)).engine


def test_to_the_sites_is_the_transpose_of_from_the_sites(hill_engine):
    nodes = [np.array([node]) for node in range(hill_engine.size)]
    out = np.array([hill_engine.trip_times(node, np.inf, Direction.FROM_SITES) for node in nodes])
    back = np.array([hill_engine.trip_times(node, np.inf, Direction.TO_SITES) for node in nodes])
    assert back == approx(out.T, rel=1e-12)
    assert np.abs(out - out.T).max() > 60


def test_second_nearest_times_match_a_wave_from_each_site(hill_engine):
    sites = np.array([5, 100, 100, 211, hill_engine.size - 3])
    each = dijkstra(hill_engine._graph(Direction.FROM_SITES), indices=sites)
    assert hill_engine.backup(sites, hill_engine.nearest(sites)) == approx(np.sort(each, axis=0)[1], rel=1e-12)
    assert hill_engine.from_sites(sites) == approx(each.min(axis=0), rel=1e-12)


def test_max_slope_closes_a_cliff_but_not_its_ramp(tmp_path):
    def cliff(x, y):  # a step of 30 m at y = 1000 that flattens into a ramp east of x = 1500
        return 30 * np.clip((y - 1000) / np.where(x > 1500, 400, 1) + 0.5, 0, 1)

    study = {
        "area": rectangle(2000, 2000),
        "dem": raster(tmp_path / "cliff.tif", cliff, BOUNDS, 20),
        "stay_inside": True,
    }
    study["slope_model"] = SlopeModel.IGNORE
    assert trip((510, 510), (510, 1510), **study) == approx(1000 * WALK, rel=1e-4)
    assert trip((510, 510), (510, 1510), max_slope=40, **study) == approx(2 * np.hypot(1000, 500) * WALK, rel=0.04)


def linear_speed_error(folder, size, engine):
    """The worst relative error on the paper's Example 1, f = v0 (1 + k y), away from the source."""
    side = 4000
    k = 1 / 4000
    speed = raster(folder / f"speed{size}.tif", lambda x, y: 5 * (1 + k * y), (0, 0, side, side), side / size)
    a, b = (np.floor(np.array([1995, 995]) * size / side) + 0.5) * side / size  # the source, on a cell's centre
    times, x, y = time_field((a, b), rectangle(side, side), speed=speed, engine=engine)
    far = np.isfinite(times) & (np.hypot(x - a, y - b) > 500)
    squared_distance = (x[far] - a) ** 2 + (y[far] - b) ** 2
    exact = np.arccosh(1 + k**2 * squared_distance / (2 * (1 + k * b) * (1 + k * y[far]))) / k * WALK
    return np.abs(times[far] / exact - 1).max()


def test_linear_speed_meets_its_closed_form(tmp_path):
    assert linear_speed_error(tmp_path, 400, GRAPH) < 0.015
    coarse, middle, fine = (linear_speed_error(tmp_path, size, MARCHING) for size in (100, 200, 400))
    assert fine < 0.005
    assert fine < middle < coarse
