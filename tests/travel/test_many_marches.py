"""With many sites, each marches only as far as it is one of the two nearest."""

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString

import cases
from isocover.solver import Direction, EngineKind, Study
from support import LAKE, PARK, layer, raster


@pytest.mark.parametrize("direction", [Direction.FROM_SITES, Direction.THERE_AND_BACK])
def test_short_marches_give_the_times_of_whole_ones(tmp_path, direction):
    speed = raster(
        tmp_path / "v.tif", lambda x, y: np.exp(2 * np.sin(x / 150) * np.cos(y / 90)), (-900, -900, 4500, 4000), 25
    )
    study = Study(
        layer(PARK),
        obstacles=layer(LAKE),
        barriers=layer(LineString([(1500, 0), (1700, 1200)])),
        speed=speed,
        engine=EngineKind.FAST_MARCHING,
        direction=direction,
        start_time=1,
    )
    engine = cases.model_of(study).engine
    sites = np.random.default_rng(0).integers(0, engine.size // 2, 40)
    sites[-1] = sites[0]
    engine = engine.calling_out(60, {int(sites[3]): 900.0})
    each = np.array([engine.from_sites(site[None]) for site in sites])
    wave = engine.nearest(sites)
    assert wave.times == approx(each.min(axis=0), rel=1e-6)
    assert (wave.nearest == np.where(wave.times < np.inf, each.argmin(axis=0), -1)).all()
    assert engine.backup(sites, wave) == approx(np.sort(each, axis=0)[1], rel=1e-6)
    ends = np.flatnonzero(wave.nearest >= 0)[::2000]
    for end, route in zip(ends, engine.routes(sites, wave.nearest[ends], ends)):
        (alone,) = engine.routes(sites[[wave.nearest[end]]], np.array([0]), np.array([end]))
        assert route.tolist() == alone.tolist()
