"""Clients that vanish, and more clients than there is room for."""

import asyncio
import socket
import struct
from contextlib import asynccontextmanager

import pytest
from asyncua import Client, ua

from tests.support.processes import wait_until


@pytest.fixture
def server(bare):
    wait_until(lambda: not bare.endpoint.bserver.clients, "earlier clients to go")
    return bare.endpoint.iserver


@asynccontextmanager
async def silent_client(bare, timeout_ms=60_000, resuming=None):
    """It has a session, and sends nothing of its own accord."""
    client = Client(bare.url, timeout=30)
    await client.connect_sessionless()
    try:
        if resuming:
            client.uaclient.protocol.authentication_token = (
                resuming.uaclient.protocol.authentication_token
            )
        else:
            asked = ua.CreateSessionParameters(RequestedSessionTimeout=timeout_ms)
            await client.uaclient.create_session(asked)
        user = ua.AnonymousIdentityToken("anonymous")
        await client.uaclient.activate_session(ua.ActivateSessionParameters(UserIdentityToken=user))
        yield client
    finally:
        client.disconnect_socket()


async def until_connections(bare, count):
    clients = bare.endpoint.bserver.clients
    await asyncio.to_thread(wait_until, lambda: len(clients) == count, f"{count} connections")


async def is_served(client):
    return await client.get_node(ua.ObjectIds.Server_ServerStatus_State).read_value() == 0


def test_a_connection_ends_with_its_session(bare, server, monkeypatch):
    monkeypatch.setattr(server, "min_session_timeout_ms", 0)

    async def vanish():
        async with silent_client(bare) as patient, silent_client(bare, timeout_ms=500):
            monkeypatch.setattr(server, "max_pending_activation_seconds", 0.5)
            await until_connections(bare, 1)
            assert await is_served(patient)

    asyncio.run(vanish())


def test_a_resumed_session_outlives_its_old_connection(bare, server):
    async def resume():
        async with silent_client(bare) as old, silent_client(bare, resuming=old) as new:
            await until_connections(bare, 1)
            await asyncio.sleep(0.1)
            assert await is_served(new)

    asyncio.run(resume())


def test_when_full_an_unused_connection_makes_room_and_a_refusal_is_told(
    bare, server, monkeypatch, caplog
):
    monkeypatch.setattr(server, "max_connections", 2)

    async def crowd():
        with socket.create_connection(bare.at, timeout=20) as unused:
            async with silent_client(bare) as first, silent_client(bare):
                assert unused.recv(1) == b""
                for _ in range(2):
                    with socket.create_connection(bare.at, timeout=20) as refused:
                        kind, _size, code = struct.unpack("<4sII", refused.recv(100)[:12])
                    assert (kind, code) == (b"ERRF", 0x807D0000)  # Bad_TcpServerTooBusy
                assert await is_served(first)

    asyncio.run(crowd())
    assert caplog.text.count("refuses new clients, as 2 have a session") == 1
