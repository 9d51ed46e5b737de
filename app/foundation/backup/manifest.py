"""The checksums that a backup carries, by which damage in storage is noticed."""

from dataclasses import asdict

from sqlalchemy import Column, Connection, Integer, MetaData, Table, Text, inspect

from app.foundation.backup.contents import (
    MANIFEST_TABLE,
    Checksum,
    Checksums,
    require_same,
    row_digest,
)
from app.foundation.database.migrate import revision_of

_manifest = Table(
    MANIFEST_TABLE,
    MetaData(),
    Column("name", Text, primary_key=True),
    Column("rows", Integer, nullable=False),
    Column("digest", Text, nullable=False),
)


def write_manifest(connection: Connection, checksums: Checksums) -> None:
    _manifest.create(connection)
    listed = _with_schema(connection, checksums)
    rows = [{"name": name, **asdict(checksum)} for name, checksum in listed.items()]
    connection.execute(_manifest.insert(), rows)


def remove_manifest(connection: Connection) -> None:
    _manifest.drop(connection, checkfirst=True)


def check_manifest(connection: Connection, found: Checksums, complaint: str) -> None:
    """A plain SQLite database, such as the one kept before a migration, has none to check."""
    if inspect(connection).has_table(MANIFEST_TABLE):
        stored = {name: Checksum(*rest) for name, *rest in connection.execute(_manifest.select())}
        require_same(stored, _with_schema(connection, found), complaint)


def _with_schema(connection: Connection, checksums: Checksums) -> Checksums:
    listing = connection.exec_driver_sql("SELECT sql FROM sqlite_master ORDER BY name")
    definitions = listing.scalars().all()
    digest = row_digest([revision_of(connection), *definitions])
    return {**checksums, "sqlite_master": Checksum(len(definitions), f"{digest:064x}")}
