"""Putting a body's evidence into today's zone names, so that a rename changes nothing else."""

from app.rules.evidence import Evidence
from app.rules.schemas.plans import Plan


def in_todays_names(evidence: Evidence, model: str | None) -> Evidence:
    """Readings, holds, the order and the body's own plan all follow the model's latest plan."""
    today = evidence.today.plans.get(model or "")
    if today is None or (evidence.named_as or 0) >= today.version:
        return evidence

    def name(zone: str | None, version: int | None) -> str | None:
        return today.name_now(zone, max(version or 0, evidence.named_as or 0) or None)

    attempts = [
        each if zone == each.zone else each.model_copy(update={"zone": zone})
        for each in evidence.attempts
        for zone in [name(each.zone, each.plan_version if each.model == model else None)]
    ]
    holds = [
        each if zones == each.zones else each.model_copy(update={"zones": zones})
        for each in evidence.holds
        for zones in [[name(zone, each.terms.plan_version) for zone in each.zones]]
    ]

    def follow(plan: Plan) -> Plan:
        return _renamed(plan, {each.name: name(each.name, plan.version) for each in plan.zones})

    plan = evidence.plan
    plan = follow(plan) if plan and plan.version < today.version else plan
    between = list(map(follow, evidence.plans_between))
    order = evidence.order.under(today) if evidence.order else None
    renamed = {"attempts": attempts, "holds": holds, "plan": plan, "order": order}
    return evidence.model_copy(
        update={**renamed, "plans_between": between, "named_as": today.version}
    )


def _renamed(plan: Plan, names: dict[str, str | None]) -> Plan:
    # Two zones that differed only in case must not become one.
    if len(set(names.values())) < len(names) or all(old == new for old, new in names.items()):
        return plan
    zones = [zone.model_copy(update={"name": names[zone.name]}) for zone in plan.zones]
    neighbours = [
        pair.model_copy(update={"zones": tuple(names[zone] for zone in pair.zones)})
        for pair in plan.neighbours
    ]
    return plan.model_copy(update={"zones": zones, "neighbours": neighbours})
