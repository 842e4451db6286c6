"""What comes out: shapes, fields, figures, the report, the log."""

import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from pytest import approx
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union

from isocover.solver import (
    CancelledError,
    EngineKind,
    Method,
    SlopeMode,
    Study,
    cover,
    double_cover,
    evaluate,
    fewest_sites,
    reserve_cover,
)
from isocover.solver.siting import on_nodes
from support import WALK, Log, hills, layer, points, raster, rectangle, shapes, value_at, warned

PARK = Point(2000, 1500).buffer(1450) | box(0, 1200, 1000, 1800)
LAKE = Point(2300, 1700).buffer(333)


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    dem = raster(tmp_path_factory.mktemp("hills") / "dem.tif", hills, (-500, -500, 4000, 3500), 50)
    return {
        "area": layer(PARK),
        "obstacles": layer(LAKE),
        "barriers": layer(LineString([(1500, 0), (1700, 1200)])),
        "dem": dem,
    }


@pytest.fixture(scope="module")
def result(terrain):
    return cover(Study(count=4, **terrain))


@pytest.mark.parametrize("name", ["ISOCHRONES", "SERVICE_AREAS", "BANDS"])
def test_polygons_are_valid_and_cover_exactly_the_ground(result, name):
    found = shapes(result, name)
    assert all(shape.is_valid for shape in found)
    assert unary_union(found).symmetric_difference(PARK - LAKE).area < 0.01
    if name != "ISOCHRONES":
        assert sum(shape.area for shape in found) == approx((PARK - LAKE).area, abs=0.01)


def test_fields_agree_with_the_maps(result):
    sites = result.layers["SITES"]
    assert [field.name for field in sites.fields] == ["site_id", "role", "worst_min", "mean_min", "area_km2"]
    assert max(sites.column("worst_min")) == approx(result.radius_min) == np.nanmax(result.rasters["TIME"].values)
    mean = np.average(sites.column("mean_min"), weights=sites.column("area_km2"))
    assert mean == approx(np.nanmean(result.rasters["TIME"].values), rel=0.01)
    for site, area, route in zip(*(shapes(result, name) for name in ("SITES", "SERVICE_AREAS", "WORST_ROUTES"))):
        assert area.contains(site)
        assert route.geoms[0].coords[0] == site.coords[0]
        assert not route.intersects(LAKE)
    assert result.layers["WORST_ROUTES"].column("minutes") == sites.column("worst_min")


def test_outlines_are_curves_not_stairs():
    sites = layer((510, 1010), (1410, 1330))
    study = Study(
        rectangle(2000, 2000), existing=sites, engine=EngineKind.GRAPH, directions=2, cell_size=20, band_step=5
    )
    result = evaluate(study)
    near = shapes(result, "BANDS")[0] & box(0, 0, 960, 2000)
    assert near.hausdorff_distance(Point(510, 1010).buffer(5 / WALK, 64)) < 4
    assert near.length == approx(2 * np.pi * 5 / WALK, rel=0.01)
    border = shapes(result, "SERVICE_AREAS")[0].boundary & box(1, 1, 1999, 1999)
    assert border.length == approx(1998 * np.hypot(900, 320) / 900, rel=0.01)


def test_an_isochrone_ends_on_a_barrier():
    fence = LineString([(900, -900), (1300, 1800)])
    sites = layer((700, 500), (1700, 500))
    result = evaluate(Study(rectangle(2000, 2000), existing=sites, barriers=layer(fence), cell_size=50))
    for name in ("ISOCHRONES", "SERVICE_AREAS"):
        edge = shapes(result, name)[0].boundary & box(800, 100, 1600, 900)
        assert edge.length > 800
        assert fence.buffer(0.2).contains(edge)


@pytest.mark.parametrize("engine", [EngineKind.GRAPH, EngineKind.FAST_MARCHING, EngineKind.STRAIGHT_LINE])
def test_which_site_matters_most(engine):
    sites = layer((510, 210), (1510, 210), (3510, 210))
    result = evaluate(Study(rectangle(4000, 400), existing=sites, engine=engine, cell_size=20))
    lost = np.hypot([1510, 1500, 2490], 210) * WALK
    assert result.layers["SITES"].column("if_lost_min") == approx(lost, rel=0.015)
    assert value_at(result.rasters["BACKUP_TIME"], 3010, 210) == approx(1500 * WALK, rel=0.005)
    assert result.numbers["LOWER_BOUND"] is None
    assert result.numbers["SITE_COUNT"] == 0


def test_losing_the_only_site_has_no_radius():
    result = evaluate(Study(rectangle(400, 400), existing=layer((100, 100)), cell_size=10))
    assert result.layers["SITES"].column("if_lost_min") == [None]


def test_evaluating_the_placed_sites_gives_their_radius(terrain, result):
    again = evaluate(Study(existing=result.layers["SITES"], **terrain), outputs=["SITES"])
    assert again.radius_min == result.radius_min
    assert again.layers["SITES"].column("in_role") == ["new"] * 4


def test_given_sites_keep_their_attributes_and_positions(terrain):
    station = layer((433.3, 1500.1), name_=["Nord"], fid=[7], role=["fire"])
    huts = layer((2801.5, 900.2), (700.0, 1400.0), name_=["Süd 山", "West"], beds=[12, 4])
    result = cover(Study(count=1, existing=station, candidates=huts, **terrain), outputs=["SITES"])
    sites = result.layers["SITES"]
    columns = {name: sites.column(name) for name in ("role", "name", "in_fid", "in_role", "beds")}
    assert columns == {
        "role": ["existing", "new"],
        "name": ["Nord", "Süd 山"],
        "in_fid": [7, None],
        "in_role": ["fire", None],
        "beds": [None, 12],
    }
    assert points(result) == approx(np.array([(433.3, 1500.1), (2801.5, 900.2)]), abs=1e-6)


