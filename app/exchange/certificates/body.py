"""A body's certificate."""

from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.settings import Settings
from app.exchange.certificates import plots
from app.exchange.certificates.cells import RESULT_COLUMNS, result_cells, verdict_cell, with_notes
from app.exchange.certificates.document import Cell, Certificate
from app.exchange.certificates.evidence import body_evidence
from app.exchange.certificates.holds import add_closed_holds, add_open_holds
from app.exchange.certificates.reservations import body_reservations
from app.exchange.certificates.sections import (
    add_cautions,
    add_decisions,
    add_instruments,
    add_limits,
)
from app.records.bodies.store import get_body
from app.records.decisions.lapsed import lapsed_on
from app.records.inspections.effects import BodyEffects, Effects, body_effects
from app.rules.schemas.bodies import Body, BodyVerdict, BodyZone, Dispatch
from app.scoring.result import Result
from app.standards.fields.store import all_fields
from app.standards.masters.store import get_master

_WITHIN_LIMITS = "Every zone and every pair of neighbours is within its limits."


def body_certificate(
    connection: Connection, part: str, settings: Settings, issued_by: str
) -> Certificate:
    body = get_body(connection, part)
    evidence = body_evidence(connection, body)
    passes = body.verdict is BodyVerdict.PASS
    holds = [] if body.may_leave else body.release_reasons
    certificate = Certificate(
        kind="body",
        subject=body.part,
        verdict=body.verdict,
        simulated=body.simulated,
        settings=settings,
        issued_by=issued_by,
        reasons=[_WITHIN_LIMITS] if passes else list(dict.fromkeys([*body.reasons, *holds])),
        marginal=body.marginal,
        reservations=body_reservations(connection, body),
    )
    certificate.facts(_facts(connection, certificate, body))
    add_open_holds(certificate, body.holds)
    add_cautions(certificate, body.cautions)
    _add_zones(certificate, body)
    _add_neighbours(certificate, body)
    _add_effects(certificate, body_effects(connection, body))
    add_closed_holds(certificate, body.closed_holds)
    add_decisions(certificate, body.decisions, lapsed_on(body))
    add_limits(certificate, evidence, _pair_limits(body))
    add_instruments(connection, certificate, evidence)
    return certificate


def _facts(connection: Connection, certificate: Certificate, body: Body) -> list[tuple[str, str]]:
    colour = f"{body.master}: {get_master(connection, body.master).name}" if body.master else "–"
    plan = f"plan version {body.plan_version}" if body.plan_version else "no plan"
    lots = dict.fromkeys(zone.latest.batch for zone in body.zones if zone.latest)
    cycle = f"; paint cycle {body.cycle}" if body.cycle > 1 else ""
    defined = all_fields(connection)
    release = "May leave" if body.may_leave else "May NOT leave"
    if body.may_leave and body.release_reasons:
        release += ", by decision"
    return [
        ("Colour", colour),
        ("Model", f"{body.model}, {plan}" if body.model else "–"),
        ("Paint lots", (", ".join(lots) or "–") + cycle),
        ("Last measured", certificate.time(body.measured_at)),
        ("Release", release),
        ("Revision of this body's record", str(body.revision)),
        *([("Dispatched", _dispatch(certificate, body.dispatch))] if body.dispatch else []),
        *((defined[name].label, ", ".join(values)) for name, values in sorted(body.fields.items())),
    ]


def _dispatch(certificate: Certificate, dispatch: Dispatch) -> str:
    return f"{certificate.time(dispatch.dispatched_at)}, by {dispatch.dispatched_by}"


def _zone_name(zone: BodyZone) -> str:
    return zone.name or "(no zone)"


def _add_zones(certificate: Certificate, body: Body) -> None:
    if not body.zones:
        return
    certificate.section("Zones", "Each zone's latest reading against the master, in ΔE.")
    columns = [("Zone", 0), ("Verdict", 52), *RESULT_COLUMNS, ("Measured", 110)]
    certificate.table(columns, [_zone_row(certificate, zone) for zone in body.zones])
    _add_plot(
        certificate,
        "Zones: ΔE at each angle",
        [(_zone_name(zone), zone.latest) for zone in body.zones],
    )


