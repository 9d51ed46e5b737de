"""Whose certificates are accepted, and what our own names: OPC 10000-4, 6.1.3."""

import asyncio
import hashlib
import shutil
import socket
from datetime import timedelta
from itertools import count
from types import SimpleNamespace

import ifaddr
import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from app.core.schema import utc_now
from app.foundation.opcua import trust
from app.foundation.opcua.identity import load_identity

KEYS = [rsa.generate_private_key(65537, 2048) for _ in range(3)]
SERIALS = count(1)


def issue(name, by=None, *, key=0, is_authority=False, is_application=True, days=(-1, 1)):
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    start, end = (utc_now() + timedelta(days=each) for each in days)
    issuer = by.certificate.subject if by else subject
    draft = x509.CertificateBuilder(
        issuer, subject, KEYS[key].public_key(), next(SERIALS), start, end
    ).add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    if is_application:
        uri = x509.UniformResourceIdentifier(f"urn:{name}")
        draft = draft.add_extension(x509.SubjectAlternativeName([uri]), critical=False)
    certificate = draft.sign(by.key if by else KEYS[key], SHA256())
    return SimpleNamespace(certificate=certificate, key=KEYS[key])


def authority(name="Plant", by=None, key=1, **options):
    return issue(name, by, key=key, is_authority=True, is_application=False, **options)


def write(holder, folder):
    key = holder.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (folder / "certificate.der").write_bytes(holder.certificate.public_bytes(Encoding.DER))
    (folder / "key.pem").write_bytes(key)


@pytest.fixture
def plant(bare, tmp_path, monkeypatch):
    """The running endpoint, with an empty trust list of this test's own."""
    identity = bare.endpoint.iserver.access.identity
    monkeypatch.setitem(vars(identity), "clients", trust.TrustList(tmp_path))

    def put(*holders):
        bundle = b"".join(each.certificate.public_bytes(Encoding.PEM) for each in holders)
        (tmp_path / "trusted/bundle.pem").write_bytes(bundle)

    def revoke(holder, by):
        now = utc_now()
        entry = x509.RevokedCertificateBuilder(holder.certificate.serial_number, now).build()
        draft = x509.CertificateRevocationListBuilder(by.certificate.subject, now, now, [], [entry])
        listed = draft.sign(by.key, SHA256()).public_bytes(Encoding.DER)
        (tmp_path / "trusted/plant.crl").write_bytes(listed)

    async def connect():
        client = Client(bare.url, timeout=60)
        files = str(tmp_path / "certificate.der"), str(tmp_path / "key.pem")
        await client.set_security(SecurityPolicyBasic256Sha256, *files)
        async with client:
            return "Good"

    def answer_to(holder):
        write(holder, tmp_path)
        try:
            return asyncio.run(connect())
        except ua.UaStatusCodeError as error:
            return ua.StatusCode(error.code).name

    return SimpleNamespace(trust=put, revoke=revoke, answer_to=answer_to, folder=tmp_path)


def test_a_trusted_authority_admits_the_clients_that_it_issued_until_it_revokes_them(plant):
    ours = authority()
    plc, mes = issue("plc", ours), issue("mes", ours)
    plant.trust(ours)
    assert plant.answer_to(plc) == "Good"
    assert plant.answer_to(issue("plc", authority(key=2))) == "BadCertificateUntrusted"
    plant.revoke(plc, by=ours)
    assert [plant.answer_to(each) for each in (plc, mes)] == ["BadCertificateRevoked", "Good"]


def test_the_authorities_above_a_client_are_checked_too(plant):
    root = authority("Company", key=2)
    expired, renewed = authority(by=root, days=(-9, -1)), authority(by=root)
    plc = issue("plc", renewed)
    plant.trust(root, expired)
    assert plant.answer_to(plc) == "BadCertificateIssuerTimeInvalid"
    plant.trust(root, expired, renewed)
    assert plant.answer_to(plc) == "Good"
    plant.trust(root, renewed)
    plant.revoke(renewed, by=root)
    assert plant.answer_to(plc) == "BadCertificateIssuerRevoked"


