"""The report: one HTML file, whose first printed page is the handout. All text passes through `escape`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..base.messages import joined, message, plural
from ..base.progress import Monitor
from ..base.wording import amount
from ..measure.coverage import Coverage
from ..measure.demand_features import DemandFeatures, demand_features
from ..measure.findings import Findings
from ..measure.many_sites import MANY_SITES
from ..siting.claims import Curve
from ..siting.plan import Plan
from ..spec.algorithms import Algorithm
from ..spec.figures import Measure
from ..spec.handout import MEANING, Handout
from ..spec.layers import Layer, Raster, without_folders
from ..spec.parameters import Kind, Parameter
from ..spec.study import Study
from ..version import VERSION
from .charts import curve_chart, share_chart
from .figure_rows import label_of
from .handout import make_handout
from .map_picture import MapPicture, map_picture

# The handout is as wide as A4 and as high as Letter allow. Its map takes whatever height the text leaves.
_STYLE = """
@page{margin:12mm}*{box-sizing:border-box;-webkit-print-color-adjust:exact;print-color-adjust:exact}
body{font:9.5pt/1.4 Arial,Helvetica,sans-serif;color:#222;background:#fff;max-width:186mm;margin:2em auto}
h1{font-size:1.1em;font-weight:normal;color:#555;margin:0}
h2{font-size:1.2em;margin:1.6em 0 .5em;border-bottom:1px solid #ccc;break-after:avoid}
table{border-collapse:collapse;width:100%}th,td{padding:.15em .4em;border-bottom:1px solid #e4e4e4;text-align:left}
td:last-child{overflow-wrap:break-word}td{max-width:90mm}thead{break-after:avoid}
tr,.figure{break-inside:avoid}.figure{max-width:100%;height:auto}.details{font-size:.88em}
.legend span{white-space:nowrap;margin-right:1em;display:inline-block}.legend svg{vertical-align:middle}
.cautions{background:#fff3d6;padding:.4em .8em}ul.cautions{padding-left:2em}.cautions p{margin:.15em 0}
.handout{display:grid;gap:2.5mm;break-after:page;grid-template:"head head" auto "figures figures" auto
 "map key" minmax(0,1fr) "sites sites" auto "foot foot" auto/minmax(0,1fr) 36mm}
.handout.tall{grid-template:"head head" auto "figures figures" auto "map sites" auto "map key" minmax(0,1fr)
 "foot foot" auto/82mm minmax(0,1fr)}
.handout header{grid-area:head}.answer{font-size:1.4em;line-height:1.25;font-weight:bold;margin:.2em 0 0}
.answer+.answer{font-size:1.05em;font-weight:normal}
.figures{grid-area:figures}.figures :is(td,th)+*{text-align:right;white-space:nowrap}
.map{grid-area:map;min-height:0}.map .figure{display:block;width:100%;height:100%}
.handout .legend{grid-area:key;font-size:.85em;margin:0;min-height:0}.handout .legend span{display:block}
.tall .legend span{display:inline-block}.sites{grid-area:sites;display:flex;gap:4mm;align-items:start;font-size:.82em}
.sites td{white-space:nowrap}.sites :is(td,th):last-child{text-align:right}.sites>table{flex:1}
.sites td:nth-child(2){width:100%;max-width:0;overflow:hidden;text-overflow:ellipsis}
.handout footer{grid-area:foot;font-size:.82em}.handout footer>p{color:#555;margin:.4em 0 0}
@media print{body{margin:0 auto}.handout{height:253mm}}
"""
_ROWS_BELOW_MAP = 12  # of sites, in each of the two tables below a wide map
_ROWS_BESIDE_MAP = 28  # in the one table beside a tall map
_MOST_LEFT_OUT = 60  # places that are listed
_CHECK = message("Check before you decide")
_NOT_REACHED = message("not reached")


def render_report(
    algorithm: Algorithm, study: Study, plan: Plan, findings: Findings, sentences: Sequence[str], monitor: Monitor
) -> str:
    handout = make_handout(algorithm.label, plan, findings, monitor)
    features = demand_features(plan.main, plan.before, plan.target)
    body = [
        _handout(handout, map_picture(plan, findings, features)),
        _section(message("The answer in full"), _list(sentences)),
        _section(_CHECK, _list(monitor.cautions, "cautions")),
        _section(message("What each further site adds"), _curve(plan, plan.curve) if plan.curve else ""),
        _section(message("Places left out"), _left_out(plan, features) if features else ""),
        _section(message("How much is reached, and how soon"), share_chart(plan)),
        '<div class="details">',
        _section(message("Sites"), _site_table(algorithm, plan, findings, handout)),
        _section(message("Assumptions"), _list(monitor.notes)),
        _section(message("Routine repairs"), _list(monitor.routine)),
        _section(message("To repeat this run"), _settings(algorithm, study, plan)),
        "</div>",
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>Isocover report</title><style>{_STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _handout(handout: Handout, picture: MapPicture) -> str:
    figures = handout.comparison()
    cautions = "".join(map(_paragraph, handout.first_cautions()))
    layout = "handout tall" if picture.tall else "handout"
    return "\n".join(
        [
            f'<section class="{layout}"><header><h1>{escape(handout.title)}</h1>',
            *(f'<p class="answer">{escape(paragraph)}</p>' for paragraph in handout.headline),
            f'</header><div class="figures">{_table(figures[0], figures[1:])}</div>',
            f'<div class="map">{picture.svg}</div>{picture.legend}',
            f'<div class="sites">{_handout_sites(handout, picture.tall)}</div><footer>',
            f'<div class="cautions"><b>{_CHECK}</b>{cautions}</div>' if cautions else "",
            f"{_paragraph(MEANING)}</footer></section>",
        ]
    )


def _handout_sites(handout: Handout, tall: bool) -> str:
    sites, others = handout.listed_sites(_ROWS_BESIDE_MAP if tall else 2 * _ROWS_BELOW_MAP)
    rows = []
    for site in sites:
        number = f"{site.number_text} {site.status.text}" if site.changes else site.number_text
        rows.append([number, site.place, site.position, site.served_text])
    if others:
        rows.append(["", others, "", ""])
    header = message("Site"), message("Place"), message("Position"), handout.served_title
    if tall or len(rows) <= _ROWS_BELOW_MAP:
        return _table(header, rows)
    half = math.ceil(len(rows) / 2)
    return _table(header, rows[:half]) + _table(header, rows[half:])


def _left_out(plan: Plan, features: DemandFeatures) -> str:
    """List the places that are beyond the target or out of reach, heaviest and then furthest first."""
    order = features.by_importance()
    late = order[features.late[order]]
    if not len(late):
        return ""
    model = plan.main.model
    shown = late[:_MOST_LEFT_OUT].tolist()
    names = [features.names[each] or message("Feature {number}", number=features.features[each] + 1) for each in shown]
    columns: list[list[str]] = [[message("Place"), *names]]
    if field := model.inputs.study.weight_field:
        columns.append([field, *map(amount, features.amounts[shown])])
    if plan.compares:
        columns.append([message("Time today"), *map(_time_to_place, features.before[shown])])
    columns.append([message("Time"), *map(_time_to_place, features.seconds[shown])])
    columns.append([message("Position (x, y)"), *map(model.exporter.where, features.points[shown])])
    header, *rows = zip(*columns)
    introduction = _how_many_late(plan, len(late), len(features.features))
    return f'{_paragraph(introduction)}<div class="details">{_table(header, rows)}</div>'


def _how_many_late(plan: Plan, late: int, total: int) -> str:
    if plan.target:
        count = plural(
            late,
            "1 of {total:,} places is beyond {target}.",
            "{count:,} of {total:,} places are beyond {target}.",
            total=total,
            target=plan.target.text,
        )
    else:
        count = plural(
            late, "1 of {total:,} places is not reached.", "{count:,} of {total:,} places are not reached.", total=total
        )
    if late <= _MOST_LEFT_OUT:
        return count
    return joined(count, message("These are the first {most}. The layer of the places has all.", most=_MOST_LEFT_OUT))


def _time_to_place(seconds: float) -> str:
    """Rounded up, so that a place just beyond the target does not read as on it."""
    return Measure.RADIUS.text(seconds) if np.isfinite(seconds) else _NOT_REACHED


def _curve(plan: Plan, curve: Curve) -> str:
    measure = curve.measure
    label = label_of(plan, measure)
    rows = [] if curve.before is None else [["0", measure.text(curve.before), "", ""]]
    earlier = [curve.before, *curve.values]
    for count, (last, value, bound) in enumerate(zip(earlier, curve.values, curve.bounds), 1):
        rows.append([str(count), measure.text(value), measure.change_text(last, value), measure.bound_text(bound)])
    header = message("New sites"), label, message("Change"), message("Proven limit")
    return curve_chart(curve, label) + _table(header, rows)


def _site_table(algorithm: Algorithm, plan: Plan, findings: Findings, handout: Handout) -> str:
    """Give every site the figures that the layers of sites have, written as the handout writes such figures."""
    numbered = sorted((row for row in handout.sites if row.number), key=lambda row: row.number or 0)
    coverages = findings.coverages

    def column(title: str, measure: Measure, values: Iterable[Sequence[float]], missing: str = "") -> list[str]:
        every = (value for part in values for value in part)
        return [title, *(measure.text(value) if math.isfinite(value) else missing for value in every)]

    columns: list[list[str]] = [
        [message("Site"), *(row.number_text for row in numbered)],
        [message("Role"), *(row.status.text for row in numbered)],
        [handout.served_title, *(row.served_text for row in numbered)],
        column(message("Longest time"), Measure.RADIUS, (each.site_radii.tolist() for each in coverages)),
        column(message("Average time"), Measure.MEAN, (each.site_means.tolist() for each in coverages)),
        column(message("Area (km²)"), Measure.WEIGHT, map(_areas_km2, coverages)),
    ]
    if "if_lost_min" in algorithm.site_fields:
        radii = (each.radius_if_lost().tolist() for each in coverages)
        columns.append(column(message("Longest time without it"), Measure.RADIUS, radii, message("not all reached")))
    if target := plan.target:
        shares = (each.covered_if_lost(target).tolist() for each in coverages)
        columns.append(column(message("Share in time without it"), Measure.SHARE, shares))
    columns.append([message("Place"), *(row.place for row in numbered)])
    columns.append([message("Position"), *(row.position for row in numbered)])
    header, *rows = zip(*columns)
    staying = [row for row in handout.sites if not row.changes]
    if len(staying) <= MANY_SITES:
        return _table(header, rows)
    listed = [*(row for row in numbered if row.changes), *staying[:MANY_SITES]]
    introduction = message(
        "Of the {count:,} existing sites, these {most} serve the most. The layer of the sites has all.",
        count=len(staying),
        most=MANY_SITES,
    )
    return _paragraph(introduction) + _table(header, [rows[row.number - 1] for row in listed if row.number])


def _areas_km2(coverage: Coverage) -> list[float]:
    return [area.area / 1e6 for area in coverage.service_areas]


def _settings(algorithm: Algorithm, study: Study, plan: Plan) -> str:
    sentences = [message("Algorithm isocover:{id}, Isocover {version}.", id=algorithm.id, version=VERSION)]
    if plan.by_hand:
        sentences.append(message("The sites were then arranged by hand. To repeat that, evaluate them."))
    sentences.append(message("Inputs that are not listed were left empty."))
    rows = [(each.label, each.name, _value(each, getattr(study, each.attribute))) for each in algorithm.parameters]
    header = message("Parameter"), message("Name"), message("Value")
    return _paragraph(joined(*sentences)) + _table(header, [row for row in rows if row[2]])


def _value(parameter: Parameter, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, (Layer, Raster)):
        return _layer_value(value)
    if parameter.choices:
        return f"{parameter.choices[value]} ({int(value)})"
    if isinstance(value, bool):
        return message("yes") if value else message("no")
    if parameter.kind == Kind.TABLE:
        return without_folders(str(value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _layer_value(layer: Layer | Raster) -> str:
    facts = [layer.name, without_folders(_without_secrets(layer.source))]
    if isinstance(layer, Layer):
        facts.append(plural(len(layer.geometries), "1 feature", "{count:,} features"))
    return ", ".join(dict.fromkeys(fact for fact in facts if fact))


def _without_secrets(source: str) -> str:
    """A report is shared with others, and a database or web source may hold a password or a token."""
    source = re.sub(r"(?i)\b(password|pwd)=('(\\.|[^'])*'|[^\s;&]*)", r"\1=***", source)
    return re.sub(r"(?i)\b(https?://)(?:[^/@\s]*@)?([^?\s]*)\S*", r"\1\2", source)


def _section(title: str, content: str) -> str:
    return f"<h2>{escape(title)}</h2>{content}" if content else ""


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _list(items: Sequence[str], kind: str = "plain") -> str:
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<ul class="{kind}">{listed}</ul>' if items else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table><thead>{line(header, 'th')}</thead>\n" + "\n".join(line(row, "td") for row in rows) + "</table>"
