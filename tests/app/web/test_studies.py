from urllib.parse import urlencode

from playwright.sync_api import expect

from app.scoring.examples import MASTER_READING
from tests.support.browser import HOSTILE, TABLET, assert_accessible
from tests.support.readings import TOLERANCE, add_master, created
from tests.support.simulated_judgements import judged_batches, record_judgements


def upload(page, name, text):
    page.set_input_files(
        "[name=files]", {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def test_a_newcomer_studies_simulated_observers_and_then_a_file(page):
    page.goto("/studies")
    page.get_by_label("Fit AUDI2000").select_option("power")
    page.get_by_role("button", name="Try simulated observers").click()
    expect(page.get_by_text("These observers are simulated")).to_be_visible()
    expect(page.locator("[data-chart]")).to_have_count(4)
    expect(page.get_by_role("group", name="Fits")).to_contain_text("power=0.")
    assert_accessible(page)

    page.get_by_label("Fit AUDI2000").select_option("")
    upload(page, "bad.csv", "L1,a1,b1,L2,a2,b2,dV\n50,0,0,x,0,0,1")
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_role("alert")).to_contain_text("bad.csv: row 2, L2")

    name = HOSTILE.replace('"', "")
    rows = [f"50,0,0,{50 + n},0,0,{n},{who}" for n in (1, 2, 3) for who in (name, "B")]
    table = "\n".join(["L1,a1,b1,L2,a2,b2,Seen,observer", *rows])
    upload(page, "good.csv", table)
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_role("alert")).to_contain_text("mean with the field Columns")
    upload(page, "good.csv", table)
    page.get_by_label("Columns").fill("Seen=dV")
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_role("group", name="Observers")).to_contain_text(name)
    expect(page.get_by_text("These observers are simulated")).to_have_count(0)


def test_a_supervisor_adopts_what_others_can_only_see(sign_in_as, sqlite_api):
    add_master(sqlite_api, HOSTILE, MASTER_READING)
    record_judgements(sqlite_api, judged_batches(45), HOSTILE)
    address = f"/studies/learn?{urlencode({'master': HOSTILE})}"
    viewer = sign_in_as("read-only", viewport=TABLET)
    viewer.goto(address)
    expect(viewer.get_by_role("heading", name="Proposal")).to_be_visible()
    expect(viewer.get_by_role("button", name="Adopt")).to_have_count(0)
    token = viewer.locator("[name=csrf_token]").first.input_value()
    assert viewer.request.post("/studies/learn/adopt", form={"csrf_token": token}).status == 403

    page, late = sign_in_as("supervisor"), sign_in_as("admin")
    late.goto(address)
    page.goto("/studies")
    page.get_by_role("button", name="Learn for this master").click()
    expect(page.get_by_text("Of 45 inspections")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Adopt as version 2").click()
    expect(page.get_by_text("adopted as version 2")).to_be_visible()
    late.get_by_role("button", name="Adopt as version 2").click()
    expect(late.get_by_role("alert")).to_contain_text("version 2")
    (master,) = sqlite_api.get("/masters").json()["items"]
    assert (master["version"], master["comment"][:10]) == (2, "Learned on")
    assert master["tolerance"]["k"]["l"] > 1


def test_a_profile_without_judgements_learns_from_a_panel(page, sqlite_api):
    created(sqlite_api.post("/profiles", json={"name": "body", "tolerance": TOLERANCE}))
    page.goto("/studies/learn?profile=body")
    expect(page.get_by_text("30 more judged parts")).to_be_visible()
    link = page.get_by_role("link", name="Download a simulated panel").get_attribute("href")
    upload(page, "panel.csv", page.request.get(link).text())
    page.get_by_role("button", name="Learn", exact=True).click()
    page.get_by_role("button", name="Adopt as version 2").click()
    expect(page.get_by_text("adopted as version 2")).to_be_visible()
    assert "panel.csv, SIMULATED" in sqlite_api.get("/profiles/body").json()["comment"]
