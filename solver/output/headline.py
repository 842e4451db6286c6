"""A plan's claims in a planner's words. Each function returns whole sentences, or a noun phrase where it says so."""

from __future__ import annotations

from ..base.messages import joined, message, plural
from ..siting.claims import Claim, Proof
from ..siting.placement import Placement
from ..siting.plan import Plan
from ..spec.figures import Measure
from ..spec.roles import Role


def main_answer(plan: Plan) -> list[str]:
    """Return the paragraphs about the main sites."""
    paragraphs: list[str] = []
    for claim in plan.claims:
        paragraphs.append(joined(_achieves(plan, claim), _today(plan, claim)))
        if claim.proof:
            paragraphs.append(_proven(plan, plan.main, claim.proof))
    paragraphs.append(_fewer(plan.main))
    return [paragraph for paragraph in paragraphs if paragraph]


def second_answer(plan: Plan) -> list[str]:
    """Return the paragraphs about a reserve or double system, if there is one."""
    second = plan.second
    if second is None:
        return []
    if not len(second.sites) or not len(second.demand):
        return [message("The main sites already cover everything twice, so no second site is placed.")]
    sites = _sites(len(second.sites), second.rules.role)
    time = Measure.RADIUS.text(second.radius)
    reserve = second.rules.role == Role.RESERVE
    what = _everything(plan) if reserve else message("all that only one main site covers")
    paragraphs: list[str] = [
        message("A system of {sites} reaches {what} within {time}.", sites=sites, what=what, time=time)
    ]
    if proof := second.radius_claim().proof:
        paragraphs.append(_proven(plan, second, proof))
    paragraphs.append(_fewer(second))
    return [paragraph for paragraph in paragraphs if paragraph]


def _achieves(plan: Plan, claim: Claim) -> str:
    main = plan.main
    subject = _subject(plan)
    value = claim.measure.text(claim.value)
    weight = main.model.weight.name
    target = plan.target.text if plan.target else ""
    if claim.measure == Measure.SHARE:
        return message(
            "{subject} reaches {share} of {weight} within {target}.",
            subject=subject,
            share=value,
            weight=weight,
            target=target,
        )
    if claim.measure == Measure.MEAN:
        return message("{subject} has an average time of {time}.", subject=subject, time=value)
    what = _everything(plan)
    if main.rules.percent < 100:
        what = message("{percent:g} % of {weight}", percent=main.rules.percent, weight=weight)
    if claim.measure == Measure.SITES:
        return plural(
            main.new,
            "1 new site is enough to reach {what} within {target}.",
            "{count} new sites are enough to reach {what} within {target}.",
            what=what,
            target=target,
        )
    if main.rules.depth > 1:
        return message(
            "{subject} reaches {what} from {depth} different sites within {time}.",
            subject=subject,
            what=what,
            depth=main.rules.depth,
            time=value,
        )
    return message("{subject} reaches {what} within {time}.", subject=subject, what=what, time=value)


def _today(plan: Plan, claim: Claim) -> str:
    if claim.before is None or not plan.compares:
        return ""
    return message("Today it is {value}.", value=claim.measure.text(claim.before))


def _proven(plan: Plan, placement: Placement, proof: Proof) -> str:
    if proof.measure == Measure.SITES:
        return _proven_count(placement.new, int(proof.bound))
    all_in_time = proof.measure == Measure.SHARE and plan.claims[0].value == 100
    if all_in_time or not proof.bound or not (proof.count or proof.move):
        return ""
    rivals = _rivals(placement, proof)
    bound = proof.measure.bound_text(proof.bound)
    if proof.measure == Measure.SHARE:
        return message("No plan with {rivals} can reach more than {bound}.", rivals=rivals, bound=bound)
    if proof.measure == Measure.MEAN:
        return message("No plan with {rivals} can have an average time below {bound}.", rivals=rivals, bound=bound)
    if placement.model.inputs.off_grid:
        return message("No plan with {rivals} can do this in less than {bound}.", rivals=rivals, bound=bound)
    return message("On this grid, no plan with {rivals} can do this in less than {bound}.", rivals=rivals, bound=bound)


def _proven_count(new: int, least: int) -> str:
    if not least:
        return ""
    if least == new:
        return message("No plan with fewer new sites can do this.")
    return plural(least, "At least 1 new site is needed.", "At least {count} new sites are needed.")


def _fewer(placement: Placement) -> str:
    if placement.enough is None:
        return ""
    role = placement.rules.role
    asked = _sites(placement.new, role)
    if not placement.enough:
        return message("This goal is met equally well without the {asked}.", asked=asked)
    return message(
        "Fewer sites would do: this goal is met equally well with {enough} as with {asked}.",
        enough=_sites(placement.enough, role),
        asked=asked,
    )


def _subject(plan: Plan) -> str:
    """Name the plan by a noun phrase in the singular, which begins a sentence."""
    main = plan.main
    if plan.by_hand:
        return message("This plan with {sites}", sites=_sites(len(main.sites)))
    if not main.new:
        return message("Today's system of {sites}", sites=_sites(len(main.sites)))
    moved = len(plan.closed)
    added = _sites(main.new - moved, Role.NEW if len(main.model.existing) else None)
    if not moved:
        return message("A plan with {sites}", sites=added)
    moves = plural(moved, "1 moved site", "{count} moved sites")
    return message("A plan with {sites}", sites=moves if moved == main.new else _both(moves, added))


def _rivals(placement: Placement, proof: Proof) -> str:
    """Name by a noun phrase what the plans have that a proof is about."""
    role = placement.rules.role
    alone = role == Role.NEW and not len(placement.model.existing)
    added = _sites(proof.count, None if alone else role)
    if proof.around_kept:
        return message("the sites that you kept and {count} more", count=proof.count)
    if not proof.move:
        return added
    moves = plural(proof.move, "1 moved site", "up to {count} moved sites")
    return _both(moves, added) if proof.count else moves


def _both(first: str, second: str) -> str:
    return message("{first} and {second}", first=first, second=second)


def _sites(count: int, role: Role | None = None) -> str:
    """Count sites in a noun phrase."""
    if role == Role.NEW:
        return plural(count, "1 new site", "{count:,} new sites")
    if role == Role.RESERVE:
        return plural(count, "1 reserve site", "{count:,} reserve sites")
    if role == Role.DOUBLE:
        return plural(count, "1 second site", "{count:,} second sites")
    return plural(count, "1 site", "{count:,} sites")


def _everything(plan: Plan) -> str:
    """Name by a noun phrase all that the radius is about."""
    if plan.main.model.demand.shapes.given:
        return message("all places to serve") if plan.scope.all_demand else message("all reachable places to serve")
    return message("every point") if plan.scope.all_demand else message("every reachable point")
