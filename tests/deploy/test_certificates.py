import ssl
import subprocess
from contextlib import suppress

import pytest

from app.core.tls import client_context
from tests.support.nginx import DEPLOY
from tests.support.prerequisites import program


def make(folder, *names):
    program("openssl")
    command = ["sh", DEPLOY / "make-certificate.sh", folder, *names]
    return subprocess.run(command, check=True, capture_output=True, text=True).stderr


def shake_hands(folder, name, client=None):
    """In memory, as a client that asked for this name."""
    client = client or ssl.create_default_context(cafile=folder / "certificate.pem")
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(folder / "certificate.pem", folder / "key.pem")
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = client.wrap_bio(down, up, server_hostname=name), server.wrap_bio(up, down, True)
    for end in ends * 3:
        with suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return ends[0].version()


@pytest.mark.parametrize("name", ["qc.plant.example", "192.0.2.7", "[2001:db8::7]", "3m.example"])
def test_clients_accept_the_certificate_under_its_name_or_address(tmp_path, name):
    make(tmp_path, "nginx", name)
    assert shake_hands(tmp_path, name.strip("[]"))
    made = (tmp_path / "certificate.pem").read_text()
    make(tmp_path, "nginx", name)
    assert (tmp_path / "certificate.pem").read_text() == made


def test_a_changed_name_makes_a_new_certificate(tmp_path):
    make(tmp_path, "old.example")
    assert "Give it to every station" in make(tmp_path, "192.0.2.7")
    assert shake_hands(tmp_path, "192.0.2.7")


@pytest.fixture
def plants_own(tmp_path):
    """Signed by an authority that plain `openssl req -x509` made."""
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for options in (
        "-subj /CN=plant -keyout ca.key -out ca.pem",
        "-subj /CN=mes -addext subjectAltName=DNS:mes.example -CA ca.pem -CAkey ca.key "
        "-addext basicConstraints=CA:FALSE -keyout key.pem -out certificate.pem",
    ):
        command = [program("openssl"), *new.split(), *options.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


def test_the_plants_own_certificate_is_never_replaced(plants_own):
    theirs = (plants_own / "certificate.pem").read_text()
    assert "stays" in make(plants_own, "nginx")
    assert (plants_own / "certificate.pem").read_text() == theirs


def test_a_plain_authority_is_trusted_under_python_3_13s_defaults(plants_own, monkeypatch):
    default = ssl.create_default_context

    def strict(**options):
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
        shake_hands(plants_own, "mes.example", strict(cafile=plants_own / "ca.pem"))
    monkeypatch.setattr(ssl, "create_default_context", strict)
    assert shake_hands(plants_own, "mes.example", client_context(plants_own / "ca.pem"))
    for name, authority in (("other.example", plants_own / "ca.pem"), ("mes.example", None)):
        with pytest.raises(ssl.SSLCertVerificationError):
            shake_hands(plants_own, name, client_context(authority))
