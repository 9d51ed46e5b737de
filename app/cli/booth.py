"""Opening an instrument with the person at the terminal as its stage."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import errors
from app.cli.terminal import is_terminal
from app.core.errors import BadInput
from drivers import CalibrationStep, Instrument, InstrumentError, Target, open_instrument
from drivers.address import Address

StateDir = Annotated[
    Path | None,
    typer.Option(
        envvar="PAINTQC_STATE_DIR",
        help="Where a CS-2000's whites are kept. Default: this user's paintqc folder.",
    ),
]
Calibrate = Annotated[
    bool, typer.Option("--calibrate", help="Calibrate on the white standard first.")
]

_NAMES = {"white": "WHITE PLAQUE", "sample": "SAMPLE"}
_STANDARDS = {"white": "WHITE STANDARD", "zero": "ZERO BOX"}


class TerminalStage:
    """Prompts go to standard error, so that --json stays clean."""

    def __init__(self) -> None:
        self._angle: int | None = None

    def position(self, target: Target, angle: int) -> None:
        aim = "Stay at" if angle == self._angle else "Set the instrument to"
        self._angle = angle
        confirm(f"{aim} {angle}° from specular. Put the {_NAMES[target]} in place.")


def confirm(instruction: str) -> None:
    """Return once the operator says that it is done."""
    _discard_typed_ahead()
    while True:
        errors.print(f"{instruction} Enter measures, q cancels: ", end="", soft_wrap=True)
        answer = sys.stdin.readline()
        if not answer or answer.strip().lower() == "q":
            raise InstrumentError(
                "The reading was cancelled", "Nothing was stored.", code="cancelled"
            )
        if not answer.strip():
            return


def _discard_typed_ahead() -> None:
    """An Enter pressed twice must not answer a step that nobody has read."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def open_attended(spec: str, state_dir: Path | None) -> Instrument:
    """Only a terminal is asked: piped newlines would confirm steps that nobody took."""
    if state_dir is None and not _is_own_simulator(spec):
        state_dir = Path(typer.get_app_dir("paintqc", roaming=False)) / "whites"
    return open_instrument(
        spec, stage=TerminalStage() if _has_operator() else None, state_dir=state_dir
    )


def calibrate(instrument: Instrument, spec: str) -> None:
    """Calibrate, and leave the instrument ready for a sample."""
    has_stage = spec.startswith("cs2000:") and (_has_operator() or "stage" in Address(spec).options)
    if has_stage or instrument.identify().simulated:
        instrument.calibrate()
        return
    if not _has_operator():
        raise BadInput("--calibrate needs a terminal, to ask for the white standard.")
    instrument.calibrate_guided(_guide)
    confirm("Put the instrument on the SAMPLE.")


def _guide(step: CalibrationStep) -> None:
    place = f"Step {step.number} of {step.count}. " if step.count > 1 else ""
    standard = _STANDARDS.get(step.standard, f"standard for '{step.standard}'")
    key = " After Enter, press its own key." if step.needs_key else ""
    confirm(f"{place}Put the instrument on its {standard}.{key}")


def _has_operator() -> bool:
    return is_terminal(sys.stdin)


def _is_own_simulator(spec: str) -> bool:
    return spec.partition("?")[0].partition(":")[2] == "sim"
