"""Each inspection's instrument, a search by it and by master version, and retired standards."""

import zlib

import sqlalchemy as sa
from alembic import op

from app.records.inspections.packing import unpack_document
from migrations.columns import BIG_ID

revision = "0008"
down_revision = "0007"

_SERIES_KEY = (
    "(((((((((((((((((('|0' || coalesce(master, '')) || '|1') || coalesce(profile, '')) || '|2') "
    "|| coalesce(model, '')) || '|3') || coalesce(zone, '')) || '|4') || coalesce(station, '')) || "
    "'|5') || coalesce(verdict, '')) || '|6') || coalesce(instrument_serial, '')) || '|7') || "
    "CAST(master_version AS TEXT)) || '|8') || CAST(CAST(simulated AS INTEGER) AS TEXT)) || '|9')"
)
_CHUNK = 2000
_inspections = sa.table(
    "inspections",
    sa.column("id", BIG_ID),
    sa.column("document", sa.LargeBinary),
    sa.column("instrument_serial", sa.Text),
)


def upgrade() -> None:
    for table in ("master_versions", "plan_versions", "profile_versions"):
        op.add_column(
            table, sa.Column("retired", sa.Boolean, nullable=False, server_default=sa.false())
        )
    op.drop_index("ix_inspections_series", "inspections")
    op.drop_index("ix_voids_series", "voids")
    op.add_column("inspections", sa.Column("instrument_serial", sa.Text))
    _fill_serials(op.get_bind())
    op.add_column("voids", sa.Column("instrument_serial", sa.Text))
    op.add_column("voids", sa.Column("master_version", sa.Integer))
    op.execute(
        "UPDATE voids SET (instrument_serial, master_version) = (SELECT instrument_serial, "
        "master_version FROM inspections WHERE inspections.id = voids.inspection_id)"
    )
    for table, row_id in (("inspections", "id"), ("voids", "inspection_id")):
        op.create_index(f"ix_{table}_series", table, [sa.text(_SERIES_KEY), "measured_at", row_id])


def _fill_serials(connection: sa.Connection) -> None:
    columns = _inspections.c
    chunk = sa.select(columns.id, columns.document).order_by(columns.id).limit(_CHUNK)
    update = _inspections.update().where(columns.id == sa.bindparam("row_id"))
    last = 0
    while rows := connection.execute(chunk.where(columns.id > last)).all():
        last = rows[-1].id
        serials = [{"row_id": row.id, "instrument_serial": _serial(row.document)} for row in rows]
        if named := [each for each in serials if each["instrument_serial"]]:
            connection.execute(update, named)


def _serial(document: bytes) -> str | None:
    try:
        serial: str = unpack_document(document)["reading"]["instrument"]["serial"]
    except (zlib.error, ValueError, KeyError):
        # A damaged document is for `paintqc verify` to report; it must not stop an upgrade.
        return None
    return serial
