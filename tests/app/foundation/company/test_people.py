import pytest
from pydantic import TypeAdapter

from app.core.errors import BadInput
from app.foundation.access.accounts import AccountName
from app.foundation.access.sign_in import Credentials, WrongCredentials, sign_in
from app.foundation.company.attempt import SignInRefused
from app.foundation.company.people import name_in, role_in, sign_in_person
from app.foundation.company.settings import CompanySettings, company_settings
from tests.support.readings import created, problem

PASSWORD = "flop index of silver"
ISSUER = "https://id.example"


def enter(api, issuer=ISSUER, **claims):
    claims = {"sub": "1", "name": "lab", "roles": ["paintqc.admin"]} | claims
    return sign_in_person(api.app.state.database, claims, "", CompanySettings(oidc_issuer=issuer))


def accounts(api):
    return [(a["name"], a["role"], a["issuer"]) for a in api.get("/accounts").json()["items"]]


def test_an_account_is_found_by_issuer_and_subject_never_by_name(api):
    created(api.post("/accounts", json={"name": "lab", "role": "admin", "password": PASSWORD}))
    enter(api)
    enter(api, name="renamed", roles="paintqc.read-only")
    enter(api, sub="2")
    enter(api, issuer="https://other.example")
    assert accounts(api) == [
        ("lab", "admin", None),
        ("lab 2", "read-only", ISSUER),
        ("lab 3", "admin", ISSUER),
        ("lab 4", "admin", "https://other.example"),
    ]
    assert "only admin" in problem(api.patch("/accounts/lab", json={"disabled": True}), 409)


def test_a_company_account_has_no_password_and_can_be_disabled(sqlite_api):
    enter(sqlite_api)
    for change in ({"password": PASSWORD}, {"role": "supervisor"}):
        assert "company account" in problem(sqlite_api.patch("/accounts/lab", json=change), 409)
    state = sqlite_api.app.state
    with pytest.raises(WrongCredentials):
        sign_in(state.database, Credentials(name="lab", password=""), "", state.session_settings)
    sqlite_api.patch("/accounts/lab", json={"disabled": True}).raise_for_status()
    with pytest.raises(SignInRefused, match="disabled"):
        enter(sqlite_api)


def test_too_many_groups_is_explained_and_makes_no_account(sqlite_api):
    with pytest.raises(SignInRefused, match="too many groups"):
        enter(sqlite_api, roles=None, _claim_names={"roles": "src1"})
    assert accounts(sqlite_api) == []


@pytest.mark.parametrize(
    ("claim", "claims", "role"),
    [
        ("group", {"group": "CN=Paint,DC=x"}, "supervisor"),
        ("group", {"group": ["Visitors", "CN=Paint,DC=x"]}, "supervisor"),
        ("group", {"group": "CN=Paint,DC=x,DC=y"}, None),
        ("group", {"group": {"Visitors": True}}, None),
        ("group", {"roles": ["Visitors"]}, None),
        ("realm.roles", {"realm": {"roles": ["Visitors"]}}, "read-only"),
        ("https://x.example/roles", {"https://x.example/roles": ["Visitors"]}, "read-only"),
    ],
)
def test_the_strongest_role_whose_value_is_claimed_exactly(claim, claims, role):
    roles = "read-only=Visitors; supervisor=CN=Paint,DC=x"
    assert role_in(claims, CompanySettings(oidc_role_claim=claim, oidc_roles=roles)) == role


@pytest.mark.parametrize("name", ["A/B\n\0", "..", "", None, ["x"], "ß" * 200, "\ud800", "ＡＢ"])
def test_any_claim_gives_a_name_that_addresses_its_account(name):
    made = name_in({"sub": "S/1", "name": name})
    assert TypeAdapter(AccountName).validate_python(made) == made


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ISSUER", "http://id.example"),
        ("ISSUER", "https://me:hush@id.example"),
        ("CLIENT_ID", ""),
        ("ROLES", "station=x"),
        ("ROLES", "admin="),
        ("SCOPES", "profile"),
    ],
)
def test_settings_that_cannot_work_are_refused(monkeypatch, name, value):
    for each, text in {"ISSUER": ISSUER, "CLIENT_ID": "paintqc", name: value}.items():
        monkeypatch.setenv(f"PAINTQC_OIDC_{each}", text)
    with pytest.raises(BadInput, match=f"PAINTQC_OIDC_{name}"):
        company_settings()


@pytest.mark.parametrize(
    ("issuer", "remedy"),
    [
        ("https://id.example/realms/plant", "Add to ID token"),
        ("https://id.example/adfs", "form_post and the scope allatclaims"),
        ("https://id.example", "PAINTQC_OIDC_ROLE_CLAIM"),
    ],
)
def test_a_token_without_the_claim_names_the_setting_that_sends_it(sqlite_api, issuer, remedy):
    database, settings = sqlite_api.app.state.database, CompanySettings(oidc_issuer=issuer)
    with pytest.raises(SignInRefused, match=f"no claim 'roles'.*{remedy}"):
        sign_in_person(database, {"sub": "1"}, "127.0.0.1", settings)
