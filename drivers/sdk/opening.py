"""The options that every driver with a vendor's library has."""

import json
import re
import sys
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from itertools import chain, repeat
from pathlib import Path

from drivers.address import Address
from drivers.errors import BadAddress
from drivers.sdk.host import Library
from drivers.sdk.instrument import Setup
from drivers.simulation.faults import check_fault
from drivers.simulation.scenario import SCENARIO_OPTIONS, SIMULATED_FAULT_TIMEOUT_S, Scenario

DEFAULT_TIMEOUT_S = 30.0

_Commands = Iterator[list[str]]

_CLASS = re.compile(r"[a-z0-9][a-z0-9_.-]{0,39}")
_CHILD = Path(__file__).with_name("child.py")
_SIMULATED = Path(__file__).with_name("simulated.py")
_RUN_SIMULATED = "import sys; sys.path.insert(0, {!r}); import drivers.sdk.simulated as s; s.main()"


def setup_from(
    address: Address,
    driver: str,
    *,
    options: Collection[str],
    faults: Collection[str],
    default_class: str,
) -> Setup:
    simulated = address.target == "sim"
    own = (*SCENARIO_OPTIONS, "key_s") if simulated else ("sdk", "python")
    address.allow_only((*own, "class", "timeout_s", *options))
    instrument_class = address.options.get("class", default_class)
    if not _CLASS.fullmatch(instrument_class):
        raise BadAddress(
            f"Option class cannot be {instrument_class!r}",
            "Give up to 40 small letters, digits, dots and hyphens, such as multiangle.",
        )
    default_s = SIMULATED_FAULT_TIMEOUT_S if "fault" in address.options else DEFAULT_TIMEOUT_S
    timeout_s = address.number("timeout_s", default_s, lowest=0.05, highest=600)
    commands, path = _simulator(address, driver, faults) if simulated else _vendors(address)
    return Setup(Library(commands, path, timeout_s=timeout_s), instrument_class, simulated)


def _vendors(address: Address) -> tuple[_Commands, Path]:
    if "sdk" not in address.options:
        raise BadAddress(
            "This instrument is driven through its vendor's library, which paintqc does not ship",
            "Add ?sdk=PATH, with the path of the library in the plant's copy of the SDK.",
        )
    path = Path(address.options["sdk"]).absolute()
    # Isolated, or the modules beside the script could hide the standard library's.
    python = address.options.get("python", sys.executable)
    return repeat([python, "-I", str(_CHILD), str(path)]), path


def _simulator(address: Address, driver: str, faults: Collection[str]) -> tuple[_Commands, Path]:
    scenario = Scenario.from_address(address)
    if scenario.fault is not None:
        check_fault(scenario.fault, faults)
    run = [sys.executable, "-P", "-c", _RUN_SIMULATED.format(str(_SIMULATED.parents[2])), driver]
    # The fault strikes once, though a crash or a hang starts the simulator afresh.
    scenarios = chain([scenario], repeat(replace(scenario, fault=None)))
    return ([*run, json.dumps(asdict(each))] for each in scenarios), _SIMULATED