def test_a_trusted_client_is_no_authority(plant):
    claims_to_be = issue("plc", key=1, is_authority=True)
    plant.trust(claims_to_be)
    assert plant.answer_to(claims_to_be) == "Good"
    assert plant.answer_to(issue("other", claims_to_be)) == "BadCertificateUntrusted"


@pytest.mark.parametrize("days", [(-9, -1), (1, 9)])
def test_a_certificate_works_only_between_its_dates(plant, days):
    plc = issue("plc", days=days)
    assert plant.answer_to(plc) == "BadCertificateTimeInvalid"
    plant.trust(plc)
    assert plant.answer_to(plc) == "BadCertificateTimeInvalid"


def test_a_refused_certificate_is_named_and_kept_and_can_be_trusted_at_once(
    plant, caplog, monkeypatch
):
    monkeypatch.setattr(trust, "_MOST_REJECTED", 2)
    plant.trust(issue("mes"))
    for name in ("first", "second", "plc-7"):
        plc = issue(name)
        assert plant.answer_to(plc) == "BadCertificateUntrusted"
    thumbprint = hashlib.sha1(plc.certificate.public_bytes(Encoding.DER)).hexdigest()
    kept = plant.folder / f"rejected/{thumbprint}.der"
    assert "CN=plc-7" in caplog.text
    assert str(kept) in caplog.text
    assert len(list(kept.parent.iterdir())) == 2
    shutil.move(kept, plant.folder / "trusted")
    assert plant.answer_to(plc) == "Good"


def test_a_list_that_is_emptied_or_spoilt_admits_nobody(plant):
    plant.trust(plc := issue("plc"))
    assert plant.answer_to(plc) == "Good"
    (plant.folder / "trusted/plant.crl").write_text("Half a file")
    assert plant.answer_to(plc) == "BadSecurityChecksFailed"
    for path in (plant.folder / "trusted").iterdir():
        path.unlink()
    assert plant.answer_to(plc) == "BadCertificateUntrusted"


@pytest.fixture
def addresses(monkeypatch):
    """The PC's addresses. Nothing connects to them."""
    found = ["127.0.0.1", "192.0.2.7", "169.254.0.9", ("2001:db8::7", 0, 0)]

    def adapters():
        return [ifaddr.Adapter("eth", "eth", [ifaddr.IP(each, 24, "eth") for each in found])]

    monkeypatch.setattr(ifaddr, "get_adapters", adapters)
    return found


def named(folder, host):
    certificate = load_identity(folder, "station", host).certificate
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    others = {"localhost", "127.0.0.1", socket.gethostname()}
    return {str(name.value) for name in names[1:]} - others


@pytest.mark.parametrize(
    ("host", "expected"),
    [("0.0.0.0", "192.0.2.7"), ("::", "2001:db8::7"), ("qc.example", "qc.example")],
)
def test_our_certificate_follows_the_endpoint_off_loopback(tmp_path, addresses, host, expected):
    assert named(tmp_path, "127.0.0.1") == set()
    assert named(tmp_path, host) == {expected}
    assert named(tmp_path, "127.0.0.1") == {expected}


def test_a_certificate_that_others_may_trust_is_kept_with_a_warning(tmp_path, addresses, caplog):
    assert named(tmp_path, "0.0.0.0") == {"192.0.2.7"}
    assert caplog.text == ""
    addresses.append("192.0.2.8")
    assert named(tmp_path, "0.0.0.0") == {"192.0.2.7"}
    assert "does not name 192.0.2.8," in caplog.text
    write(plants_own := issue("station", authority()), tmp_path)
    assert load_identity(tmp_path, "station", "0.0.0.0").certificate == plants_own.certificate
