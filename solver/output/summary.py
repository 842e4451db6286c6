"""The sentences that must be read with the headline."""

from __future__ import annotations

import math

import numpy as np

from ..base.messages import joined, listing, message
from ..base.wording import percent
from ..measure.findings import NOTABLE, Findings
from ..model.target import Target
from ..model.weights import Weight, WeightKind
from ..siting.placement import Placement
from ..siting.plan import Plan
from ..spec.figures import Measure


def further_sentences(plan: Plan, findings: Findings) -> list[str]:
    sentences = [_closing(plan), *_not_reached(findings), _times(findings)]
    if plan.target:
        sentences.append(_shares(plan.main, plan.target))
    if plan.before and plan.compares:
        sentences.append(_before(plan.before, plan.target))
    return [sentence for sentence in sentences if sentence]


def _closing(plan: Plan) -> str:
    origins = [site.origin for site in plan.closed if site.origin]
    if not origins:
        return ""
    names = listing([origin.shapes.name_feature(origin.feature) for origin in origins], len(origins))
    if plan.by_hand:
        return message("To close or move: {sites}.", sites=names)
    return message("To close: {sites}.", sites=names)


def _not_reached(findings: Findings) -> list[str]:
    main = findings.main
    weights = main.model.weights
    shares = []
    if weights.counted.kind == WeightKind.AREA:
        of_area = 100 * main.drawing.unreached_m2 / main.drawing.whole_m2
        if of_area >= 2 * NOTABLE:
            shares.append((weights.counted, of_area))
    for weight in _distinct(weights.shares.get("SHARE_DEMAND"), weights.counted):
        share = 100 - weight.share(main.placement.times, math.inf)
        if share >= NOTABLE and weight.kind != WeightKind.AREA:
            shares.append((weight, share))
    return [
        message("{share} of {weight} cannot be reached at all.", share=percent(share), weight=weight.name)
        for weight, share in shares
    ]


def _times(findings: Findings) -> str:
    main = findings.main
    longest = message(
        "The longest time is {time}, to {place}.",
        time=Measure.RADIUS.text(float(np.nanmax(main.site_radii))),
        place=main.furthest_place,
    )
    mean = main.placement.value(Measure.MEAN, None)
    if mean is None:
        return longest
    weight = main.model.weight.name
    return joined(
        longest, message("The average time for {weight} is {time}.", weight=weight, time=Measure.MEAN.text(mean))
    )


def _shares(main: Placement, target: Target) -> str:
    weights = main.model.weights
    shares = {}
    for weight in _distinct(weights.counted, *weights.shares.values()):
        share = Measure.SHARE.text(target.share(weight, main.times))
        shares[weight.name] = message("{share} of {weight}", share=share, weight=weight.name)
    return message("Within {target}: {shares}.", target=target.text, shares=listing(list(shares.values())))


def _before(before: Placement, target: Target | None) -> str:
    weight = before.model.weight.name
    sentences = []
    if target:
        sentences.append(
            message(
                "The existing sites alone reach {share} of {weight} within {target}.",
                share=Measure.SHARE.text(before.share(target)),
                weight=weight,
                target=target.text,
            )
        )
    if (mean := before.value(Measure.MEAN, target)) is not None:
        sentences.append(message("Today the average time is {time}.", time=Measure.MEAN.text(mean)))
    if (radius := before.value(Measure.RADIUS, target)) is not None:
        time = Measure.RADIUS.text(radius)
        if before.rules.percent == 100:
            sentences.append(message("Today the longest time is {time}.", time=time))
        else:
            sentences.append(
                message("Today the time for {percent:g} % is {time}.", percent=before.rules.percent, time=time)
            )
    if before.unreached >= NOTABLE:
        share = Measure.UNREACHED.text(before.unreached)
        sentences.append(message("Today {share} of {weight} cannot be reached at all.", share=share, weight=weight))
    return joined(*sentences)


def _distinct(*weights: Weight | None) -> list[Weight]:
    return list({id(weight): weight for weight in weights if weight}.values())
