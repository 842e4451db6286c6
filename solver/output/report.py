"""The report: one HTML file, whose first printed page is the handout. All text passes through `escape`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..base.progress import Monitor
from ..base.wording import amount, as_given, at_most, counted
from ..measure.demand_features import DemandFeatures, demand_features
from ..measure.findings import Findings
from ..siting.plan import Curve, Plan
from ..spec.algorithms import Algorithm
from ..spec.handout import MEANING, Handout
from ..spec.layers import Layer, Raster
from ..spec.parameters import Parameter
from ..spec.study import Study
from ..version import VERSION
from .charts import curve_chart, share_chart
from .handout import make_handout
from .map_picture import MapPicture, map_picture
from .tables import in_minutes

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
.answer+.answer{font-size:1.15em}.figures{grid-area:figures}.figures :is(td,th)+*{text-align:right;white-space:nowrap}
.map{grid-area:map;min-height:0}.map .figure{display:block;width:100%;height:100%}
.handout .legend{grid-area:key;font-size:.85em;margin:0;min-height:0}.handout .legend span{display:block}
.tall .legend span{display:inline-block}.sites{grid-area:sites;display:flex;gap:4mm;align-items:start;font-size:.82em}
.sites td{white-space:nowrap}.sites :is(td,th):last-child{text-align:right}.sites>table{flex:1}
.sites td:nth-child(2){width:100%;max-width:0;overflow:hidden;text-overflow:ellipsis}
.handout footer{grid-area:foot;font-size:.82em}.handout footer>p{color:#555;margin:.4em 0 0}
@media print{body{margin:0 auto}.handout{height:253mm}}
"""
_HANDOUT_ROWS = {False: 12, True: 28}  # of sites in one table, by whether the map is tall
_MOST_LEFT_OUT = 60
_COLUMNS = {
    "site_id": "Site",
    "role": "Role",
    "served": "Serves",
    "worst_min": "Worst (min)",
    "mean_min": "Mean (min)",
    "area_km2": "Area (km²)",
    "if_lost_min": "Worst if lost (min)",
    "if_lost_covered": "In time if lost (%)",
}
_CHECK = "Check before you decide"


