"""The front page: whether the line is in colour, and if not, where to look."""

from collections import Counter

from fastapi import Request, Response

from app.analysis.overview.body_counts import MOST_HELD, is_only_incomplete
from app.analysis.overview.overview import build_overview
from app.analysis.overview.routes import TheShiftPlan
from app.analysis.overview.schemas import Overview
from app.core.schema import utc_now
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.rules.swatches import screen_colours
from app.standards.proposals.store import waiting_proposals
from app.standards.release_rules.store import find_rules
from app.web.first_steps import steps_to_show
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
        to_confirm=Counter(
            kind
            for body in overview.held_bodies
            for kind in {str(caution.kind) for caution in body.cautions if caution.holds}
        ),
        most_held=MOST_HELD,
        all_simulated=_all_simulated(overview),
    )


def _all_simulated(overview: Overview) -> bool:
    shown = [overview.day, *overview.shifts]
    return (
        overview.simulated
        and all(each.simulated for each in overview.latest)
        and all(each.simulated for each in overview.alarms)
        and all(y.simulated == y.first_attempts + y.retests + y.invalid for y in shown)
    )
