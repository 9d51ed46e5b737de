"""From what follows `cs2000:` to an instrument."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from drivers.address import Address
from drivers.cs2000.booth import SimulatedBooth
from drivers.cs2000.driver import DEFAULT_REPEATS, Cs2000Instrument
from drivers.cs2000.plaque import HIGHEST_FACTOR, LOWEST_FACTOR, read_certificate
from drivers.cs2000.protocol import WAVELENGTHS
from drivers.cs2000.radiometer import DEFAULT_TIMEOUT_S, Radiometer
from drivers.cs2000.simulator import Cs2000Simulator
from drivers.cs2000.whites import DEFAULT_LIFETIME_MINUTES, Whites
from drivers.errors import BadAddress
from drivers.paint.panel import Floats
from drivers.plugins import load_plugin
from drivers.simulation import serve_tcp
from drivers.simulation.scenario import SCENARIO_OPTIONS, SIMULATED_FAULT_TIMEOUT_S, Scenario
from drivers.stage import Stage
from drivers.transports import SerialTransport
from formulas import ANGLES, FIVE_ANGLES

DEFAULT_BAUD = 115200

_OPTIONS = (
    *("angles", "repeats", "plaque", "plaque_file", "white_minutes"),
    *("speed", "sync", "timeout_s"),
)
_SPEEDS = {"normal": (0,), "fast": (1,)}
_SYNC_MODES = {"none": (0,), "external": (2,)}


def open_cs2000(text: str, stage: Stage | None, state_dir: Path | None) -> Cs2000Instrument:
    address = Address(text)
    is_simulated = address.target == "sim"
    address.allow_only(
        (*_OPTIONS, *(SCENARIO_OPTIONS if is_simulated else ("stage", "baud", "rtscts")))
    )
    minutes = address.number("white_minutes", DEFAULT_LIFETIME_MINUTES, lowest=1, highest=10_080)
    default_timeout_s = (
        SIMULATED_FAULT_TIMEOUT_S if "fault" in address.options else DEFAULT_TIMEOUT_S
    )
    with ExitStack() as stack:
        port = address.target
        if is_simulated:
            simulator = create_cs2000_simulator(Scenario.from_address(address))
            port, stage = stack.enter_context(serve_tcp(simulator)).address, simulator
        elif "stage" in address.options:
            stage = _open_stage(address.options["stage"], stack)
        transport = SerialTransport(
            port,
            baud=address.whole_number("baud", lowest=300, highest=4_000_000) or DEFAULT_BAUD,
            rtscts=address.choice("rtscts", ("on", "off")) != "off",
        )
        return Cs2000Instrument(
            Radiometer(
                transport,
                timeout_s=address.number("timeout_s", default_timeout_s, lowest=0.05, highest=600),
                settings=_settings(address),
            ),
            plaque=_plaque(address),
            whites=Whites(state_dir, minutes * 60),
            stage=stage,
            repeats=address.whole_number("repeats", lowest=1, highest=20) or DEFAULT_REPEATS,
            on_close=stack.pop_all().close,
        )


def create_cs2000_simulator(scenario: Scenario) -> Cs2000Simulator:
    booth = SimulatedBooth(scenario.panels(), seed=scenario.seed, noise=scenario.replay is None)
    return Cs2000Simulator(booth, fault=scenario.fault, real_timing=scenario.real_timing)


def _open_stage(spec: str, stack: ExitStack) -> Stage:
    name, _, address = spec.partition(":")
    stage: Stage = load_plugin("stage", name)(address)
    if close := getattr(stage, "close", None):
        stack.callback(close)
    return stage


def _angles(address: Address) -> tuple[int, ...]:
    if "angles" not in address.options:
        return ANGLES
    try:
        angles = tuple(sorted(map(int, address.options["angles"].split(","))))
    except ValueError:
        angles = ()
    if angles not in (ANGLES, FIVE_ANGLES, *((angle,) for angle in ANGLES)):
        raise BadAddress(
            f"Option angles cannot be {address.options['angles']!r}",
            "Give one of -15, 15, 25, 45, 75 and 110, or all six, or five without -15.",
        )
    return angles


def _plaque(address: Address) -> dict[int, Floats]:
    angles = _angles(address)
    if "plaque_file" not in address.options:
        factor = address.number("plaque", 1, lowest=LOWEST_FACTOR, highest=HIGHEST_FACTOR)
        return dict.fromkeys(angles, np.full(len(WAVELENGTHS), factor))
    if "plaque" in address.options:
        raise BadAddress("The plaque is described twice", "Give plaque or plaque_file, not both.")
    return read_certificate(Path(address.options["plaque_file"]), angles)


def _settings(address: Address) -> dict[str, tuple[int, ...]]:
    settings: dict[str, tuple[int, ...]] = {}
    if speed := address.choice("speed", _SPEEDS):
        settings["SPM"] = _SPEEDS[speed]
    if (sync := address.options.get("sync")) in _SYNC_MODES:
        settings["SCM"] = _SYNC_MODES[sync]
    elif sync is not None:
        settings["SCM"] = (1, round(100 * address.number("sync", 0, lowest=20, highest=200)))
    return settings
