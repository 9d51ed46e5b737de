"""The real paintqc command, in processes of its own."""

import os
import socket
import subprocess
import sys
import time

import httpx

from tests.support.prerequisites import PROJECT_ROOT

ADMIN_TOKEN = "admin-token-for-tests"


def bearer(token=ADMIN_TOKEN):
    return {"Authorization": f"Bearer {token}"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, what="the condition", timeout_s=90):
    """Return the first true value of `condition()`. The limit only ends a hang."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def environment(**settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("PAINTQC_")}
    ours = {f"PAINTQC_{name.upper()}": str(value) for name, value in settings.items()}
    return inherited | ours | {"PYTHONPATH": str(PROJECT_ROOT), "COLUMNS": "120"}


def command(*arguments):
    return [sys.executable, "-m", "app", *map(str, arguments)]


class Running:
    """A long-running command with its output in a file; it can be killed and started again."""

    def __init__(self, folder, *arguments, **settings):
        self._folder, self._arguments, self._settings = folder, arguments, settings
        self._log = folder / f"{arguments[0]}-{id(self)}.log"
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.kill()

    def start(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command(*self._arguments),
                cwd=self._folder,
                env=environment(**self._settings),
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, condition, what):
        def met():
            assert self.process.poll() is None, self.output
            return condition()

        try:
            return wait_until(met, what)
        except BaseException:
            self.kill()
            raise


class Listening(Running):
    """A command that takes --port and answers GET /health; `start` returns once it does."""

    def __init__(self, folder, *arguments, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(folder, *arguments, "--port", self.port, **settings)

    def start(self):
        super().start()
        self.wait_for(self._answers, f"{self.url}/health")

    def _answers(self):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", self.port)):
                return False
        return httpx.get(f"{self.url}/health", timeout=60).is_success


class Server(Listening):
    def __init__(self, folder, database_url, **settings):
        settings = {"admin_token": ADMIN_TOKEN, **settings}
        super().__init__(folder, "serve", database_url=database_url, **settings)

    def client(self, token=ADMIN_TOKEN):
        return httpx.Client(base_url=f"{self.url}/api/v1", headers=bearer(token), timeout=60)
