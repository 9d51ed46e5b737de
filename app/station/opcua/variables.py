"""The variables that a PLC sees. The server and the nodeset are both made from this table."""

from dataclasses import dataclass
from enum import IntEnum

Value = bool | int | float | str
FOLDER = "Station"
# Not 0, which would read as a perfect match, nor NaN, which many PLCs handle badly.
NO_FIGURE = -1.0


class VerdictCode(IntEnum):
    NONE = 0
    PASS = 1
    FAIL = 2
    UNDECIDED = 3


class ErrorCode(IntEnum):
    NONE = 0
    BAD_JOB = 1
    JOB_ID_REUSED = 2
    INSTRUMENT = 3
    BUSY = 4
    NO_MASTERS = 5
    DISK = 6
    REFUSED = 7
    PLC_SILENT = 8
    INTERNAL = 9


@dataclass(frozen=True)
class Variable:
    name: str
    type: str
    meaning: str
    at_rest: Value


def _flag(name: str, meaning: str) -> Variable:
    return Variable(name, "Boolean", meaning, False)


def _text(name: str, meaning: str) -> Variable:
    return Variable(name, "String", meaning, "")


LABELS = (
    _text("Part", "The VIN or body id"),
    _text("Zone", "The place on the body"),
    _text("Model", "Empty: as in the part's order"),
    _text("Master", "The colour's code. Empty: as in the part's order"),
    _text("Batch", "The paint lot. Empty: as in the part's order"),
)
INPUTS = (
    _flag("Trigger", "Its rising edge starts a job. Write the job's data first"),
    _flag("ResultAck", "Its rising edge clears Done or Error"),
    _flag("Reset", "Its rising edge clears Done or Error, or gives up the job under way"),
    Variable("JobId", "Int32", "New for each job", 0),
    Variable("PlcHeartbeat", "Int32", "Once it has changed, it must keep changing", 0),
    *LABELS,
)
OUTPUTS = (
    _flag("Ready", "A trigger will be taken"),
    _flag("Busy", "A job is under way"),
    _flag("Done", "The reading is on the station's disk, and the result can be read"),
    _flag("Error", "There is no result; see ErrorCode"),
    Variable("ResultJobId", "Int32", "The job that Done or Error belongs to", 0),
    Variable("Heartbeat", "Int32", "Counts while the station runs", 0),
    Variable("Verdict", "Int16", "0 none, 1 pass, 2 fail, 3 invalid", 0),
    Variable("BodyVerdict", "Int16", "0 none, 1 pass, 2 fail, 3 incomplete or held", 0),
    Variable("ErrorCode", "Int16", ", ".join(f"{c:d} {c.name.lower()}" for c in ErrorCode), 0),
    Variable("Average", "Float", "The average colour difference; -1 for none", NO_FIGURE),
    Variable("Maximum", "Float", "The largest colour difference; -1 for none", NO_FIGURE),
    _flag("MayLeave", "The body may leave"),
    _flag("Marginal", "A pass inside the warning band"),
    _flag("Provisional", "The station judged without the server"),
    _flag("Simulated", "The reading or the master came from a simulator"),
    _flag("Repeated", "This job was done before; nothing was measured"),
    _text("ErrorText", "The error in words"),
)
