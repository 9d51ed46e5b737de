import io
import json

import pytest
from sqlalchemy import select

from app.foundation.access.tables import accounts, audit_entries
from tests.support.processes import bearer
from tests.support.readings import add_token, created, problem

PASSWORD = "flop index of silver"


def add_account(api, name="day-shift", role="supervisor", password=PASSWORD):
    return api.post("/accounts", json={"name": name, "role": role, "password": password})


def test_a_password_is_kept_only_as_an_argon2id_hash(api):
    answer = add_account(api)
    api.patch("/accounts/day-shift", json={"password": PASSWORD + " again"})
    with api.app.state.database.read() as connection:
        stored = connection.scalar(select(accounts.c.password_hash))
        trail = str(connection.execute(select(audit_entries)).all())
    assert stored.startswith("$argon2id$")
    shown = answer.text + api.get("/accounts").text + trail
    assert PASSWORD not in shown + stored
    assert "argon2" not in shown


def test_names_that_differ_only_in_case_or_width_are_one_name(sqlite_api):
    assert created(add_account(sqlite_api, "Day-Shift"))["name"] == "day-shift"
    problem(add_account(sqlite_api, "ＤＡＹ-shift"), 409)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"password": "eleven long"}, "12 to 256"),
        ({"password": "ab" * 10}, "repetitive"),
        ({"password": "abcde" * 52}, "12 to 256"),
        ({"role": "station"}, "role"),
        ({"name": "a／b"}, "name"),
        ({"name": "a\0"}, "name"),
    ],
)
def test_a_bad_account_is_refused(module_api, fields, complaint):
    assert complaint in problem(add_account(module_api, **fields), 422)


def test_only_an_admin_manages_accounts(sqlite_api):
    sqlite_api.headers.update(bearer(add_token(sqlite_api, "supervisor")))
    problem(add_account(sqlite_api), 403)
    problem(sqlite_api.get("/accounts"), 403)
    problem(sqlite_api.patch("/accounts/admin", json={"disabled": True}), 403)


def test_the_last_admin_stays_one(api):
    add_account(api, "first", "admin")
    problem(api.patch("/accounts/first", json={"disabled": True}), 409)
    problem(api.patch("/accounts/first", json={"role": "read-only"}), 409)
    add_account(api, "second", "admin")
    assert api.patch("/accounts/first", json={"disabled": True}).json()["disabled"]
    change = api.get("/audit").json()["items"][0]
    assert (change["subject"], change["detail"]) == ("user:first", {"disabled": True})


@pytest.mark.parametrize("name", ["user:day-shift", " User:x", "ｕser：x"])
def test_a_token_cannot_pass_for_an_account(module_api, name):
    refusal = module_api.post("/tokens", json={"name": name, "role": "admin"})
    assert "marks an account" in problem(refusal, 422)


def test_accounts_from_the_command_line(paintqc, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"short\n{PASSWORD}\n{PASSWORD} 2\n"))
    refused = paintqc("account", "create", "night", "--role", "supervisor")
    assert (refused.status, "12 to 256" in refused.err) == (2, True)
    for arguments in (
        ("create", "night", "--role", "supervisor"),
        ("password", "Night"),
        ("role", "night", "read-only"),
        ("disable", "night"),
    ):
        assert paintqc("account", *arguments).status == 0
    [account] = json.loads(paintqc("account", "list", "--json").out)["accounts"]
    assert (account["name"], account["role"], account["disabled"]) == ("night", "read-only", True)
    assert paintqc("account", "enable", "night").status == 0
    assert "active" in paintqc("account", "list").out
    assert "no account named nobody" in paintqc("account", "disable", "nobody").err
