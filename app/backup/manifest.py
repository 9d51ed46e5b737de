"""The checksums that a backup carries, by which damage in storage is noticed."""

from dataclasses import asdict

from sqlalchemy import Column, Connection, Integer, MetaData, Table, Text, inspect

from app.backup.contents import MANIFEST_TABLE, Checksum, Checksums

_manifest = Table(
    MANIFEST_TABLE,
    MetaData(),
    Column("name", Text, primary_key=True),
    Column("rows", Integer, nullable=False),
    Column("digest", Text, nullable=False),
)


def write_manifest(connection: Connection, checksums: Checksums) -> None:
    _manifest.create(connection)
    rows = [{"name": name, **asdict(checksum)} for name, checksum in checksums.items()]
    connection.execute(_manifest.insert(), rows)


def remove_manifest(connection: Connection) -> None:
    _manifest.drop(connection, checkfirst=True)


def read_manifest(connection: Connection) -> Checksums | None:
    """None for a plain SQLite database, such as the one kept before a migration."""
    if not inspect(connection).has_table(MANIFEST_TABLE):
        return None
    return {name: Checksum(*rest) for name, *rest in connection.execute(_manifest.select())}
