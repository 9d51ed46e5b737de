"""Reading and changing the release rules. Each change is a new version and an audit entry."""

from sqlalchemy import Connection, RowMapping, select

from app.core.errors import StaleVersion
from app.core.paging import Page, VersionPaging, page_of
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.rules.schemas.gate import NO_RULES, CautionKind, NewReleaseRules, ReleaseRules, RuleSet
from app.standards.release_rules.tables import release_rules

_NEWEST_FIRST = select(release_rules).order_by(release_rules.c.version.desc())
_NEWEST = _NEWEST_FIRST.limit(1)
_RULES = set(RuleSet.model_fields)


def find_rules(connection: Connection) -> ReleaseRules:
    """Version 0, which holds nothing, while none were ever chosen."""
    row = connection.execute(_NEWEST).mappings().first()
    return _rules_from(row) if row else NO_RULES


def list_rules(connection: Connection, paging: VersionPaging) -> Page[ReleaseRules]:
    statement = _NEWEST_FIRST.limit(paging.limit + 1)
    if paging.after:
        statement = statement.where(release_rules.c.version < paging.after)
    found = [_rules_from(row) for row in connection.execute(statement).mappings()]
    return page_of(found, paging.limit, lambda rules: rules.version)


def set_rules(connection: Connection, new: NewReleaseRules, actor: str) -> ReleaseRules:
    """Sending the same again changes nothing."""
    current = find_rules(connection)
    if new.based_on not in (None, current.version):
        raise StaleVersion(
            f"The release rules are at version {current.version}, not at {new.based_on}. "
            "Look at that version, then make your change again."
        )
    before, after = (each.model_dump(mode="json", include=_RULES) for each in (current, new))
    if current.version and before == after and not current.unreviewed:
        return current
    rules = ReleaseRules(
        **after,
        version=current.version + 1,
        comment=new.comment,
        created_at=utc_now(),
        created_by=actor,
    )
    row = rules.model_dump(by_alias=False, exclude={"unreviewed"})
    connection.execute(release_rules.insert(), row | {"kinds_offered": len(CautionKind)})
    detail = {"from": before, "to": after, "comment": new.comment}
    record_change(connection, actor, "release-rules.set", f"version {rules.version}", detail)
    return rules


def _rules_from(row: RowMapping) -> ReleaseRules:
    fields = dict(row)
    later_kinds = list(CautionKind)[fields.pop("kinds_offered") :]
    return ReleaseRules(**fields, unreviewed=[] if row["hold_on"] == "all" else later_kinds)
