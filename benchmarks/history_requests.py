"""The requests whose cost must not grow with the history."""

from datetime import datetime, timedelta
from urllib.parse import urlencode

from app.demo import plant
from app.records.inspections.timeline import time_cursor
from benchmarks.long_history import OLD_SHARE, RETIRED_STATION, day_suffix
from benchmarks.plant_day import COLOURS, RETIRED_COLOUR, vin

_API = "/api/v1"
SERIAL = "SIM-0001"


def requests_by_group(days: int, end: datetime, events: int) -> dict[str, dict[str, str]]:
    """Paths by label. What is "deep" or "old" lies four fifths of the way back."""
    old_day = int(days * OLD_SHARE / 2)
    then = end - timedelta(days=days - 1 - old_day)
    deep, until = time_cursor(then, 1), then.isoformat()
    part = vin(0)[:8] + day_suffix(old_day) + vin(0)[8:]
    colour, lot = COLOURS[0], f"LOT-{COLOURS[0]}-{day_suffix(old_day)}"
    old_event, now = str(events * old_day // days), end.isoformat()
    varying = {deep: "DEEP", old_event: "DEEP", until: "OLD", now: "NOW", part: "VIN", lot: "LOT"}
    day_before = (then - timedelta(days=1)).isoformat()
    varying[day_before] = "OLDER"

    def paths(path: str, *queries: dict[str, object]) -> dict[str, str]:
        return {
            " ".join(
                [path.removeprefix(_API).replace(part, "VIN").replace(lot, "LOT")]
                + [f"{name}={varying.get(value, value)}" for name, value in query.items()]
            ): f"{path}?{urlencode(query)}"
            for query in queries or [{}]
        }

    never_meet = {"master": colour, "station": "line-2"}
    rare = {"master": colour, "zone": plant.BONNET, "verdict": "fail"}
    absent = [{name: "none"} for name in ("master", "profile", "model", "zone", "station")]
    old_period = {"since": day_before, "until": until}
    traces = [
        *({"instrument_serial": SERIAL}, {"instrument_serial": "none"}, old_period),
        *({"master": RETIRED_COLOUR, "master_version": 1}, {"master_version": 9}),
        *({"caution": "calibration"}, {"retested": False}),
        *({"retested": True}, {"retested": True, "after": deep, "limit": 20}),
    ]
    return {
        "Inspections: first and deep pages": paths(
            f"{_API}/inspections",
            *({}, {"after": deep}, {"until": until}, {"since": until}),
            {"until": now, "after": deep},
        ),
        "Inspections: one filter": paths(
            f"{_API}/inspections",
            *({"master": colour}, {"profile": plant.ADD_ON_PART.name}, {"batch": lot}),
            *({"model": plant.PLAN.model}, {"zone": plant.BONNET}, {"station": "line-1"}),
            *({"verdict": "fail"}, {"simulated": True}, {"voided": False}),
        ),
        "Inspections: rare, retired or absent values": paths(
            f"{_API}/inspections",
            *({"verdict": "invalid"}, {"voided": True}, {"simulated": False}),
            *({"master": RETIRED_COLOUR}, {"station": RETIRED_STATION}, *absent),
            *({"batch": "none"}, {"part": "none"}),
        ),
        "Inspections: combined filters": paths(
            f"{_API}/inspections",
            *(never_meet, rare, rare | {"after": deep, "limit": 20}),
            *({"zone": plant.BUMPER, "verdict": "fail"}, {"master": colour, "part": part}),
            *({"batch": lot, "verdict": "pass"}, {"voided": True, "master": colour}),
            {"voided": True, "verdict": "pass"},
            {"station": RETIRED_STATION, "zone": plant.WING, "voided": False},
        ),
        "Bodies": paths(
            f"{_API}/bodies",
            *({}, {"after": deep}, {"verdict": "fail"}, {"may_leave": False}),
            *({"master": RETIRED_COLOUR}, {"model": "none"}, {"simulated": False}),
            *({"verdict": "fail", "may_leave": True}, {"part": part, "verdict": "fail"}),
        ),
        "Trace": paths(f"{_API}/inspections", *traces)
        | paths(f"{_API}/bodies", *traces, {"in_plant": True}, {"in_plant": False})
        | paths(f"{_API}/bodies", {"caution": "simulated"})
        | paths(f"{_API}/bodies", {"instrument_serial": SERIAL, "caution": "calibration"})
        | paths(f"{_API}/trace/lots", old_period, old_period | {"instrument_serial": SERIAL})
        | paths("/bodies", {"instrument_serial": SERIAL}),
        "Lots, orders, decisions, audit trail": paths(
            f"{_API}/lots",
            *({}, {"after": deep}, {"master": RETIRED_COLOUR, "limit": 20}, {"master": "none"}),
            {"batch": lot, "master": colour},
        )
        | paths(f"{_API}/lots/{lot}")
        | paths(f"{_API}/orders", {}, {"open": True}, {"open": False})
        | paths(f"{_API}/decisions", {}, {"decision": "reject"})
        | paths(f"{_API}/decisions", {"part": part, "decision": "rework"})
        | paths(f"{_API}/audit"),
        "Events": paths(
            f"{_API}/events", {}, {"after": old_event}, {"type": "paintqc.calibration.due"}
        ),
        "VIN look-up": paths(f"{_API}/bodies/{part}")
        | paths(f"{_API}/bodies/{part}/release")
        | paths(f"{_API}/inspections", {"part": part})
        | paths(f"/bodies/{part}")
        | paths("/inspections", {"search": part}, {"search": "none"}),
        "Dashboard lists": paths("/inspections", {}, {"after": deep}, never_meet)
        | paths("/bodies", {}, {"master": RETIRED_COLOUR})
        | paths("/lots")
        | paths("/orders")
        | paths("/masters"),
        "Trend": paths(f"{_API}/trends/{colour}", {}, {"station": "line-2"})
        | paths(f"{_API}/trends/{RETIRED_COLOUR}")
        | paths("/trends", {"master": colour}),
        "Overview": paths(f"{_API}/overview") | paths("/"),
    }
