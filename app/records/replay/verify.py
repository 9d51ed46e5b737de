"""Recomputing what is stored from raw readings and pinned versions, to find what differs."""

import math
import zlib
from collections.abc import Callable, Iterator
from typing import Any, Literal

from sqlalchemy import (
    BigInteger,
    Connection,
    RowMapping,
    Table,
    case,
    cast,
    exists,
    func,
    or_,
    select,
    union,
    union_all,
)

from app.core.errors import NotFound
from app.core.schema import Model, utc_now
from app.foundation.events.log import EventKind
from app.foundation.events.tables import events
from app.records.bodies.catch_up import is_caught_up
from app.records.bodies.holds import holds_of
from app.records.bodies.judging import body_as_it_stands, body_row
from app.records.bodies.tables import bodies, in_plant
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import with_reading_from_row
from app.records.inspections.tables import MAKES_BODY, inspections
from app.records.lots.tables import lots
from app.records.replay.pinned import PinnedVersions
from app.rules.likeness import numbers_digest, part_key
from app.rules.schemas.bodies import Body, BodySummary
from app.rules.schemas.gate import CautionKind
from app.scoring.result import Result, Verdict
from app.standards.orders.tables import orders

_CHUNK = 500
# Another processor or numpy may round the last digits differently.
_ROUNDING = 1e-9
# Wording may improve between releases; advice follows from the figures.
_COMPARED = set(Result.model_fields) - {"reasons", "advice", "software_version"}
_UNREADABLE = (NotFound, ValueError, LookupError, TypeError, AttributeError, zlib.error)


class Discrepancy(Model):
    kind: Literal["inspection", "body", "lot"]
    subject: str
    differences: list[str]


def count_checks(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in (inspections, bodies)
    }


def discrepancies(connection: Connection, checked: Callable[[], object]) -> Iterator[Discrepancy]:
    """In constant memory, beside a running server. `checked` is called for each row."""
    versions = PinnedVersions(connection)
    for row in _rows(connection, inspections):
        if found := _guarded(_inspection_differences(row, versions)):
            yield Discrepancy(kind="inspection", subject=str(row["id"]), differences=found)
        checked()
    yield from _deleted_inspections(connection)
    for row in _rows(connection, bodies):
        if found := _guarded(_body_differences(connection, row)):
            yield Discrepancy(kind="body", subject=row["part"], differences=found)
        checked()
    yield from _deleted_bodies(connection)
    yield from _miscounted_lots(connection)


def _rows(connection: Connection, table: Table) -> Iterator[RowMapping]:
    """A query for each chunk: one long read would keep SQLite from emptying its log."""
    statement = select(table).order_by(table.c.id).limit(_CHUNK)
    rows = connection.execute(statement).mappings().all()
    while rows:
        yield from rows
        rows = connection.execute(statement.where(table.c.id > rows[-1]["id"])).mappings().all()


def _guarded(differences: Iterator[str]) -> list[str]:
    try:
        return list(differences)
    except _UNREADABLE as error:
        return [f"cannot be recomputed: {' '.join(str(error).split())[:300]}"]


def _inspection_differences(row: RowMapping, versions: PinnedVersions) -> Iterator[str]:
    stored = with_reading_from_row(row)
    terms = versions.terms_of(stored)
    result = terms.judge(stored.reading)
    yield from _differences(
        stored.model_dump(mode="json", include=_COMPARED),
        result.model_dump(mode="json", include=_COMPARED),
    )
    columns = {
        "average": result.average.value,
        "maximum": result.maximum.value,
        "instrument_class": stored.reading.instrument_class,
        "digest": numbers_digest(stored.reading),
        "profile": terms.profile,
        "profile_version": terms.profile_version,
    }
    for name, value in columns.items():
        yield from _differences(row[name], value, f"column {name}")
    if terms.profile:
        profile = versions.profile(terms.profile, terms.profile_version)
        if profile.tolerance != terms.tolerance:
            yield f"its tolerance is not that of version {profile.version} of '{profile.name}'"


def _body_differences(connection: Connection, row: RowMapping) -> Iterator[str]:
    if row["likeness"] != part_key(row["part"]):
        yield f"likeness: stored {row['likeness']}, recomputed {part_key(row['part'])}"
        return
    body = body_as_it_stands(connection, row)
    stored = BodySummary.model_validate(dict(row), extra="ignore")
    names = set(BodySummary.model_fields) - {"cautions", "release_reasons", "holds", "revision"}
    then, now = (each.model_dump(mode="json", include=names) for each in (stored, body))
    if row["caution_kinds"] is None:
        del then["first_time_through"], now["first_time_through"]
    elif _follows_the_plant(connection, row):
        then["cautions"], now["cautions"] = _lasting_cautions(stored), _lasting_cautions(body)
    if row["plan_version"] is None and body.plan_version and not is_caught_up(connection):
        return
    if row["last_decision"] is not None:
        # The row keeps a copy of its open holds, so one that was closed by hand shows.
        on_record = holds_of(connection, [row["part"]]).get(row["part"], [])
        then["holds"] = [hold.id for hold in stored.holds]
        now["holds"] = [hold.id for hold in on_record if hold.is_open]
    # Cautions come and go with the plant, so the row's release is held to the row's own.
    held = any(caution.holds for caution in stored.cautions)
    now["may_leave"] = not held and set(body.release_reasons) <= _excused(body)
    found = list(_differences(then, now))
    # A reading may have come in since the row was fetched.
    if found and body_row(connection, row["part"]) == row:
        yield from found


