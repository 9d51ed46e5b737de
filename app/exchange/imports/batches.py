"""A file's readings as inspections, each stored once."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from app.core.errors import BadInput
from app.exchange.imports.schemas import ImportedItem, Outcome
from app.exchange.imports.tables import imported_readings
from app.files.labelling import Labels, as_inspection
from app.files.recording import known_by_its_numbers, may_recur
from app.files.samples import MeasurementFile, Sample
from app.foundation.access.roles import Caller
from app.records.inspections.store import inspections_by_id, with_reading_from_row, with_remarks
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.rules.schemas.inspections import Inspection, InspectionWithReading, NewInspection


@dataclass(frozen=True)
class PlannedBatch:
    sample: Sample
    position: int
    new: NewInspection
    # How many readings before it in the file are the same in every respect.
    earlier_twins: int


def plan_batches(
    file: MeasurementFile, samples: Sequence[Sample], defaults: Labels
) -> list[PlannedBatch]:
    positions = {id(sample): position for position, sample in enumerate(file.samples)}
    seen: Counter[Hashable] = Counter()
    planned = []
    for sample in samples:
        new = as_inspection(sample, defaults)
        identity = _identity(new)
        planned.append(PlannedBatch(sample, positions[id(sample)], new, seen[identity]))
        seen[identity] += 1
    return planned


def store_batches(
    connection: Connection, planned: Sequence[PlannedBatch], sha256: str, caller: Caller
) -> Iterator[ImportedItem]:
    digest = bytes.fromhex(sha256)
    from_this_file = _from_file(connection, digest, [batch.position for batch in planned])
    twins = _stored_twins(connection, [batch.new for batch in planned])
    rows = []
    for batch in planned:
        earlier = [old for old in from_this_file[batch.position] if _repeats(batch.new, old)]
        earlier += twins[_identity(batch.new)][batch.earlier_twins :]
        if earlier:
            yield _item(batch.sample, earlier[0], "duplicate")
            continue
        try:
            stored = record_inspection(connection, batch.new, caller).inspection
        except BadInput as error:
            raise BadInput(f"{batch.sample.where}: {error}") from None
        rows.append({"file_sha256": digest, "position": batch.position, "inspection_id": stored.id})
        yield _item(batch.sample, stored, "added")
    if rows:
        connection.execute(imported_readings.insert(), rows)


def _labels(inspection: NewInspection | Inspection) -> tuple[str | None, ...]:
    return inspection.master, inspection.batch, inspection.part, inspection.zone


def _identity(inspection: NewInspection | InspectionWithReading, timed: bool = True) -> Hashable:
    reading = inspection.reading
    values = (reading.spectra or reading.lab or {}).values()
    colour = reading.instrument_class, tuple(map(tuple, values))
    return _labels(inspection), inspection.measured_at if timed else None, colour


def _repeats(new: NewInspection, old: Inspection) -> bool:
    """A file that went in under a wrong lot can go in again once those results are voided."""
    return _labels(new) == _labels(old) if old.void else new.master == old.master


def _from_file(
    connection: Connection, digest: bytes, positions: list[int]
) -> dict[int, list[Inspection]]:
    columns = imported_readings.c
    links = connection.execute(
        select(columns.inspection_id, columns.position).where(
            columns.file_sha256 == digest, columns.position.in_(positions)
        )
    )
    position_of = {link.inspection_id: link.position for link in links}
    found = defaultdict(list)
    for old in with_remarks(connection, list(inspections_by_id(connection, position_of).values())):
        found[position_of[old.id]].append(old)
    return found


def _stored_twins(
    connection: Connection, wanted: Sequence[NewInspection]
) -> dict[Hashable, list[Inspection]]:
    """The same numbers, labels and time are the same measurement, in whichever file it comes."""
    times = {new.measured_at for new in wanted if new.measured_at}
    keys = {(*_labels(new), new.measured_at) for new in wanted}
    untimed = {_labels(new) for new in wanted if known_by_its_numbers(new)}
    columns = inspections.c
    labels = columns.master, columns.batch, columns.part, columns.zone, columns.measured_at
    at_those_times = select(columns.id, *labels).where(columns.measured_at.in_(times))
    found = {row[0] for row in connection.execute(at_those_times) if tuple(row[1:]) in keys}
    if parts := {part for _, _, part, _ in untimed}:
        of_those_parts = select(columns.id, *labels).where(columns.part.in_(parts))
        found |= {r[0] for r in connection.execute(of_those_parts) if tuple(r[1:-1]) in untimed}
    ids = sorted(found)
    twins: dict[Hashable, list[Inspection]] = defaultdict(list)
    for start in range(0, len(ids), 1000):
        statement = select(inspections).where(columns.id.in_(ids[start : start + 1000]))
        for row in connection.execute(statement.order_by(columns.id)).mappings():
            old = with_reading_from_row(row)
            twins[_identity(old)].append(old)
            if _labels(old) in untimed and not may_recur(old.reading):
                twins[_identity(old, timed=False)].append(old)
    return twins


def _item(sample: Sample, inspection: Inspection, outcome: Outcome) -> ImportedItem:
    shown = (
        *("master", "master_version", "instrument_class", "simulated"),
        *("batch", "part", "zone", "measured_at", "verdict", "marginal", "reasons"),
    )
    return ImportedItem(
        where=sample.where,
        name=sample.name,
        outcome=outcome,
        inspection_id=inspection.id,
        average=inspection.average.value,
        maximum=inspection.maximum.value,
        **{name: getattr(inspection, name) for name in shown},
    )
