"""The handshake with a PLC, without I/O: what it wrote goes in, what it should see comes out."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.station.opcua.variables import INPUTS, LABELS, OUTPUTS, ErrorCode, Value

_SIGNALS = ("Trigger", "ResultAck", "Reset")
_JOB_DATA = ("JobId", *(label.name for label in LABELS))
_LONGEST_ERROR = 250
# Some of the station's variables, by name.
Outputs = dict[str, Value]


@dataclass(frozen=True)
class PlcJob:
    id: int
    # By the name of their variable. Blank ones are left out.
    labels: dict[str, str]


def failure(code: ErrorCode, text: str) -> Outputs:
    return {"Error": True, "ErrorCode": int(code), "ErrorText": text[:_LONGEST_ERROR]}


class Handshake:
    def __init__(self, plc_timeout_s: float) -> None:
        self._plc_timeout_s = plc_timeout_s
        self._inputs = {variable.name: variable.at_rest for variable in INPUTS}
        self._written: set[str] = set()
        # After a refused write a variable still holds the last job's value.
        self._refused: set[str] = set()
        self._ready_was_read = False
        self._plc_beat_at: float | None = None
        self._plc_silent = False
        self._beats = 0
        self._job: PlcJob | None = None
        self._held: Outputs | None = None
        # The job under way was reset: it may still be stored, but its result is not shown.
        self.abandoned = False

    def outputs(self) -> Outputs:
        shown = {variable.name: variable.at_rest for variable in OUTPUTS}
        shown |= {"Ready": self._is_ready(), "Busy": bool(self._job), "Heartbeat": self._beats}
        if self._plc_silent and not (self._job or self._held):
            shown |= failure(ErrorCode.PLC_SILENT, "PlcHeartbeat has stopped changing.")
        return shown | (self._held or {})

    def note_ready_read(self) -> None:
        self._ready_was_read = True

    def refuse(self, name: str) -> None:
        self._refused.add(name)

    def write(self, values: Mapping[str, Value], now_s: float) -> PlcJob | None:
        """Take one request's values. A job that is returned must be run, then `finish`ed."""
        before, may_start = self._inputs, self._is_ready() and self._trigger_was_low()
        self._inputs = before | dict(values)
        self._written |= values.keys()
        self._refused -= values.keys()
        if self._inputs["PlcHeartbeat"] != before["PlcHeartbeat"]:
            self._plc_beat_at, self._plc_silent = now_s, False
        rose = {name for name in _SIGNALS if self._inputs[name] and not before[name]}
        if rose & {"ResultAck", "Reset"}:
            self._held = None
        if "Reset" in rose:
            self.abandoned = self._job is not None
        return self._start() if rose == {"Trigger"} and may_start else None

    def finish(self, outcome: Outputs) -> None:
        if self._job and not self.abandoned:
            self._held = outcome | {"ResultJobId": self._job.id}
        self._job, self.abandoned = None, False

    def tick(self, now_s: float) -> None:
        self._beats = (self._beats + 1) % 2**31
        if self._plc_beat_at is not None:
            self._plc_silent = now_s - self._plc_beat_at > self._plc_timeout_s

    def _is_ready(self) -> bool:
        is_idle = not (self._job or self._held or self._plc_silent)
        return is_idle and not any(self._inputs[name] for name in _SIGNALS)

    def _trigger_was_low(self) -> bool:
        """A PLC that reconnects writes what it holds, and the first True may be an old one.

        It is new only if the PLC has been through the steps that lead to a trigger.
        """
        return "Trigger" in self._written or (self._ready_was_read and "JobId" in self._written)

    def _start(self) -> PlcJob | None:
        texts = {label.name: str(self._inputs[label.name]).strip() for label in LABELS}
        self._job = PlcJob(int(self._inputs["JobId"]), {k: v for k, v in texts.items() if v})
        if refused := [name for name in _JOB_DATA if name in self._refused]:
            self.finish(failure(ErrorCode.BAD_JOB, f"The last write to {refused[0]} was refused."))
        elif "JobId" not in self._written:
            self.finish(
                failure(ErrorCode.BAD_JOB, "The station has restarted: write the job again.")
            )
        return self._job
