"""The report and the answer's sentences."""

import re
from dataclasses import replace
from html.parser import HTMLParser

from pytest import approx
from shapely.geometry import LineString, box

from isocover.solver import Study, cover, evaluate, most_covered, trade_off
from support import WALK, layer, raster, rectangle, warned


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
    assert result.summary[0] == "A plan with 1 site reaches every point within 2 h 39 min."
    assert re.fullmatch(r"No plan with 1 site can do this in less than 2 h 3[678] min\.", result.summary[1])


def test_the_report_hides_passwords():
    area = replace(
        rectangle(500, 500), source="dbname='gis' password='s3 cret' url=https://me:pw@maps.example/a?key=k3y"
    )
    report = cover(Study(area, count=1, cell_size=20)).report
    assert "maps.example/a" in report
    assert not re.search("cret|pw@|k3y", report)


def test_the_handout_comes_first_with_before_and_after_the_map_and_the_sites():
    """Two hamlets lie 3 km apart, and the hut is at the first. 10 min are 833 m; cell centres are 25 m off."""
    hamlets = layer(
        (500, 500), (3500, 500), (3500, 2500), name_=["Ash", "<i>Birch</i>", "Cold End"], people=[30, 60, 10]
    )
    roads = layer(LineString([(0, 0), (100, 0)]), highway=["primary"])
    given = {"existing": layer((500, 500)), "demand": hamlets, "weight_field": "people", "roads": roads, "vehicle": 2}
    result = most_covered(Study(rectangle(4000, 3000), count=1, target=10, cell_size=50, **given))
    first, rest = (Page(each) for each in result.report.split("</section>"))
    assert "Share of people within 10 min 30 % 90 % +60.0 points 90 %" in first.text
    assert "Total within 10 min (people) 30 90 +60" in first.text
    assert re.search(r"2 new <i>Birch</i> 59\.99\d\d N, 9\.06\d\d E 70 ", first.text)
    assert all(text in first.text for text in ("Cold End", "place beyond 10 min", "main road"))
    assert "i" not in first.tags | rest.tags
    assert re.search(
        r"1 of 3 places is beyond 10 min.*Cold End 10 43\.\d min 2(3\.[78]|4\.[34]) min.*Assumptions.*SEED",
        rest.text,
        re.DOTALL,
    )


def hamlets(**study):
    """Four hamlets in a row, 2 km apart, with a hut at the first. 10 min are 833 m."""
    places = layer((500, 500), (2500, 500), (4500, 500), (6500, 500), name_=list("ABCD"), pop=[10, 20, 30, 40])
    given = {"existing": layer((500, 500)), "demand": places, "weight_field": "pop", "target": 10, "cell_size": 50}
    return Study(rectangle(7000, 1000), **given | study)


def test_the_shares_of_a_trade_off_are_shown_as_shares():
    first, rest = (Page(each).text for each in trade_off(hamlets(count=3)).report.split("</section>"))
    assert "with only 1 new site 10 % 50 % +40.0 points 50 %" in first
    assert "with only 2 new sites 10 % 80 % +70.0 points 80 %" in first
    assert re.search(r"1 50 % \+40.0 points 50 %\s+2 80 % \+30.0 points 80 %\s+3 100 % \+20.0 points 100 %", rest)


def test_todays_sites_are_judged_by_the_target_if_there_is_one():
    assert evaluate(hamlets()).summary[0] == "Today's system of 1 site reaches 10 % of pop within 10 min."
    assert evaluate(hamlets(target=None)).summary[0].endswith("reaches all places to serve within 1 h 12 min.")


def test_the_first_page_says_that_fewer_sites_would_do():
    first = Page(most_covered(hamlets(count=4)).report.split("</section>")[0]).text
    assert "this goal is met equally well with 3 new sites as with 4 new sites" in first


def test_a_sites_average_counts_the_people_in_the_report_and_in_the_layer(tmp_path):
    people = raster(tmp_path / "people.tif", lambda x, y: (x < 100) * (y < 100), (0, 0, 3000, 1000), 100)
    result = evaluate(Study(rectangle(3000, 1000), existing=layer((1050, 50)), population=people, cell_size=100))
    assert result.layers["SITES"].column("mean_min") == approx([1000 * WALK])
    assert re.search(r"1 existing 1 [\d.]+ min 12 min 3 ", Page(result.report).text)


def test_the_report_shows_no_folder_of_this_computer(tmp_path):
    dem = replace(raster(tmp_path / "dem.tif", lambda x, y: 0, (0, 0, 500, 500), 50), name="")
    (tmp_path / "speeds.csv").write_text("class,speed\nprimary,50\n")
    roads = layer(LineString([(0, 9), (500, 9)]), highway=["primary"])
    area = replace(rectangle(500, 500), source=f"{tmp_path}/area.gpkg|layername=park")
    report = cover(Study(area, count=1, dem=dem, roads=roads, speed_table=str(tmp_path / "speeds.csv"))).report
    assert all(name in report for name in ("area.gpkg|layername=park", "dem.tif", "speeds.csv"))
    assert tmp_path.name not in report


def test_among_many_existing_sites_only_the_new_one_has_a_number_and_the_busiest_are_listed():
    places = [(50 + 100 * column, 50) for column in range(130)]
    posts = layer(*places, name_=[f"Post-{number}-" for number in range(1, 131)])
    homes = layer(*places, (6000, 1900), people=[*range(1, 131), 500])
    study = Study(rectangle(13000, 2000), existing=posts, demand=homes, weight_field="people", count=1, target=1)
    report = most_covered(replace(study, cell_size=100), outputs=["REPORT"]).report
    handout, details = report.split("</section>")
    assert re.findall(r'font-weight="bold">(\d+)</text>', handout) == ["131"]
    assert len(re.findall(r'<rect [^>]*width="2.625"', handout)) == 130 + 1  # one is in the legend
    assert re.findall(r"<tr><td>(\d+)", handout)[:4] == ["131", "130", "129", "128"]
    assert "Of the 130 existing sites, these 100 serve the most." in details
    assert re.findall(r"<tr><td>(\d+)</td>", details) == [str(number) for number in range(131, 30, -1)]
