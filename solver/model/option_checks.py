"""Settings that contradict each other, or that need a layer which was not given. No layer is read here."""

from __future__ import annotations

from ..base.errors import InputError
from ..base.messages import message
from ..base.progress import Monitor
from ..spec import parameters as p
from ..spec.layers import describe
from ..spec.options import SitesOn
from ..spec.study import Study


def check_options(study: Study, monitor: Monitor) -> None:
    if study.landcover and not study.speed_table:
        raise InputError("The land cover needs a speed table that gives each class a speed. Choose a speed table.")
    if study.max_slope is not None and not study.dem:
        raise InputError(
            message("{setting} needs heights. Choose a DEM, or clear that setting.", setting=p.MAX_SLOPE.mention)
        )
    if study.population and study.dem and study.population.source == study.dem.source:
        raise InputError(
            message(
                "{raster} is also given as the population. Choose a raster of people, or no population.",
                raster=describe("The DEM", study.dem),
            )
        )
    if study.weight_field and not study.demand:
        raise InputError(
            message(
                'The weight field "{field}" needs a layer of places to serve. Choose one, or clear the field.',
                field=study.weight_field,
            )
        )
    if study.start_field and not study.existing:
        raise InputError(
            message(
                'The call-out field "{field}" needs a layer of existing sites. Choose one, or clear the field.',
                field=study.start_field,
            )
        )
    if study.sites_on != SitesOn.ANYWHERE and not study.roads:
        raise InputError(
            message(
                '{setting} is set to "{choice}", but there are no roads. Choose a road layer, or set it to "{other}".',
                setting=p.SITES_ON.mention,
                choice=p.SITES_ON.choices[study.sites_on],
                other=p.SITES_ON.choices[SitesOn.ANYWHERE],
            )
        )
    if study.speed_table and not study.landcover and not study.roads:
        monitor.warn("The speed table is not used, because there is no land cover and there are no roads.")
