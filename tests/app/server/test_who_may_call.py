"""Every route of the server, and who may call it. A new route must be added to the table."""

import re
from contextlib import closing
from datetime import timedelta

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from app.foundation.access.roles import Role
from app.foundation.access.sessions import SESSION_COOKIE, start_session
from app.foundation.database.database import Database
from app.web.csrf import CSRF_HEADER, csrf_token
from tests.support.processes import bearer

# A new role goes into ROLES, and into each group that it belongs to.
ROLES = {"admin", "supervisor", "station", "mes", "read-only"}
ACCOUNT_ROLES = {"admin", "supervisor", "read-only"}
READERS = ROLES
ADMINS = {"admin"}
SUPERVISORS = ADMINS | {"supervisor"}
RECORDERS = SUPERVISORS | {"station"}
ANNOUNCERS = SUPERVISORS | {"mes"}

OPEN = """
    GET /health   GET /ready   GET /openapi.json   GET /docs   GET /docs/assets
    GET /static/{name}
    GET /sign-in   POST /sign-in   GET /setup   POST /setup
    GET /sign-in/company   GET /sign-in/company/back
"""
# Open too. The provider's own page posts it, so it has no CSRF token of ours, and changes nothing.
FROM_THE_PROVIDER = ("POST", "/sign-in/company/back")
# Under /api/v1.
API = [
    (
        READERS,
        """
        GET /bodies   GET /bodies/{part}   GET /bodies/{part}/release   GET /decisions
        GET /calibration   GET /calibration/records   GET /calibration/state   GET /stations
        GET /release-rules   GET /release-rules/versions
        GET /catalogue/changes   GET /catalogue/order   GET /catalogue/plant
        GET /stations/evidence   GET /holds
        GET /fields   GET /fields/{name}   GET /fields/{name}/values
        GET /me
        GET /catalogue   GET /channels   GET /events
        GET /certificates/bodies/{part}   GET /certificates/lots/{batch}
        GET /column-mappings   GET /column-mappings/{name}
        GET /exports/dfq   GET /exports/inspections   GET /exports/masters
        GET /exports/bodies   GET /exports/lots   GET /trace/lots
        GET /inspections   GET /inspections/{id}   GET /lots   GET /lots/{batch}
        GET /masters   GET /masters/{code}
        GET /masters/{code}/versions   GET /masters/{code}/versions/{version}
        GET /master-proposals   GET /master-proposals/{id}
        GET /orders   GET /orders/{part}
        GET /plans   GET /plans/{model}
        GET /plans/{model}/versions   GET /plans/{model}/versions/{version}
        GET /profiles   GET /profiles/{name}
        GET /profiles/{name}/versions   GET /profiles/{name}/versions/{version}
        GET /overview   GET /yield   GET /drift-alarms
        GET /trends/{master}   GET /trends/{master}/chart
        GET /gauge-studies   GET /gauge-studies/{id}   GET /gauge-studies/{id}/guard-band
        GET /gauge-studies/{id}/report   GET /gauge-studies/{id}/report.pdf
        POST /score   GET /formulas   POST /studies   GET /studies/simulated-panel
        """,
    ),
    (
        RECORDERS,
        """
        POST /master-proposals
        POST /inspections   POST /calibration/records
        POST /gauge-readings
        POST /stations/heartbeats   POST /stations/provisional-verdicts
        """,
    ),
    (ANNOUNCERS, "POST /orders   DELETE /orders/{part}   POST /bodies/{part}/dispatch"),
    (
        SUPERVISORS,
        """
        POST /master-proposals/{id}/decision
        GET /audit   POST /imports   PUT /release-rules   POST /release-rules/preview
        POST /inspections/{id}/decisions   POST /inspections/{id}/void
        POST /inspections/{id}/relabel   POST /bodies/{part}/decisions   POST /decisions
        POST /bodies/{part}/undo-cycle
        PUT /fields/{name}   DELETE /fields/{name}
        POST /inspections/{id}/fields   POST /bodies/{part}/fields
        POST /calibration/policies   POST /calibration/references   DELETE /stations
        POST /calibration/records/{id}/void
        PUT /column-mappings/{name}   DELETE /column-mappings/{name}
        POST /masters   POST /masters/{code}/versions   POST /masters/{code}/what-if
        POST /profiles   POST /profiles/{name}/versions   POST /profiles/{name}/what-if
        POST /gauge-studies   POST /gauge-studies/{id}/cancel   GET /gauge-studies/{id}/readings
        POST /plans   POST /plans/{model}/versions   POST /plans/{model}/what-if
        POST /studies/learn
        POST /masters/{code}/retire   POST /plans/{model}/retire   POST /profiles/{name}/retire
        POST /masters/{code}/restore   POST /plans/{model}/restore   POST /profiles/{name}/restore
        """,
    ),
    (
        ADMINS,
        """
        GET /accounts   POST /accounts   PATCH /accounts/{name}
        GET /tokens   POST /tokens   DELETE /tokens/{id}
        POST /mqtt/replay   DELETE /mqtt   GET /webhook-hosts   PUT /webhook-hosts
        DELETE /opcua
        GET /webhooks   POST /webhooks
        GET /webhooks/{name}   PATCH /webhooks/{name}   DELETE /webhooks/{name}
        POST /webhooks/{name}/replay   POST /webhooks/{name}/rotate
        """,
    ),
]
BESIDE_THE_API = {("GET", "/metrics"): READERS}
PAGES = [
    (
        ACCOUNT_ROLES,
        """
        GET /   GET /trends   GET /trends/fails   GET /inspections   GET /inspections/{id}
        GET /bodies   GET /bodies/{part}   GET /lots   GET /lots/{batch}   GET /orders
        GET /masters   GET /masters/{code}   GET /plans   GET /plans/{model}
        GET /tolerances   GET /tolerances/profiles/{name}   GET /stations
        GET /studies   POST /studies   GET /studies/learn
        GET /release-rules   GET /fields
        GET /master-proposals/{id}
        GET /gauges   GET /gauges/{id}   GET /gauges/{id}/guard-band
        GET /plant   GET /manual   GET /manual/{path}
        GET /password   POST /password   POST /sign-out
        """,
    ),
    (
        SUPERVISORS,
        """
        GET /audit   GET /integration   GET /integration/dfq
        POST /inspections/{id}/decisions   POST /inspections/{id}/void   POST /bodies/{part}
        POST /inspections/{id}/relabel   POST /bodies
        POST /body-dispatch   POST /body-undo-cycle
        POST /fields   GET /fields/{name}   POST /fields/{name}   POST /fields/{name}/delete
        POST /inspections/{id}/fields   POST /body-fields
        POST /orders   POST /orders/close   POST /retiring
        POST /master-proposals/{id}
        GET /masters/{code}/edit   POST /masters/{code}/edit
        GET /masters/{code}/what-if   POST /masters/{code}/what-if
        GET /new-plan   POST /new-plan   POST /plan-sketch
        GET /plans/{model}/edit   POST /plans/{model}/edit
        GET /tolerances/new   POST /tolerances/new
        GET /tolerances/profiles/{name}/edit   POST /tolerances/profiles/{name}/edit
        GET /tolerances/masters/{code}   POST /tolerances/masters/{code}
        POST /stations/policy   POST /stations/white   POST /stations/remove
        POST /stations/references/{record}
        POST /stations/records/{record}/void   POST /masters/{code}/confirm
        GET /gauges/new   POST /gauges/new   POST /gauges/{id}/cancel
        POST /studies/learn   POST /studies/learn/adopt
        POST /release-rules   POST /plant/first-week
        GET /upload   POST /upload   POST /upload/mappings/delete
        """,
    ),
    (
        ADMINS,
        """
        GET /accounts   POST /accounts   GET /accounts/{name}   POST /accounts/{name}
        GET /tokens   POST /tokens   POST /tokens/{id}/revoke   POST /plant
        POST /integration/hosts   POST /integration/mqtt/replay   POST /integration/mqtt/forget
        POST /integration/opcua/forget
        POST /integration/webhooks
        GET /integration/webhooks/{name}   POST /integration/webhooks/{name}
        POST /integration/webhooks/{name}/run   POST /integration/webhooks/{name}/replay
        POST /integration/webhooks/{name}/rotate   POST /integration/webhooks/{name}/delete
        """,
    ),
]


