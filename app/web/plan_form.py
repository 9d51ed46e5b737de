"""A plan to and from the editor's fields."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from app.core.errors import BadInput
from app.core.strict_json import parse_json
from app.rules.schemas.masters import Master
from app.rules.schemas.plans import Neighbours, NewZone, Plan, PlanChange, Zone, folded_zone
from app.scoring.tolerance import Method
from app.web.editing import going_back_to
from app.web.forms import Form, number_in, number_text

_PROFILE = "profile:"
# "rest" carries those of a row's own limits that have no field, so that saving keeps them.
_LIMIT_COLUMNS = ("limits", "average", "maximum", "rest")
# Pairs refer to a zone by its key, so renaming or moving the zone keeps them.
# "saved_as" is the zone's name in the plan being edited, from which a rename is known.
ZONE_COLUMNS = ("key", "name", "saved_as", "x", "y", *_LIMIT_COLUMNS)
PAIR_COLUMNS = ("first", "second", *_LIMIT_COLUMNS)


def _limit_cells(entry: Zone | Neighbours) -> dict[str, str]:
    cells = dict.fromkeys(_LIMIT_COLUMNS, "")
    if entry.profile:
        return cells | {"limits": _PROFILE + entry.profile}
    if entry.tolerance is None:
        return cells
    return {
        "limits": "own",
        "average": number_text(entry.tolerance.average),
        "maximum": number_text(entry.tolerance.maximum),
        "rest": entry.tolerance.model_dump_json(exclude_defaults=True),
    }


def plan_form(plan: Plan, latest: Plan | None = None) -> Form:
    """With `latest`, saving the form goes back from that version to `plan`."""
    latest = latest or plan
    now = {zone.name: latest.zone(latest.name_now(zone.name, plan.version)) for zone in plan.zones}
    keys = {zone.name: str(index) for index, zone in enumerate(plan.zones)}
    zones = [
        {
            "key": keys[zone.name],
            "name": zone.name,
            "saved_as": same.name if (same := now[zone.name]) else "",
            "x": number_text(zone.position.x if zone.position else None),
            "y": number_text(zone.position.y if zone.position else None),
            **_limit_cells(zone),
        }
        for zone in plan.zones
    ]
    pairs = [
        {"first": keys[pair.zones[0]], "second": keys[pair.zones[1]], **_limit_cells(pair)}
        for pair in plan.neighbours
    ]
    return Form.with_rows(going_back_to(plan.version, latest.version), zone=zones, pair=pairs)


def _masters_method(form: Form, masters: Mapping[str, Master]) -> dict[str, Any]:
    """All of a master's tolerance but its average and maximum."""
    chosen = form.text("method_of")
    methods = [
        master.tolerance.model_dump(exclude={"average", "maximum"})
        for code, master in masters.items()
        if chosen in ("", code)
    ]
    if chosen and not methods:
        raise BadInput.at("method_of", f"there is no master '{chosen}' in use")
    # A warning band fails nothing, so masters that differ only in that need no choice.
    if any(each | {"warning": None} != methods[0] | {"warning": None} for each in methods):
        raise BadInput.at(
            "method_of", "your masters differ in formula, k factors or further limits: choose one"
        )
    return methods[0] if methods else {}


def _tolerance(
    row: dict[str, str], where: str, method: Callable[[], dict[str, Any]], keeps_rest: bool
) -> str | dict[str, Any] | None:
    if row["limits"] != "own":
        return row["limits"].removeprefix(_PROFILE) or None
    rest = parse_json(row["rest"]) if row["rest"] and keeps_rest else method()
    limits = {name: number_in(row[name], f"{where}, {name}") for name in ("average", "maximum")}
    if not isinstance(rest, dict) or not all(limit and limit > 0 for limit in limits.values()):
        raise BadInput(f"{where}: own limits need an average and a maximum, both above 0.")
    return rest | limits


def position_in(row: dict[str, str], where: str) -> dict[str, float | None] | None:
    position = {name: number_in(row[name], f"{where}, {name}") for name in "xy"}
    if all(value is None for value in position.values()):
        return None
    if not all(value is not None and 0 <= value <= 1 for value in position.values()):
        raise BadInput(f"{where}: give both X and Y, from 0 to 1, or neither.")
    return position


def _former_name(row: dict[str, str]) -> str | None:
    return row["saved_as"] if row["saved_as"] not in ("", row["name"].strip()) else None


def plan_content(
    form: Form, masters: Mapping[str, Master], with_former_names: bool = False
) -> dict[str, Any]:
    """The fields `zones` and `neighbours`. Rows are counted from 1 in messages."""
    rows = form.rows("zone", *ZONE_COLUMNS)
    if not rows:
        raise BadInput("A plan needs at least one zone.")
    names = {row["key"]: row["name"] for row in rows}
    keeps_rest = not form.text("method_of")

    @cache
    def for_zones() -> dict[str, Any]:
        return _masters_method(form, masters)

    def for_pairs() -> dict[str, Any]:
        # Further limits are on batch minus master, which says nothing about two neighbours.
        return {name: each for name, each in for_zones().items() if name in Method.model_fields}

    return {
        "zones": [
            {
                "name": row["name"],
                "was": _former_name(row) if with_former_names else None,
                "position": position_in(row, f"Zone {number}"),
                "tolerance": _tolerance(row, f"Zone {number}", for_zones, keeps_rest),
            }
            for number, row in enumerate(rows, 1)
        ],
        "neighbours": [
            {
                "zones": [names.get(row["first"], ""), names.get(row["second"], "")],
                "tolerance": _tolerance(row, f"Pair {number}", for_pairs, keeps_rest),
            }
            for number, row in enumerate(form.rows("pair", *PAIR_COLUMNS), 1)
        ],
    }


def mixed_up_zones(change: PlanChange, before: Plan) -> list[NewZone]:
    """The renamed zones that take another zone's name, or whose own name another row takes."""
    old = {folded_zone(zone.name) for zone in before.zones}
    new = {folded_zone(zone.name) for zone in change.zones}
    return [
        zone
        for zone in change.zones
        if zone.was
        and folded_zone(zone.was) != folded_zone(zone.name)
        and (folded_zone(zone.name) in old or folded_zone(zone.was) in new)
    ]


def without_renaming(change: PlanChange, zones: list[NewZone]) -> PlanChange:
    """The same change, in which the readings of these zones stay with their names."""
    kept = [z.model_copy(update={"was": None}) if z in zones else z for z in change.zones]
    return change.model_copy(update={"zones": kept})
