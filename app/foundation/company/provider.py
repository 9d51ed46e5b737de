"""The code flow with PKCE, against the company's provider.

Its description and keys are fetched for each sign-in, so a withdrawn key is never trusted.
"""

import asyncio
import re
import ssl
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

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
from app.core.version import SOFTWARE_VERSION
from app.foundation.company.attempt import Attempt, SignInRefused
from app.foundation.company.settings import CompanySettings, is_protected

_ANSWER_WAIT_S = 8
_CLOCK_LEEWAY_S = 120
_LONGEST_DESCRIPTION = 400
# Common firewalls block a request that does not say which program sends it.
_HEADERS = {"User-Agent": f"paintqc/{SOFTWARE_VERSION}", "Accept": "application/json"}
_BASIC, _POST = "client_secret_basic", "client_secret_post"
# What providers answer when the secret came the wrong way. The code is then still unused.
_CLIENT_NOT_KNOWN = ("invalid_client", "unauthorized_client", "invalid_request")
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
    "invalid_grant": "The provider refused the code: it was used already, or has expired",
    "invalid_client": "The provider refused paintqc's client id or secret, which may have expired",
    "access_denied": "The sign-in was cancelled, or the provider does not admit you to paintqc",
}

Json = dict[str, Any]


class Provider:
    def __init__(self, settings: CompanySettings) -> None:
        self.settings = settings
        self._tls: ssl.SSLContext = client_context(settings.oidc_ca_file)
        self._client_auth: str | None = None  # The way that last worked.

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
            response_mode=self.settings.oidc_response_mode,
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
            # The state matched, so these words are not those of a stranger's link.
            raise self._refusal(answer)
        described = await self.describe()
        tokens = await self._redeem(described, attempt, answer["code"], redirect_url)
        return self._verified(tokens, await self._get(described["jwks_uri"]), attempt)

    async def _redeem(
        self, described: Json, attempt: Attempt, code: str, redirect_url: str
    ) -> Json:
        form = prepare_token_request(
            "authorization_code", "", redirect_url, code=code, code_verifier=attempt.verifier
        )
        refusals = []
        for way in self._ways_to_authenticate(described):
            status, tokens = await self._ask(self._token_request(described, form, way))
            if status == httpx.codes.OK:
                self._client_auth = way
                return tokens
            if tokens.get("error") not in _CLIENT_NOT_KNOWN:
                raise self._refusal(tokens)
            refusals.append(tokens)
        raise self._refusal(*refusals)

    def _ways_to_authenticate(self, described: Json) -> list[str]:
        if not self.settings.oidc_client_secret:
            return ["none"]
        if self.settings.oidc_client_auth:
            return [self.settings.oidc_client_auth]
        offered = described.get("token_endpoint_auth_methods_supported") or ()
        first = self._client_auth or (_POST if _POST in offered else _BASIC)
        return [first, _BASIC if first == _POST else _POST]

    def _token_request(self, described: Json, form: str, way: str) -> httpx.Request:
        name, secret = self.settings.oidc_client_id, self._secret()
        if way == _BASIC:
            # RFC 6749, 2.3.1, asks for this, and Authlib leaves it out.
            name, secret = quote(name, safe=""), quote(secret, safe="")
        form_type = {"Content-Type": "application/x-www-form-urlencoded"}
        us = ClientAuth(name, secret, way)
        url, headers, body = us.prepare("POST", described["token_endpoint"], form_type, form)
        return httpx.Request("POST", url, headers=headers, content=body)

    def _secret(self) -> str:
        secret = self.settings.oidc_client_secret
        return secret.get_secret_value() if secret else ""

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
            raise _unusable(f"{url} answered {status}{self._own_words(document)}")
        return document

    async def _ask(self, request: httpx.Request) -> tuple[int, Json]:
        request.headers.update(_HEADERS)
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
        answered = f"{request.url} answered {reply.status_code}"
        if not isinstance(document, dict):
            raise _unusable(f"{answered}, not as a provider does")
        if reply.is_server_error:
            raise _unusable(answered + self._own_words(document))
        return reply.status_code, document

    def _refusal(self, *answers: Mapping[str, Any]) -> SignInRefused:
        error = str(answers[0].get("error"))
        code = error if re.fullmatch(r"[a-z_]{1,40}", error) else "no reason given"
        meaning = _REFUSALS.get(code, f"The provider refused the sign-in: {code}")
        return SignInRefused(f"{meaning}{self._own_words(*answers)}.")

    def _own_words(self, *answers: Mapping[str, Any]) -> str:
        """The provider's descriptions, in brackets. Entra ID gives the cause only there."""
        texts = dict.fromkeys(str(each.get("error_description") or "") for each in answers)
        words = "; ".join(filter(None, texts))
        for secret in filter(None, (self._secret(), quote(self._secret(), safe=""))):
            words = words.replace(secret, "...")
        words = " ".join(words.split())[:_LONGEST_DESCRIPTION]
        return f' (it says: "{words}")' if words else ""


def _unusable(reason: str) -> Unavailable:
    return Unavailable(f"Company sign-in is unavailable: {reason}. Local accounts still work.")
