from datetime import timedelta
from importlib.util import find_spec
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr

from app.core.errors import BadInput
from app.core.proxies import is_loopback
from app.core.settings import EnvironmentSettings
from app.foundation.access.roles import Role

# The strongest first.
_ROLES = (Role.ADMIN, Role.SUPERVISOR, Role.READ_ONLY)
_ROLES_HELP = (
    "PAINTQC_OIDC_ROLES must be like admin=VALUE;supervisor=VALUE;read-only=VALUE. "
    "A role may be repeated or left out."
)


class CompanySettings(EnvironmentSettings):
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: SecretStr | None = None
    # Unset, both are tried: the way is registered for each client, and discovery does not tell it.
    oidc_client_auth: Literal["client_secret_basic", "client_secret_post"] | None = None
    oidc_response_mode: Literal["query", "form_post"] | None = None
    oidc_redirect_url: str | None = None
    oidc_scopes: str = "openid profile"
    oidc_role_claim: str = "roles"
    oidc_roles: str = ";".join(f"{role}=paintqc.{role}" for role in _ROLES)
    oidc_prompt: Literal["login", "select_account"] | None = None
    # Short, because disabling someone at the provider ends no session of ours.
    oidc_session_hours: float = Field(1, gt=0, le=12)
    oidc_ca_file: FilePath | None = None

    @property
    def lifetime(self) -> timedelta:
        return timedelta(hours=self.oidc_session_hours)

    def grants(self) -> list[tuple[Role, str]]:
        """Each role with a claim value that grants it, the strongest first."""
        entries = [entry.partition("=") for entry in self.oidc_roles.split(";") if entry.strip()]
        pairs = [(role.strip(), value.strip()) for role, _, value in entries]
        if not pairs or any(role not in _ROLES or not value for role, value in pairs):
            raise BadInput(_ROLES_HELP)
        return [(role, value) for role in _ROLES for name, value in pairs if name == role]


def company_settings() -> CompanySettings | None:
    """None when company sign-in is off. Settings that cannot work are refused."""
    settings = CompanySettings()
    if not (settings.oidc_issuer or settings.oidc_client_id):
        return None
    if not (settings.oidc_issuer and settings.oidc_client_id):
        raise BadInput("Company sign-in needs PAINTQC_OIDC_ISSUER and PAINTQC_OIDC_CLIENT_ID.")
    if not is_protected(settings.oidc_issuer):
        raise BadInput("PAINTQC_OIDC_ISSUER must be an https:// address, without a password.")
    if "openid" not in settings.oidc_scopes.split():
        raise BadInput("PAINTQC_OIDC_SCOPES must include openid.")
    if find_spec("authlib") is None:
        raise BadInput("Company sign-in needs the extra `oidc`: pip install '.[oidc]'.")
    settings.grants()
    return settings


def is_protected(url: str) -> bool:
    """By TLS, or by never leaving the machine."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    if not parts.hostname or "@" in parts.netloc:
        return False
    return parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))
