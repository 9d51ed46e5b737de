"""Finds drivers and simulators by name."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from drivers.cmm6 import simulator as cmm6_simulator
from drivers.cmm6.opening import open_cmm6
from drivers.cs2000 import faults as cs2000_faults
from drivers.cs2000.opening import create_cs2000_simulator, open_cs2000
from drivers.errors import BadAddress
from drivers.instrument import Instrument
from drivers.multiangle import faults as multiangle_faults
from drivers.multiangle.opening import create_multiangle_simulator, open_multiangle
from drivers.paint import DEFAULT_PAINT, Panel
from drivers.plugins import load_plugin
from drivers.simulation import Simulator
from drivers.simulation.scenario import Scenario
from drivers.stage import Stage
from drivers.xrite import simulator as xrite_simulator
from drivers.xrite.opening import open_xrite

BUILT_IN_DRIVERS = ("multiangle", "cs2000", "cmm6", "xrite")

_SIMULATORS: dict[str, tuple[Callable[[Scenario], Simulator], Mapping[str, str]]] = {
    "multiangle": (create_multiangle_simulator, multiangle_faults.FAULTS),
    "cs2000": (create_cs2000_simulator, cs2000_faults.FAULTS),
}
# These have no wire to be served on.
_LIBRARY_FAULTS = {"cmm6": cmm6_simulator.FAULTS, "xrite": xrite_simulator.FAULTS}


def open_instrument(
    spec: str, *, stage: Stage | None = None, state_dir: Path | None = None
) -> Instrument:
    """Return the instrument at `DRIVER:ADDRESS`. Built-in drivers connect on first use.

    An instrument that sees one geometry at a time calls `stage` to have the booth set up, unless
    its address brings a stage of its own, and keeps its whites in `state_dir`. Others use neither.
    """
    driver, _, address = spec.partition(":")
    if not driver or not address:
        raise BadAddress(f"{spec!r} does not name a driver and an address")
    if driver == "multiangle":
        return open_multiangle(address)
    if driver == "cs2000":
        return open_cs2000(address, stage, state_dir)
    if driver == "cmm6":
        return open_cmm6(address)
    if driver == "xrite":
        return open_xrite(address)
    if driver == "folder":
        raise BadAddress(
            "An export folder cannot be told to measure",
            "Give it to `paintqc measure` or `paintqc station`, or import its files.",
        )
    instrument: Instrument = load_plugin("driver", driver, BUILT_IN_DRIVERS)(address)
    return instrument


def create_simulator(
    driver: str,
    *,
    paint: str = DEFAULT_PAINT,
    seed: int | None = None,
    offset: float = 0.0,
    drift: float = 0.0,
    fault: str | None = None,
    replay: Sequence[Panel] | None = None,
    real_timing: bool = False,
    key_s: float | None = None,
) -> Simulator:
    """Return a driver's simulator, for `drivers.simulation` to serve.

    It measures a production line of `paint`, or else the `replay` panels, round and round.
    """
    create, _ = _simulator(driver)
    return create(Scenario(paint, seed, offset, drift, fault, replay, real_timing, key_s))


def simulator_faults(driver: str) -> Mapping[str, str]:
    """Return what each of a simulator's named faults does."""
    return _LIBRARY_FAULTS.get(driver) or _simulator(driver)[1]


def _simulator(driver: str) -> tuple[Callable[[Scenario], Simulator], Mapping[str, str]]:
    if driver in _LIBRARY_FAULTS:
        raise BadAddress(
            f"The {driver} simulator is a library, which has no port",
            f"Use {driver}:sim as the instrument.",
        )
    if driver not in _SIMULATORS:
        raise BadAddress(
            f"There is no simulator for {driver!r}", f"Choose from: {', '.join(_SIMULATORS)}."
        )
    return _SIMULATORS[driver]
