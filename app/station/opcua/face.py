"""The handshake's variables on an OPC UA endpoint."""

import asyncio
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager

from asyncua import ua

from app.core.schema import utc_now
from app.foundation.api.serving import listen
from app.foundation.opcua.arguments import check_value, status
from app.foundation.opcua.endpoint import Endpoint, access_for, endpoint_url, in_background
from app.foundation.opcua.nodes import OWN_NAMESPACE_INDEX, Nodes, own, standard
from app.foundation.opcua.sessions import Variables
from app.station.opcua.handshake import Handshake, Outputs, PlcJob
from app.station.opcua.plc_jobs import PlcJobs
from app.station.opcua.variables import FOLDER, INPUTS, OUTPUTS, Value
from app.station.station import Station

BEAT_EVERY_S, PLC_TIMEOUT_S = 0.5, 10
_TYPES = {variable.name: ua.VariantType[variable.type] for variable in (*INPUTS, *OUTPUTS)}
_WRITABLE = {own(variable.name): variable.name for variable in INPUTS}
# A PLC acts on these, so each rises after the values that it vouches for, and falls before them.
_ANNOUNCING = ("Ready", "Error", "Done")


@contextmanager
def serving_plc(station: Station, host: str, port: int) -> Iterator[str]:
    """Serve for the length of the block, and give the endpoint's URL."""
    settings, jobs = station.settings, PlcJobs(station)
    token = settings.access_token.get_secret_value().encode() if settings.access_token else None

    def admits(given: str) -> bool:
        return secrets.compare_digest(given.encode(), token or b"")

    access = access_for("station", host, settings.spool / "opcua", admits if token else None)
    face = _Face(Endpoint(f"paintqc {settings.name}", access), jobs)
    started: Future[None] = Future()
    with listen(host, port, "--opcua-port") as listener, in_background(face.run(listener, started)):
        started.result()
        yield endpoint_url(listener)


class _Face(Variables):
    def __init__(self, endpoint: Endpoint, jobs: PlcJobs) -> None:
        self._endpoint, self._jobs = endpoint, jobs
        self._handshake = Handshake(PLC_TIMEOUT_S)
        self._shown: Outputs = {variable.name: variable.at_rest for variable in OUTPUTS}
        self._showing = asyncio.Lock()
        self._running: asyncio.Task[None] | None = None
        endpoint.iserver.variables = self

    async def run(self, listener: socket.socket, started: Future[None]) -> None:
        try:
            await self._endpoint.prepare()
            self._declare()
            await self._show()
            async with self._endpoint.serving(listener):
                started.set_result(None)
                while True:
                    await asyncio.sleep(BEAT_EVERY_S)
                    self._handshake.tick(time.monotonic())
                    await self._show()
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    def note_read(self, nodes: Sequence[ua.NodeId]) -> None:
        if own("Ready") in nodes:
            self._handshake.note_ready_read()

    async def write(self, values: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
        checks, accepted = [self._check(each) for each in values], {}
        for each, check in zip(values, checks, strict=True):
            name = _WRITABLE.get(each.NodeId)
            if name and check.is_good() and each.Value.Value is not None:
                value = each.Value.Value.Value
                accepted[name] = "" if value is None else value
            elif name:
                self._handshake.refuse(name)
        was_abandoned = self._handshake.abandoned
        if job := self._handshake.write(accepted, time.monotonic()):
            self._running = asyncio.create_task(self._run_job(job))
        elif self._handshake.abandoned and not was_abandoned:
            self._jobs.cancel()
        for name, value in accepted.items():
            await self._set(name, value)
        # Before the answer, so that the PLC's next read sees what its write has led to.
        await self._show()
        return checks

    def _check(self, write: ua.WriteValue) -> ua.StatusCode:
        if write.NodeId not in self._endpoint.iserver.aspace:
            return status(ua.StatusCodes.BadNodeIdUnknown)
        if write.NodeId not in _WRITABLE or write.AttributeId != ua.AttributeIds.Value:
            return status(ua.StatusCodes.BadNotWritable)
        quality = write.Value.StatusCode
        if write.IndexRange or (quality is not None and not quality.is_good()):
            return status(ua.StatusCodes.BadWriteNotSupported)
        return check_value(write.Value.Value, _TYPES[_WRITABLE[write.NodeId]])

    async def _run_job(self, job: PlcJob) -> None:
        self._handshake.finish(await _in_daemon_thread(lambda: self._jobs.run(job)))
        await self._show()

    async def _show(self) -> None:
        async with self._showing:
            outputs = self._handshake.outputs()
            changed = [name for name, value in outputs.items() if value != self._shown[name]]
            changed.sort(key=lambda name: (1 if outputs[name] else -1) * (name in _ANNOUNCING))
            for name in changed:
                await self._set(name, outputs[name])
            self._shown = outputs

    async def _set(self, name: str, value: Value) -> None:
        now = utc_now()
        times = dict.fromkeys(("SourceTimestamp", "ServerTimestamp"), now)
        stamped = ua.DataValue(ua.Variant(value, _TYPES[name]), **times)  # type: ignore[arg-type]
        await self._endpoint.write_attribute_value(own(name), stamped)

    def _declare(self) -> None:
        nodes, kind = Nodes(self._endpoint, OWN_NAMESPACE_INDEX), standard("BaseObjectType")
        nodes.add("Object", own(FOLDER), FOLDER, standard("ObjectsFolder"), "Organizes", kind)
        for each in (*INPUTS, *OUTPUTS):
            nodes.variable(
                own(each.name),
                each.name,
                own(FOLDER),
                standard(each.type),
                writable=each in INPUTS,
                Description=ua.LocalizedText(each.meaning),
                Value=ua.Variant(each.at_rest, _TYPES[each.name]),
            )


async def _in_daemon_thread(work: Callable[[], Outputs]) -> Outputs:
    """A reading can take minutes in a booth, and a pool's thread would hold up the exit."""
    outcome: Future[Outputs] = Future()
    outcome.set_running_or_notify_cancel()
    threading.Thread(target=lambda: outcome.set_result(work()), daemon=True).start()
    return await asyncio.wrap_future(outcome)
