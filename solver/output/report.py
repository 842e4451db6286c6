"""The report: one HTML page that needs no other file. All text passes through `escape`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from ..base.progress import Monitor
from ..base.wording import amount, counted
from ..measure.findings import Findings
from ..siting.plan import Curve, Plan
from ..spec.algorithms import Algorithm
from ..spec.layers import Layer, Raster
from ..spec.parameters import Parameter
from ..spec.study import Study
from ..version import VERSION
from .pictures import curve_chart, map_figure, share_chart
from .tables import in_minutes

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:820px;margin:2em auto;padding:0 1em}
h1{font-size:1.5em;margin-bottom:.2em}h2{font-size:1.15em;margin-top:1.8em;border-bottom:1px solid #ccc}
.answer{font-size:1.25em;margin:.5em 0}.figure{max-width:100%;height:auto}
.legend span{white-space:nowrap;margin-right:1em;display:inline-block}.legend svg{vertical-align:middle}
table{border-collapse:collapse;width:100%}th,td{padding:.25em .6em;border-bottom:1px solid #e4e4e4;text-align:left}
td:last-child{overflow-wrap:anywhere}.warnings{background:#fff6e0;padding:.6em 1em .6em 2em}small{color:#555}
@media print{h2{break-after:avoid}tr,.figure{break-inside:avoid}}
"""
_COLUMNS = {
    "site_id": "Site",
    "name": "Name",
    "near": "Near",
    "role": "Role",
    "served": "Serves",
    "worst_min": "Worst (min)",
    "mean_min": "Mean (min)",
    "area_km2": "Area (km²)",
    "if_lost_min": "Worst if lost (min)",
    "if_lost_covered": "In time if lost (%)",
}
_MEANING = (
    "Times come from a travel model, not from measurement. A proven bound holds for that model and these inputs; "
    "it says nothing of weather, snow or errors in the data."
)


def render_report(
    algorithm: Algorithm,
    study: Study,
    plan: Plan,
    findings: Findings,
    summary: Sequence[str],
    layers: dict[str, Layer],
    monitor: Monitor,
) -> str:
    picture = map_figure(findings, plan.closed.points)
    values = ((each.label, each.name, _value(each, getattr(study, each.attribute))) for each in algorithm.parameters)
    body = [
        f"<h1>Isocover: {escape(algorithm.label)}</h1>",
        *(f'<p class="answer">{escape(sentence)}</p>' for sentence in summary),
        _list(monitor.warnings, "warnings"),
        picture,
        _curve_section(plan.curve) if plan.curve else "",
        "<h2>Sites</h2>",
        _site_table([layers[name] for name in ("SITES", "SECOND_SITES") if name in layers], findings),
        "<h2>How much is reached, how soon</h2>",
        share_chart(plan.main, plan.before, study.target),
        "<h2>Assumptions</h2>",
        _list([*monitor.notes, _MEANING], "notes"),
        "<h2>To repeat this run</h2>",
        f"<p>Algorithm isocover:{algorithm.id}, Isocover {escape(VERSION)}. Inputs not listed were left empty.</p>",
        _table(("Parameter", "Name", "Value"), (row for row in values if row[2])),
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>Isocover report</title><style>{_STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _curve_section(curve: Curve) -> str:
    values = [curve.before, *curve.values]
    rows = [
        (count, value, None if value is None or last is None else f"{value - last:+.3g}", bound)
        for count, last, value, bound in zip(range(1, len(values)), values, values[1:], curve.bounds)
    ]
    rows = [*([(0, curve.before, None, None)] if curve.before is not None else []), *rows]
    table = _table(("New sites", curve.title, "Change", "Proven bound"), rows)
    return f"<h2>What each further site adds</h2>{curve_chart(curve)}{table}"


def _has_values(layer: Layer, name: str) -> bool:
    """An empty `if_lost_min` has a meaning of its own."""
    return layer.find(name) is not None and (
        name == "if_lost_min" or any(each is not None for each in layer.column(name))
    )


def _site_table(layers: Sequence[Layer], findings: Findings) -> str:
    names = [name for name in _COLUMNS if any(_has_values(layer, name) for layer in layers)]
    rows = []
    for layer, coverage in zip(layers, findings.coverages):
        for row, point, mean in zip(layer.rows, coverage.sites.points, coverage.weighted_mean):
            cells = {name: row[position] for name in names if (position := layer.find(name)) is not None}
            cells |= {"mean_min": in_minutes(mean), "served": amount(cells["served"])}
            if "if_lost_min" in cells and cells["if_lost_min"] is None:
                cells["if_lost_min"] = "not all reached"
            rows.append([*(cells.get(name) for name in names), coverage.model.exporter.where(point)])
    return _table([*(_COLUMNS[name] for name in names), "Position (x, y)"], rows)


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


def _list(items: Sequence[str], kind: str) -> str:
    return f'<ul class="{kind}">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>' if items else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_cell(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + "\n".join([line(header, "th"), *(line(row, "td") for row in rows)]) + "</table>"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if value >= 1 else f"{value:.2g}"
    return "" if value is None else str(value)
