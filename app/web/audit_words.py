"""What an audit entry says happened, in a few plain words."""

from collections.abc import Mapping
from typing import Any

from app.foundation.access.audit import AuditEntry

_DECISIONS = {"accept": "Accepted {}", "reject": "Rejected {}", "rework": "Sent {} to rework"}
_LABELS = {"part": "body", "batch": "lot", "master": "colour"}
_TITLES = {
    "order.announced": "Ordered",
    "order.closed": "Order closed",
    "body.dispatched": "Dispatched",
    "cycle.undone": "Paint cycle undone",
    "settings.changed": "Plant settings changed",
}


def title_of(entry: AuditEntry) -> str:
    reading = f"inspection {entry.subject}"
    match entry.action:
        case "decision.made":
            about = reading if entry.detail.get("inspection_id") else "the body"
            return _DECISIONS[entry.detail["decision"]].format(about)
        case "inspection.voided":
            return f"Voided {reading}"
        case "inspection.relabelled":
            return f"Relabelled {reading}"
        case "order.changed":
            return "Ordered again" if entry.detail.get("from") else "Ordered"
    return (
        _TITLES.get(entry.action) or entry.action.replace(".", " ").replace("-", " ").capitalize()
    )


def details_of(entry: AuditEntry) -> list[str]:
    """What changed, and the reason that was given."""
    detail, lines = entry.detail, []
    if entry.action in ("order.announced", "order.changed"):
        lines.append(_order(detail["to"]))
    elif entry.action == "inspection.relabelled":
        changes = ", ".join(
            f"{_LABELS.get(name, name)} {old or 'none'} → {detail['to'][name] or 'none'}"
            for name, old in detail["from"].items()
            if old != detail["to"][name]
        )
        lines.append(f"Now inspection {detail['replaced_by']}: {changes}")
    elif entry.action in ("inspection.fields-changed", "order.fields-changed"):
        before, now = detail["before"], detail["fields"]
        lines += [
            f"{name}: {before.get(name, 'none')} → {now.get(name, 'none')}"
            for name in sorted(before | now)
            if before.get(name) != now.get(name)
        ]
    elif entry.action == "inspection.voided":
        zone = f" of {detail['zone']}" if detail.get("zone") else ""
        lines.append(f"A reading{zone}, with the verdict {detail['verdict']}")
    why = detail.get("reason") or detail.get("comment")
    return [*lines, str(why)] if why else lines


def _order(order: Mapping[str, Any]) -> str:
    lot = f", lot {order['batch']}" if order.get("batch") else ""
    return f"{order['model']} in {order['master']}{lot}"
