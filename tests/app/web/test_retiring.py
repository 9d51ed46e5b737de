import pytest
from playwright.sync_api import expect

from tests.support.bodies import add_plan, add_profile
from tests.support.readings import add_master


@pytest.mark.long
def test_a_supervisor_retires_each_kind_finds_it_again_and_restores_it(sqlite_api, sign_in_as):
    add_profile(sqlite_api), add_plan(sqlite_api)
    add_master(sqlite_api, tolerance=None, profile="painted")
    page = sign_in_as("supervisor")

    def switch(verb):
        if verb == "Retire":
            page.get_by_text("Retire this").click()
        page.get_by_label("Why").fill("It has ended")
        page.get_by_role("button", name=verb).click()

    page.goto("/tolerances/profiles/painted")
    switch("Retire")
    expect(page.get_by_text("is used by the master 'GREY'")).to_be_visible()
    for address in ("/masters/GREY", "/plans/SALOON", "/tolerances/profiles/painted"):
        page.goto(address)
        switch("Retire")
        expect(page.get_by_text("Retired. It has ended")).to_be_visible()
    for address in ("/masters", "/plans", "/orders", "/inspections", "/lots", "/upload"):
        page.goto(address)
        assert not {"GREY", "SALOON"} & set(page.content().replace('"', " ").split()), address

    lists = {"painted": "/tolerances", "GREY": "/masters", "SALOON": "/plans"}
    for name, address in lists.items():
        page.goto(address)
        if name != "painted":
            page.get_by_role("link", name="Retired").click()
        page.get_by_role("link", name=name).click()
        switch("Restore")
        expect(page.get_by_text(f"{name} is restored")).to_be_visible()
