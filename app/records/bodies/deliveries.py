"""Whether the reading that a body is held for, as unsent, has since reached the server."""

import re
from collections.abc import Iterable

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.records.bodies.holds import hold_from_row, store_holds
from app.records.bodies.tables import holds
from app.records.fleet.tables import unsent_readings
from app.records.inspections.tables import inspections
from app.rules.likeness import part_key
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import Closing, HoldRecord

# A station sends a refused reading again, under other labels, with this added to its key.
_CORRECTED = re.compile(r"(.+)-[0-9a-f]{8}")
_KEPT_OF_KEY = 100
_OPEN = select(holds).filter_by(kind=CautionKind.UNSENT_READING, closed_how=None)


def delivered_among(connection: Connection, own: Iterable[HoldRecord]) -> list[int]:
    """The ids of the open `unsent-reading` holds whose reading is stored."""
    unsent = (hold for hold in own if hold.is_open and hold.kind == CautionKind.UNSENT_READING)
    return [hold.id for hold in unsent if _has_arrived(connection, hold)]


def parts_awaiting(connection: Connection, keys: Iterable[str | None]) -> set[str]:
    """Bodies that are held for a refused reading, which now comes corrected under these keys."""
    firsts = {found[1] for key in keys if key and (found := _CORRECTED.fullmatch(key))}
    rows = connection.execute(_OPEN).mappings() if firsts else ()
    return {
        hold.part
        for hold in map(hold_from_row, rows)
        if any(first.startswith(_awaited(hold)[1][:_KEPT_OF_KEY]) for first in firsts)
    }


def is_awaited(connection: Connection, client: str, key: str, part: str) -> bool:
    """Whether a station has named that key as a reading of this part, and it has not come."""
    named = select(unsent_readings).filter_by(client=client, key=key, likeness=part_key(part))
    held = map(hold_from_row, connection.execute(_OPEN.filter_by(part=part)).mappings())
    return (client, key) in map(_awaited, held) or bool(connection.execute(named).first())


def note_delivered(connection: Connection, client: str, key: str) -> set[str]:
    """Close the holds for a reading that needs no storing under its key, as the server has it.

    Returns the parts concerned, for the caller to judge again.
    """
    gone = unsent_readings.delete().filter_by(client=client, key=key)
    named = set(connection.scalars(gone.returning(unsent_readings.c.part)))
    rows = connection.execute(_OPEN).mappings()
    waiting = [hold for hold in map(hold_from_row, rows) if _awaited(hold) == (client, key)]
    closing = {"closed_how": Closing.DELIVERY, "closed_at": utc_now()}
    store_holds(connection, waiting, [hold.model_copy(update=closing) for hold in waiting], client)
    return named | {hold.part for hold in waiting}


def _awaited(hold: HoldRecord) -> tuple[str, str]:
    client, _, key = hold.terms.basis.partition("\n")
    return client, key


def _has_arrived(connection: Connection, hold: HoldRecord) -> bool:
    client, key = _awaited(hold)
    sent = select(inspections.c.id).filter_by(recorded_by=client).limit(1)
    corrected = inspections.c.idempotency_key.startswith(f"{key[:_KEPT_OF_KEY]}-", autoescape=True)
    return bool(
        connection.scalar(sent.filter_by(idempotency_key=key))
        or connection.scalar(sent.where(inspections.c.id > hold.terms.last_arrival, corrected))
    )
