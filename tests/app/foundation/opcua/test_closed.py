"""An endpoint that believes itself beyond loopback. asyncua's client can break the rules."""

import asyncio
import socket
import struct
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography.hazmat.primitives.serialization import Encoding

from app.core.errors import BadInput
from app.foundation.api.serving import listen
from app.foundation.opcua.endpoint import Endpoint, access_for, endpoint_url, in_background
from app.foundation.opcua.identity import load_identity

TOKEN = "the-right-token"


@pytest.fixture(scope="module")
def exposed(tmp_path_factory):
    folder, up = tmp_path_factory.mktemp("pki"), threading.Event()
    for name in ("known", "stranger"):
        load_identity(folder / name, name, "localhost")
    (folder / "own/trusted").mkdir(parents=True)
    known = load_identity(folder / "known", "", "").certificate
    (folder / "own/trusted/plc.pem").write_bytes(known.public_bytes(Encoding.PEM))
    access = access_for("server", "qc.example", folder / "own", TOKEN.__eq__)

    async def serve(listener):
        endpoint = Endpoint("test", access)
        await endpoint.prepare()
        async with endpoint.serving(listener):
            up.set()
            await asyncio.Event().wait()

    with listen("127.0.0.1", 0) as listener, in_background(serve(listener)):
        assert up.wait(90)
        yield SimpleNamespace(url=endpoint_url(listener), at=listener.getsockname(), folder=folder)


async def client_of(exposed, name="known", token=TOKEN, user="admin"):
    client, folder = Client(exposed.url, timeout=60), exposed.folder / name
    if token:
        client.set_user(user)
        client.set_password(token)
    files = str(folder / "certificate.der"), str(folder / "key.pem")
    await client.set_security(SecurityPolicyBasic256Sha256, *files)
    return client


def test_only_encryption_and_a_password_are_offered(exposed):
    offered = asyncio.run(Client(exposed.url, timeout=60).connect_and_get_server_endpoints())
    assert {each.SecurityMode for each in offered} == {ua.MessageSecurityMode.SignAndEncrypt}
    users = {user.TokenType for each in offered for user in each.UserIdentityTokens}
    assert users == {ua.UserTokenType.UserName}


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"token": "wrong"}, "BadUserAccessDenied"),
        ({"token": None}, "BadIdentityTokenRejected"),
        ({"name": "stranger"}, "BadCertificateUntrusted"),
    ],
)
def test_a_session_needs_the_token_and_a_trusted_certificate(exposed, options, status):
    async def connect():
        async with await client_of(exposed, **options):
            pass

    with pytest.raises(ua.UaStatusCodeError, match=status):
        asyncio.run(connect())


def test_the_discovery_channel_carries_no_session_and_no_registration(exposed):
    async def on_plain_channel():
        client = Client(exposed.url, timeout=60)
        await client.connect_sessionless()
        try:
            with pytest.raises(ua.UaStatusCodeError, match="BadServiceUnsupported"):
                await client.uaclient.register_server(ua.RegisteredServer(ServerUri="urn:other"))
            await client.uaclient.create_session(ua.CreateSessionParameters())
            user = ua.UserNameIdentityToken("username", "anyone", TOKEN.encode())
            with pytest.raises(ua.UaStatusCodeError, match="BadSecurityModeRejected"):
                await client.uaclient.activate_session(
                    ua.ActivateSessionParameters(UserIdentityToken=user)
                )
        finally:
            client.disconnect_socket()

    asyncio.run(on_plain_channel())


def test_the_name_admin_administers_nothing_and_sessions_cannot_be_guessed(exposed):
    async def as_admin():
        async with await client_of(exposed) as client:
            with pytest.raises(ua.UaStatusCodeError, match="BadUserAccessDenied"):
                await client.nodes.objects.add_object(2, "Mine")
            return client.uaclient.protocol.authentication_token

    assert len(asyncio.run(as_admin()).Identifier) == 32


def test_an_oversized_message_is_cut_off(exposed):
    with socket.create_connection(exposed.at, timeout=20) as connection:
        connection.sendall(b"HELF" + struct.pack("<I", 2**31) + bytes(70_000))
        assert connection.recv(1) == b""


def test_an_identity_is_kept_private_and_checked(exposed, tmp_path):
    first = load_identity(tmp_path, "station", "192.0.2.7")
    assert replace(load_identity(tmp_path, "station", "other"), key=None) == replace(
        first, key=None
    )
    assert (tmp_path / "key.pem").stat().st_mode & 0o077 == 0
    (tmp_path / "trusted/notes.txt").write_text("Not a certificate")
    with pytest.raises(BadInput, match=r"notes\.txt is not a certificate"):
        load_identity(tmp_path, "station", "")
    (tmp_path / "key.pem").write_bytes((exposed.folder / "known/key.pem").read_bytes())
    with pytest.raises(BadInput, match="not the RSA key"):
        load_identity(tmp_path, "station", "")