def _zone_row(certificate: Certificate, zone: BodyZone) -> list[Cell]:
    latest = zone.latest
    agrees = latest is not None and latest.verdict.value == zone.verdict.value
    notes = list(latest.reasons if latest and agrees else zone.reasons)
    if len(zone.attempts) > 1:
        history = ("voided" if each.voided else each.verdict for each in zone.attempts)
        notes.append(f"Attempts: {', '.join(history)}")
    if not zone.planned:
        notes.append("Not in the plan")
    measured: Cell = "–"
    if latest:
        source = ", ".join(filter(None, [f"Inspection {latest.id}", latest.station]))
        measured = with_notes(certificate.time(latest.measured_at), [source])
    verdict = verdict_cell(zone.verdict, zone.marginal)
    return [with_notes(_zone_name(zone), notes), verdict, *result_cells(latest), measured]


def _add_neighbours(certificate: Certificate, body: Body) -> None:
    if not body.neighbours:
        return
    named = [(" – ".join(pair.zones), pair) for pair in body.neighbours]
    certificate.section("Harmony", "Neighbouring zones against each other, in ΔE.")
    certificate.table(
        [("Pair", 0), ("Verdict", 52), *RESULT_COLUMNS, ("Inspections", 110)],
        [
            [
                with_notes(name, pair.reasons),
                verdict_cell(pair.verdict, pair.marginal),
                *result_cells(pair.result),
                ", ".join(str(each or "–") for each in pair.inspection_ids),
            ]
            for name, pair in named
        ],
    )
    _add_plot(
        certificate, "Harmony: ΔE at each angle", [(name, pair.result) for name, pair in named]
    )


def _add_effects(certificate: Certificate, effects: BodyEffects) -> None:
    if not effects.zones:
        return

    def row(name: str, values: Effects, sign: str = "+") -> list[Cell]:
        cells = (f"{values[it]:{sign}z.2f}" if it in values else "–" for it in effects.columns)
        return [name, *(cell.replace("-", "−") for cell in cells)]

    rows = []
    for zone, compared in effects.zones:
        rows.append(row(zone or "(no zone)", compared.own, sign=""))
        rows += [row("minus master", compared.differences)] if compared.differences else []
    rows += [row(f"{two} minus {one}", each.differences) for (one, two), each in effects.pairs]
    certificate.section(
        "Sparkle and graininess", "The instrument's own values, and plain differences."
    )
    widths = {each: 52 if each.angle is None else 43 for each in effects.columns}
    scale = min(1, 430 / sum(widths.values()))
    columns = [(f">{each.short_title}", width * scale) for each, width in widths.items()]
    certificate.table([("Zone or pair", 0), *columns], rows)


def _add_plot(
    certificate: Certificate, title: str, results: Sequence[tuple[str, Result | None]]
) -> None:
    scored = [(name, result) for name, result in results if result and result.angles]
    if scored:
        curves = [plots.Curve(name, {a.angle: a.delta_e for a in r.angles}) for name, r in scored]
        certificate.add(
            plots.delta_e_plot(title, curves, {result.maximum.limit for _, result in scored})
        )


def _pair_limits(body: Body) -> list[tuple[str, Result]]:
    """One entry for the pairs that share a tolerance."""
    shared: dict[str, tuple[list[str], Result]] = {}
    for pair in body.neighbours:
        if pair.result:
            key = pair.result.tolerance.model_dump_json()
            shared.setdefault(key, ([], pair.result))[0].append(" – ".join(pair.zones))
    if len(shared) == 1:
        return [("Harmony of neighbours", result) for _, result in shared.values()]
    return [(f"Harmony: {'; '.join(names)}", result) for names, result in shared.values()]
