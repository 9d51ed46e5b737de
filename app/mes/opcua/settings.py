from pathlib import Path

from pydantic import Field

from app.core.proxies import is_loopback
from app.core.settings import EnvironmentSettings


class OpcUaSettings(EnvironmentSettings):
    # Not 0: a server's workers settle by this port which of them listens.
    opcua_port: int | None = Field(None, ge=1, le=65535)
    opcua_host: str = "127.0.0.1"
    opcua_certificates: Path = Path("paintqc-opcua")

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.opcua_host)

    @property
    def url(self) -> str | None:
        host = f"[{self.opcua_host}]" if ":" in self.opcua_host else self.opcua_host
        return f"opc.tcp://{host}:{self.opcua_port}" if self.opcua_port else None
