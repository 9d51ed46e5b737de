"""Which clients' certificates an endpoint accepts, after OPC 10000-4, 6.1.3."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.serialization import Encoding

from app.core.schema import utc_now

_TRUSTED, _REJECTED = "trusted", "rejected"
_MOST_REJECTED = 100
log = logging.getLogger(__name__)


class _Fault(NamedTuple):
    status: int
    reason: str


_UNTRUSTED = _Fault(
    ua.StatusCodes.BadCertificateUntrusted,
    f"is not in {_TRUSTED}/, and neither is the authority that issued it",
)


class TrustList:
    """The folder `trusted/`: clients, authorities and their revocation lists, read at each use."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        (folder / _TRUSTED).mkdir(parents=True, exist_ok=True)
        # Taking the last certificate out must not let every client in.
        self._excludes_others = False
        self._read()

    def check(self, presented: bytes) -> None:
        """Raise the client's answer if it is refused, and tell the plant who it was and why."""
        client = x509.load_der_x509_certificate(presented)
        if fault := self._fault_of(client):
            who = client.subject.rfc4514_string()[:200]
            kept = self._keep_rejected(client)
            log.warning("OPC UA refused %r: its certificate %s. %s", who, fault.reason, kept)
            raise ServiceError(fault.status)

    def _fault_of(self, client: x509.Certificate) -> _Fault | None:
        try:
            trusted, revocations = self._read()
        except (OSError, ValueError) as error:
            return _Fault(ua.StatusCodes.BadSecurityChecksFailed, f"cannot be checked: {error}")
        if self._excludes_others and client not in trusted and not _issuers(client, trusted):
            return _UNTRUSTED
        return _fault_in_chain(client, trusted, revocations)

    def _read(self) -> tuple[list[x509.Certificate], list[x509.CertificateRevocationList]]:
        files = sorted((self._folder / _TRUSTED).iterdir())
        lists = [path for path in files if path.suffix.lower() == ".crl"]
        trusted = [each for path in files if path not in lists for each in read_certificates(path)]
        self._excludes_others |= bool(trusted)
        return trusted, [_read_revocations(path) for path in lists]

    def _keep_rejected(self, client: x509.Certificate) -> str:
        # Named by its thumbprint, which is what OPC UA's tools show.
        path = self._folder / _REJECTED / f"{client.fingerprint(SHA1()).hex()}.der"
        try:
            path.parent.mkdir(exist_ok=True)
            others = sorted(set(path.parent.glob("*.der")) - {path}, key=_changed_at, reverse=True)
            for old in others[_MOST_REJECTED - 1 :]:
                old.unlink()
            path.write_bytes(client.public_bytes(Encoding.DER))
        except OSError as error:
            return f"No copy could be kept: {error}"
        return f"A copy is at {path}"


def read_certificates(path: Path) -> list[x509.Certificate]:
    content = path.read_bytes()
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except ValueError:
        raise ValueError(f"{path.name} is not a certificate in DER or PEM") from None


def alternative_names(certificate: x509.Certificate) -> list[x509.GeneralName]:
    with suppress(x509.ExtensionNotFound):
        return [*certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value]
    return []


def application_uri(certificate: x509.Certificate) -> str | None:
    names = alternative_names(certificate)
    return next((n.value for n in names if isinstance(n, x509.UniformResourceIdentifier)), None)


def _read_revocations(path: Path) -> x509.CertificateRevocationList:
    content = path.read_bytes()
    try:
        return (x509.load_pem_x509_crl if b"-----BEGIN" in content else x509.load_der_x509_crl)(
            content
        )
    except ValueError:
        raise ValueError(f"{path.name} is not a revocation list in DER or PEM") from None


def _changed_at(path: Path) -> int:
    return path.stat().st_mtime_ns


def _fault_in_chain(
    certificate: x509.Certificate,
    trusted: Sequence[x509.Certificate],
    revocations: Sequence[x509.CertificateRevocationList],
    *,
    is_issuer: bool = False,
) -> _Fault | None:
    """Dates and revocations, of this certificate and of the trusted authorities above it."""
    codes = ua.StatusCodes
    whose = "rests on an authority that " if is_issuer else ""
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= utc_now() <= end:
        return _Fault(
            codes.BadCertificateIssuerTimeInvalid if is_issuer else codes.BadCertificateTimeInvalid,
            f"{whose}is valid only from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC",
        )
    if any(
        each.issuer == certificate.issuer
        and each.get_revoked_certificate_by_serial_number(certificate.serial_number)
        for each in revocations
    ):
        code = codes.BadCertificateIssuerRevoked if is_issuer else codes.BadCertificateRevoked
        return _Fault(code, f"{whose}was revoked")
    others = [each for each in trusted if each != certificate]
    faults = [
        _fault_in_chain(issuer, others, revocations, is_issuer=True)
        for issuer in _issuers(certificate, others)
    ]
    # A renewed authority may lie beside its expired self.
    return faults[0] if faults and all(faults) else None


def _issuers(
    certificate: x509.Certificate, trusted: Sequence[x509.Certificate]
) -> list[x509.Certificate]:
    found = []
    for each in trusted:
        with suppress(ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
            certificate.verify_directly_issued_by(each)
            found.append(each)
    return list(filter(_is_authority, found))


def _is_authority(certificate: x509.Certificate) -> bool:
    # Many applications' own certificates claim to be one. They are known by their URI.
    if application_uri(certificate):
        return False
    with suppress(x509.ExtensionNotFound):
        return certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    return False
