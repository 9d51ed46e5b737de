import asyncio
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from app.foundation.api.serving import listen
from app.foundation.opcua.endpoint import Endpoint, access_for, endpoint_url, in_background
from tests.support.opcua import node_process, peer

__all__ = ["node_process", "peer"]


@pytest.fixture(scope="package")
def bare(tmp_path_factory):
    """An endpoint without nodes of its own, which needs no token. `run` awaits on its loop."""
    folder, started = tmp_path_factory.mktemp("pki"), Future()
    endpoint = Endpoint("test", access_for("server", "127.0.0.1", folder, None))

    async def serve(listener):
        await endpoint.prepare()
        async with endpoint.serving(listener):
            started.set_result(asyncio.get_running_loop())
            await asyncio.Event().wait()

    with listen("127.0.0.1", 0) as listener, in_background(serve(listener)):
        loop = started.result(90)
        yield SimpleNamespace(
            endpoint=endpoint,
            url=endpoint_url(listener),
            at=listener.getsockname(),
            folder=folder,
            run=lambda work: asyncio.run_coroutine_threadsafe(work, loop).result(60),
        )
