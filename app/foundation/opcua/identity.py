"""An endpoint's certificate and key, and the clients that it trusts: one folder."""

import ipaddress
import logging
import os
import socket
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import ifaddr
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID
from filelock import FileLock

from app.core.errors import BadInput
from app.core.proxies import is_loopback
from app.foundation.opcua.trust import (
    TrustList,
    alternative_names,
    application_uri,
    read_certificates,
)

_CERTIFICATE, _KEY = "certificate.der", "key.pem"
_VALID_DAYS = 3650
_EVERY_ADDRESS = {"": 4, "0.0.0.0": 4, "::": 6}
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: RSAPrivateKey
    application_uri: str
    clients: TrustList = field(compare=False)


def load_identity(folder: Path, role: str, host: str) -> Identity:
    """Makes a self-signed certificate the first time. A plant may put its own in its place."""
    hosts = _hosts_behind(host)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A server's workers start together.
        with FileLock(folder / "identity.lock"):
            if not (folder / _CERTIFICATE).exists() or _has_left_loopback(folder, role, hosts):
                _create(folder, role, hosts)
            identity = _read(folder)
    except (OSError, ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise BadInput(f"The OPC UA certificates in {folder} cannot be used: {error}") from None
    # Other PCs may trust it as it is, so replacing it is left to the plant.
    if missing := _not_named(identity.certificate, hosts):
        log.warning(
            "The OPC UA certificate does not name %s, so a client that connects there may refuse "
            "it. Replace %s, or delete it to have a new one made; clients must then trust that.",
            ", ".join(missing),
            folder / _CERTIFICATE,
        )
    return identity


def _hosts_behind(host: str) -> list[str]:
    """What clients may connect to, when the endpoint listens on `host`."""
    if host not in _EVERY_ADDRESS:
        return [host] if host.isascii() else []
    addresses = [
        ipaddress.ip_address(each.ip if isinstance(each.ip, str) else each.ip[0])
        for adapter in ifaddr.get_adapters()
        for each in adapter.ips
    ]
    return [str(a) for a in addresses if a.version == _EVERY_ADDRESS[host] and not a.is_link_local]


def _named(certificate: x509.Certificate) -> set[str]:
    kinds = x509.DNSName, x509.IPAddress
    return {str(n.value).lower() for n in alternative_names(certificate) if isinstance(n, kinds)}


def _not_named(certificate: x509.Certificate, hosts: list[str]) -> list[str]:
    named = _named(certificate)
    return [h for h in hosts if not is_loopback(h) and str(_name(h).value).lower() not in named]


def _has_left_loopback(folder: Path, role: str, hosts: list[str]) -> bool:
    """Whether we made the certificate for this PC alone, and now serve others."""
    certificate = _read(folder).certificate
    ours = f"O=paintqc,CN=paintqc {role}"
    beyond = _named(certificate) - {socket.gethostname().lower()}
    return (
        certificate.issuer.rfc4514_string() == ours
        and all(map(is_loopback, beyond))
        and bool(_not_named(certificate, hosts))
    )


def _read(folder: Path) -> Identity:
    certificate = read_certificates(folder / _CERTIFICATE)[0]
    key = load_pem_private_key((folder / _KEY).read_bytes(), None)
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise ValueError(f"{_KEY} is not the RSA key of {_CERTIFICATE}")
    if not (uri := application_uri(certificate)):
        raise ValueError(f"{_CERTIFICATE} has no application URI among its alternative names")
    return Identity(certificate, key, uri, TrustList(folder))


def _create(folder: Path, role: str, hosts: list[str]) -> None:
    machine = socket.gethostname()
    uri = x509.UniformResourceIdentifier(f"urn:{quote(machine)}:paintqc:{role}")
    names = dict.fromkeys((machine, "localhost", "127.0.0.1", *hosts))
    key = cert_gen.generate_private_key()
    certificate = cert_gen.generate_self_signed_app_certificate(
        key,
        f"paintqc {role}",
        {"organizationName": "paintqc"},
        [uri, *(_name(each) for each in names if each and each.isascii())],
        [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH],
        _VALID_DAYS,
    )
    # Without a certificate until the end, a start that is cut short is simply repeated.
    (folder / _CERTIFICATE).unlink(missing_ok=True)
    _write_whole(folder / _KEY, cert_gen.dump_private_key_as_pem(key))
    _write_whole(folder / _CERTIFICATE, certificate.public_bytes(Encoding.DER))


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_suffix(".new")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
