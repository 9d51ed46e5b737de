"""One import: read the file first, then write all of it or none in one short transaction."""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict, TooLarge, Unavailable
from app.exchange.imports import batches, masters
from app.exchange.imports.mappings import get_mapping
from app.exchange.imports.schemas import (
    MAX_READINGS,
    MAX_WRITE_S,
    ColumnRead,
    ImportedItem,
    ImportQuery,
    ImportReport,
)
from app.files.differences import MasterHistory, among_stored
from app.files.drafts import listed, quoted
from app.files.isolation import isolated
from app.files.labelling import Labels, batches_among, chosen, label_for, masters_among
from app.files.options import ReadOptions, Statements, pairs
from app.files.recording import in_recording_order, recording_warnings
from app.files.samples import MeasurementFile, Sample, read_bytes
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Caller
from app.foundation.database.database import Database
from app.records.bodies.preview import Trial
from app.rules.schemas.masters import Master
from app.standards.masters.store import find_master, get_master

_Planned = TypeVar("_Planned")
_Store = Callable[[Connection], Iterator[ImportedItem]]

# A large file takes hundreds of megabytes to read, so a server reads one at a time.
_turn = threading.Lock()
_TURN_WAIT_S = 30
FOR_MASTERS = {"average", "maximum", "warning", "formula", "profile", "update"}
_NOT_AUDITED = {"items", "dry_run", "notes", "unused_columns", "columns"}


def options_for(database: Database, query: ImportQuery) -> ReadOptions:
    saved = ReadOptions()
    if query.mapping:
        with database.read() as connection:
            saved = get_mapping(connection, query.mapping).options
    stated = query.model_dump(include=set(Statements.model_fields))
    named = {"columns": query.column, "angles": query.angle, "standards": query.standard}
    return saved.overlaid(**{name: pairs(given) for name, given in named.items()}, **stated)


def import_file(
    database: Database,
    data: bytes,
    query: ImportQuery,
    caller: Caller,
    plant_zone: ZoneInfo,
    trial: Trial | None = None,
) -> ImportReport:
    """A `trial` is shown what a dry run stored, before that is undone."""
    options = options_for(database, query)
    if not _turn.acquire(timeout=_TURN_WAIT_S):
        raise Unavailable("The server is busy with other imports; try again.")
    try:
        stored = among_stored(partial(_stored_master, database), query.master)
        masters_known = stored if query.kind == "batches" else None
        file = isolated(
            query.file_name, read_bytes, data, query.file_name, options, plant_zone, masters_known
        )
        try:
            return _import(database, file, query, caller, trial)
        except (BadInput, Conflict, TooLarge) as error:
            raise type(error)(f"{file.name}: {error}. Nothing was stored.") from None
    finally:
        _turn.release()


def _stored_master(database: Database, code: str) -> MasterHistory | None:
    def version(number: int) -> Master:
        with database.read() as connection:
            return get_master(connection, code, number)

    with database.read() as connection:
        latest = find_master(connection, code)
    return MasterHistory(latest, version) if latest else None


def _import(
    database: Database,
    file: MeasurementFile,
    query: ImportQuery,
    caller: Caller,
    trial: Trial | None,
) -> ImportReport:
    file = replace(file, warnings=list(file.warnings), notes=list(file.notes))
    store, sections = _plan(file, query, caller)
    with database.write() as connection:
        report = _report(file, query, sections, list(_in_time(store(connection))))
        if query.dry_run:
            if trial:
                trial.note(connection)
            # Only the real thing, undone, is sure to show what the real thing would do.
            connection.rollback()
        elif report.added or report.updated:
            summary = report.model_dump(mode="json", exclude=_NOT_AUDITED)
            record_change(connection, caller.name, "file.imported", file.name, summary)
    return report


