"""Each question's figures are the same, in the same units, wherever a user meets them.

The ground is flat, so the true figures of any plan follow from its sites' positions, and the best plans are known.
"""

import csv
import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from qgis import core
from qgis.PyQt.QtWidgets import QRadioButton

from isocover.solver.spec.parameters import GOAL
from panel import VILLAGES, print_layout
from support import EAST, NORTH, WALK

PLACES = np.array([(x, y) for x, y, _ in VILLAGES.values()])
PEOPLE = np.array([people for _, _, people in VILLAGES.values()])
TARGET_MIN = 10
SHARE = "Share of people within 10 min"
TOTAL = "Total within 10 min (people)"
AVERAGE = "Average time"
LONGEST = "Longest time"
FOR_80 = "Time for 80 %"  # in place of the longest time, when the question is about that share
SITES = "Sites"
UNITS = {SHARE: "%", TOTAL: "", AVERAGE: "min", LONGEST: "min", FOR_80: "min", SITES: ""}
SITE_FIELDS = "worst_min", "mean_min", "served", "area_km2", "lat", "lon"
QUANTITY = re.compile(r"\d[\d,.]* (?:h(?: \d+ min)?\b|min|%)")

# The best value of each goal with 1 and with 2 new sites
BEST_SHARE = 50, 80  # at Dale; then at Cole
BEST_AVERAGE = 1000 * WALK, 400 * WALK  # likewise, which leaves 50 and then 20 of the 100 people 2 km from a site
BEST_LONGEST = 1414.2 * WALK, 1000 * WALK  # between Birch and Dale; then at Birch, and between Cole and Dale
ONE_FOR_ALL = 2236.1 * WALK  # from halfway between Ash and Dale

# The question, its values, the row that it is about, and that row's best value
CASES = {
    "most": ("most", {"COUNT": 1}, SHARE, BEST_SHARE[0]),
    "move": ("move", {}, SHARE, 40),
    "fewest": ("fewest", {"PERCENT": 80}, SITES, 3),
    "mean": ("mean", {"COUNT": 1}, AVERAGE, BEST_AVERAGE[0]),
    "worst": ("worst", {"COUNT": 1}, LONGEST, BEST_LONGEST[0]),
    "curve-share": ("curve", {"COUNT": 2, "GOAL": GOAL.choices[0]}, SHARE, BEST_SHARE[1]),
    "curve-average": ("curve", {"COUNT": 2, "GOAL": GOAL.choices[1]}, AVERAGE, BEST_AVERAGE[1]),
    "curve-longest": ("curve", {"COUNT": 2, "GOAL": GOAL.choices[2]}, LONGEST, BEST_LONGEST[1]),
    "today": ("today", {}, SHARE, 10),
    "reserve": ("reserve", {"SECOND_COUNT": 1}, "Longest time (reserve sites)", ONE_FOR_ALL),
    "double": ("double", {"SECOND_COUNT": 1}, "Longest time (second sites)", ONE_FOR_ALL),
}
WITH_ONE_SITE = {SHARE: BEST_SHARE[0], AVERAGE: BEST_AVERAGE[0], LONGEST: BEST_LONGEST[0]}


def words(text):
    return " ".join(text.split())


def number(text, unit):
    """Read a figure as a user does, and fail if it is in another unit."""
    if unit == "min" and (hours := re.fullmatch(r"(\d+) h(?: (\d+) min)?", text)):
        return 60 * int(hours[1]) + int(hours[2] or 0)
    value, _, own_unit = text.partition(" ")
    assert own_unit == unit, text
    return float(value.replace(",", ""))


def unit_of(label):
    return UNITS[SHARE] if label.startswith("Share") else next(UNITS[each] for each in UNITS if label.startswith(each))


def true_to_the_ground(value, unit):
    """A time may be off by the engine's 1.4 %, and by half a cell's diagonal."""
    return approx(value, abs=0.014 * value + 36 * WALK) if unit == "min" else approx(value)


def as_shown(value):
    """Three significant digits, in either direction."""
    return approx(value, rel=0.01, abs=1e-6)


def by_label(table):
    header, *rows = table
    return {row[0]: dict(zip(header[1:], row[1:])) for row in rows}