def render_report(
    algorithm: Algorithm,
    study: Study,
    plan: Plan,
    findings: Findings,
    summary: Sequence[str],
    layers: dict[str, Layer],
    monitor: Monitor,
) -> str:
    handout = make_handout(algorithm.label, plan, findings, study.target, monitor.cautions)
    places = demand_features(findings.main, plan.before)
    values = ((each.label, each.name, _value(each, getattr(study, each.attribute))) for each in algorithm.parameters)
    routine = [each for each in monitor.warnings if each not in monitor.cautions]
    by_hand = " Sites were then arranged by hand; to repeat that, evaluate them." * bool(plan.today)
    body = [
        _handout(handout, map_picture(plan, findings, places, study.target)),
        "<h2>The answer in full</h2>",
        _list(summary),
        f"<h2>{_CHECK}</h2>{_list(monitor.cautions, 'cautions')}" if monitor.cautions else "",
        _curve_section(plan.curve) if plan.curve else "",
        _left_out(plan, places, study.target),
        "<h2>How much is reached, how soon</h2>",
        share_chart(plan.main, plan.before if plan.compares else None, study.target),
        '<h2>Sites</h2><div class="details">',
        _site_table([layers[name] for name in ("SITES", "SECOND_SITES") if name in layers], findings, handout),
        "<h2>Assumptions</h2>",
        _list(monitor.notes),
        f"<h2>Routine repairs</h2>{_list(routine)}" if routine else "",
        "<h2>To repeat this run</h2>",
        f"<p>Algorithm isocover:{algorithm.id}, Isocover {escape(VERSION)}.{by_hand}",
        "Inputs not listed were left empty.</p>",
        _table(("Parameter", "Name", "Value"), (row for row in values if row[2])),
        "</div>",
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>Isocover report</title><style>{_STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _handout(handout: Handout, picture: MapPicture) -> str:
    per_table = _HANDOUT_ROWS[picture.tall]
    header, *sites = (
        [number if role == "existing" else f"{number} {role}", *rest]
        for number, role, *rest in handout.site_table(per_table * (1 if picture.tall else 2))
    )
    half = len(sites) if len(sites) <= per_table else -(-len(sites) // 2)
    figures = handout.comparison()
    cautions = "".join(f"<p>{escape(each)}</p>" for each in handout.first_cautions())
    return "\n".join(
        [
            f'<section class="handout{" tall" * picture.tall}"><header><h1>{escape(handout.title)}</h1>',
            *(f'<p class="answer">{escape(sentence)}</p>' for sentence in handout.headline),
            f'</header><div class="figures">{_table(figures[0], figures[1:])}</div>',
            f'<div class="map">{picture.svg}</div>{picture.legend}<div class="sites">',
            *(_table(header, rows) for rows in (sites[:half], sites[half:]) if rows),
            "</div><footer>",
            f'<div class="cautions"><b>{_CHECK}</b>{cautions}</div>' if cautions else "",
            f"<p>{MEANING}</p></footer></section>",
        ]
    )


def _left_out(plan: Plan, places: DemandFeatures, target_min: float | None) -> str:
    """List the places that are beyond the target or out of reach, heaviest and then furthest first."""
    late = np.flatnonzero(places.late(target_min))
    if not len(late):
        return ""
    late = late[np.lexsort((-np.nan_to_num(places.seconds[late], nan=np.inf), -np.nan_to_num(places.amounts[late])))]
    model = plan.main.model
    weighted = bool(np.isfinite(places.amounts).any())
    rows = [
        (
            places.names[each] or f"Feature {places.features[each] + 1}",
            *[amount(places.amounts[each])] * weighted,
            *[_reached(places.before[each])] * plan.compares,
            _reached(places.seconds[each]),
            model.exporter.where(places.points[each]),
        )
        for each in late[:_MOST_LEFT_OUT]
    ]
    header = (
        "Place",
        *[model.inputs.study.weight_field or ""] * weighted,
        *["Today (min)"] * plan.compares,
        "Minutes",
        "Position (x, y)",
    )
    why = f"beyond {as_given(target_min)}" if target_min else "not reached"
    more = f" These are the first {_MOST_LEFT_OUT}; the layer of the places' times has all." * (
        len(late) > _MOST_LEFT_OUT
    )
    count = f"{len(late):,} of {len(places.features):,} places {'is' if len(late) == 1 else 'are'} {why}."
    return f'<h2>Places left out</h2><p>{count}{more}</p><div class="details">{_table(header, rows)}</div>'


def _curve_section(curve: Curve) -> str:
    values = [curve.before, *curve.values]
    rows = [
        (count, value, None if value is None or last is None else f"{value - last:+.3g}", bound)
        for count, last, value, bound in zip(range(1, len(values)), values, values[1:], curve.bounds)
    ]
    rows = [*([(0, curve.before, None, None)] if curve.before is not None else []), *rows]
    table = _table(("New sites", curve.title, "Change", "Proven bound"), rows)
    return f"<h2>What each further site adds</h2>{curve_chart(curve)}{table}"


def _reached(seconds: float) -> str:
    """Rounded up, so that a place just beyond the target does not read as on it."""
    return at_most(seconds) if np.isfinite(seconds) else "not reached"


def _has_values(layer: Layer, name: str) -> bool:
    """An empty `if_lost_min` has a meaning of its own."""
    return layer.find(name) is not None and (
        name == "if_lost_min" or any(each is not None for each in layer.column(name))
    )


def _site_table(layers: Sequence[Layer], findings: Findings, handout: Handout) -> str:
    names = [name for name in _COLUMNS if any(_has_values(layer, name) for layer in layers)]
    listed = {each.number: each for each in handout.sites}
    rows = []
    for layer, coverage in zip(layers, findings.coverages):
        for row, mean in zip(layer.rows, coverage.weighted_mean):
            cells = {name: row[position] for name in names if (position := layer.find(name)) is not None}
            cells |= {"mean_min": in_minutes(mean), "served": amount(cells["served"])}
            if "if_lost_min" in cells and cells["if_lost_min"] is None:
                cells["if_lost_min"] = "not all reached"
            own = listed[cells["site_id"]]
            rows.append([*(cells.get(name) for name in names), own.place, own.position])
    return _table([*(_COLUMNS[name] for name in names), "Place", "Position"], rows)


def _value(parameter: Parameter, value: Any) -> str:
    if isinstance(value, (Layer, Raster)):
        source = _without_secrets(value.source)
        count = counted(len(value.geometries), "feature") if isinstance(value, Layer) else ""
        return ", ".join(part for part in (value.name, source if source != value.name else "", count) if part)
    if parameter.choices:
        return f"{parameter.choices[value]} ({int(value)})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _without_secrets(source: str) -> str:
    """A report gets passed round, and a database or web source may hold a password or a token."""
    source = re.sub(r"(?i)\b(password|pwd)=('(\\.|[^'])*'|[^\s;&]*)", r"\1=***", source)
    return re.sub(r"(?i)\b(https?://)(?:[^/@\s]*@)?([^?\s]*)\S*", r"\1\2", source)


def _list(items: Sequence[str], kind: str = "plain") -> str:
    return f'<ul class="{kind}">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>' if items else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_cell(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table><thead>{line(header, 'th')}</thead>\n" + "\n".join(line(row, "td") for row in rows) + "</table>"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if value >= 1 else f"{value:.2g}"
    return "" if value is None else str(value)
