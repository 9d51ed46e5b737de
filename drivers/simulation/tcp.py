"""Serves a simulator on a TCP port."""

import selectors
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from drivers.errors import BadAddress
from drivers.simulation.wire import (
    READ_BYTES,
    SEND_TIMEOUT_S,
    Server,
    Session,
    Simulator,
    in_background,
    perform,
)


@contextmanager
def serve_tcp(simulator: Simulator, host: str = "127.0.0.1", port: int = 0) -> Iterator[Server]:
    """Serve until the block ends, one command at a time. Port 0 picks a free one."""
    is_ipv6 = ":" in host
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if is_ipv6 else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise BadAddress(
            f"Could not listen on {host} port {port}: {error}", "Choose another host or port."
        ) from error
    listener.setblocking(False)
    with listener, in_background(partial(_serve, simulator, listener)):
        url_host = f"[{host}]" if is_ipv6 else host
        yield Server(f"socket://{url_host}:{listener.getsockname()[1]}")


def _serve(simulator: Simulator, listener: socket.socket, stop: socket.socket) -> None:
    clients: dict[socket.socket, Session] = {}
    with selectors.DefaultSelector() as selector:
        selector.register(listener, selectors.EVENT_READ, listener)
        selector.register(stop, selectors.EVENT_READ, stop)
        try:
            while stop not in (ready := [key.data for key, _ in selector.select()]):
                for source in ready:
                    if source is listener:
                        with suppress(OSError):  # The client may have gone already.
                            client = _accept(listener)
                            clients[client] = simulator.connect()
                            selector.register(client, selectors.EVENT_READ, client)
                    elif not _answer(source, clients[source]):
                        selector.unregister(source)
                        del clients[source]
                        source.close()
        finally:
            for client in clients:
                client.close()


def _accept(listener: socket.socket) -> socket.socket:
    client, _ = listener.accept()
    client.settimeout(SEND_TIMEOUT_S)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def _answer(client: socket.socket, session: Session) -> bool:
    try:
        data = client.recv(READ_BYTES)
        return bool(data) and perform(session.receive(data), client.sendall)
    except OSError:
        return False