def _plan(file: MeasurementFile, query: ImportQuery, caller: Caller) -> tuple[_Store, int]:
    samples = _wanted(file, query)
    if query.kind == "masters":
        found, sections = _section(masters.plan_masters(samples, query.master), query)
        file.warnings.extend(masters.averaging_warnings(found))
        return lambda c: masters.store_masters(
            c, found, query, caller.name, file.warnings
        ), sections
    if stray := query.model_dump(include=FOR_MASTERS, exclude_defaults=True):
        raise BadInput(f"{', '.join(stray)} would not apply to batches; import it as masters")
    defaults = Labels(**query.model_dump(include=set(Labels.model_fields)))
    for label, default in defaults:
        if default and any(label_for(sample, label, default) != default for sample in samples):
            file.warnings.append(f"The file names its own {label}, which was used over '{default}'")
    ordered = in_recording_order(batches.plan_batches(file, samples, defaults), lambda b: b.new)
    planned, sections = _section(ordered, query)
    file.warnings.extend(recording_warnings([(each.sample, each.new) for each in planned]))
    return lambda c: batches.store_batches(
        c, planned, file.sha256, caller, query.bring_back_voided
    ), sections


def _wanted(file: MeasurementFile, query: ImportQuery) -> list[Sample]:
    if query.sample:
        return chosen(file.samples, query.sample)
    samples = (masters_among if query.kind == "masters" else batches_among)(file.samples)
    if others := [sample for sample in file.samples if sample.is_master != samples[0].is_master]:
        kind = "standards" if others[0].is_master else "batches"
        file.notes.append(f"Passed over its {kind}: {listed((quoted(s.name) for s in others), 5)}")
    return samples


def _section(planned: Sequence[_Planned], query: ImportQuery) -> tuple[Sequence[_Planned], int]:
    sections = math.ceil(len(planned) / MAX_READINGS)
    if query.section is None and sections > 1:
        raise TooLarge(
            f"it holds {len(planned):,} {query.kind}, and one import takes {MAX_READINGS:,}. Send "
            f"it with section=1 to section={sections}, or use `paintqc import --in-sections`"
        )
    section = query.section or 1
    if section > sections:
        raise BadInput(f"its last section is {sections}")
    return planned[(section - 1) * MAX_READINGS : section * MAX_READINGS], sections


def _in_time(items: Iterator[ImportedItem]) -> Iterator[ImportedItem]:
    deadline = time.monotonic() + MAX_WRITE_S
    for item in items:
        if time.monotonic() > deadline:
            raise Unavailable(
                f"The import would have kept stations waiting for over {MAX_WRITE_S:g} s, so "
                "nothing was stored. Try again when the server is less busy, or split the file."
            )
        yield item


def _report(
    file: MeasurementFile, query: ImportQuery, sections: int, items: list[ImportedItem]
) -> ImportReport:
    counts = Counter(item.outcome for item in items)
    if query.dry_run:
        unsaved = {"inspection_id": None}
        items = [i if i.outcome == "duplicate" else i.model_copy(update=unsaved) for i in items]
    noted = defaultdict(list)
    for item in items:
        if item.note:
            noted[item.note].append(item.where)
    file.warnings.extend(f"{note}: {listed(places, 3)}" for note, places in noted.items())
    if places := [item.where for item in items if item.vendor_disagrees]:
        stated = sum(item.vendor_status is not None for item in items)
        file.warnings.append(
            f"The vendor's status disagrees with ours for {len(places)} of {stated}: "
            f"{listed(places, 10)}"
        )
    return ImportReport(
        kind=query.kind,
        dry_run=query.dry_run,
        file_name=file.name,
        format=file.format,
        sha256=file.sha256,
        section=query.section or 1,
        sections=sections,
        added=counts["added"],
        updated=counts["updated"],
        duplicates=counts["duplicate"],
        warnings=file.warnings,
        notes=file.notes,
        unused_columns=file.unused_columns,
        columns=[ColumnRead(**column._asdict()) for column in file.columns],
        items=items,
    )
