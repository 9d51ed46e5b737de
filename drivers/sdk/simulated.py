"""Runs a simulated library in the child process, where a crash or a hang can be a real one."""

import ctypes
import json
import sys
import threading
import time
from importlib import import_module

import numpy as np

from drivers.paint import add_noise
from drivers.paint.panel import Floats
from drivers.sdk.child import serve
from drivers.simulation.scenario import Scenario

WAVELENGTHS = range(400, 701, 10)

FAULTS = {
    "tilt": "the instrument is not flat on the panel",
    "calibration-due": "the instrument asks for a calibration, once",
    "uncalibrated": "it has had neither a zero nor a white calibration, and insists on both",
    "disconnect": "it is unplugged during the reading",
    "stale": "the flag of an earlier reading cannot be cleared",
    "missing-angle": "the reading has no spectrum at 110°",
    "crash": "the library crashes",
    "hang": "a call into the library never returns",
}


class SimulatedHead:
    """What the simulated libraries share: panels, a fault for the first reading, and a key."""

    def __init__(self, scenario: Scenario) -> None:
        self._panels = scenario.panels()
        # A stream of its own, or the noise would follow a line that has the same seed.
        self._noise = np.random.default_rng(scenario.seed).spawn(1)[0]
        self._key_s = scenario.key_s
        self._key_at: float | None = None
        self.fault = scenario.fault
        self.uncalibrated = ["zero", "white"] if self.fault == "uncalibrated" else []

    def begin_reading(self) -> str | None:
        """Return the fault that this reading meets."""
        fault, self.fault = self.fault, None
        if fault == "crash":
            ctypes.string_at(1)
        if fault == "hang":
            threading.Event().wait()
        return fault

    def next_panel_percent(self) -> Floats:
        return 100 * add_noise(next(self._panels).reflectance(WAVELENGTHS), self._noise)

    def calibrate(self, standard: str) -> bool:
        """The white cannot come before the zero."""
        if self.uncalibrated[:1] == [standard]:
            del self.uncalibrated[0]
        return standard not in self.uncalibrated

    def arm_key(self, armed: bool) -> None:
        self._key_at = time.monotonic() + self._key_s if armed and self._key_s is not None else None

    def key_was_pressed(self) -> bool:
        if self._key_at is None or time.monotonic() < self._key_at:
            return False
        self._key_at = None
        return True


def main() -> None:
    driver, scenario = sys.argv[1:]
    head = SimulatedHead(Scenario(**json.loads(scenario)))
    library = import_module(f"drivers.{driver}.simulator").SimulatedLibrary(head)
    serve(lambda: lambda name, _kind: getattr(library, name.removeprefix("CMMISDK_")))
