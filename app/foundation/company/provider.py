"""The code flow with PKCE, against the company's provider.

Its description and keys are fetched for each sign-in, so a withdrawn key is never trusted.
"""

import asyncio
import re
import ssl
from collections.abc import Mapping
from typing import Any

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import ClaimError, ExpiredTokenError, JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from app.core.errors import Unavailable
from app.core.proxies import proxy_for
from app.core.tls import client_context, why_unreachable
from app.foundation.company.attempt import Attempt, SignInRefused
from app.foundation.company.settings import CompanySettings, is_protected

_ANSWER_WAIT_S = 8
_CLOCK_LEEWAY_S = 120
# Ours, not the provider's list, which may offer "none" or a shared secret.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
_CLAIM_FAULTS = {
    "nonce": "belongs to another sign-in: its nonce differs",
    "iss": "comes from another issuer than PAINTQC_OIDC_ISSUER",
    "aud": "was made for another application",
    "azp": "was made for another application",
    "iat": "is dated ahead; check this server's clock",
    "nbf": "is dated ahead; check this server's clock",
}
_REFUSALS = {
    "invalid_grant": "The provider refused the code: it was used already, or has expired.",
    "invalid_client": "The provider refused paintqc's client id or secret, which may have expired.",
    "access_denied": "The sign-in was cancelled, or the provider does not admit you to paintqc.",
}

Json = dict[str, Any]


class Provider:
    def __init__(self, settings: CompanySettings) -> None:
        self.settings = settings
        self._tls: ssl.SSLContext = client_context(settings.oidc_ca_file)

    async def describe(self) -> Json:
        issuer = self.settings.oidc_issuer
        found = await self._get(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
        if found.get("issuer") != issuer:
            raise SignInRefused(
                f"The provider names its issuer {str(found.get('issuer'))[:200]}, not {issuer}. "
                "An admin must correct PAINTQC_OIDC_ISSUER; Entra ID needs the tenant's own."
            )
        if not all(is_protected(str(found.get(name))) for name in _ENDPOINTS):
            raise _unusable("its description lacks an https:// address that sign-in needs")
        return found

    async def address_for(self, attempt: Attempt, redirect_url: str) -> str:
        """Where to send the browser."""
        address: str = prepare_grant_uri(
            (await self.describe())["authorization_endpoint"],
            self.settings.oidc_client_id,
            "code",
            redirect_url,
            self.settings.oidc_scopes,
            attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.verifier),
            code_challenge_method="S256",
            prompt=self.settings.oidc_prompt,
        )
        return address

    async def claims_for(
        self, attempt: Attempt, answer: Mapping[str, str], redirect_url: str
    ) -> Json:
        """Who came back, from the query that the provider gave their browser."""
        attempt.require_state(answer.get("state", ""))
        if answer.get("iss", self.settings.oidc_issuer) != self.settings.oidc_issuer:
            raise SignInRefused(f"This answer {_CLAIM_FAULTS['iss']}.")
        if "code" not in answer:
            raise _refusal(answer.get("error"))
        described = await self.describe()
        tokens = await self._redeem(described, attempt, answer["code"], redirect_url)
        return self._verified(tokens, await self._get(described["jwks_uri"]), attempt)

    async def _redeem(
        self, described: Json, attempt: Attempt, code: str, redirect_url: str
    ) -> Json:
        secret = self.settings.oidc_client_secret
        offered = described.get("token_endpoint_auth_methods_supported") or ()
        method = "client_secret_post" if "client_secret_post" in offered else "client_secret_basic"
        us = ClientAuth(
            self.settings.oidc_client_id,
            secret and secret.get_secret_value(),
            method if secret else "none",
        )
        form = prepare_token_request(
            "authorization_code", "", redirect_url, code=code, code_verifier=attempt.verifier
        )
        form_type = {"Content-Type": "application/x-www-form-urlencoded"}
        url, headers, body = us.prepare("POST", described["token_endpoint"], form_type, form)
        status, tokens = await self._ask(httpx.Request("POST", url, headers=headers, content=body))
        if status != httpx.codes.OK:
            raise _refusal(tokens.get("error"))
        return tokens

    def _verified(self, tokens: Json, keys: Any, attempt: Attempt) -> Json:
        client_id = self.settings.oidc_client_id
        expected = {
            "iss": {"essential": True, "value": self.settings.oidc_issuer},
            "aud": {"essential": True, "value": client_id},
            "sub": {"essential": True},
        }
        ours = {
            "nonce": attempt.nonce,
            "client_id": client_id,
            "access_token": tokens.get("access_token"),
        }
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        try:
            token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
            CodeIDToken(token.claims, token.header, expected, ours).validate(leeway=_CLOCK_LEEWAY_S)
        except ExpiredTokenError:
            fault = "has expired; check this server's clock"
        except ClaimError as error:
            fault = _CLAIM_FAULTS.get(error.claim, f"has no valid claim '{error.claim}'")
        except (JoseError, AuthlibBaseError, KeyError, TypeError, ValueError):
            fault = "is missing, or is not signed by one of the provider's keys"
        else:
            return token.claims
        raise SignInRefused(f"The provider's ID token {fault}.")

    async def _get(self, url: str) -> Json:
        status, document = await self._ask(httpx.Request("GET", url))
        if status != httpx.codes.OK:
            raise _unusable(f"{url} answered {status}")
        return document

    async def _ask(self, request: httpx.Request) -> tuple[int, Json]:
        transport = httpx.AsyncHTTPTransport(self._tls, proxy=proxy_for(str(request.url)))
        try:
            async with (
                asyncio.timeout(_ANSWER_WAIT_S),
                httpx.AsyncClient(transport=transport, timeout=None) as client,
            ):
                reply = await client.send(request)
        except (httpx.HTTPError, OSError) as error:
            raise _unusable(why_unreachable(error)) from None
        try:
            document = reply.json()
        except ValueError:
            document = None
        if reply.is_server_error or not isinstance(document, dict):
            raise _unusable(f"{request.url} answered {reply.status_code}, not as a provider does")
        return reply.status_code, document


def _unusable(reason: str) -> Unavailable:
    return Unavailable(f"Company sign-in is unavailable: {reason}. Local accounts still work.")


def _refusal(error: object) -> SignInRefused:
    # Only the code is shown: the description is free text, which a link could choose.
    code = str(error) if re.fullmatch(r"[a-z_]{1,40}", str(error)) else "no reason given"
    return SignInRefused(_REFUSALS.get(code, f"The provider refused the sign-in ({code})."))