def _excused(body: Body) -> set[str]:
    """The reasons that leave a body free but for its cautions."""
    return set(body.release_reasons) if body.may_leave else {c.reason for c in body.cautions}


def _follows_the_plant(connection: Connection, row: RowMapping) -> bool:
    own = select(in_plant(utc_now())).select_from(bodies).filter_by(id=row["id"])
    return bool(connection.scalar(own)) and is_caught_up(connection)


def _lasting_cautions(body: BodySummary) -> dict[str, str]:
    """Without those that may change while we look."""
    passing = (CautionKind.OLD_EVIDENCE, CautionKind.UNSENT_READING)
    return {
        key: "holds" if caution.holds else "does not hold"
        for caution in body.cautions
        if caution.kind not in passing
        for key in caution.keys
    }


def _deleted_bodies(connection: Connection) -> Iterator[Discrepancy]:
    rowless = (
        select(table.c.part).where(
            table.c.part.is_not(None), ~exists().where(bodies.c.part == table.c.part), *which
        )
        for table, which in ((inspections, [MAKES_BODY]), (orders, []))
    )
    for part in connection.execute(union(*rowless)).scalars():
        difference = "it has readings or an order, but its row is gone"
        yield Discrepancy(kind="body", subject=part, differences=[difference])


def _miscounted_lots(connection: Connection) -> Iterator[Discrepancy]:
    """In one statement, which sees the counts and the inspections at the same moment."""
    own = inspections.c
    counted = {
        "passed": own.verdict == Verdict.PASS,
        "failed": own.verdict == Verdict.FAIL,
        "invalid": own.verdict == Verdict.INVALID,
        "simulated": own.simulated,
    }
    ones = (case((counts, -1), else_=0).label(name) for name, counts in counted.items())
    both = union_all(
        select(*lots.c["batch", "master", *counted]),
        select(own.batch, own.master, *ones).where(NOT_VOIDED),
    ).subquery()
    excess = [func.sum(both.c[name]) for name in counted]
    statement = select(both.c.batch, both.c.master, *excess).group_by(both.c.batch, both.c.master)
    for batch, master, *off in connection.execute(statement.having(or_(*(n != 0 for n in excess)))):
        differences = [
            f"{name} of '{master}': {abs(by)} {'more' if by > 0 else 'fewer'} than it has readings"
            for name, by in zip(counted, off, strict=True)
            if by
        ]
        yield Discrepancy(kind="lot", subject=batch, differences=differences)


def _deleted_inspections(connection: Connection) -> Iterator[Discrepancy]:
    recorded = events.c.kind == EventKind.INSPECTION_RECORDED
    # Other events' subjects are not numbers, and PostgreSQL may cast before it filters.
    inspection_id = case((recorded, cast(events.c.subject, BigInteger)))
    gone = select(events.c.subject).where(
        recorded, ~exists().where(inspections.c.id == inspection_id)
    )
    for subject in connection.execute(gone.execution_options(yield_per=_CHUNK)).scalars():
        difference = "it is in the event log, but its row is gone"
        yield Discrepancy(kind="inspection", subject=subject, differences=[difference])


def _differences(stored: Any, recomputed: Any, path: str = "") -> Iterator[str]:
    if stored == recomputed:
        return
    if isinstance(stored, dict) and isinstance(recomputed, dict):
        for key in stored | recomputed:
            step = f"{path}.{key}" if path else key
            yield from _differences(stored.get(key), recomputed.get(key), step)
    elif isinstance(stored, list) and isinstance(recomputed, list):
        if len(stored) != len(recomputed):
            yield f"{path}: {len(stored)} stored, {len(recomputed)} recomputed"
        for index, pair in enumerate(zip(stored, recomputed, strict=False)):
            yield from _differences(pair[0], pair[1], f"{path}[{index}]")
    elif not _rounded_apart(stored, recomputed):
        yield f"{path}: stored {stored}, recomputed {recomputed}"


def _rounded_apart(one: object, other: object) -> bool:
    if not (isinstance(one, float) and isinstance(other, float)):
        return False
    return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
