"""Finds drivers and simulators by name."""

from collections.abc import Callable, Sequence
from importlib.metadata import entry_points
from pathlib import Path

from drivers.errors import BadAddress, InstrumentError
from drivers.instrument import Instrument
from drivers.multiangle.opening import create_multiangle_simulator, open_multiangle
from drivers.paint import DEFAULT_PAINT, Panel
from drivers.simulation import Simulator
from drivers.simulation.scenario import Scenario
from drivers.stage import Stage

ENTRY_POINT_GROUP = "paintqc.drivers"

_DRIVERS: dict[str, Callable[[str], Instrument]] = {"multiangle": open_multiangle}
_SIMULATORS: dict[str, Callable[[Scenario], Simulator]] = {
    "multiangle": create_multiangle_simulator
}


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
    return (_DRIVERS.get(driver) or _load_plugin(driver))(address)


def create_simulator(
    driver: str,
    *,
    paint: str = DEFAULT_PAINT,
    seed: int | None = None,
    offset: float = 0.0,
    drift: float = 0.0,
    fault: str | None = None,
    replay: Sequence[Panel] | None = None,
) -> Simulator:
    """Return a driver's simulator, for `drivers.simulation` to serve.

    It measures a production line of `paint`, or else the `replay` panels, round and round.
    """
    if driver not in _SIMULATORS:
        raise BadAddress(
            f"There is no simulator for {driver!r}", f"Choose from: {', '.join(_SIMULATORS)}."
        )
    return _SIMULATORS[driver](Scenario(paint, seed, offset, drift, fault, replay))


def _load_plugin(driver: str) -> Callable[[str], Instrument]:
    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if driver not in plugins.names:
        installed = ", ".join(sorted({*_DRIVERS, *plugins.names}))
        raise BadAddress(f"There is no driver called {driver!r}", f"Choose from: {installed}.")
    try:
        opener: Callable[[str], Instrument] = plugins[driver].load()
    except Exception as error:  # Importing a vendor's SDK can fail in any way.
        raise InstrumentError(
            f"The {driver!r} driver could not be loaded: {error}",
            "Reinstall its package and the libraries that it needs.",
            code="driver-unavailable",
        ) from error
    return opener
