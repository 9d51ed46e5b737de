"""Running a PLC's job at most once, through the same `measure` as the HTTP face."""

import logging

from pydantic import ValidationError

from app.core.errors import BadInput, KeyReused, PaintQCError, Unavailable
from app.rules.schemas.inspections import NewInspection
from app.station.errors import Busy, InstrumentFault, ReadingRefused, SpoolUnwritable
from app.station.opcua.handshake import Outputs, PlcJob, failure
from app.station.opcua.job_book import JobBook
from app.station.opcua.variables import NO_FIGURE, ErrorCode, VerdictCode
from app.station.schemas import MeasureRequest
from app.station.spool import Json, State
from app.station.station import Station

_ERRORS = {
    BadInput: ErrorCode.BAD_JOB,
    KeyReused: ErrorCode.JOB_ID_REUSED,
    InstrumentFault: ErrorCode.INSTRUMENT,
    Busy: ErrorCode.BUSY,
    Unavailable: ErrorCode.NO_MASTERS,
    SpoolUnwritable: ErrorCode.DISK,
    ReadingRefused: ErrorCode.REFUSED,
}
_VERDICTS = {"pass": VerdictCode.PASS, "fail": VerdictCode.FAIL}
log = logging.getLogger(__name__)


class PlcJobs:
    def __init__(self, station: Station) -> None:
        self._station, self._bench = station, station.required_bench()
        self._book = JobBook(station.spool.folder, station.settings.keep_days)

    def run(self, job: PlcJob) -> Outputs:
        """What to show the PLC. Never raises."""
        try:
            return self._run(job) | {"Done": True}
        except ValidationError as error:
            return failure(ErrorCode.BAD_JOB, str(BadInput.from_validation(error.errors())))
        except PaintQCError as error:
            codes = (code for kind, code in _ERRORS.items() if isinstance(error, kind))
            return failure(next(codes, ErrorCode.INTERNAL), str(error))
        except Exception:
            log.exception("The PLC's job %d failed", job.id)
            return failure(ErrorCode.INTERNAL, "The station failed; see its log.")

    def cancel(self) -> None:
        self._bench.stage.cancel()

    def _run(self, job: PlcJob) -> Outputs:
        station, now = self._station, self._station.clock.now()
        request = MeasureRequest.model_validate({k.lower(): v for k, v in job.labels.items()})
        earlier = self._book.find(job.id, now)
        if earlier and (earlier.result or station.spool.find(earlier.key)):
            if earlier.labels != job.labels:
                raise KeyReused(f"JobId {job.id} belongs to another job. Give each its own.")
            return self._repeat(job, earlier.key, earlier.result) | {"Repeated": True}
        # The old key again: had its reading been sent and pruned, the server would refuse a second.
        key = self._book.enter(job, now, earlier.key if earlier else None)
        return self._settle(job, station.measure(request, key))

    def _repeat(self, job: PlcJob, key: str, shown: Outputs | None) -> Outputs:
        if shown is None:
            # The station died between keeping the reading and keeping its result.
            return self._settle(job, self._spooled_result(key) | {"body": self._body_now(job)})
        # The reading's result is history, but the body may have been held or released since.
        return shown | _body_outputs(self._body_now(job))

    def _spooled_result(self, key: str) -> Json:
        spool = self._station.spool
        entry, new = spool.find(key), NewInspection.model_validate(spool.body(key))
        if entry and entry.state is State.WAITING:
            catalogue, _ = self._station.catalogue_for(new.part, new.zone, new.model)
            return catalogue.judge(new).model_dump(mode="json") | {"provisional": True}
        outcome = (entry and entry.outcome) or {}
        if "verdict" not in outcome:
            raise ReadingRefused(f"The server refused it: {outcome.get('reason')}")
        return outcome | {"provisional": False}

    def _body_now(self, job: PlcJob) -> Json | None:
        _, part = self._station.catalogue_for(job.labels.get("Part"))
        return self._station.body(part).model_dump(mode="json") if part else None

    def _settle(self, job: PlcJob, result: Json) -> Outputs:
        outputs = _body_outputs(result.get("body"))
        outputs["Verdict"] = int(_VERDICTS.get(result["verdict"], VerdictCode.UNDECIDED))
        for name in ("Marginal", "Provisional", "Simulated"):
            outputs[name] = result[name.lower()]
        for name in ("Average", "Maximum"):
            figure = result[name.lower()]["value"]
            outputs[name] = NO_FIGURE if figure is None else figure
        self._book.settle(job.id, outputs)
        return outputs


def _body_outputs(body: Json | None) -> Outputs:
    if body is None:
        return {"BodyVerdict": int(VerdictCode.NONE), "MayLeave": False}
    verdict = _VERDICTS.get(body["verdict"], VerdictCode.UNDECIDED)
    # A PLC that looks no further must not take a held body for a good one.
    if verdict is VerdictCode.PASS and not body["may_leave"]:
        verdict = VerdictCode.UNDECIDED
    return {"BodyVerdict": int(verdict), "MayLeave": body["may_leave"]}
