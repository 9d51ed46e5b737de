"""The version of its master that judges a reading which was made of differences."""

from dataclasses import replace

from sqlalchemy import Connection

from app.rules.terms import Terms
from app.scoring.reading import Reading
from app.standards.masters.store import get_master


def terms_when_measured(connection: Connection, terms: Terms, reading: Reading) -> Terms:
    """Differences get the verdict that they had against the master that they were taken from.

    The gate then compares the colour with today's master, as for a reading that came at once.
    Where the limits have changed too, today's version judges: old limits must pass nothing.
    """
    today, base = terms.master, reading.derived_from
    if not base or base.master != today.code or base.version >= today.version or today.retired:
        return terms
    then = get_master(connection, base.master, base.version)
    limits = {"tolerance", "profile", "profile_version", "allowed_profiles", "retired"}
    same_limits = then.model_dump(include=limits) == today.model_dump(include=limits)
    known = any(each.instrument_class == reading.instrument_class for each in then.readings)
    moved = then.readings != today.readings
    return replace(terms, master=then) if same_limits and known and moved else terms
