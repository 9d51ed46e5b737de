"""No check prints a secret. This catches what a library's error message may quote."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import unquote

from app.core.findings import Finding, Level

_SECRET_VARIABLE = re.compile(r"PGPASSWORD|PAINTQC_\w*(TOKEN|SECRET|SECRET_KEY|PASSWORD)")
# Up to the last @, as a password may hold one that should have been escaped.
_PASSWORD_IN_URL = re.compile(r"://[^:/]*:(.*)@|password=([^&]+)")
_SHORTEST = 4


def redacted(findings: Iterable[Finding], token: str, *urls: str | None) -> list[Finding]:
    secrets = {token, *(v for name, v in os.environ.items() if _SECRET_VARIABLE.fullmatch(name))}
    for url in filter(None, urls):
        for found in _PASSWORD_IN_URL.finditer(url):
            password = found[1] or found[2] or ""
            secrets |= {password, unquote(password), *password.split("@")}
    longest_first = sorted((s for s in secrets if len(s) >= _SHORTEST), key=len, reverse=True)

    def hidden(text: str) -> str:
        for secret in longest_first:
            text = text.replace(secret, "[hidden]")
        return text

    return [
        replace(f, detail=hidden(f.detail)) if f.level is Level.PROBLEM else f for f in findings
    ]
