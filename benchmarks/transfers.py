"""An export's speed and memory: python -m benchmarks.transfers"""

import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from sqlalchemy import select

from app.exchange.exports.csv_stream import csv_stream
from app.exchange.exports.inspection_rows import headings, inspection_rows
from app.exchange.exports.xlsx_stream import xlsx_stream
from app.exchange.imports.importing import import_file
from app.exchange.imports.schemas import MAX_READINGS, ImportQuery
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.inspections.search import InspectionFilter
from app.records.inspections.tables import inspections
from benchmarks.files import cpu_seconds, table, write_csv
from benchmarks.timing import peak_bytes, report_ratio

ZONE, CALLER = ZoneInfo("UTC"), Caller("benchmark", Role.ADMIN)


def exported(database: Database, write: Callable[..., Iterator[bytes]]) -> None:
    rows = inspection_rows(database, InspectionFilter(), ZONE, spectra=True)
    deque(write(headings(spectra=True), rows), maxlen=0)


def multiply(database: Database, times: int) -> None:
    columns = [column for column in inspections.c if column.name != "id"]
    originals = select(*columns).where(inspections.c.id <= MAX_READINGS)
    with database.write() as connection:
        for _ in range(times - 1):
            connection.execute(inspections.insert().from_select(columns, originals))


def main() -> int:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(f"sqlite:///{folder}/qc.db")) as database,
    ):
        migrate(database)
        data = write_csv(Path(folder, "batches.csv"), table(6 * MAX_READINGS, 6)).read_bytes()
        master = ImportQuery(kind="masters", master="M", sample="#1", average=1, maximum=2)
        import_file(database, data, master, CALLER, ZONE)
        import_file(database, data, ImportQuery(master="M"), CALLER, ZONE)
        writers = {"CSV": csv_stream, "Excel": partial(xlsx_stream, "Inspections")}
        exports = {name: partial(exported, database, write) for name, write in writers.items()}
        for name, export in exports.items():
            print(f"{name} export: {MAX_READINGS / cpu_seconds(export):,.0f} rows a second")
        small = {name: peak_bytes(export) for name, export in exports.items()}
        multiply(database, 5)
        holds = []
        for name, export in exports.items():
            label = f"{name} memory for 5x the rows, from {small[name] / 1e6:.0f} MB"
            holds.append(report_ratio(label, peak_bytes(export) / small[name], at_most=1.2))
    return 0 if all(holds) else 1


if __name__ == "__main__":
    sys.exit(main())
