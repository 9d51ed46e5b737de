"""How this PC reaches an address: on loopback, directly, or through a proxy."""

import ipaddress
import urllib.request
from contextlib import suppress
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def proxy_for(url: str) -> str | None:
    """httpx alone would follow Windows' proxy, but not its list of exceptions."""
    address, proxies = urlsplit(url), urllib.request.getproxies()
    proxy, host = proxies.get(address.scheme) or proxies.get("all"), address.hostname or ""
    if not proxy or is_loopback(host):
        return None
    with_port = address.netloc.rpartition("@")[2]
    exceptions = {each.strip() for each in proxies.get("no", "").split(",")}
    as_httpx_takes_them = {"*", *(f"{address.scheme}://{each}" for each in (host, with_port))}
    if exceptions & as_httpx_takes_them or any(map(urllib.request.proxy_bypass, {host, with_port})):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def without_password(proxy: str) -> str:
    scheme, _, rest = proxy.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}"
