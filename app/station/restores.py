"""Noticing that the server's database was restored, and making up for what it has lost."""

import logging

from app.rules.schemas.stations import MAX_RECEIPTS, HeartbeatAnswer, Receipt
from app.station.spool import Spool

log = logging.getLogger(__name__)


class KnownDatabase:
    """The database that this station has delivered to, as the last heartbeat's answer gave it."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        known = spool.rows("SELECT database, restores FROM server")
        self.name: str | None = known[0][0] if known else None
        self._restores: str = known[0][1] if known else ""

    def receipts(self) -> list[Receipt]:
        """For its latest deliveries. One would not do: a newer one may have gone up unawares."""
        rows = self._spool.rows(
            "SELECT kind, json_extract(outcome, '$.id'), json_extract(outcome, '$.recorded_at') at "
            "FROM entries WHERE state = 'stored' AND +kind IN ('inspection', 'calibration') "
            "AND id > (SELECT after_entry FROM server) AND at IS NOT NULL ORDER BY id DESC LIMIT ?",
            MAX_RECEIPTS,
        )
        return [Receipt(kind=kind, id=number, recorded_at=at) for kind, number, at in rows]

    def follow(self, answer: HeartbeatAnswer) -> bool:
        """Say whether it has changed. If restored, all that it was given waits to be sent again."""
        unchanged = (answer.database, answer.restores) == (self.name, self._restores)
        if answer.database is None or (unchanged and not answer.lacks_deliveries):
            return False
        restored = answer.database == self.name
        with self._spool.writing() as db:
            if self.name not in (None, answer.database):
                # What a trial server was given must never be sent to the plant's.
                db.execute(
                    "UPDATE server SET after_entry = "
                    "(SELECT coalesce(max(id), 0) FROM entries WHERE state = 'stored')"
                )
            db.execute(
                "INSERT INTO server VALUES (1, ?1, ?2, 0) "
                "ON CONFLICT (id) DO UPDATE SET database = ?1, restores = ?2",
                (answer.database, answer.restores),
            )
            if restored:
                [after] = db.execute("SELECT after_entry FROM server").fetchone()
                count = self._spool.queue_again(db, after)
                log.warning("The server's database was restored: %d to send again.", count)
        self.name, self._restores = answer.database, answer.restores
        return True
