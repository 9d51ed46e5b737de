"""An asyncua server on a socket of ours, and the thread that it runs in."""

import asyncio
import logging
import socket
import threading
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

from asyncua import Server, ua
from asyncua.common.connection import TransportLimits

from app.core.proxies import is_loopback
from app.core.schema import utc_now
from app.core.version import SOFTWARE_VERSION
from app.foundation.api.serving import url_of
from app.foundation.opcua.connections import CHUNK_BYTES, Listener
from app.foundation.opcua.extra import NAMESPACE
from app.foundation.opcua.identity import load_identity
from app.foundation.opcua.sessions import Access, GuardedServer

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_MOST_CHUNKS = 64
_STOP_WAIT_S = 10


def access_for(role: str, host: str, folder: Path, admits: Callable[[str], bool] | None) -> Access:
    return Access(load_identity(folder, role, host), not is_loopback(host), admits)


def endpoint_url(listener: socket.socket) -> str:
    return url_of(listener).replace("http", "opc.tcp", 1)


class Endpoint(Server):
    """Call `prepare`, add the nodes, then enter `serving`."""

    iserver: GuardedServer

    def __init__(self, name: str, access: Access) -> None:
        # It reports each request at the level of information, and refused values as warnings.
        logging.getLogger("asyncua").setLevel(logging.ERROR)
        super().__init__(GuardedServer(access))
        self.name, self.product_uri, self.manufacturer_name = name, NAMESPACE, "paintqc"
        self.application_type = ua.ApplicationType.Server
        self.limits = TransportLimits(
            CHUNK_BYTES, CHUNK_BYTES, _MOST_CHUNKS, CHUNK_BYTES * _MOST_CHUNKS
        )
        self.iserver.certificate = access.identity.certificate
        self.iserver.private_key = access.identity.key
        plain = [] if access.encrypted_only else [ua.SecurityPolicyType.NoSecurity]
        self.set_security_policy([*plain, *_ENCRYPTED])
        anonymous = [] if access.admits else [ua.AnonymousIdentityToken]
        self.set_identity_tokens([*anonymous, ua.UserNameIdentityToken])

    async def prepare(self, *namespaces: str) -> None:
        """Our own namespace gets the index 2, and these the next."""
        await self.init()
        await self.set_application_uri(self.iserver.access.identity.application_uri)
        await self.set_build_info(NAMESPACE, "paintqc", self.name, SOFTWARE_VERSION, "", utc_now())
        for uri in (NAMESPACE, *namespaces):
            await self.register_namespace(uri)

    @asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        """As `start` and `stop`, but on a socket that is already ours."""
        self.set_endpoint(endpoint_url(listener))
        await self._setup_server_nodes()
        await self.iserver.start()
        self.bserver = Listener(self.iserver, "", 0, self.limits)
        self.bserver.set_policies(self._policies)
        await self.bserver.accept_on(listener)
        chores = self.iserver.close_revoked_sessions(), self.bserver.drop_abandoned()
        tasks = [asyncio.create_task(chore) for chore in chores]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await self.stop()


@contextmanager
def in_background(work: Coroutine[object, object, object]) -> Iterator[None]:
    """Run it on an event loop of its own, and cancel it when the block ends."""
    # Windows' default loop stops listening when a client resets a connection as it is accepted.
    loop = asyncio.SelectorEventLoop()
    task = loop.create_task(work)

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner, suppress(asyncio.CancelledError):
            runner.get_loop().run_until_complete(task)

    thread = threading.Thread(target=run, name="opcua", daemon=True)
    thread.start()
    try:
        yield
    finally:
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(task.cancel)
        thread.join(_STOP_WAIT_S)
