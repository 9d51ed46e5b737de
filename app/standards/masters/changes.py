"""Creating and changing masters. Each change is a new version, an audit entry and an event."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.foundation.events.log import EventKind, append_event
from app.rules.schemas.masters import (
    Master,
    MasterChange,
    NewMaster,
    PurposeProfiles,
    classes_left_behind,
)
from app.scoring.averaging import average_readings
from app.scoring.compare import Incomparable, compare, lacking_angles, unfit_for
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from app.scoring.score import score
from app.standards.masters.store import MASTERS
from app.standards.profiles.store import named_profile, pin_tolerance

_CHANGEABLE = ("name", "readings", "tolerance", "profile", "allowed_profiles")


def create_master(connection: Connection, new: NewMaster, actor: str) -> Master:
    MASTERS.refuse_existing(connection, new.code)
    master = Master(
        code=new.code,
        version=1,
        name=new.name,
        readings=list(_mean_per_class(new.given_readings()).values()),
        **pin_tolerance(connection, new.tolerance or new.profile, "profile"),
        allowed_profiles=_existing_profiles(connection, new.allowed_profiles),
        purpose_profiles=_by_purpose(connection, new.purpose_profiles),
        comment=new.comment,
        created_at=utc_now(),
        created_by=actor,
    )
    store_master(connection, master, "master.created", _CHANGEABLE)
    return master


def change_master(connection: Connection, code: str, change: MasterChange, actor: str) -> Master:
    current = MASTERS.get_to_change(connection, code, change.based_on)
    given, allowed = change.tolerance or change.profile, change.allowed_profiles
    master = current.model_copy(
        update={
            "version": current.version + 1,
            "name": change.name or current.name,
            "readings": with_readings(current, change.given_readings()).readings,
            **(pin_tolerance(connection, given, "profile") if given else {}),
            "allowed_profiles": _existing_profiles(
                connection, current.allowed_profiles if allowed is None else allowed
            ),
            "purpose_profiles": current.purpose_profiles
            if change.purpose_profiles is None
            else _by_purpose(connection, change.purpose_profiles),
            "comment": change.comment,
            "created_at": utc_now(),
            "created_by": actor,
        }
    )
    if unknown := set(change.confirmed_classes) - {r.instrument_class for r in master.readings}:
        raise BadInput.at("confirmed_classes", f"'{code}' has no reading of class '{min(unknown)}'")
    behind = classes_left_behind(current, master, change.confirmed_classes)
    master = master.model_copy(update={"unconfirmed_classes": behind})
    names = (*_CHANGEABLE, "purpose_profiles", "unconfirmed_classes")
    changed = [name for name in names if getattr(master, name) != getattr(current, name)]
    if not changed:
        raise BadInput(f"Nothing differs from version {current.version} of '{code}'.")
    store_master(connection, master, "master.changed", changed)
    return master


def with_readings(master: Master, given: Sequence[Reading]) -> Master:
    """The mean of the given readings of each instrument class replaces the master's own."""
    readings = {reading.instrument_class: reading for reading in master.readings}
    return master.model_copy(update={"readings": [*(readings | _mean_per_class(given)).values()]})


def _existing_profiles(connection: Connection, names: Sequence[str]) -> list[str]:
    return sorted({named_profile(connection, name, "allowed_profiles").name for name in names})


def _by_purpose(connection: Connection, names: PurposeProfiles) -> PurposeProfiles:
    return {
        purpose: named_profile(connection, name, "purpose_profiles").name
        for purpose, name in names.items()
    }


def _mean_per_class(readings: Sequence[Reading]) -> dict[str, Reading]:
    by_class = defaultdict(list)
    # A 1.0.0 station would refuse a catalogue that had these in it.
    unknown: dict[str, object] = {"warnings": [], "derived_from": None}
    for reading in readings:
        by_class[reading.instrument_class].append(reading.model_copy(update=unknown))
    return {name: average_readings(repeats) for name, repeats in by_class.items()}


def refuse_if_unusable(master: Master) -> None:
    """A master that cannot be compared with itself would make every inspection invalid."""
    for reading in master.readings:
        if reasons := unfit_for(master.tolerance, reading, "master"):
            raise BadInput.at("reading", "; ".join(reasons))
        # A profile may judge such a class.
        if lacking_angles(reading, master.tolerance, "master"):
            continue
        try:
            compare(reading, reading, master.tolerance)
        except Incomparable as error:
            raise BadInput.at("tolerance", str(error)) from None
    # One class of instrument may lack what a limit needs, such as sparkle, but not every class.
    results = [score([reading], reading, master.tolerance) for reading in master.readings]
    if all(result.verdict is Verdict.INVALID for result in results):
        raise BadInput.at("tolerance", "; ".join(results[0].reasons))


def store_master(
    connection: Connection, master: Master, action: str, changed: Sequence[str]
) -> None:
    refuse_if_unusable(master)
    MASTERS.insert(connection, master)
    summary = master.model_dump(mode="json", exclude={"readings"}) | {"changed": list(changed)}
    summary["simulated"] = any(reading.simulated for reading in master.readings)
    record_change(connection, master.created_by, action, master.code, summary)
    append_event(connection, EventKind.MASTER_CHANGED, master.code, summary)
