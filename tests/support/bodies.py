"""Plans, profiles, orders and bodies, stored the short way."""

from itertools import pairwise

from tests.support.readings import TOLERANCE, created, grey_off_by, inspect

ZONES = ("wing", "bumper")


def add_profile(api, name="painted", **tolerance):
    return created(api.post("/profiles", json={"name": name, "tolerance": TOLERANCE | tolerance}))


def plan(zones=ZONES, tolerance=TOLERANCE):
    """Each zone is the neighbour of the next."""
    return {
        "zones": [{"name": name} for name in zones],
        "neighbours": [{"zones": pair, "tolerance": tolerance} for pair in pairwise(zones)],
    }


def add_plan(api, model="SALOON", **fields):
    return created(api.post("/plans", json={"model": model, **plan(), **fields}))


def add_order(api, part="VIN1", **fields):
    order = {"part": part, "model": "SALOON", "master": "GREY", **fields}
    return created(api.post("/orders", json=order))


def measure(api, zone, off_by=0.0, minute=None, reading=None, **fields):
    """A zone of VIN1 that is `off_by` from the grey master at every angle."""
    when = {} if minute is None else {"measured_at": f"2026-01-05T08:{minute:02}:00Z"}
    fields = {"model": "SALOON", "part": "VIN1", "zone": zone} | when | fields
    return inspect(api, reading or grey_off_by(off_by), **fields)


def body(api, part="VIN1"):
    response = api.get(f"/bodies/{part}")
    assert response.status_code == 200, response.text
    return response.json()


def release(api, part="VIN1"):
    return api.get(f"/bodies/{part}/release").json()


def decide(api, inspection, decision, **fields):
    made = {"decision": decision, "reason": "Seen in the booth", **fields}
    return api.post(f"/inspections/{inspection['id']}/decisions", json=made)


def decide_body(api, decision, part="VIN1", **fields):
    made = {"decision": decision, "reason": "Seen in the booth"}
    made["based_on"] = body(api, part)["revision"]
    return api.post(f"/bodies/{part}/decisions", json=made | fields)


def void(api, inspection):
    return api.post(f"/inspections/{inspection['id']}/void", json={"reason": "Wrong body"})


def events(api, kind):
    items = api.get("/events", params={"limit": 1000}).json()["items"]
    return [event["data"] for event in items if event["type"].endswith(kind)]
