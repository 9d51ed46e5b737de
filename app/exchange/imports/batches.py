"""A file's readings as inspections, each stored once."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from app.core.errors import BadInput
from app.exchange.imports.schemas import ImportedItem, Outcome
from app.exchange.imports.tables import imported_readings
from app.files.labelling import Labels, as_inspection
from app.files.samples import MeasurementFile, Sample
from app.foundation.access.roles import Caller
from app.records.inspections.remarks import standing_in_for
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.records.intake.twins import Twins
from app.rules.schemas.inspections import Inspection, NewInspection
from app.scoring.vendor_status import disagrees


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
    earlier = _stored_twins(connection, planned) | _from_file(connection, digest, planned)
    shown = inspections_by_id(connection, set(earlier.values()))
    rows = []
    for batch in planned:
        if batch.position in earlier:
            yield _item(batch.sample, shown[earlier[batch.position]], "duplicate")
            continue
        try:
            stored = record_inspection(connection, batch.new, caller).inspection
        except BadInput as error:
            raise BadInput(f"{batch.sample.where}: {error}") from None
        rows.append({"file_sha256": digest, "position": batch.position, "inspection_id": stored.id})
        yield _item(batch.sample, stored, "added")
    if rows:
        connection.execute(imported_readings.insert(), rows)


def _identity(new: NewInspection) -> Hashable:
    values = (new.reading.spectra or new.reading.lab or {}).values()
    colour = new.reading.instrument_class, tuple(map(tuple, values))
    return new.master, new.batch, new.part, new.zone, new.measured_at, colour


def _from_file(
    connection: Connection, digest: bytes, planned: Sequence[PlannedBatch]
) -> dict[int, int]:
    """By position, the standing inspection that this very file gave against the same master."""
    masters = {batch.position: batch.new.master for batch in planned}
    columns = imported_readings.c
    links = select(columns.position, columns.inspection_id, inspections.c.master, NOT_VOIDED)
    links = links.join_from(imported_readings, inspections).where(
        columns.file_sha256 == digest, columns.position.in_(masters)
    )
    return {
        position: standing
        for position, stored, master, stands in connection.execute(links).all()
        if master == masters[position]
        and (standing := stored if stands else standing_in_for(connection, stored))
    }


def _stored_twins(connection: Connection, planned: Sequence[PlannedBatch]) -> dict[int, int]:
    """By position. Each stored reading answers for one of the file's, first one of its own time."""
    twins = Twins(connection)
    fitting = [(batch, twins.of(batch.new)) for batch in planned]
    found = {}
    for batch, own in fitting:
        exact = [twin for twin in own if batch.new.measured_at in (None, twin.measured_at)]
        if batch.earlier_twins < len(exact):
            found[batch.position] = exact[batch.earlier_twins].id
    taken = set(found.values())
    for batch, own in fitting:
        cut = (t.id for t in own if batch.new.measured_at not in (None, t.measured_at))
        if batch.position not in found and (twin := next((n for n in cut if n not in taken), None)):
            found[batch.position] = twin
            taken.add(twin)
    return found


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
        derived=sample.reading.derived,
        vendor_status=sample.reading.vendor_status,
        vendor_disagrees=disagrees(sample.reading.vendor_status, inspection.verdict),
        **{name: getattr(inspection, name) for name in shown},
    )