def routes_in(text, prefix=""):
    return [(method, prefix + path) for method, path in re.findall(r"(\S+) (\S+)", text)]


API_ROUTES = {route: who for who, text in API for route in routes_in(text, "/api/v1")}
API_ROUTES |= BESIDE_THE_API
PAGE_ROUTES = {route: who for who, text in PAGES for route in routes_in(text)}


@pytest.fixture(scope="module")
def call(module_api):
    """Every id and name in a path is one that does not exist, and no request has a body."""
    client = TestClient(module_api.app, base_url="http://localhost", follow_redirects=False)

    def request(route, headers):
        method, path = route
        client.cookies.clear()
        return client.request(method, re.sub(r"{\w+}", "999", path), headers=headers)

    return request


@pytest.fixture(scope="module")
def tokens(module_api):
    return {
        role: module_api.post("/tokens", json={"name": role, "role": role}).json()["token"]
        for role in ROLES
    }


@pytest.fixture(scope="module")
def session(module_api):
    """`session(role)`: the headers of a browser that has just signed in."""
    new = {"password": "flop index of silver"}
    accounts = {
        role: module_api.post("/accounts", json=new | {"name": role, "role": role}).json()["id"]
        for role in ACCOUNT_ROLES
    }
    with closing(Database(module_api.app.state.settings.database_url)) as database:

        def sign_in(role):
            with database.write() as connection:
                secret = start_session(connection, accounts[role], timedelta(hours=1))
            return {"Cookie": f"{SESSION_COOKIE}={secret}", CSRF_HEADER: csrf_token(secret)}

        yield sign_in


