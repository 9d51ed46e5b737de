"""`paintqc demo` in a process of its own, known only by what it prints."""

import re

import httpx

from tests.support.processes import Listening, bearer, wait_until
from tests.support.station import StationClient

# Only ends a hang: the machine may be very busy.
_PATIENCE_S = 280


class Demo(Listening):
    def __init__(self, folder, **settings):
        super().__init__(folder, "demo", **settings)

    def kill(self):
        """A demo that was killed outright would leave its temporary folder behind."""
        self.process.terminate()
        try:
            self.process.wait(90)
        finally:
            super().kill()

    def wait_until_ready(self):
        def ended_or_ready():
            return self.process.poll() is not None or "Ctrl-C" in self.output

        wait_until(ended_or_ready, "the demo's greeting", _PATIENCE_S)
        assert self.process.poll() is None, self.output

    def printed(self, label):
        return re.search(rf"^{label} *(\S+)", self.output, re.MULTILINE)[1]

    def api(self):
        headers = bearer(self.printed("export PAINTQC_TOKEN="))
        return httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=90)

    def station(self):
        return StationClient(self.printed("Operator's page"))
