"""Trusting a plant's own certificate authority, and saying why a connection failed."""

import ssl
from pathlib import Path

from app.core.errors import BadInput


def tolerant(context: ssl.SSLContext) -> ssl.SSLContext:
    """Python 3.13 refuses an authority without keyUsage, as plain `openssl req -x509` makes them.

    Chain, dates and name are checked as before.
    """
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def client_context(
    ca_file: Path | None, cert_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext:
    """Trusts the system's authorities and, besides them, the plant's own."""
    context = tolerant(ssl.create_default_context())
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
        if cert_file:
            # An empty password, as OpenSSL would otherwise ask at the terminal.
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        files = ", ".join(str(file) for file in (ca_file, cert_file, key_file) if file)
        raise BadInput(f"The TLS files {files} cannot be used: {error}") from None
    return context


def why_unreachable(error: BaseException) -> str:
    """The system's reason. Libraries' own messages may quote what was sent or received."""
    from httpx import ProxyError  # Slow to load, and not needed until something has failed.

    if isinstance(error, ProxyError):
        return _proxys_refusal(str(error))
    cause: BaseException | None = error
    reason = "the connection broke"
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted ({cause.verify_message})"
        if isinstance(cause, ssl.SSLError):
            reason = f"TLS failed ({cause.reason})"
        elif isinstance(cause, ConnectionRefusedError):
            reason = "the connection was refused"
        elif isinstance(cause, TimeoutError):
            reason = "it timed out"
        elif isinstance(cause, OSError) and cause.strerror:
            reason = cause.strerror
        cause = cause.__cause__ or cause.__context__
    return reason


def _proxys_refusal(status_line: str) -> str:
    status = status_line[:3]
    if status == "407":
        return (
            "the proxy wants a login (407); give one in HTTPS_PROXY, as http://USER:PASSWORD@HOST, "
            "or have the proxy let this address through"
        )
    return f"the proxy refused the connection ({status if status.isdigit() else 'no reason given'})"
