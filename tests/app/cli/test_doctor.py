import json
import shutil
import time
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from app.cli.doctor import common
from tests.support.nginx import Nginx
from tests.support.processes import ADMIN_TOKEN, free_port
from tests.support.readings import add_token, created

KEY = "hush" * 8


@pytest.fixture
def doctor(paintqc):
    """Gives the exit status, and the worst finding of each check as "LEVEL: text"."""

    def run(*arguments):
        done = paintqc("doctor", "--json", *arguments)
        assert "hush" not in done.out + done.err
        findings = json.loads(done.out)["findings"]
        findings.sort(key=lambda f: ("ok", "warning", "problem").index(f["level"]))
        return done.status, {f["check"]: "{level}: {detail} {remedy}".format(**f) for f in findings}

    return run


def troubles(found):
    return {check for check, text in found.items() if not text.startswith("ok")}


def choose_rules_and_policy(api):
    api.put("/release-rules", json={"hold_on": "all"}).raise_for_status()
    created(api.post("/calibration/policies", json={"serial": "*", "white_interval_h": 24}))


def test_following_its_advice_leaves_a_server_without_warnings(
    sqlite_api, sqlite_url, doctor, paintqc, monkeypatch
):
    monkeypatch.setenv("PAINTQC_DATABASE_URL", sqlite_url)
    sqlite_api.put("/webhook-hosts", json={"hosts": ["127.0.0.1"]})
    webhook = {"name": "mes", "url": "http://127.0.0.1/?hush", "paused": True}
    created(sqlite_api.post("/webhooks", json=webhook))
    status, found = doctor()
    assert status == 0
    assert troubles(found) == {
        *("time zone", "accounts", "release rules", "calibration policy", "secrets")
    }

    monkeypatch.setenv("PAINTQC_TIME_ZONE", "Europe/Warsaw")
    monkeypatch.setenv("PAINTQC_SECRET_KEY", KEY)
    paintqc("secrets", "encrypt")
    choose_rules_and_policy(sqlite_api)
    admin = {"name": "it", "role": "admin", "password": "flop index of silver"}
    created(sqlite_api.post("/accounts", json=admin))
    assert troubles(doctor()[1]) == set()
    assert "Problems: 0. Warnings: 0." in paintqc("doctor").out

    monkeypatch.delenv("PAINTQC_SECRET_KEY")
    status, found = doctor()
    assert (status, troubles(found)) == (1, {"secrets"})


def test_it_creates_and_changes_nothing(doctor, paintqc, tmp_path):
    assert "There is none" in doctor()[1]["database"]
    doctor("--spool", "spool", "--instrument", "cs2000:sim")
    assert list(tmp_path.iterdir()) == []
    paintqc("token", "list")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert doctor()[1]["database"].startswith("ok")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_postgresqls_settings_are_named_and_it_is_not_migrated(postgres, doctor):
    url = postgres.create_database(default_transaction_read_only="on")
    status, found = doctor("--database-url", url.replace("paintqc@", "paintqc:hush@"))
    assert (status, found["clock"][:2]) == (1, "ok")
    assert "default_transaction_read_only=on" in found["database settings"]
    assert "schema none" in found["database"]


def test_one_fault_stops_no_other_check_and_no_secret_is_shown(doctor, monkeypatch):
    nowhere = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("PAINTQC_TIME_ZONE", "Europe/Nowhere")
    monkeypatch.setenv("PAINTQC_MQTT_URL", "mqtt://me:hush@broker")
    monkeypatch.setenv("PAINTQC_OIDC_ISSUER", f"http://{nowhere}")
    monkeypatch.setenv("PAINTQC_OIDC_CLIENT_ID", "paintqc")
    status, found = doctor(
        *("--database-url", f"postgresql://me:hush@{nowhere}/x", "--token", "hush"),
        *("--server", f"http://me:hush@{nowhere}", "--instrument", "folder:absent"),
    )
    assert status == 1
    assert troubles(found) == {
        *("settings", "broker", "company sign-in", "database", "server", "instrument")
    }


def test_a_station_learns_of_its_token_zone_instrument_and_calibration(
    server_url, sqlite_api, doctor, monkeypatch
):
    def with_token(token):
        return doctor("--server", server_url, "--token", token, "--instrument", "multiangle:sim")

    token = add_token(sqlite_api, "station")
    status, found = with_token(token)
    assert (status, troubles(found)) == (0, {"instrument", "release rules", "calibration policy"})
    assert "simulated" in found["instrument"]
    assert with_token(ADMIN_TOKEN)[1]["token"].startswith("warning")
    assert "cannot record" in with_token(add_token(sqlite_api, "mes"))[1]["token"]
    assert "unknown or has been revoked" in with_token("pqc_hush")[1]["token"]

    choose_rules_and_policy(sqlite_api)
    monkeypatch.setenv("PAINTQC_TIME_ZONE", "Asia/Tokyo")
    monkeypatch.setattr(
        "app.cli.doctor.network.time", SimpleNamespace(time=lambda: time.time() - 3600)
    )
    status, found = with_token(token)
    assert (status, troubles(found)) == (1, {"instrument", "time zone", "clock", "calibration"})
    assert "behind the server's" in found["clock"]
    assert "white" in found["calibration"]
    assert sqlite_api.get("/stations").json()["items"] == []


def test_a_certificate_is_checked_as_a_station_would(server_url, doctor, tmp_path, monkeypatch):
    server = urlsplit(server_url)
    with Nginx(tmp_path / "nginx", server, server) as nginx:
        asked = ("--server", nginx.url, "--token", ADMIN_TOKEN)
        assert "SSL_CERT_FILE" in doctor(*asked)[1]["certificate"]
        monkeypatch.setenv("SSL_CERT_FILE", str(nginx.certificate))
        assert "ok: It is trusted, and expires in 825 days" in doctor(*asked)[1]["certificate"]


def test_a_proxy_is_named_without_its_password(doctor, monkeypatch):
    proxy = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("http_proxy", f"http://me:hush@{proxy}")
    monkeypatch.setenv("no_proxy", "localhost")
    found = doctor("--server", "http://qc.example")[1]
    assert f"warning: qc.example is reached through http://{proxy}" in found["proxy"]


@pytest.mark.parametrize(("free", "level"), [(2**20, "problem"), (2**29, "warning"), (2**31, "ok")])
def test_a_disk_is_judged_by_its_room(tmp_path, monkeypatch, free, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: SimpleNamespace(free=free))
    assert common.disk(tmp_path / "not/yet").level == level


def test_a_network_share_is_no_place_for_a_spool(tmp_path, monkeypatch):
    (tmp_path / "my share").mkdir()
    (tmp_path / "mounts").write_text(f"a / ext4 rw\n//nas/qc {tmp_path}/my\\040share cifs rw\n")
    monkeypatch.setattr(common, "_MOUNTS", tmp_path / "mounts")
    assert "network share" in common.disk(tmp_path / "my share/spool").detail
    assert "network share" not in common.disk(tmp_path).detail
