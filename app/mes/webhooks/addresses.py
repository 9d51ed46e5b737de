"""Receivers' URLs and allow-list entries, read by the parser that also makes the request."""

import re
from typing import Annotated

import httpx
from pydantic import AfterValidator, StringConstraints

_HOST = re.compile(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*|\[[0-9a-f:.]+\]")
_ENTRY = re.compile(rf"(?:{_HOST.pattern})(?::(?P<port>[1-9][0-9]{{0,4}}))?")
_DEFAULT_PORTS = {"http": 80, "https": 443}


def _host_of(url: httpx.URL) -> str:
    host = url.raw_host.decode("ascii").lower()
    return f"[{host}]" if ":" in host else host


def _checked_url(text: str) -> str:
    try:
        url = httpx.URL(text)
        valid = url.scheme in _DEFAULT_PORTS and _HOST.fullmatch(_host_of(url)) and url.host
    except (httpx.InvalidURL, ValueError):
        valid = False
    if not valid or not (url.port is None or 0 < url.port < 2**16):
        raise ValueError("must be a URL such as https://mes.example/paintqc")
    if url.userinfo or url.fragment:
        raise ValueError("must hold no user, password or #fragment; send `authorization` instead")
    return str(url)


def _checked_entry(text: str) -> str:
    match = _ENTRY.fullmatch(text.lower())
    if not match or int(match["port"] or 0) >= 2**16:
        raise ValueError("must be HOST or HOST:PORT, without a scheme, path or wildcard")
    return match[0]


ReceiverUrl = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_checked_url)
]
HostEntry = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=260), AfterValidator(_checked_entry)
]


def entries_allowing(receiver_url: str) -> tuple[str, str]:
    """HOST:PORT, and HOST, which allows every port."""
    url = httpx.URL(receiver_url)
    host = _host_of(url)
    return f"{host}:{url.port or _DEFAULT_PORTS[url.scheme]}", host


def without_query(receiver_url: str) -> str:
    """Gateways often take a key in the query."""
    address, _, query = receiver_url.partition("?")
    return f"{address}?…" if query else address
