"""The report and the answer's sentences."""

import re
from dataclasses import replace
from html.parser import HTMLParser

from shapely.geometry import LineString, box

from isocover.solver import Study, cover, most_covered
from support import layer, rectangle, warned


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
    assert "People within 10 min 30 90 +60" in first.text
    assert re.search(r"2 new <i>Birch</i> 59\.99\d\d N, 9\.06\d\d E 70 ", first.text)
    assert all(text in first.text for text in ("Cold End", "place beyond 10 min", "main road"))
    assert "i" not in first.tags | rest.tags
    assert re.search(
        r"1 of 3 places is beyond 10 min.*Cold End 10 43\.\d 2(3\.[78]|4\.[34]).*Assumptions.*SEED",
        rest.text,
        re.DOTALL,
    )
