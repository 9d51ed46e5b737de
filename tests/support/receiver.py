"""A webhook receiver on loopback: in a thread, or as a process that a test can kill.

python -m tests.support.receiver PORT JOURNAL
"""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import free_port, wait_until


@dataclass(frozen=True)
class Arrival:
    path: str
    headers: dict
    body: bytes
    at: float

    @property
    def event(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(OSError):
            super().handle()

    def do_POST(self):
        length = int(self.headers["content-length"])
        body = self.rfile.read(length)
        if len(body) == length:
            headers = {name.lower(): value for name, value in self.headers.items()}
            self.server.receive(Arrival(self.path, headers, body, time.perf_counter()), self)

    def answer(self, status, headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": "0", **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_arguments):
        pass


class Receiver(ThreadingHTTPServer):
    """Set `reply` to a function of the request's handler to answer other than with 204."""

    def __init__(self, port=0, tls=None):
        super().__init__(("127.0.0.1", port), _Handler)
        if tls:
            # Each handshake is left to its own thread, so that a silent caller blocks no other.
            self.socket = tls.wrap_socket(
                self.socket, server_side=True, do_handshake_on_connect=False
            )
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}/events"
        self.arrivals = []
        self.closing = threading.Event()
        self.accept()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def accept(self):
        self.answer_with(204)

    def answer_with(self, status, headers=()):
        self.reply = lambda request: request.answer(status, headers)

    def receive(self, arrival, request):
        reply = self.reply
        self.arrivals.append(arrival)
        reply(request)

    @property
    def positions(self):
        return [arrival.event["position"] for arrival in list(self.arrivals)]

    def wait_for(self, position):
        wait_until(lambda: position in self.positions, f"event {position} at the receiver")


class ReceiverProcess:
    """Writes each event to a journal before it answers, as a real receiver must."""

    def __init__(self, folder):
        self._port = free_port()
        self.host = f"127.0.0.1:{self._port}"
        self.url = f"http://{self.host}/events"
        self.journal = Journal(folder / "receiver.jsonl")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.kill()

    def start(self):
        command = [sys.executable, "-m", __name__, str(self._port), self.journal.path]
        self._process = subprocess.Popen(command, cwd=PROJECT_ROOT)
        wait_until(lambda: is_listening(self._port), "the receiver")

    def kill(self):
        self._process.kill()
        self._process.wait()


class Journal:
    """A file that another process appends JSON lines to."""

    def __init__(self, path):
        self.path = path
        self._offset, self._entries = 0, []
        path.touch()

    def entries(self):
        with self.path.open("rb") as file:
            file.seek(self._offset)
            while (line := file.readline()).endswith(b"\n"):
                self._offset += len(line)
                if line.strip():
                    self._entries.append(json.loads(line))
        return self._entries


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def first_arrivals(values):
    return list(dict.fromkeys(values))


def add_webhook(api, receiver, name="mes", **fields):
    """Allow the receiver's host and register it; the answer has the secret."""
    hosts = api.get("/webhook-hosts").json()["hosts"]
    api.put("/webhook-hosts", json={"hosts": [*hosts, receiver.host]}).raise_for_status()
    answer = api.post("/webhooks", json={"name": name, "url": receiver.url, **fields})
    assert answer.status_code == 201, answer.text
    return answer.json()


def _serve(port, journal_path):
    with open(journal_path, "ab", buffering=0) as journal:  # noqa: PTH123

        def receive(arrival, request):
            event = arrival.event
            journal.write(json.dumps([event["position"], event["id"]]).encode() + b"\n")
            request.answer(204)

        receiver = Receiver(int(port))
        receiver.receive = receive
        receiver.serve_forever()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
