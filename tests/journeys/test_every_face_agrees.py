"""One body through order, station, fail, rework and release, as each face tells it."""

import csv
import html
import subprocess
from io import BytesIO, StringIO

import httpx
import pytest
from pypdf import PdfReader

import paintqc
from app.foundation.access.sessions import SESSION_COOKIE
from tests.support.bodies import add_plan, decide_body
from tests.support.browser import new_session
from tests.support.processes import ADMIN_TOKEN, Server, command, environment
from tests.support.readings import TOLERANCE, add_token, created
from tests.support.station import StationProcess

pytestmark = pytest.mark.long
PART = "WVW/1"
HOLD_ON = ["uncertain-order", "retested", "repeated-reading", "master-changed", "no-order"]


def rows_of(api, name):
    text = api.get(f"/exports/{name}").raise_for_status().content.decode("utf-8-sig")
    return list(csv.DictReader(StringIO(text)))


def squeezed(text):
    return "".join(text.split())


def test_every_face_tells_the_same_story(tmp_path, sqlite_url):
    with (
        Server(tmp_path, sqlite_url) as server,
        server.client() as api,
        paintqc.Client(server.url, ADMIN_TOKEN) as mes,
    ):
        with paintqc.open_instrument("multiangle:sim?seed=1") as instrument:
            silver = paintqc.reading_from(instrument.measure())
        mes.add_master({"code": "S", "name": "Silver", "reading": silver, "tolerance": TOLERANCE})
        add_plan(api)
        api.put("/release-rules", json={"hold_on": HOLD_ON, "max_retests": 0}).raise_for_status()
        mes.announce_order({"part": PART, "model": "SALOON", "master": "S", "batch": "LOT-1"})
        token, cookies = add_token(api, "station"), {SESSION_COOKIE: new_session(sqlite_url)}

        def measure(zone, paint):
            with (
                StationProcess(tmp_path, server.url, f"multiangle:sim?{paint}", token) as process,
                process.client() as station,
            ):
                station.wait_until_drained()
                answer = station.post("/measure", json={"part": PART, "zone": zone})
                return answer.raise_for_status().json()["body"]

        def assert_all_say(verdict, may_leave, at_the_station=None):
            release = mes.release(PART)
            assert (release.verdict, release.may_leave) == (verdict, may_leave)
            [listed], [exported] = mes.bodies(), rows_of(api, "bodies")
            for face in (mes.body(PART), listed):
                assert (face.verdict, face.may_leave) == (verdict, may_leave)
            assert (exported["verdict"], exported["may leave"]) == (verdict, str(may_leave).lower())
            told = [event.data for event in mes.events(types=["paintqc.release.changed"])]
            assert (bool(told) and told[-1]["may_leave"]) == may_leave
            if at_the_station:
                said = [at_the_station[name] for name in ("verdict", "may_leave", "reasons")]
                assert said == [verdict, may_leave, release.reasons]
            page = html.unescape(httpx.get(f"{server.url}/bodies/{PART}", cookies=cookies).text)
            assert ("May leave" in page, " Held<" in page) == (may_leave, not may_leave)
            pdf = PdfReader(BytesIO(api.get(f"/certificates/bodies/{PART}").content))
            printed = squeezed(" ".join(sheet.extract_text() for sheet in pdf.pages))
            for reason in release.reasons:
                assert reason in page
                assert reason in exported["reasons"]
                assert squeezed(reason) in printed
            return " ".join(release.reasons)

        assert "'bumper' has not" in assert_all_say("incomplete", False, measure("wing", "seed=2"))
        assert "'bumper' fails" in assert_all_say("fail", False, measure("bumper", "offset=3"))
        created(decide_body(api, "rework", PART, zones=["bumper"]))
        assert "Sent to rework" in assert_all_say("fail", False)
        assert assert_all_say("pass", True, measure("bumper", "seed=3")) == ""
        assert [row["verdict"] for row in rows_of(api, "inspections")] == ["pass", "fail", "pass"]
    subprocess.run(command("verify"), env=environment(database_url=sqlite_url), check=True)
