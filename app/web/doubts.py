"""Entries that are allowed, but more likely slips. Each doubt is a sentence for `ask_first`."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from sqlalchemy import Connection, select

from app.exchange.imports.schemas import ImportQuery, ImportReport
from app.records.inspections.tables import inspections
from app.rules.schemas.orders import NewOrder
from app.rules.schemas.plans import NewZone, Plan, PlanContent, folded_zone
from app.rules.schemas.proposals import Proposal
from app.scoring.tolerance import KFactors, Method, Tolerance
from app.standards.masters.store import MASTERS, find_master
from app.standards.orders.store import find_order
from app.standards.plans.store import PLANS, find_plan
from app.web.lookup import find_parts_and_lots

# A lost decimal mark makes ten times the number meant, which may itself be half the usual.
_FAR = 5
# For a plant's first master: about the least difference that an eye sees.
_VISIBLE_DIFFERENCE = 1.0
# With no master to compare with, limits from here up have probably lost their decimal mark.
_WIDE_LIMITS = {"average": 5, "maximum": 10}
_NAMES_LISTED = 5


def _listed(names: Iterable[str]) -> str:
    quoted = [f"“{name}”" for name in names]
    more = len(quoted) - _NAMES_LISTED
    return ", ".join(quoted[:_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def _usual_limits(connection: Connection) -> dict[str, float]:
    tolerances = [master.tolerance for master in MASTERS.all(connection).values()]
    names = ("average", "maximum") if tolerances else ()
    return {name: median(getattr(each, name) for each in tolerances) for name in names}


def _far_from(usual: float, given: float, what: str, whose: str) -> list[str]:
    if given >= _FAR * usual:
        return [f"The {what} of {given:g} is {given / usual:.0f} times {whose} {usual:g}."]
    if usual >= _FAR * given:
        return [f"The {what} of {given:g} is far below {whose} {usual:g}."]
    return []


def _limit_doubts(new: Tolerance, before: Tolerance | None, usual: dict[str, float]) -> list[str]:
    doubts = []
    is_unchanged = before and (before.average, before.maximum) == (new.average, new.maximum)
    if new.average > new.maximum and not is_unchanged:
        doubts.append(
            f"The average of {new.average:g} is above the maximum of {new.maximum:g}, "
            "so it would limit nothing. Are the two swapped?"
        )
    if before:
        usual = {"average": before.average, "maximum": before.maximum}
    whose = "the present" if before else "your masters' usual"
    for name, limit in usual.items():
        doubts += _far_from(limit, getattr(new, name), name, whose)
    if not usual:
        doubts += [
            f"The {name} of {getattr(new, name):g} is very wide. Is a decimal mark missing?"
            for name, wide in _WIDE_LIMITS.items()
            if getattr(new, name) >= wide
        ]
    return doubts


def about_limits(
    connection: Connection, new: Tolerance | None, before: Tolerance | None = None
) -> list[str]:
    """`before` is what `new` would replace. Without it, the plant's masters say what is usual."""
    if new is None:
        return []
    doubts = _limit_doubts(new, before, {} if before else _usual_limits(connection))
    whose = "the present" if before else "the usual"
    for name, factor in before.k if before else KFactors():
        doubts += _far_from(factor, getattr(new.k, name), f"k{name.upper()}", whose)
    return doubts


def about_upload(connection: Connection, query: ImportQuery, report: ImportReport) -> list[str]:
    """For what was typed beside a file, while it is only previewed."""
    if not (report.dry_run and report.added + report.updated):
        return []
    if report.kind == "batches":
        return about_body(connection, query.part) if query.part else []
    codes = dict.fromkeys(item.master for item in report.items if item.outcome != "duplicate")
    existing = MASTERS.names(connection)
    new = [code for code in codes if code not in existing]
    doubts = [doubt for code in new for doubt in about_name("master", code, existing)]
    typed = query.model_dump(include={"average", "maximum"}, exclude_none=True)
    return doubts + (_typed_limit_doubts(connection, typed, codes) if typed else [])


def _typed_limit_doubts(
    connection: Connection, typed: dict[str, Any], codes: Iterable[str]
) -> list[str]:
    usual, masters = _usual_limits(connection), MASTERS.all(connection)
    codes_by_doubt: dict[str, list[str]] = {}
    for code in codes:
        before = masters[code].tolerance if code in masters else None
        limits = (before.model_dump(include={"average", "maximum"}) if before else {}) | typed
        if len(limits) == 2:
            for doubt in _limit_doubts(Tolerance(**limits), before, usual):
                codes_by_doubt.setdefault(doubt, []).append(code)
    return [f"{_listed(whose)}: {doubt}" for doubt, whose in codes_by_doubt.items()]


