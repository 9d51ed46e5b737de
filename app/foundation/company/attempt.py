"""One browser's trip to the provider and back."""

import hmac
import secrets
from dataclasses import dataclass, field
from datetime import timedelta

from app.core.errors import Forbidden

TIME_ALLOWED = timedelta(minutes=15)


class SignInRefused(Forbidden):
    pass


@dataclass(frozen=True)
class Attempt:
    """All of it derives from one secret in the browser's cookie, so any server can finish it."""

    secret: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)

    @property
    def state(self) -> str:
        return self._derived("state")

    @property
    def nonce(self) -> str:
        return self._derived("nonce")

    @property
    def verifier(self) -> str:
        return self._derived("verifier")

    def require_state(self, given: str) -> None:
        if not self.secret:
            raise SignInRefused(
                "No sign-in is under way in this browser: it was finished already, took too long, "
                "or began at another address. Start again."
            )
        if not hmac.compare_digest(given.encode(errors="replace"), self.state.encode()):
            raise SignInRefused(
                "This answer belongs to another sign-in: its state differs. Start again."
            )

    def _derived(self, purpose: str) -> str:
        return hmac.new(self.secret.encode(), purpose.encode(), "sha256").hexdigest()