def test_the_same_seed_repeats_exactly(terrain, result):
    again = cover(Study(count=4, **terrain), outputs=["SITES"])
    assert again.numbers == result.numbers
    assert (points(again) == points(result)).all()


def test_the_log_shows_both_sides_and_the_bar_moves(terrain):
    log = Log()
    cover(Study(count=14, gap=0, time_limit=3, **terrain), outputs=[], progress=log)
    assert any(re.fullmatch(r"best [\d.]+ min, none can beat [\d.]+", line) for line in log.lines)
    assert log.fractions == sorted(log.fractions)
    assert len(set(log.fractions)) > 8
    assert log.fractions[-1] == 1


@pytest.mark.parametrize("after", [0, 15, 40, 400])
def test_cancel_takes_effect_at_the_next_check(terrain, after):
    log = Log(stop_after=after)
    with pytest.raises(CancelledError):
        cover(Study(count=30, gap=0, **terrain), progress=log)
    assert log.asked == after + 1


def test_a_time_out_is_reported(terrain):
    assert warned(cover(Study(count=30, time_limit=0.2, **terrain), outputs=[]), "time limit of 0.2 s")


def test_a_large_grid_starts_on_a_coarse_one_but_answers_for_its_own(terrain, result, monkeypatch):
    monkeypatch.setattr(on_nodes, "SITING_CELLS", 500)
    monkeypatch.setattr(on_nodes, "_COARSE_CELLS", 500)
    log = Log()
    warm = cover(Study(count=4, **terrain), outputs=["SITES"], progress=log)
    assert any("coarser grid" in line for line in log.lines)
    assert warm.lower_bound_min <= result.radius_min
    assert result.lower_bound_min <= warm.radius_min <= 1.01 * warm.lower_bound_min
    assert evaluate(Study(existing=warm.layers["SITES"], **terrain), outputs=[]).radius_min == warm.radius_min


QUESTIONS = [
    (cover, {"count": 3}),
    (fewest_sites, {"target": 30}),
    (reserve_cover, {"count": 2, "second_count": 2, "separation": 8}),
    (double_cover, {"count": 2, "second_count": 2, "separation": 8}),
]


@pytest.mark.parametrize(("algorithm", "question"), [*QUESTIONS, (cover, {"count": 3, "depth": 2})])
def test_fast_marching_agrees_with_the_graph(terrain, algorithm, question):
    study = {**terrain, **question, "slope_mode": SlopeMode.STEEPEST}
    graph = algorithm(Study(**study), outputs=[]).numbers
    assert algorithm(Study(engine=EngineKind.FAST_MARCHING, **study)).numbers == approx(graph, rel=0.06)


@pytest.mark.parametrize(("algorithm", "question"), QUESTIONS)
def test_wave_restarts_serve_every_question_and_claim_no_bound(terrain, algorithm, question):
    best = algorithm(Study(**terrain, **question), outputs=[]).numbers
    paper = algorithm(Study(method=Method.WAVE_RESTARTS, restarts=20, **terrain, **question)).numbers
    assert all(value is None for name, value in paper.items() if "BOUND" in name)
    if algorithm is fewest_sites:
        assert paper["RADIUS"] <= 30
        assert paper["SITE_COUNT"] >= best["COUNT_BOUND"]
    else:
        assert best["LOWER_BOUND"] <= paper["RADIUS"] <= 1.5 * best["RADIUS"]


def test_wave_restarts_move_a_site_to_the_deepest_point():
    area = layer(box(0, 0, 1050, 1050) | box(0, 450, 3000, 600))  # the deepest point ignores the long arm
    study = Study(area, count=1, method=Method.WAVE_RESTARTS, restarts=1, cell_size=50, existing=None, seed=0)
    deepest = cover(Study(**{**vars(study), "no_sites": layer(box(500.1, 550, 3000, 1100) | box(550, 0, 3000, 600))}))
    assert points(deepest)[0] == approx((525, 525), abs=1)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data + " "


def test_the_report_stands_alone_and_keeps_text_as_text():
    huts = layer((1000, 1000), (2515, 1990), name="<script>x</script>", name_=["=1+1", "<b>Hut</b>"])
    lake = layer(box(2400, 1950, 2600, 2000))
    result = cover(Study(rectangle(6000, 2000), count=1, existing=huts, obstacles=lake, cell_size=50, seed=77))
    page = Page(result.report)
    assert not page.tags & {"script", "b", "link", "img"}
    assert not page.attributes & {"src", "href"}
    assert {"svg", "table", "polyline"} <= page.tags
    assert warned(result, "<b>Hut</b>")
    for text in (
        "=1+1",
        "<b>Hut</b>",
        "<script>x</script>",
        "SEED 77",
        *result.summary,
        *result.warnings,
        *result.notes,
    ):
        assert text in page.text


def test_the_answer_in_a_sentence():
    result = cover(Study(rectangle(21_100, 15_900), count=1), outputs=[])  # half the diagonal is 158.5 min
    assert re.fullmatch(
        r"1 site reaches every point within 2 h 39 min; no site can do better than 2 h 3[678] min\.", result.summary[0]
    )


def test_the_report_hides_passwords():
    area = replace(
        rectangle(500, 500), source="dbname='gis' password='s3 cret' url=https://me:pw@maps.example/a?key=k3y"
    )
    report = cover(Study(area, count=1, cell_size=20)).report
    assert "maps.example/a" in report
    assert not re.search("cret|pw@|k3y", report)
