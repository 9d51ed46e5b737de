"""From what follows `multiangle:` to an instrument."""

from contextlib import ExitStack

from drivers.address import Address
from drivers.multiangle.driver import DEFAULT_TIMEOUT_S, MultiangleInstrument
from drivers.multiangle.simulator import MultiangleSimulator
from drivers.simulation import serve_tcp
from drivers.simulation.scenario import SCENARIO_OPTIONS, SIMULATED_FAULT_TIMEOUT_S, Scenario
from drivers.transports import SerialTransport, UsbTransport

DEFAULT_BAUD = 115200


def open_multiangle(text: str) -> MultiangleInstrument:
    address = Address(text)
    if address.target == "sim":
        return _open_simulated(address)
    if address.target.startswith("usb://"):
        address.allow_only(("timeout_s", "serial"))
        return MultiangleInstrument(
            UsbTransport(address.target, serial=address.options.get("serial")),
            timeout_s=_timeout_s(address, DEFAULT_TIMEOUT_S),
        )
    address.allow_only(("timeout_s", "baud"))
    baud = address.whole_number("baud", lowest=300, highest=4_000_000) or DEFAULT_BAUD
    return MultiangleInstrument(
        SerialTransport(address.target, baud=baud), timeout_s=_timeout_s(address, DEFAULT_TIMEOUT_S)
    )


def create_multiangle_simulator(scenario: Scenario) -> MultiangleSimulator:
    return MultiangleSimulator(
        scenario.panels(),
        seed=scenario.seed,
        fault=scenario.fault,
        real_timing=scenario.real_timing,
        key_s=scenario.key_s,
    )


def _open_simulated(address: Address) -> MultiangleInstrument:
    address.allow_only(("timeout_s", *SCENARIO_OPTIONS, "key_s"))
    scenario = Scenario.from_address(address)
    timeout_s = _timeout_s(
        address, SIMULATED_FAULT_TIMEOUT_S if scenario.fault else DEFAULT_TIMEOUT_S
    )
    with ExitStack() as stack:
        server = stack.enter_context(serve_tcp(create_multiangle_simulator(scenario)))
        transport = SerialTransport(server.address, baud=DEFAULT_BAUD)
        return MultiangleInstrument(transport, timeout_s=timeout_s, on_close=stack.pop_all().close)


def _timeout_s(address: Address, default: float) -> float:
    return address.number("timeout_s", default, lowest=0.05, highest=600)
