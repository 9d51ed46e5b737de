"""ID tokens that no sound provider issues, from a stand-in for one."""

import asyncio
import time

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from app.foundation.company.attempt import Attempt, SignInRefused
from app.foundation.company.provider import Provider
from app.foundation.company.settings import CompanySettings

ISSUER = "https://id.example"
KEY = ECKey.generate_key(parameters={"kid": "1"})
SHARED_KEY = OctKey.generate_key(parameters={"kid": "2"})


@pytest.fixture
def claims_from(monkeypatch):
    def sign_in(key=KEY, algorithm="ES256", **changed):
        attempt, now = Attempt(), int(time.time())
        claims = {"iss": ISSUER, "aud": "paintqc", "sub": "1", "iat": now, "exp": now + 60}
        claims = {k: v for k, v in (claims | {"nonce": attempt.nonce} | changed).items() if v}
        endpoints = ("authorization_endpoint", "token_endpoint", "jwks_uri")
        document = {
            **dict.fromkeys(endpoints, ISSUER),
            "issuer": ISSUER,
            "id_token_signing_alg_values_supported": [algorithm],
            "keys": [KEY.as_dict(private=False), SHARED_KEY.as_dict()],
            "id_token": jwt.encode({"alg": algorithm, "kid": key.kid}, claims, key),
        }

        async def answer(_client, _request):
            return httpx.Response(200, json=document)

        monkeypatch.setattr(httpx.AsyncClient, "send", answer)
        provider = Provider(CompanySettings(oidc_issuer=ISSUER, oidc_client_id="paintqc"))
        return asyncio.run(provider.claims_for(attempt, {"state": attempt.state, "code": "c"}, "/"))

    return sign_in


def test_a_sound_token_is_accepted(claims_from):
    assert claims_from()["sub"] == "1"


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"iss": "https://other.example"}, "another issuer"),
        ({"aud": "another", "azp": "paintqc"}, "another application"),
        ({"nonce": None}, "nonce"),
        ({"sub": None}, "'sub'"),
        ({"exp": 1000}, "expired"),
        ({"key": ECKey.generate_key(parameters={"kid": "1"})}, "not signed"),
        ({"key": SHARED_KEY, "algorithm": "HS256"}, "not signed"),
    ],
)
def test_an_unsound_token_is_refused(claims_from, changed, words):
    with pytest.raises(SignInRefused, match=words):
        claims_from(**changed)