def panel_tables(user):
    tables = []
    for frame in user.widget("answer").document().rootFrame().childFrames():
        rows = range(frame.rows())
        columns = range(frame.columns())
        tables.append([[words(frame.cellAt(r, c).firstCursorPosition().block().text()) for c in columns] for r in rows])
    return tables


def report_tables(html):
    def cells(row):
        return [words(unescape(cell)) for cell in re.findall(r"<t[hd]>(.*?)</t[hd]>", row)]

    tables = re.findall(r"<table>(.*?)</table>", html, re.DOTALL)
    return [[cells(row) for row in re.findall(r"<tr>(.*?)</tr>", table)] for table in tables]


def layout_table(layout, name):
    rows = layout.itemById(name).multiFrame().tableContents()
    return [[words(cell.content()) for cell in row] for row in rows]


def features(package, name):
    layer = core.QgsVectorLayer(f"{package}|layername={name}")
    return list(layer.getFeatures()) if layer.isValid() else []


def minutes_from(sites):
    """Return the times to the villages from the nearest of these features."""
    points = np.array([tuple(site.geometry().asPoint()) for site in sites]) - (EAST, NORTH)
    return np.linalg.norm(PLACES[:, None] - points, axis=2).min(axis=1) * WALK


def figures_of(minutes):
    in_time = PEOPLE[minutes <= TARGET_MIN].sum()
    return {
        SHARE: 100 * in_time / PEOPLE.sum(),
        TOTAL: in_time,
        AVERAGE: np.average(minutes, weights=PEOPLE),
        LONGEST: minutes.max(),
        FOR_80: np.sort(np.repeat(minutes, PEOPLE))[79],
    }


def waypoint_values(path):
    texts = [each.text for each in ElementTree.parse(path).iter() if each.tag.endswith(("}desc", "}description"))]
    return [dict(fact.split(": ", 1) for fact in text.split("; ")) for text in texts]


class Plan:
    """A plan as it appears in each place."""

    def __init__(self, user, folder):
        suffixes = "gpkg", "csv", "gpx", "kml", "html"
        self.files = {suffix: user.panel.handing_on.export(folder / f"out.{suffix}") for suffix in suffixes}
        self.html = self.files["html"].read_text("utf-8")
        self.headline = [words(unescape(each)) for each in re.findall(r'<p class="answer">(.*?)</p>', self.html)]
        self.report = report_tables(self.html)
        self.figures = by_label(self.report[0])
        self.column = "This plan" if "This plan" in self.report[0][0] else "Today"
        self.main = features(self.files["gpkg"], "sites")
        self.second = features(self.files["gpkg"], "second_sites")
        self.answer = words(user.answer)
        self.panel = panel_tables(user)
        self.layout = print_layout(user)

    def value(self, label, column=None):
        if label in (SHARE, TOTAL, AVERAGE, LONGEST) and self.second:
            label += " (main sites)"
        return number(self.figures[label][column or self.column], unit_of(label))

    def report_table(self, title):
        return next(table for table in self.report if title in table[0])


def check_the_headline(plan, label):
    assert plan.answer.startswith(" ".join(plan.headline))
    printed = [plan.layout.itemById(name) for name in ("Answer", "More about the answer")]
    assert words(" ".join(item.currentText() for item in printed if item is not None)) == " ".join(plan.headline)
    row = plan.figures[label]
    if label == SITES:
        assert plan.headline[0].startswith(f"{int(row['This plan']) - int(row['Today'])} new sites")
    else:
        assert row[plan.column] in QUANTITY.findall(plan.headline[0])
    if limit := row.get("Proven limit"):
        assert label == SITES or limit in QUANTITY.findall(plan.headline[1])
    in_the_table = {cell for each in plan.figures.values() for cell in each.values()}
    asked = {"10 min", "80 %"}
    assert set(QUANTITY.findall(" ".join(plan.headline))) <= in_the_table | asked


def check_the_tables(plan):
    assert layout_table(plan.layout, "Figures") == plan.report[0]
    columns = len(plan.panel[0][0])  # the panel has no room for the limits
    assert plan.report[0][0][columns:] in ([], ["Proven limit"])
    assert plan.panel[0] == [row[:columns] for row in plan.report[0]]


