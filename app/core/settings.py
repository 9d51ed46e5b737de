from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

REQUEST_TIMEOUT_S = 30
DEFAULT_SHIFTS = "Early=06:00,Late=14:00,Night=22:00"


class EnvironmentSettings(BaseSettings):
    """Base for a capability's own settings, read from PAINTQC_* variables."""

    model_config = SettingsConfigDict(env_prefix="PAINTQC_", env_ignore_empty=True)


class Settings(EnvironmentSettings):
    database_url: str = "sqlite:///paintqc.db"
    admin_token: SecretStr | None = None
    site: str = "plant"
    # Unless these two are given, `settings_in_force` takes them from the database.
    time_zone: ZoneInfo = ZoneInfo("UTC")
    shifts: str = DEFAULT_SHIFTS

    # Each caller's share of one server process.
    requests_running: int = Field(8, ge=1)
    requests_waiting: int = Field(56, ge=0)
    requests_per_second: float | None = Field(None, gt=0, allow_inf_nan=False)

    request_timeout_s: float = Field(REQUEST_TIMEOUT_S, gt=0, le=3600)
    shutdown_timeout_s: int = Field(30, ge=1)
    trusted_proxies: str = "127.0.0.1,::1"
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
