"""Clients' sockets. asyncua ends the session of a client that has vanished, but not its socket."""

import asyncio
import logging
import socket
import time
from typing import Any, NoReturn

from asyncua import ua
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.internal_session import InternalSession
from asyncua.ua.ua_binary import uatcp_to_binary

from app.foundation.opcua.arguments import status

CHUNK_BYTES = 65_535
_SWEEP_EVERY_S = 1.0
log = logging.getLogger(__name__)


class Listener(BinaryServer):
    clients: list[Any]
    _has_said_full = False

    async def accept_on(self, listener: socket.socket) -> None:
        self._server = await asyncio.get_running_loop().create_server(self._connect, sock=listener)
        self.cleanup_task = asyncio.create_task(self._close_task_loop())

    async def drop_abandoned(self) -> NoReturn:
        while True:
            await asyncio.sleep(_SWEEP_EVERY_S)
            silent_since = time.monotonic() - self.iserver.max_pending_activation_seconds
            resumed: list[InternalSession] = []
            for connection in self.clients[::-1]:
                if connection.session in resumed:
                    connection.drop()
                elif connection.session:
                    resumed.append(connection.session)
                elif connection.heard_at < silent_since:
                    connection.drop()

    def _connect(self) -> asyncio.Protocol:
        most = self.iserver.max_connections
        if len(self.clients) >= most:
            # OPC 10000-4, 5.5.2: the oldest channel without a session makes room.
            unused = next((each for each in self.clients if not each.session), None)
            if unused is None:
                if not self._has_said_full:
                    log.warning("OPC UA refuses new clients, as %d have a session already.", most)
                self._has_said_full = True
                return _TooBusy()
            unused.drop()
        self._has_said_full = False
        shared = self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        return _Connection(*shared)


class _Connection(OPCUAProtocol):
    def __init__(self, *shared: Any) -> None:
        super().__init__(*shared)
        self.heard_at = time.monotonic()

    @property
    def session(self) -> InternalSession | None:
        """Its session, from activation until that is closed or times out."""
        session = self.processor.session if self.processor else None
        return session if session and session.is_activated() else None

    def data_received(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        super().data_received(data)
        # asyncua would collect as many bytes as a header announces, up to 4 GiB.
        if len(self._buffer) > CHUNK_BYTES and self.transport:
            self.transport.close()

    def drop(self) -> None:
        if self.session and self.processor:
            # It goes on over a newer connection, and must not be closed with this one.
            self.processor.session = None
        self.clients.remove(self)
        if self.transport:
            self.transport.abort()  # Closing would wait until the client has read what is unsent.


class _TooBusy(asyncio.Protocol):
    def connection_made(self, transport: Any) -> None:
        too_busy = status(ua.StatusCodes.BadTcpServerTooBusy)
        error = ua.ErrorMessage(too_busy, ua.String("Too many clients."))
        transport.write(uatcp_to_binary(ua.MessageType.Error, error))  # type: ignore[arg-type]
        transport.close()