def check_against_the_ground(plan):
    places = sorted(features(plan.files["gpkg"], "demand_times"), key=lambda place: place["people"])
    exported = figures_of(np.array([place["minutes"] for place in places]))
    today = figures_of(np.linalg.norm(PLACES - PLACES[0], axis=1) * WALK)
    planned = figures_of(minutes_from(plan.main))
    for label in (SHARE, TOTAL, AVERAGE, FOR_80 if FOR_80 in plan.figures else LONGEST):
        assert plan.value(label) == true_to_the_ground(planned[label], UNITS[label]), label
        assert plan.value(label) == as_shown(exported[label]), label
        if "Today" in plan.report[0][0]:
            assert plan.value(label, "Today") == true_to_the_ground(today[label], UNITS[label]), label
    assert plan.value(SITES) == len(plan.main) + len(plan.second)
    assert plan.value(TOTAL) == sum(place["people"] for place in places if place["within"])


def check_the_sites(plan):
    sites = {str(site["site_id"]): site for site in plan.main + plan.second}
    serving = [site for site in plan.main if site["served"]]
    average = sum(site["served"] * site["mean_min"] for site in serving) / PEOPLE.sum()
    assert plan.value(AVERAGE) == as_shown(average)
    if FOR_80 not in plan.figures:
        assert plan.value(LONGEST) == as_shown(max(site["worst_min"] for site in serving))
    in_full = by_label(plan.report_table("Role"))
    assert in_full.keys() == sites.keys()
    for site_id, site in sites.items():
        assert number(in_full[site_id]["Longest time"], "min") == as_shown(site["worst_min"])
        assert number(in_full[site_id]["Average time"], "min") == as_shown(site["mean_min"])
    for table in (plan.panel[-1], plan.report[1], layout_table(plan.layout, "Sites")):
        assert table[0][-1] == "Serves (people)"
        served = {row[0].split()[0]: number(row[-1], "") for row in table[1:] if row[-1]}
        assert served
        assert served == {site_id: as_shown(sites[site_id]["served"]) for site_id in served}


def check_the_site_files(plan):
    expected = [approx([site[field] for field in SITE_FIELDS], rel=1e-6) for site in plan.main + plan.second]
    from_csv = list(csv.DictReader(plan.files["csv"].read_text("utf-8-sig").splitlines()))
    for rows in (from_csv, waypoint_values(plan.files["gpx"]), waypoint_values(plan.files["kml"])):
        assert [[float(row[field]) for field in SITE_FIELDS] for row in rows if row["role"] != "closed"] == expected


def check_the_limits(plan):
    for label, row in plan.figures.items():
        if row.get("Proven limit"):
            check_within(plan.value(label), plan.value(label, "Proven limit"), unit_of(label))


def check_within(value, limit, unit):
    assert value <= limit if unit == "%" else value >= limit


def check_the_curve(plan, label):
    unit = UNITS[label]
    first = f"{label} with only 1 new site"
    assert plan.value(first) == true_to_the_ground(WITH_ONE_SITE[label], unit)
    steps = by_label(plan.report_table("New sites"))
    exported = features(plan.files["gpkg"], "curve")
    assert [row["count"] for row in exported] == [1, 2]
    for row, own_label in zip(exported, (first, label)):
        step = steps[str(row["count"])]
        assert step[label] == plan.figures[own_label]["This plan"]
        assert step["Proven limit"] == plan.figures[own_label]["Proven limit"]
        assert number(step[label], unit) == as_shown(row["value"])
        assert number(step["Proven limit"], unit) == as_shown(row["bound"])
        check_within(row["value"], row["bound"], unit)


@pytest.mark.parametrize(("question", "values", "label", "best"), CASES.values(), ids=CASES)
def test_a_plan_has_the_same_figures_everywhere(user, tmp_path, question, values, label, best):
    user.ask(question, **values)
    assert not user.complaint
    plan = Plan(user, tmp_path)
    assert plan.value(label) == true_to_the_ground(best, unit_of(label))
    assert question == "today" or plan.figures[label]["Proven limit"]
    check_the_headline(plan, label)
    check_the_tables(plan)
    check_against_the_ground(plan)
    check_the_sites(plan)
    check_the_site_files(plan)
    check_the_limits(plan)
    if question == "curve":
        check_the_curve(plan, label)
    if plan.second:
        assert plan.value(label) == as_shown(max(site["worst_min"] for site in plan.second))


def test_every_question_has_a_case(user):
    offered = {button.objectName() for button in user.panel.findChildren(QRadioButton)}
    assert offered == {f"ask_{question}" for question, *_ in CASES.values()}
