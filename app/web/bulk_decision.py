"""One decision on the ticked bodies of a list. An acceptance names the holds of one kind."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from app.core.errors import BadInput
from app.core.schema import Model, Name, Version
from app.foundation.database.database import Database
from app.records.bodies.judging import bodies_as_they_stand
from app.records.decisions.bulk import NewDecisions, decide_bodies
from app.rules.cautions.doubt import Doubt
from app.rules.schemas.bodies import BodySummary
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import HoldKind
from app.web.forms import Form
from app.web.hold_groups import by_kind, hold_title


class _Seen(Model):
    """A row as it was shown, so that no hold which came later is named."""

    part: Name
    based_on: Version
    holds: dict[str, list[int]]


@dataclass
class BulkOutcome:
    """The reasons are by part."""

    decided: int = 0
    refused: dict[str, str] = field(default_factory=dict)
    still_held: dict[str, str] = field(default_factory=dict)


def as_seen(body: BodySummary) -> str:
    """The value of a row's tick box."""
    return _Seen(part=body.part, based_on=body.revision, holds=_ids_by_kind(body)).model_dump_json()


def kinds_to_accept(bodies: Iterable[BodySummary]) -> list[tuple[str, str]]:
    """Each kind of hold among these bodies, with a label that counts them."""
    counts = Counter(kind for body in bodies for kind in _ids_by_kind(body))
    return [(kind, f"{hold_title(kind)} ({count})") for kind, count in counts.most_common()]


def _ids_by_kind(body: BodySummary) -> dict[str, list[int]]:
    """An unanswered hold is under its own kind too. A rejection is only ever under its own."""
    ids = {group.kind: [hold.id for hold in group.holds] for group in by_kind(body.holds)}
    kind, keys = CautionKind.UNANSWERED_HOLD, {key for each in body.cautions for key in each.keys}
    unanswered = [
        hold.id
        for hold in body.holds
        if hold.kind != HoldKind.REJECTION and Doubt(kind, "", None, hold.id).key in keys
    ]
    return ids | {str(kind): unanswered} if unanswered else ids


def decide_on_ticked(database: Database, form: Form, actor: str) -> BulkOutcome:
    if not (ticked := [_Seen.model_validate_json(each) for each in form.texts("chosen")]):
        raise BadInput("Tick the bodies to decide on.")
    accepts, kind = form.text("decision") == "accept", form.text("kind")
    waives = accepts and bool(form.text("accept_incomplete"))
    if accepts and not (kind or waives):
        raise BadInput("Under “Holds to accept”, choose which holds you accept.")
    outcome, wanted = BulkOutcome(), []
    for seen in ticked:
        holds = seen.holds.get(kind, []) if accepts else None
        if holds == [] and not waives:
            outcome.refused[seen.part] = f"It has no hold of the kind “{hold_title(kind)}”."
        else:
            wanted.append({"part": seen.part, "based_on": seen.based_on, "holds": holds})
    if not wanted:
        return outcome
    new = form.parse(NewDecisions, bodies=wanted, accept_incomplete=waives)
    decided = decide_bodies(database, new, actor)
    outcome.decided = len(decided.decisions)
    outcome.refused |= {refusal.part: refusal.detail for refusal in decided.refused}
    if accepts:
        outcome.still_held = _why_held(database, [made.part or "" for made in decided.decisions])
    return outcome


def _why_held(database: Database, parts: list[str]) -> dict[str, str]:
    with database.read() as connection:
        found = bodies_as_they_stand(connection, parts)
    return {
        part: "; ".join(body.release_reasons) for part, body in found.items() if not body.may_leave
    }
