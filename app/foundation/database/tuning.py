"""PostgreSQL's settings that our own transactions cannot overrule."""

from collections.abc import Iterator

from sqlalchemy import Connection

from app.core.findings import Finding, Level
from app.foundation.database.engines import is_pooled
from app.foundation.database.migrate import revision_of

_CHECK = "database settings"
_SHORTEST_LIMIT_MS = 30_000


def postgresql_findings(connection: Connection) -> Iterator[Finding]:
    """A server refuses to start on a problem, and logs a warning."""
    rows = connection.exec_driver_sql("SELECT name, setting FROM pg_settings")
    setting = {row.name: row.setting for row in rows}

    def found(level: Level, detail: str, remedy: str) -> Finding:
        return Finding(_CHECK, level, detail, remedy)

    for name in ("fsync", "full_page_writes"):
        if setting[name] == "off":
            detail = f"PostgreSQL has {name}=off: a power cut can lose or damage readings."
            yield found(Level.WARNING, detail, f"Set {name}=on.")
    if setting["default_transaction_read_only"] == "on":
        detail = "PostgreSQL has default_transaction_read_only=on, so no reading can be stored."
        yield found(Level.PROBLEM, detail, "Set it off for paintqc's role.")
    elif setting["transaction_read_only"] == "on":
        detail = "PostgreSQL is a standby, which stores no reading."
        yield found(Level.WARNING, detail, "Point PAINTQC_DATABASE_URL at the primary.")
    if int(setting["extra_float_digits"]) < 1:
        detail = "Behind this pooler PostgreSQL rounds the numbers that it returns."
        yield found(Level.PROBLEM, detail, "Set extra_float_digits=1 for paintqc's role.")
    if (encoding := setting["server_encoding"]) not in ("UTF8", "SQL_ASCII"):
        # One that is in use already must go on opening.
        yield found(
            Level.WARNING if revision_of(connection) else Level.PROBLEM,
            f"The database's encoding is {encoding}, which cannot hold every name or reason.",
            "Create one with ENCODING 'UTF8'; `paintqc backup` and `restore` carry data over.",
        )
    for name in ("statement_timeout", "idle_in_transaction_session_timeout"):
        if 0 < int(setting[name]) < _SHORTEST_LIMIT_MS:
            detail = f"PostgreSQL has {name}={setting[name]} ms, which can end reports."
            yield found(Level.WARNING, detail, "Allow paintqc's role at least 30 s.")
    if int(setting.get("transaction_timeout", 0)):
        detail = "PostgreSQL has a transaction_timeout, which ends backups and delivery leases."
        yield found(Level.WARNING, detail, "Set it to 0 for paintqc's role.")
    if setting["autovacuum"] == "off":
        detail = "PostgreSQL has autovacuum=off, so queries will slow down."
        yield found(Level.WARNING, detail, "Set it on, or schedule VACUUM ANALYZE.")
    route = "behind a pooler, without" if is_pooled(connection) else "directly, with"
    yield found(
        Level.OK,
        f"PostgreSQL {setting['server_version'].split()[0]} is reached {route} prepared "
        "statements. paintqc sets its own isolation level and durable commits.",
        "",
    )
