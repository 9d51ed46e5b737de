"""A file's readings as masters. Repeats of one master and instrument class are averaged."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict
from app.exchange.imports.schemas import ImportedItem, ImportQuery, Outcome
from app.files.drafts import quoted
from app.files.labelling import contents
from app.files.samples import Sample
from app.rules.schemas.masters import Master, MasterChange, NewMaster
from app.scoring.averaging import average_readings
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from app.standards.masters.changes import change_master, create_master
from app.standards.masters.store import find_master
from app.standards.profiles.store import find_profile


@dataclass(frozen=True)
class PlannedMaster:
    code: str
    samples: list[Sample]
    readings: list[Reading]

    @property
    def where(self) -> str:
        return f"{self.samples[0].where} ({quoted(self.code)})"


def plan_masters(samples: Sequence[Sample], code: str | None) -> list[PlannedMaster]:
    by_code = defaultdict(list)
    for sample in samples:
        by_code[sample.master or sample.name].append(sample)
    if code and len(by_code) > 1:
        raise BadInput(
            f"it holds {len(by_code)} different samples. Pick the one that is {code} with "
            f"--sample: {contents(samples)}"
        )
    return [_planned(code or own_code, found) for own_code, found in by_code.items()]


def _planned(code: str, samples: list[Sample]) -> PlannedMaster:
    by_class = defaultdict(list)
    for sample in samples:
        by_class[sample.reading.instrument_class].append(sample.reading)
    try:
        return PlannedMaster(code, samples, list(map(average_readings, by_class.values())))
    except BadInput as error:
        raise BadInput(f"{samples[0].where} ({quoted(code)}): {error}") from None


def averaging_warnings(planned: Sequence[PlannedMaster]) -> list[str]:
    return [
        f"{quoted(master.code)} is the mean of {reading.repeats.count} readings, which lie up to "
        f"{reading.repeats.spread:.2f} dE from it"
        for master in planned
        for reading in master.readings
        if reading.repeats and len(master.samples) > len(master.readings)
    ]


def store_masters(
    connection: Connection,
    planned: Sequence[PlannedMaster],
    query: ImportQuery,
    actor: str,
    warnings: list[str],
) -> Iterator[ImportedItem]:
    for plan in planned:
        try:
            outcome, master = _store(connection, plan, query, actor, warnings)
        except ValidationError as error:
            raise BadInput.from_validation(error.errors(), plan.where) from None
        except BadInput as error:
            raise BadInput(f"{plan.where}: {error}") from None
        yield ImportedItem(
            where=plan.samples[0].where,
            name=master.name,
            outcome=outcome,
            master=master.code,
            master_version=master.version,
            instrument_class=", ".join(reading.instrument_class for reading in plan.readings),
            simulated=any(reading.simulated for reading in plan.readings),
            readings=len(plan.samples),
        )


def _store(
    connection: Connection, plan: PlannedMaster, query: ImportQuery, actor: str, warnings: list[str]
) -> tuple[Outcome, Master]:
    first = plan.samples[0]
    current = find_master(connection, plan.code)
    fields: dict[str, Any] = {"name": first.title or (current.name if current else first.name)}
    fields |= _limits(connection, plan, current, query, warnings)
    if allowed := [name for name in first.allowed_profiles if find_profile(connection, name)]:
        fields["allowed_profiles"] = sorted(allowed)
    for missing in sorted(set(first.allowed_profiles) - set(allowed)):
        warnings.append(
            f"{quoted(plan.code)} allows the profile {quoted(missing)}, which is not here"
        )
    if (
        current
        and all(getattr(current, name) == value for name, value in fields.items())
        and all(any(_same(new, old) for old in current.readings) for new in plan.readings)
    ):
        return "duplicate", current
    fields["readings"] = plan.readings
    fields["comment"] = first.comment or f"Imported from {query.file_name}"
    if current is None:
        return "added", create_master(connection, NewMaster(code=plan.code, **fields), actor)
    if not query.update:
        raise Conflict(
            f"{plan.where}: this master exists, and differs from the file's. To store the file's "
            "as a new version, give --update"
        )
    if current.profile and "tolerance" in fields:
        warnings.append(
            f"{quoted(plan.code)} leaves the profile {quoted(current.profile)} and gets limits of "
            "its own. To keep it there, give --profile and no limits"
        )
    change = MasterChange(based_on=current.version, **fields)
    return "updated", change_master(connection, plan.code, change, actor)


def _same(one: Reading, other: Reading) -> bool:
    """CxF holds factors, so a master in percent comes back on the other scale."""
    rest = [reading.model_dump(exclude={"spectra", "scale"}) for reading in (one, other)]
    return rest[0] == rest[1] and one.reflectance().tolist() == other.reflectance().tolist()


def _limits(
    connection: Connection,
    plan: PlannedMaster,
    current: Master | None,
    query: ImportQuery,
    warnings: list[str],
) -> dict[str, str | Tolerance]:
    """The request's profile or limits, else the file's, else none: what a master has then stays."""
    first = plan.samples[0]
    limits = query.model_dump(
        include={"average", "maximum", "warning", "formula"}, exclude_none=True
    )
    if query.profile:
        if limits:
            raise BadInput("give a profile or limits, not both")
        return {"profile": query.profile}
    if first.profile and not limits:
        here = find_profile(connection, first.profile)
        if here and first.tolerance in (None, here.tolerance):
            return {"profile": here.name}
        warnings.append(
            f"{quoted(plan.code)} does not follow the profile {quoted(first.profile)}, which is "
            "missing here or has other limits than the file"
        )
    if known := first.tolerance or (current.tolerance if current else None):
        tolerance = Tolerance.model_validate(known.model_dump() | limits)
        return {} if current and tolerance == current.tolerance else {"tolerance": tolerance}
    if query.average is None or query.maximum is None:
        raise BadInput(
            "a new master needs --average and --maximum, or --profile: there are no built-in limits"
        )
    reading = plan.readings[0]
    illuminant = reading.illuminant or query.illuminant or "D65"
    observer = reading.observer or query.observer or 10
    return {"tolerance": Tolerance(illuminant=illuminant, observer=observer, **limits)}
