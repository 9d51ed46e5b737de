"""A file's readings as inspections, each stored once."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from app.core.errors import BadInput
from app.exchange.imports.schemas import ImportedItem, Outcome
from app.exchange.imports.tables import imported_readings
from app.files.drafts import quoted
from app.files.labelling import Labels, as_inspection
from app.files.samples import MeasurementFile, Sample
from app.foundation.access.roles import Caller
from app.records.inspections.remarks import standing_in_for, voids_of
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.records.intake.record import record_inspection
from app.records.intake.twins import Twins
from app.rules.schemas.inspections import Inspection, NewInspection
from app.rules.schemas.plans import folded_zone
from app.scoring.vendor_status import disagrees

STAYS_VOID = "Voided before, and left void. To store it again, give --bring-back-voided"


@dataclass(frozen=True)
class PlannedBatch:
    sample: Sample
    position: int
    new: NewInspection
    # How many readings before it in the file have its panel, zone, time and numbers.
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
    connection: Connection,
    planned: Sequence[PlannedBatch],
    sha256: str,
    caller: Caller,
    bring_back_voided: bool = False,
) -> Iterator[ImportedItem]:
    digest = bytes.fromhex(sha256)
    earlier = _stored_before(connection, planned, digest)
    voided = voids_of(connection, set(earlier.values()))
    if voided and (bring_back_voided or _all_is_void(connection, planned, earlier, voided)):
        earlier = {position: old for position, old in earlier.items() if old not in voided}
    shown = inspections_by_id(connection, set(earlier.values()))
    rows = []
    for batch in planned:
        if old := shown.get(earlier.get(batch.position, 0)):
            note = STAYS_VOID if old.id in voided else _other_labels(batch.new, old)
            item = _item(batch.sample, old, "duplicate")
            yield item.model_copy(update={"voided": old.id in voided, "note": note})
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
    panel = new.part or (new.master, new.batch)
    return panel, folded_zone(new.zone or ""), new.measured_at, colour


def _other_labels(new: NewInspection, old: Inspection) -> str | None:
    labels = {"lot": (new.batch, old.batch), "master": (new.master, old.master)}
    labels |= {"model": (new.model, old.model)} if new.model and old.model else {}
    labels |= {"part": (new.part, old.part)} if new.part and old.part else {}
    kept = [f"the {name} {quoted(was)}" for name, (given, was) in labels.items() if given != was]
    if not kept:
        return None
    return f"Stored before with {' and '.join(kept)}, and left so. If that is wrong, relabel it"


def _all_is_void(
    connection: Connection,
    planned: Sequence[PlannedBatch],
    earlier: Mapping[int, int],
    voided: Collection[int],
) -> bool:
    """Whether a whole import was taken back: nothing in this file or in theirs stands."""
    if any(earlier.get(batch.position) not in voided for batch in planned):
        return False
    links = imported_readings.c
    files = select(links.file_sha256).where(links.inspection_id.in_(list(voided)))
    others = select(links.inspection_id).where(links.file_sha256.in_(files.correlate(None)))
    ids = set(connection.scalars(others)) - set(voided)
    return not any(standing_in_for(connection, each) for each in ids)


def _stored_before(
    connection: Connection, planned: Sequence[PlannedBatch], digest: bytes
) -> dict[int, int]:
    """By position, the inspection that a reading is already, voided or not."""
    standing, voided = _from_file(connection, digest, planned)
    return voided | _stored_twins(connection, planned) | standing


def _from_file(
    connection: Connection, digest: bytes, planned: Sequence[PlannedBatch]
) -> tuple[dict[int, int], dict[int, int]]:
    """By position, the standing and the voided inspections that this very file gave.

    It tells readings without a time or a part. A voided one under another part is no longer it.
    """
    given = {batch.position: batch.new for batch in planned}
    columns = imported_readings.c
    own = inspections.c
    links = select(columns.position, own.id, own.master, own.part, own.zone, NOT_VOIDED)
    links = links.join_from(imported_readings, inspections).where(
        columns.file_sha256 == digest, columns.position.in_(given)
    )
    standing, voided = {}, {}
    for position, stored, master, part, zone, stands in connection.execute(links).all():
        new = given[position]
        same_place = (part, folded_zone(zone or "")) == (new.part, folded_zone(new.zone or ""))
        if master != new.master and not (part and same_place):
            continue
        if last := stored if stands else standing_in_for(connection, stored):
            standing[position] = last
        elif same_place:
            voided[position] = stored
    return standing, voided


def _stored_twins(connection: Connection, planned: Sequence[PlannedBatch]) -> dict[int, int]:
    """By position. Each stored reading answers for one of the file's, first one of its own time."""
    twins = Twins(connection)
    fitting = [(batch, twins.voided_or_not(batch.new)) for batch in planned]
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
