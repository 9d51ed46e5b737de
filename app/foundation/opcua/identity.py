"""An endpoint's certificate and key, and the clients that it trusts: one folder."""

import ipaddress
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID
from filelock import FileLock

from app.core.errors import BadInput

_CERTIFICATE, _KEY, _TRUSTED = "certificate.der", "key.pem", "trusted"
_VALID_DAYS = 3650


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: RSAPrivateKey
    application_uri: str
    # In DER. With none, any client's certificate will do, and the token alone decides.
    trusted: tuple[bytes, ...]

    def trusts(self, chain: bytes) -> bool:
        return not self.trusted or chain.startswith(self.trusted)


def load_identity(folder: Path, role: str, host: str) -> Identity:
    """Makes a self-signed certificate the first time. A plant may put its own in its place."""
    try:
        (folder / _TRUSTED).mkdir(parents=True, exist_ok=True)
        # A server's workers start together.
        with FileLock(folder / "identity.lock"):
            if not (folder / _CERTIFICATE).exists():
                _create(folder, role, host)
        return _read(folder)
    except (OSError, ValueError, TypeError, UnsupportedAlgorithm, x509.ExtensionNotFound) as error:
        raise BadInput(f"The OPC UA certificates in {folder} cannot be used: {error}") from None


def _read(folder: Path) -> Identity:
    certificate = _certificate(folder / _CERTIFICATE)
    key = load_pem_private_key((folder / _KEY).read_bytes(), None)
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise ValueError(f"{_KEY} is not the RSA key of {_CERTIFICATE}")
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    if not (uris := names.get_values_for_type(x509.UniformResourceIdentifier)):
        raise ValueError(f"{_CERTIFICATE} has no application URI among its alternative names")
    trusted = [_certificate(path) for path in (folder / _TRUSTED).iterdir()]
    return Identity(certificate, key, uris[0], tuple(c.public_bytes(Encoding.DER) for c in trusted))


def _certificate(path: Path) -> x509.Certificate:
    content = path.read_bytes()
    is_text = b"-----BEGIN" in content
    try:
        return (x509.load_pem_x509_certificate if is_text else x509.load_der_x509_certificate)(
            content
        )
    except ValueError:
        raise ValueError(f"{path.name} is not a certificate in DER or PEM") from None


def _create(folder: Path, role: str, host: str) -> None:
    machine = socket.gethostname()
    uri = x509.UniformResourceIdentifier(f"urn:{quote(machine)}:paintqc:{role}")
    hosts = dict.fromkeys((machine, "localhost", "127.0.0.1", host))
    key = cert_gen.generate_private_key()
    certificate = cert_gen.generate_self_signed_app_certificate(
        key,
        f"paintqc {role}",
        {"organizationName": "paintqc"},
        [uri, *(_name(each) for each in hosts if each and each.isascii())],
        [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH],
        _VALID_DAYS,
    )
    # The certificate comes last: a start that is cut short is simply repeated.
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
