from zoneinfo import ZoneInfo

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class EnvironmentSettings(BaseSettings):
    """Base for a capability's own settings, read from PAINTQC_* variables."""

    model_config = SettingsConfigDict(env_prefix="PAINTQC_", env_ignore_empty=True)


class Settings(EnvironmentSettings):
    database_url: str = "sqlite:///paintqc.db"
    admin_token: SecretStr | None = None
    site: str = "plant"
    time_zone: ZoneInfo = ZoneInfo("UTC")
