"""Who gets a session, and what it may do: asyncua's defaults are open, and these close them."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn
from weakref import WeakSet

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from app.foundation.opcua.arguments import status
from app.foundation.opcua.identity import Identity
from app.foundation.opcua.subscriptions import Subscriptions

RECHECK_EVERY_S = 2.0
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Access:
    identity: Identity
    encrypted_only: bool
    # Whether a password is a valid token. None: no token is needed.
    admits: Callable[[str], bool] | None


class Variables:
    """What clients do with variables passes through here. By default nothing can be written."""

    async def write(self, values: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
        return [status(ua.StatusCodes.BadNotWritable) for _ in values]

    def note_read(self, nodes: Sequence[ua.NodeId]) -> None:
        """A client has read these, or subscribed to them."""


@dataclass
class _TokenHolder(User):
    token: str = field(default="", repr=False)


class GuardedServer(InternalServer):
    def __init__(self, access: Access) -> None:
        super().__init__(user_manager=self)  # type: ignore[arg-type]
        self.access, self.variables = access, Variables()
        self.subscription_service = Subscriptions(self.aspace, self)
        self.isession.subscription_service = self.subscription_service
        self.allow_remote_admin = False
        self.max_connections = 100
        self._sessions: WeakSet[_Session] = WeakSet()

    def get_user(
        self, _server: object, username: str | None, password: str | None, certificate: bytes | None
    ) -> User | None:
        access = self.access
        # asyncua always opens a plain channel, for discovery, and would allow a session on it.
        if access.encrypted_only and not certificate:
            raise ServiceError(ua.StatusCodes.BadSecurityModeRejected)
        if certificate:
            access.identity.clients.check(certificate)
        if access.admits and not (isinstance(password, str) and access.admits(password)):
            log.warning("An OPC UA client was refused: its password is not a valid token.")
            return None
        return _TokenHolder(UserRole.User, token=password or "")

    def create_session(
        self, name: str, user: User | None = None, external: bool = False
    ) -> InternalSession:
        session = _Session(self, name)
        self._sessions.add(session)
        return session

    def register_server(self, *_registration: Any, **_options: Any) -> NoReturn:
        """asyncua acts as a discovery server, for callers without a session."""
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)

    async def close_revoked_sessions(self) -> NoReturn:
        while True:
            await asyncio.sleep(RECHECK_EVERY_S)
            for session in list(self._sessions):
                # While tokens cannot be looked up, there is nothing to tell a session either.
                with suppress(Exception):
                    await session.check_token()


class _Session(InternalSession):
    def __init__(self, server: GuardedServer, name: str) -> None:
        super().__init__(server, server.aspace, server.subscription_service, name)
        self._server = server
        # This resumes the session on a new connection, so it must not be asyncua's counter.
        self.auth_token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.external = True
        server.register_external_session(self)

    async def check_token(self) -> None:
        admits = self._server.access.admits
        if not (admits and self.is_activated() and isinstance(self.user, _TokenHolder)):
            return
        if not await asyncio.to_thread(admits, self.user.token):
            await self.close_session()
            raise ServiceError(ua.StatusCodes.BadUserAccessDenied)

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        await self.check_token()
        return await super().call(params)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return await self._server.variables.write(params.NodesToWrite or [])

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._note_read(params.NodesToRead or [])
        return await super().read(params)

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        self._note_read([item.ItemToMonitor for item in params.ItemsToCreate or []])
        return await super().create_monitored_items(params)

    def _note_read(self, items: Sequence[ua.ReadValueId]) -> None:
        values = [item.NodeId for item in items if item.AttributeId == ua.AttributeIds.Value]
        self._server.variables.note_read(values)
