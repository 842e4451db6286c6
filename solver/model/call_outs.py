"""The time before anybody leaves a site: the study's general one, or a site's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.errors import InputError
from ..base.messages import message
from ..base.progress import Monitor
from ..geodata.vectors.columns import column_of, numbers_of
from ..geodata.vectors.shapes import Shapes
from ..spec.study import Study
from ..travel.engine import Engine
from .sites import Sites


def with_call_outs(sites: Sites, shapes: Shapes, study: Study, monitor: Monitor) -> Sites:
    """Give each site its own call-out time, if the study names a field. The sites are the points of `shapes`."""
    if study.start_time:
        monitor.note(message("Every time includes a call-out time of {minutes:g} min.", minutes=study.start_time))
    if not study.start_field or not shapes.given:
        return sites
    field = message('{layer}: the field "{field}"', layer=shapes.label, field=study.start_field)
    minutes = numbers_of(column_of(shapes.layer, study.start_field, shapes.label), field, shapes.name_feature)
    if (minutes < 0).any():
        raise InputError(
            message(
                "{field} is negative for {site}. Give minutes from 0 up, or clear it.",
                field=field,
                site=shapes.name_feature(int((minutes < 0).argmax())),
            )
        )
    count = int(np.isfinite(minutes).sum())
    monitor.note(message("{field} gives {count} of the sites a call-out time of their own.", field=field, count=count))
    seconds = 60 * np.nan_to_num(minutes, nan=study.start_time)[list(shapes.point_features)]
    return Sites(replace(site, call_out=own) for site, own in zip(sites, seconds.tolist()))


def calling_out(engine: Engine, sites: Sites, study: Study) -> Engine:
    """Return the engine with the study's general call-out time, and those of these sites."""
    own: dict[int, float] = {}
    for site in sites:
        if site.call_out is not None:
            # Fast marching can put two sites on one cell, and then the quicker counts.
            own[site.node] = min(site.call_out, own.get(site.node, np.inf))
    return engine.calling_out(study.start_time * 60, own)
