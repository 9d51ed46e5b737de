"""The front page: whether the line is in colour, and if not, where to look."""

from fastapi import Request, Response
from sqlalchemy import Connection

from app.analysis.overview.body_counts import (
    HELD,
    IN_DOUBT,
    MOST_HELD,
    is_in_wrong_colour,
    is_only_incomplete,
)
from app.analysis.overview.overview import build_overview
from app.analysis.overview.routes import TheShiftPlan
from app.analysis.overview.schemas import Overview
from app.analysis.trends.meanings import meaning_of_alarm
from app.core.schema import utc_now
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.bodies.store import list_bodies
from app.rules.schemas.bodies import BodyQuery
from app.rules.schemas.gate import CautionKind
from app.rules.swatches import screen_colours
from app.standards.proposals.store import waiting_proposals
from app.standards.release_rules.store import find_rules
from app.web.first_steps import steps_to_show
from app.web.formats import url
from app.web.hold_groups import gravest_first
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()


@router.get("/")
def overview_page(
    request: Request, database: TheDatabase, plan: TheShiftPlan, settings: TheSettings
) -> Response:
    with database.read() as connection:
        overview = build_overview(connection, plan, utc_now())
        waiting = waiting_proposals(connection)
        rules = find_rules(connection)
        steps = steps_to_show(connection, settings)
        to_confirm = _to_confirm(connection, overview)
    swatches = {c.master: screen_colours([c.lab])[0] for c in overview.colours if c.lab}
    return render(
        request,
        "overview.html",
        overview=overview,
        waiting=waiting,
        has_rules=bool(rules.version),
        unreviewed=rules.unreviewed if rules.version else [],
        steps=steps,
        swatches=swatches,
        on_hold=[body for body in overview.held_bodies if not is_only_incomplete(body)],
        wrong_colour=[b for b in overview.held_bodies if is_in_wrong_colour(b, overview.day_start)],
        to_confirm=to_confirm,
        held_list_address=_address_of(HELD),
        in_doubt_address=_address_of(IN_DOUBT),
        gravest_first=gravest_first,
        meaning_of_alarm=meaning_of_alarm,
        most_held=MOST_HELD,
        all_simulated=_all_simulated(overview),
    )


def _address_of(query: BodyQuery) -> str:
    return url("/bodies", **query.model_dump(mode="json", exclude_none=True))


def _to_confirm(connection: Connection, overview: Overview) -> dict[str, tuple[int, str]]:
    """For each caution that only a supervisor can answer: how many bodies, and their list."""
    holding = {each.kind for body in overview.held_bodies for each in body.cautions if each.holds}
    queries = {
        str(kind): HELD.model_copy(update={"caution": kind, "limit": 1000})
        for kind in holding & {CautionKind.RESTORED, CautionKind.UNANSWERED_HOLD}
    }
    return {
        kind: (len(list_bodies(connection, query).items), _address_of(query))
        for kind, query in queries.items()
    }


def _all_simulated(overview: Overview) -> bool:
    shown = [overview.day, *overview.shifts]
    return (
        overview.simulated
        and all(each.simulated for each in overview.latest)
        and all(each.simulated for each in overview.alarms)
        and all(y.simulated == y.first_attempts + y.retests + y.invalid for y in shown)
    )