def about_name(kind: str, name: str, existing: Iterable[str]) -> list[str]:
    """For something new, which a slip of the shift key would put beside the one that was meant."""
    alike = [each for each in existing if each != name and folded_zone(each) == folded_zone(name)]
    return [f"There is a {kind} {_listed(alike)} already. “{name}” would be another."] * bool(alike)


def about_plan(connection: Connection, new: PlanContent, before: Plan | None) -> list[str]:
    doubts = []
    spellings: dict[str, list[str]] = {}
    for zone in new.zones:
        spellings.setdefault(folded_zone(zone.name), []).append(zone.name)
    for names in spellings.values():
        if names[1:] and not (before and all(map(before.zone, names))):
            doubts.append(f"{_listed(names)} look like one zone, but each would need a reading.")

    usual, masters = _usual_limits(connection), MASTERS.all(connection)
    for zone in new.zones:
        earlier = before.zone(zone.was or zone.name) if before else None
        own, was = zone.tolerance, earlier.tolerance if earlier else None
        if not isinstance(own, Tolerance) or own == was:
            continue
        doubts += [f"Zone “{zone.name}”: {each}" for each in _limit_doubts(own, was, usual)]
        unlike = [code for code, each in masters.items() if not _keeps(own, each.tolerance)]
        if unlike:
            doubts.append(
                f"Zone “{zone.name}” would not be judged with the formula, k factors and further "
                f"limits of {_listed(unlike)}. It could pass paint that such a master fails."
            )
    pairs = {pair.zones: pair.tolerance for pair in before.neighbours} if before else {}
    for pair in new.neighbours:
        if isinstance(pair.tolerance, Tolerance):
            found = _limit_doubts(pair.tolerance, pairs.get(pair.zones), usual)
            doubts += [f"Pair {_listed(pair.zones)}: {each}" for each in found]
    return doubts


def about_moved_readings(moved: Sequence[NewZone]) -> list[str]:
    """For the zones that `plan_form.mixed_up_zones` finds."""
    if not moved:
        return []
    moves = ", and those ".join(f"of “{zone.was}” would move to “{zone.name}”" for zone in moved)
    return [
        f"The readings and holds {moves}. That is right only if the panels had wrong names.",
        "Either way, limits, positions and pairs are saved as the rows show them. "
        "To change only the order, go back and move the rows with their arrows.",
    ]


def _keeps(own: Tolerance, masters: Tolerance) -> bool:
    same_method = all(getattr(own, name) == getattr(masters, name) for name in Method.model_fields)
    return same_method and all(limit in own.limits for limit in masters.limits)


def about_order(connection: Connection, new: NewOrder) -> list[str]:
    doubts = []
    if find_plan(connection, new.model) is None:
        folded = folded_zone(new.model)
        alike = [model for model in PLANS.names(connection) if folded_zone(model) == folded]
        doubts.append(
            f"The model “{new.model}” has no plan, so no zone would be asked for."
            + (f" Did you mean {_listed(alike)}?" if alike else "")
        )
    earlier = find_order(connection, new.part)
    if earlier and (earlier.model, earlier.master) != (new.model, new.master):
        doubts.append(
            f"{new.part} is ordered as {earlier.model} in {earlier.master}, by "
            f"{earlier.announced_by}. This would replace that order."
        )
    if earlier and new.new_cycle:
        doubts.append(f"The readings and decisions that {new.part} has would count no longer.")
    return doubts


def about_body(connection: Connection, part: str) -> list[str]:
    """For a number that should be that of a body in the plant."""
    measured = select(inspections.c.id).where(inspections.c.part == part).limit(1)
    if find_order(connection, part) or connection.scalar(measured):
        return []
    alike = [name for kind, name in find_parts_and_lots(connection, part) if kind == "part"]
    return [
        f"No body “{part}” has been ordered or measured. This would make a new one."
        + (f" Did you mean {_listed(alike)}?" if alike else " Give the whole number.")
    ]


def about_proposal(connection: Connection, proposal: Proposal) -> list[str]:
    master, repeats = find_master(connection, proposal.code), proposal.mean.repeats
    doubts = [] if master else about_name("master", proposal.code, MASTERS.names(connection))
    if master:
        limit, what = master.tolerance.average, "this master's limit on the average"
    elif usual := _usual_limits(connection):
        limit, what = usual["average"], "your masters' usual limit on the average"
    else:
        limit, what = _VISIBLE_DIFFERENCE, "a difference that can just be seen"
    if repeats and repeats.spread > limit:
        doubts.append(
            f"The repeats lie further apart than {what}: their spread is {repeats.spread:.2f}, "
            f"against {limit:g}. Have it measured again."
        )
    return doubts
