"""The way from this PC to a server: proxy, certificate and clock."""

import ssl
import time
from collections.abc import Generator
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import httpx

from app.cli.doctor import common
from app.client import transport_to
from app.core.errors import BadInput
from app.core.findings import Finding, Level
from app.core.proxies import is_loopback, proxy_for, without_password
from app.core.tls import why_unreachable
from app.core.version import SOFTWARE_VERSION

_ANSWER_WAIT_S = 10
_RENEW_DAYS = 30
_TRUST = (
    "Point SSL_CERT_FILE at the plant's authority, or at the server's self-signed certificate. "
    "It must be in date, and name the host as the URL does."
)


def route_to(url: str, proxy_is_usual: bool = False) -> Finding:
    host = urlsplit(url).hostname
    if (proxy := proxy_for(url)) is None:
        return Finding("proxy", Level.OK, f"{host} is reached directly.")
    detail = f"{host} is reached through {without_password(proxy)}."
    if proxy_is_usual:
        return Finding("proxy", Level.OK, detail)
    remedy = "Unless that is meant, add it to NO_PROXY, or to Windows' exceptions."
    return Finding("proxy", Level.WARNING, detail, remedy)


def reach(url: str) -> Generator[Finding, None, bool]:
    """Return whether paintqc answers there. No token is sent."""
    if not url.startswith(("http://", "https://")):
        raise BadInput("The server's URL must start with http:// or https://.")
    yield route_to(url)
    address = without_password(url)
    try:
        with (
            httpx.Client(transport=transport_to(url), timeout=_ANSWER_WAIT_S) as client,
            client.stream("GET", f"{url}/ready") as reply,
        ):
            certificate = _certificate(reply)
            reply.read()
    except httpx.HTTPError as error:
        reason = why_unreachable(error)
        detail = f"No answer from {address}: {reason}."
        if "certificate" in reason:
            yield Finding("certificate", Level.PROBLEM, detail, _TRUST)
        else:
            remedy = "Check the URL, the proxy and the firewall, and that the server runs."
            yield Finding("server", Level.PROBLEM, detail, remedy)
        return False
    yield certificate
    if date := reply.headers.get("date"):
        yield common.clock(time.time() - parsedate_to_datetime(date).timestamp(), "the server's")
    yield (readiness := _readiness(address, reply))
    return readiness.level is Level.OK


def _certificate(reply: httpx.Response) -> Finding:
    if reply.url.scheme == "https":
        theirs = reply.extensions["network_stream"].get_extra_info("ssl_object").getpeercert()
        days = (ssl.cert_time_to_seconds(theirs["notAfter"]) - time.time()) / 86400
        detail = f"It is trusted, and expires in {days:.0f} days."
        if days < _RENEW_DAYS:
            return Finding("certificate", Level.WARNING, detail, "Renew it.")
        return Finding("certificate", Level.OK, detail)
    if is_loopback(reply.url.host):
        return Finding("certificate", Level.OK, "None is needed within this machine.")
    detail = "There is none: the token crosses the network in the clear."
    return Finding("certificate", Level.WARNING, detail, "Put the server behind TLS.")


def _readiness(address: str, reply: httpx.Response) -> Finding:
    try:
        answer = reply.json()
        said = answer["version" if reply.is_success else "detail"]
    except (ValueError, KeyError, TypeError):
        said = None
    if said and reply.is_success:
        detail = f"{address} is ready. It runs {said}, and this PC {SOFTWARE_VERSION}."
        return Finding("server", Level.OK, detail)
    if said and reply.is_server_error:
        detail = f"{address} is not ready: {said}"
        return Finding("server", Level.PROBLEM, detail, "Run `paintqc doctor` there.")
    detail = f"{address} answered {reply.status_code}, but not as paintqc does."
    return Finding("server", Level.PROBLEM, detail, "Give its URL without a path; check the proxy.")