def treatment(answer):
    assert answer.status_code < 500, answer.request.url
    assert answer.status_code != 405, answer.request.url
    if answer.status_code == 401 or answer.headers.get("location", "").startswith("/sign-in"):
        return "unknown"
    return "forbidden" if answer.status_code == 403 else "let in"


def expected(routes, role):
    return {route: "let in" if role in who else "forbidden" for route, who in routes.items()}


def test_the_table_has_every_role_and_every_route_once(module_api):
    assert {role.value for role in Role} == ROLES
    served = [
        (method, route.path.replace(":path}", "}"))
        for route in iter_route_contexts(module_api.app.routes)
        for method in (route.methods or {"GET"}) - {"HEAD"}
    ]
    listed = [*routes_in(OPEN), FROM_THE_PROVIDER, *BESIDE_THE_API]
    listed += [route for _, text in API for route in routes_in(text, "/api/v1")]
    listed += [route for _, text in PAGES for route in routes_in(text)]
    assert set(served) == set(listed)
    assert len(listed) == len(set(listed))


@pytest.mark.parametrize(
    "headers", [{}, bearer("no-such-token"), {"Cookie": f"{SESSION_COOKIE}=x"}]
)
def test_a_stranger_gets_nowhere(call, session, headers):
    found = {route: treatment(call(route, headers)) for route in API_ROUTES | PAGE_ROUTES}
    assert found == dict.fromkeys(found, "unknown")


@pytest.mark.parametrize(
    "path", ["/health", "/openapi.json", "/docs", "/docs/assets/swagger-ui.css", "/sign-in"]
)
def test_what_is_open_needs_nothing(call, session, path):
    assert call(("GET", path), {}).status_code == 200


@pytest.mark.parametrize("role", sorted(ROLES))
def test_a_token_reaches_the_api_of_its_role(call, tokens, role):
    found = {route: treatment(call(route, bearer(tokens[role]))) for route in API_ROUTES}
    assert found == expected(API_ROUTES, role)


def test_not_even_an_admins_token_opens_a_page(call, tokens):
    found = {route: treatment(call(route, bearer(tokens["admin"]))) for route in PAGE_ROUTES}
    assert found == dict.fromkeys(found, "unknown")


@pytest.mark.parametrize("role", sorted(ACCOUNT_ROLES))
def test_an_account_reaches_the_pages_of_its_role(call, session, role):
    found = {route: treatment(call(route, session(role))) for route in PAGE_ROUTES}
    # It has worked if it leads to the sign-in page.
    assert found == expected(PAGE_ROUTES, role) | {("POST", "/sign-out"): "unknown"}


@pytest.mark.parametrize("role", sorted(ACCOUNT_ROLES))
def test_an_account_reads_the_api_of_its_role_and_changes_nothing_there(call, session, role):
    headers = session(role)
    found = {route: treatment(call(route, headers)) for route in API_ROUTES}
    changes = {route: "unknown" for route in API_ROUTES if route[0] != "GET"}
    assert found == expected(API_ROUTES, role) | changes


def test_no_form_is_taken_without_its_csrf_token(call, session):
    headers = {"Cookie": session("admin")["Cookie"]}
    forms = [route for route in [*PAGE_ROUTES, *routes_in(OPEN)] if route[0] != "GET"]
    found = {route: treatment(call(route, headers)) for route in forms}
    assert found == dict.fromkeys(forms, "forbidden")


def test_the_document_names_the_same_roles(call):
    paths = call(("GET", "/openapi.json"), {}).json()["paths"]
    documented = {
        (method, path): set(paths[path][method.lower()]["security"][0]["token"])
        for method, path in API_ROUTES
    }
    assert documented == API_ROUTES
