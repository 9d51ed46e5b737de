"""The main job on Windows, with the installed command. check-windows runs this under Wine.

It starts in an empty folder but for `examples` and `xrite.dll`. All that it starts ends with Wine.
"""

import asyncio
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx

PAINTQC = str(Path(sys.executable).with_name("paintqc.exe"))
HERE = Path.cwd()
TOKEN = "admin-token-for-this-check"
WAIT_S = 300
LONG_NAME = f"SILVER_B30_hood_{'色' * 62}.csv"
LIMITS = ("--average", "1.4", "--maximum", "2")
started = {}


def free_ports(count):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    return [each.getsockname()[1] for each in listeners]


SERVER_PORT, FOLDER_PORT, LIBRARY_PORT, PLC_PORT = free_ports(4)
SERVER = f"http://127.0.0.1:{SERVER_PORT}"
http = httpx.Client(
    # On a slow machine, the server may close an idle connection just as it is used again.
    headers={"Authorization": f"Bearer {TOKEN}", "Connection": "close"},
    timeout=WAIT_S,
    trust_env=False,
)


def run(*arguments, status=0):
    done = subprocess.run(
        [PAINTQC, *arguments], input="", capture_output=True, encoding="utf-8", timeout=WAIT_S
    )
    assert done.returncode == status, (arguments, done.returncode, done.stdout, done.stderr)
    return done.stdout


def start(name, *command):
    with Path(f"{name}.log").open("wb") as log:
        started[name] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)


def wait_until(condition, what):
    deadline = time.monotonic() + WAIT_S
    while time.monotonic() < deadline:
        for name, process in started.items():
            assert process.poll() is None, f"The {name} has stopped."
        with suppress(httpx.TransportError):
            if value := condition():
                return value
        time.sleep(0.3)
    raise AssertionError(f"Gave up waiting for {what}.")


def api(path, **body):
    answer = http.request("POST" if body else "GET", f"{SERVER}/api/v1{path}", json=body or None)
    assert answer.is_success, (path, answer.text)
    return answer


def start_station(name, options):
    """As the manual does: from a .cmd file, with an options file as Notepad saves it."""
    common = f"server = '{SERVER}'\ntoken = '{TOKEN}'\nname = '{name}'\nspool = '{name}-spool'\n"
    Path(f"{name}.toml").write_text(common + options, "utf-8-sig")
    Path(f"{name}.cmd").write_text(f"{PAINTQC} station --config {HERE / name}.toml\n")
    start(name, "cmd", "/c", f"{name}.cmd")


def check_without_a_server():
    said = run("check", "examples/master.csv", "examples/batches.csv", *LIMITS, status=1)
    assert "3 pass, 1 fail" in said, said


def set_up_the_plant():
    start("server", PAINTQC, "serve", "--port", str(SERVER_PORT))
    wait_until(lambda: http.get(f"{SERVER}/ready").is_success, "the server")
    (HERE / "R&D exports").mkdir()
    watching = f"""port = {FOLDER_PORT}
        [instrument]
        address = 'folder:{HERE}\\R&D exports'
        pattern = '{{master}}_{{part}}_{{zone}}_*'
        batch = 'R&D 5%'
        scale = 'percent'
        settle = 0.2
        """
    measuring = f"""port = {LIBRARY_PORT}
        opcua-port = {PLC_PORT}
        patience = 60
        [instrument]
        address = 'xrite:usb'
        sdk = '{HERE}\\xrite.dll'
        class = 'multiangle'
        timeout_s = 90
        """
    start_station("folder", watching)
    start_station("library", measuring)
    run("import", "examples/master.csv", "--masters", *LIMITS, "--server", SERVER)
    api("/plans", model="coupe", zones=[{"name": "hood"}])
    for part in ("B30", "B31", "B32"):
        api("/orders", part=part, model="coupe", master="SILVER")


def read_a_watched_folder():
    folder = HERE / "R&D exports"
    heading, *rows = Path("examples/batches.csv").read_text("utf-8").splitlines()
    # The first and the last lot, without their names and times.
    for name, lot in ((LONG_NAME, rows[:6]), ("SILVER_B31_hood_1.csv", rows[-6:])):
        lines = [line.split(",", 2)[2] + "\n" for line in (heading, *lot)]
        (folder / name).write_text("".join(lines), "utf-8")
    (folder / "SILVER_B99_hood_1.xlsx").write_bytes(b"PK\x03\x04 and no more")
    wait_until(lambda: len([*folder.glob("done/*/*.csv")]) == 2, "two files to be done")
    wait_until(lambda: [*folder.glob("set-aside/*.xlsx")], "the bad file to be set aside")
    wait_until(lambda: len(api("/inspections").json()["items"]) == 2, "their readings")
    found = {(e["part"], e["batch"], e["verdict"]) for e in api("/inspections").json()["items"]}
    assert found == {("B30", "R&D 5%", "pass"), ("B31", "R&D 5%", "fail")}, found
    assert api("/bodies/B30/release").json()["may_leave"]
    assert not api("/bodies/B31/release").json()["may_leave"]


def measure_through_a_dll():
    # See tests/drivers/libraries/bench.h: each angle has a Lab, which goes unused, and a spectrum.
    _, *rows = Path("examples/master.csv").read_text("utf-8").splitlines()
    angles = [" ".join(["0 0 0", *row.split(",")[3:]]) for row in rows]
    Path("panel").write_text(f"400 10 31 {' '.join(angles)}")
    station = f"http://127.0.0.1:{LIBRARY_PORT}"
    wait_until(lambda: "SILVER" in http.get(f"{station}/choices").text, "the station's masters")

    def measure():
        job = {"master": "SILVER", "batch": "LOT-1", "part": "B32", "zone": "hood"}
        return http.post(f"{station}/measure", json=job).json()

    Path("crash").touch()
    assert (failure := measure()).get("code") == "library-crashed", failure
    assert (result := measure()).get("verdict") == "pass", result
    wait_until(lambda: api("/bodies/B32/release").json()["may_leave"], "the body's release")


def answer_a_plc():
    from asyncua import Client

    from app.foundation.opcua.identity import load_identity

    async def is_ready():
        async with Client(f"opc.tcp://127.0.0.1:{PLC_PORT}", timeout=WAIT_S) as plc:
            return await plc.get_node("ns=2;s=Ready").read_value()

    wait_until(lambda: asyncio.run(is_ready()), "Ready")
    # This asks Windows for the PC's addresses, and listens on none.
    load_identity(HERE / "identity", "station", "0.0.0.0")


def keep_the_records():
    assert api("/certificates/bodies/B30").content.startswith(b"%PDF")
    assert api("/exports/inspections?format=xlsx").content.startswith(b"PK")
    run("backup", "backup.db")
    run("verify")


def main():
    sys.stdout.reconfigure(encoding="utf-8")
    os.environ.update(PAINTQC_ADMIN_TOKEN=TOKEN, PAINTQC_TOKEN=TOKEN, BENCH=str(HERE))
    try:
        for step in (
            check_without_a_server,
            set_up_the_plant,
            read_a_watched_folder,
            measure_through_a_dll,
            answer_a_plc,
            keep_the_records,
        ):
            began = time.monotonic()
            step()
            print(f"  {step.__name__}: {time.monotonic() - began:.0f} s", flush=True)
    except BaseException:
        for path in [*HERE.glob("*.log"), *HERE.rglob("*.reason.txt")]:
            print(f"--- {path.name}\n{path.read_text('utf-8', 'replace')[-4000:]}")
        raise


if __name__ == "__main__":
    main()
