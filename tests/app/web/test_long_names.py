"""On a laptop's screen nothing overflows or is clipped, on any page, however long the names."""

import re
from datetime import timedelta

from fastapi.routing import APIRoute

from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import utc_now
from app.web import capability
from app.web.formats import url
from tests.app.web.production import panel, produce
from tests.support import gauges
from tests.support.bodies import decide, decide_body, void
from tests.support.browser import wait_for_charts
from tests.support.history import record_greys
from tests.support.readings import add_master, add_token, created, grey, grey_off_by, inspect

LAPTOP = {"width": 1366, "height": 768}
# Without a space or hyphen, so that a browser finds no place to break them.
COLOUR, MODEL, PART, LOT, PROFILE, SERIAL, PERSON = (
    f"{word}_{'WOLFSBURG_2026_' * 4}"[:60]
    for word in ("colour", "model", "part", "lot", "profile", "serial", "person")
)
DRIFTING = "Deep ocean blue pearl effect, second supplier, as approved for the facelift"
NOT_PAGES = {"/static/{name}", "/integration/dfq", "/sign-in/company", "/sign-in/company/back"}

_MISFITS = """() => {
  const found = [];
  for (const element of document.body.querySelectorAll("*")) {
    // Drawings clip on purpose, and a field scrolls what is typed into it.
    if (element.closest("svg, .plot, .visually-hidden, .skip, select, .meter, .shares")) continue;
    if (!element.checkVisibility() || element.matches("input, textarea")) continue;
    const box = element.getBoundingClientRect();
    const tooWide = element.clientWidth && element.scrollWidth > element.clientWidth + 1;
    const cutOff = getComputedStyle(element).overflowY === "hidden"
      && element.scrollHeight > element.clientHeight + 1;
    if (tooWide || cutOff || box.right > innerWidth + 1) found.push(element);
  }
  return found.filter((each) => !found.some((inner) => inner !== each && each.contains(inner)))
    .slice(0, 3).map((each) => each.outerHTML.slice(0, 120));
}"""


def misfits(page):
    """The innermost elements whose content does not fit, with every fold opened."""
    wait_for_charts(page)
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
    page.evaluate("new Promise((done) => setTimeout(done))")
    return page.evaluate(_MISFITS)


def fill_the_plant(api, server_url):
    """Return an address for each page that needs one."""
    produce(api, colour=COLOUR, model=MODEL, part=PART, lot=LOT, profile=PROFILE)
    created(decide(api, {"id": 1}, "rework", reason=LOT))
    created(decide_body(api, "reject", PART, reason=LOT * 2))
    void(api, {"id": 5})
    add_master(api, DRIFTING, name=DRIFTING)
    names = {"master": DRIFTING, "batch": LOT, "station": MODEL, "zone": PART}
    record_greys(api, [1.2, 1.1] * 15, utc_now() - timedelta(minutes=50), **names)
    inspect(api, grey_off_by(3), **names)
    api.put("/fields/from", json={"label": PERSON, "names_supplier": True}).raise_for_status()
    fields = {"fields": {"from": SERIAL}}
    api.post(f"/bodies/{PART}/fields", json=fields).raise_for_status()
    inspect(api, purpose="incoming", part=PART, **names, **fields)
    catch_up_drift_alarms(api.app.state.database)
    add_token(api, "station", MODEL)
    created(api.post("/calibration/policies", json={"serial": SERIAL, "tile_limit": 0.5}))
    for reading in (grey(), grey_off_by(3)):
        check = {"serial": SERIAL, "kind": "tile", "reading": reading, "station": MODEL}
        created(api.post("/calibration/records", json=check))
    instrument = {"serial": SERIAL, "model": MODEL}
    beat = {"station": MODEL, "clock": f"{utc_now()}", "waiting": 7, "instrument": instrument}
    api.post("/stations/heartbeats", json=beat).raise_for_status()
    study = gauges.plan(api, master=DRIFTING, serial=SERIAL, appraisers=[PERSON, "B"])
    gauges.measure(api, study)
    created(
        api.post(
            "/master-proposals",
            json={
                "code": COLOUR,
                "readings": [panel("red-pearl", lightness=n / 100) for n in range(5)],
            },
        )
    )
    api.put("/webhook-hosts", json={"hosts": ["127.0.0.1"]}).raise_for_status()
    hook = {"name": PROFILE, "url": f"{server_url}/{LOT}", "paused": True}
    created(api.post("/webhooks", json=hook))
    return {
        "{id}": "1",
        "{part:path}": PART,
        "{batch:path}": LOT,
        "{code}": COLOUR,
        "{model}": MODEL,
        "accounts/{name}": f"accounts/{PERSON.lower()}",
        "fields/{name}": "fields/from",
        "{name}": PROFILE,
        "{path:path}": "it/operations.md",
        "trends/fails": url("trends/fails", master=DRIFTING),
    }


def test_every_page_fits_with_long_names(sqlite_api, server_url, sign_in_as):
    values = fill_the_plant(sqlite_api, server_url)
    pattern = "|".join(map(re.escape, values))
    addresses = [
        re.sub(pattern, lambda found: values[found[0]], route.path)
        for router in capability.CAPABILITY.routers
        for route in router.routes
        if isinstance(route, APIRoute) and "GET" in route.methods and route.path not in NOT_PAGES
    ]
    assert len(addresses) > 40
    addresses += [url("/bodies", batch=LOT), url("/audit", subject=PART), "/bodies?part=WOLF"]
    addresses += [url("/inspections", batch=LOT), url("/stations", serial=SERIAL)]
    page, found = sign_in_as("admin", PERSON, viewport=LAPTOP), {}
    for address in addresses:
        assert page.goto(address).status == 200, address
        found[address] = misfits(page)
    page.context.clear_cookies()
    page.goto("/sign-in")
    found["signed out"] = misfits(page)
    assert {address: some for address, some in found.items() if some} == {}

    page.locator("h1").evaluate("it => { it.style.cssText = 'width: 1px; white-space: nowrap'; }")
    assert misfits(page)
