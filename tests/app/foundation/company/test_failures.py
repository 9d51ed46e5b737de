"""What people are told when the provider, or the proxy before it, refuses. Both are stand-ins."""

import asyncio
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from app.core.errors import Unavailable
from app.foundation.company.attempt import Attempt, SignInRefused
from app.foundation.company.provider import Provider
from app.foundation.company.settings import CompanySettings

SECRET = "the+secret"


class Answering(BaseHTTPRequestHandler):
    def answer(self):
        self.rfile.read(int(self.headers.get("content-length", 0)))
        status, document = self.server.answers.pop(0)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    do_GET = do_POST = do_CONNECT = answer


@pytest.fixture
def other_end():
    with HTTPServer(("127.0.0.1", 0), Answering) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def provider(issuer):
    ours = {"oidc_client_id": "paintqc", "oidc_client_secret": SECRET}
    return Provider(CompanySettings(oidc_issuer=issuer, **ours))


@pytest.mark.parametrize(
    ("status", "words"), [(407, "wants a login"), (403, r"refused .* \(403\)")]
)
def test_a_proxys_refusal_is_named(other_end, monkeypatch, status, words):
    other_end.answers = [(status, {})]
    monkeypatch.setattr("app.foundation.company.provider.proxy_for", lambda _url: other_end.url)
    with pytest.raises(Unavailable, match=f"the proxy {words}"):
        asyncio.run(provider("https://127.0.0.1:1").describe())


@pytest.mark.parametrize("status", [400, 503])
def test_the_cause_of_a_failed_discovery_is_quoted(other_end, status):
    other_end.answers = [(status, {"error_description": "AADSTS90002: Tenant\r\nnot found."})]
    with pytest.raises(Unavailable, match="AADSTS90002: Tenant not found"):
        asyncio.run(provider(other_end.url).describe())


@pytest.mark.parametrize(("error", "tries"), [("invalid_client", 2), ("invalid_grant", 1)])
def test_the_cause_of_a_refusal_is_quoted_briefly_and_without_the_secret(other_end, error, tries):
    names = ("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri")
    refusal = {"error": error, "error_description": f"AADSTS7000222: {SECRET} expired" + "." * 900}
    other_end.answers = [(200, dict.fromkeys(names, other_end.url)), *[(400, refusal)] * 2]
    attempt = Attempt()
    answer = {"state": attempt.state, "code": "c"}
    with pytest.raises(SignInRefused, match=r"AADSTS7000222: \.\.\. expired") as refused:
        asyncio.run(provider(other_end.url).claims_for(attempt, answer, "/"))
    assert len(str(refused.value)) < 600
    assert len(other_end.answers) == 2 - tries
