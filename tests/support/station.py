"""Stations for tests, and a network between station and server that can be made to fail."""

import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from app.station.running import running_station
from app.station.settings import StationSettings
from drivers import Instrument, InstrumentInfo, Measurement
from tests.support.processes import ADMIN_TOKEN, Listening, wait_until
from tests.support.readings import ANGLES, WAVELENGTHS

SERIAL = "GREY-0001"
# Each passes against the grey of 50 %, and they do not match each other.
LIGHTER, DARKER = 50.7, 49.3


def export_file(path, *readings, time=""):
    """A vendor's file of flat greys: each reading is its part, zone and percentage."""
    heads = ["Name", "Master", "Batch", "Part", "Zone", "Time", "Angle"]
    rows = [[*heads, *WAVELENGTHS]]
    for number, (part, zone, percent) in enumerate(readings):
        labels = [f"Panel {number}", "GREY", "LOT-1", part, zone, time]
        rows += [[*labels, angle, *[percent] * len(WAVELENGTHS)] for angle in ANGLES]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


class GreyInstrument(Instrument):
    """Reads a flat `percent`, after whatever is in `script`: other percentages, or errors."""

    def __init__(self, percent=50.0):
        self.percent, self.serial, self.script, self.taken = percent, SERIAL, [], 0
        self.calibration_error = None

    def identify(self):
        return InstrumentInfo("Grey", self.serial, simulated=True)

    def measure(self):
        percent = self.script.pop(0) if self.script else self.percent
        if isinstance(percent, Exception):
            raise percent
        self.taken += 1
        spectra = {int(angle): (percent / 100,) * len(WAVELENGTHS) for angle in ANGLES}
        now = datetime.now(UTC)
        return Measurement("multiangle", self.identify(), tuple(WAVELENGTHS), spectra, now)

    def calibrate(self):
        if self.calibration_error:
            raise self.calibration_error

    def close(self):
        pass


class StationClient(httpx.Client):
    def __init__(self, url):
        super().__init__(base_url=url, timeout=90)
        self.url = url

    def try_measure(self, **fields):
        return self.post("/measure", json={"master": "GREY", "batch": "LOT-1", **fields})

    def measure(self, **fields):
        response = self.try_measure(**fields)
        assert response.status_code == 200, response.text
        return response.json()

    def status(self):
        return self.get("/status").json()

    def wait_until_drained(self):
        def drained():
            health = self.get("/health").json()
            return health["online"] and not health["waiting"]

        wait_until(drained, "the spool to drain")


@contextmanager
def station_in_process(server_url, spool, instrument, *, clock=None, **settings):
    """Patient by default, so that a loaded machine does not make an answer provisional."""
    defaults = {"token": ADMIN_TOKEN, "name": "line-1", "patience_s": 60}
    chosen = StationSettings(server=server_url, spool=spool, **defaults | settings)
    options = {"own_clock": clock} if clock else {}
    with (
        running_station(chosen, instrument, **options) as running,
        StationClient(running.url) as client,
    ):
        yield client


class StationProcess(Listening):
    def __init__(self, folder, server_url, instrument="multiangle:sim", token=ADMIN_TOKEN):
        self.spool = folder / "spool"
        arguments = ("--server", server_url, "--instrument", instrument, "--spool", self.spool)
        super().__init__(folder, "station", *arguments, token=token, station_patience=60)

    def client(self):
        return StationClient(self.url)


class Network:
    """A relay. `on_upload` is None, "lose-request", "lose-answer", "hang" or a status."""

    def __init__(self, server_url):
        self.up, self.on_upload, self.uploads = True, None, []
        # None, or the status that heartbeats get.
        self.on_heartbeat = None
        self.release = threading.Event()
        self._server = httpx.Client(base_url=server_url, timeout=60)
        relay = self._relay

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                relay(self)

            do_POST = do_GET

            def log_message(self, *_arguments):
                pass

        self._listener = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._listener.server_port}"

    def __enter__(self):
        threading.Thread(target=self._listener.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.release.set()
        self._listener.shutdown()
        self._listener.server_close()
        self._server.close()

    def relay_to(self, server_url):
        self._server.base_url = server_url

    def _relay(self, request):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        if not self.up:
            return
        fate = self.on_heartbeat if request.path.endswith("/heartbeats") else None
        if request.path.endswith("/inspections"):
            self.uploads.append((request.headers["Idempotency-Key"], body))
            fate = self.on_upload(body) if callable(self.on_upload) else self.on_upload
        if fate == "lose-request":
            return
        if fate == "hang":
            self.release.wait(90)
        if isinstance(fate, int):
            answer = httpx.Response(fate, json={"detail": f"Made to answer {fate}."})
        else:
            headers = dict(request.headers) | {"Accept-Encoding": "identity"}
            answer = self._server.request(
                request.command, request.path, content=body, headers=headers
            )
        if fate == "lose-answer":
            return
        request.send_response(answer.status_code)
        for name in ("Content-Type", "ETag"):
            if name in answer.headers:
                request.send_header(name, answer.headers[name])
        request.send_header("Content-Length", str(len(answer.content)))
        request.end_headers()
        request.wfile.write(answer.content)
