import os
from contextlib import ExitStack

import pytest

from drivers import open_instrument
from drivers.simulation import serve_pty, serve_tcp


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(params=["tcp", "pty"] if os.name == "posix" else ["tcp"])
def serve(request, stack, tmp_path):
    """Serves a simulator on each kind of wire, and returns its address."""

    def serve(simulator):
        if request.param == "tcp":
            return stack.enter_context(serve_tcp(simulator)).address
        return stack.enter_context(serve_pty(simulator, link=tmp_path / "port")).address

    return serve


@pytest.fixture
def connect(serve, stack):
    """Returns the real driver, wired to a simulator."""

    def connect(simulator, timeout_s=5):
        spec = f"multiangle:{serve(simulator)}?timeout_s={timeout_s}"
        return stack.enter_context(open_instrument(spec))

    return connect
