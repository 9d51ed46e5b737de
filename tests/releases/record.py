"""Record this release for later ones to be held to: python -m tests.releases.record

It writes a folder named after the version: a small plant's database, backup and spool, what the
API answered about them, and the release's interfaces. A released folder is never changed.
"""

import ast
import gzip
import hashlib
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from fastapi import FastAPI

from app.core.settings import Settings
from app.core.version import SOFTWARE_VERSION
from app.server.application import create_app
from app.station.routes import router as station_router
from tests.releases.signatures import command_signatures, python_signatures
from tests.support import bodies
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import Server, command, environment
from tests.support.readings import add_master, add_token, created, flat_spectra, inspect, inspection
from tests.support.station import SERIAL, GreyInstrument, Network, station_in_process

RELEASES = Path(__file__).parent
_READ_BACK = (
    *("masters", "masters/GREY/versions", "profiles", "plans", "orders", "inspections", "bodies"),
    *("bodies/VIN1", "bodies/VIN1/release", "lots", "lots/LOT-1", "decisions", "events", "audit"),
    *("tokens", "accounts", "calibration/records", "column-mappings", "webhook-hosts"),
    *("release-rules", "bodies/VIN2", "bodies/VIN2/release", "gauge-studies"),
)
_FILE = "Master,Batch,Angle,L* (D65/10),a* (D65/10),b* (D65/10)\n" + "".join(
    f"GREY,LOT-FILE,{angle},76.2,0,0\n" for angle in (-15, 15, 25, 45, 75, 110)
)


def interfaces(folder):
    station = FastAPI()
    station.include_router(station_router)
    return {
        "openapi": create_app(Settings(database_url=f"sqlite:///{folder}/unused.db")).openapi(),
        "station-openapi": station.openapi(),
        "commands": command_signatures(),
        "python": python_signatures(),
    }


def public_names():
    """What each module defines, by the module's name."""
    found = {}
    for package in ("app", "drivers", "formulas", "paintqc"):
        for file in (PROJECT_ROOT / package).rglob("*.py"):
            module = ".".join(file.relative_to(PROJECT_ROOT).with_suffix("").parts)
            names = set(_defined_in(ast.parse(file.read_text("utf-8")))) - {"log"}
            found[module.removesuffix(".__init__")] = sorted(n for n in names if n[0] != "_")
    return found


def _defined_in(module):
    for node in module.body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def migration_digests():
    folder = PROJECT_ROOT / "migrations"
    files = [folder / "columns.py", *sorted(folder.glob("versions/0*.py"))]
    return {file.name: hashlib.sha256(file.read_text().encode()).hexdigest() for file in files}


def _fill(api):
    def grey(percent):
        return flat_spectra(percent, graininess=4.5, simulated=True)

    bodies.add_profile(api, warning=0.8, limits=[{"quantity": "delta_l", "lower": -1, "upper": 2}])
    add_master(api, reading=grey(50), allowed_profiles=["painted"])
    bodies.add_plan(api)
    bodies.add_order(api)
    bodies.add_order(api, "VIN2")
    bodies.measure(api, "wing", reading=grey(50.5))
    bodies.measure(api, "bumper", reading=grey(49.5), profile="painted")
    created(bodies.decide_body(api, "accept"))
    created(api.post("/masters/GREY/versions", json={"based_on": 1, "name": "Szary ż"}))
    failed = inspect(api, grey(53))
    created(bodies.decide(api, failed, "rework", visual={"acceptable": False}))
    created(bodies.void(api, inspect(api, grey(20))))
    inspect(api, grey(50) | {"instrument_class": "cs2000"})
    api.post("/imports?kind=batches", content=_FILE).raise_for_status()
    api.put("/column-mappings/lab", json={"columns": {"Farbton": "name"}}).raise_for_status()
    api.put("/webhook-hosts", json={"hosts": ["127.0.0.1"]}).raise_for_status()
    created(api.post("/webhooks", json={"name": "mes", "url": "http://127.0.0.1/", "paused": True}))
    created(api.post("/calibration/policies", json={"serial": "OTHER", "white_interval_h": 24}))
    tile = {"kind": "tile", "serial": SERIAL, "reading": grey(80)}
    created(api.post("/calibration/records", json=tile))
    account = {"name": "day-shift", "password": "only for this test", "role": "supervisor"}
    created(api.post("/accounts", json=account))
    _fill_the_gate(api, grey)
    retry = {"json": inspection(grey(50.1)), "headers": {"Idempotency-Key": "released"}}
    return {
        "account": account,
        "retry": retry,
        "retried": created(api.post("/inspections", **retry)),
    }


def _fill_the_gate(api, grey):
    """Rules, a second paint cycle with a relabelled reading, a retired master and a gauge study."""
    rules = {"hold_on": ["uncertain-order", "retested", "no-order"], "max_retests": 2}
    api.put("/release-rules", json=rules).raise_for_status()
    bodies.measure(api, "wing", reading=grey(54), part="VIN2")
    bodies.add_order(api, "VIN2", new_cycle=True)
    mislabelled = bodies.measure(api, "wing", reading=grey(50.2), part="VIN2")
    relabel = {"zone": "bumper", "reason": "The wrong zone was chosen"}
    created(api.post(f"/inspections/{mislabelled['id']}/relabel", json=relabel))
    add_master(api, "ENDED", grey(30))
    retire = {"reason": "The colour has ended"}
    api.post("/masters/ENDED/retire", json=retire).raise_for_status()
    study = {"master": "GREY", "serial": SERIAL, "panels": list("12345"), "trials": 5}
    created(api.post("/gauge-studies", json=study))


def _spool_readings(server, spool, token):
    with (
        Network(server.url) as network,
        station_in_process(network.url, spool, GreyInstrument(), token=token) as station,
    ):
        station.measure(batch="LOT-SENT")
        network.on_upload = "lose-answer"
        station.measure(batch="LOT-UNANSWERED")
        network.up = False
        station.measure(batch="LOT-WAITING")
    return ["LOT-SENT", "LOT-UNANSWERED", "LOT-WAITING"]


def main():
    target = RELEASES / SOFTWARE_VERSION
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        url = f"sqlite:///{folder}/paintqc.db"
        with Server(folder, url) as server, server.client() as api:
            plant = _fill(api) | {"station_token": add_token(api, "station", "line-1")}
            plant["spooled"] = _spool_readings(server, folder / "spool", plant["station_token"])
            ids = [each["id"] for each in api.get("/inspections").json()["items"]]
            paths = [*_READ_BACK, *(f"inspections/{each}" for each in ids)]
            plant["answers"] = {path: api.get(path).raise_for_status().json() for path in paths}
        backup = command("backup", folder / "backup.db")
        subprocess.run(backup, env=environment(database_url=url), check=True)
        with closing(sqlite3.connect(folder / "paintqc.db")) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for file in (folder / "paintqc.db", folder / "backup.db", folder / "spool" / "spool.db"):
            (target / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
        documents = interfaces(folder) | {"plant": plant, "migrations": migration_digests()}
    for name, document in documents.items():
        (target / f"{name}.json").write_text(json.dumps(document, sort_keys=True) + "\n")
    modules = json.dumps(public_names(), sort_keys=True)
    (RELEASES / "modules" / f"{SOFTWARE_VERSION}.json").write_text(modules + "\n")


if __name__ == "__main__":
    main()
