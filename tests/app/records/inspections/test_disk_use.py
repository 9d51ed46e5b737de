from contextlib import closing

from app.core.schema import utc_now
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.inspections.packing import spectra_values
from app.records.inspections.store import get_reading
from benchmarks.long_history import bytes_on_disk, grow, recorded_day
from benchmarks.plant_day import record_samples


def test_an_inspection_with_its_indexes_and_event_takes_4_kb_of_sqlite(tmp_path):
    day = recorded_day(tmp_path / "day.db", record_samples, utc_now())
    with closing(Database(f"sqlite:///{tmp_path / 'history.db'}")) as database:
        migrate(database)
        empty = bytes_on_disk(database)
        grow(database, day, 6000)
        assert 6 * 31 * 8 < (bytes_on_disk(database) - empty) / 6000 <= 4096
        with database.read() as connection:
            last = get_reading(connection, 6000).reflectance()
    assert last.ravel().tolist() == spectra_values(day["inspections"][-1]["spectra"]).tolist()
