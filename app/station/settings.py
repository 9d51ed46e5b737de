import socket
from pathlib import Path

from pydantic import Field, SecretStr

from app.core.schema import Model, Name

MAX_REPEATS = 25


class StationSettings(Model):
    server: str
    token: SecretStr
    spool: Path
    name: Name = Field(default_factory=socket.gethostname)
    host: str = "127.0.0.1"
    port: int = Field(0, ge=0, le=65535)
    # What callers of the station must present. Required beyond loopback.
    access_token: SecretStr | None = None
    repeats: int = Field(1, ge=1, le=MAX_REPEATS)
    max_spread: float | None = Field(None, gt=0)
    # How long a reading waits for the server before it is answered provisionally.
    patience_s: float = Field(5, gt=0)
    step_timeout_s: float = Field(300, gt=0)
    # Of the operator's page, until someone picks another there. Default: the browser's.
    language: str | None = None
    # A folder of the plant's own catalogues.
    languages: Path | None = None
    keep_days: float = Field(30, ge=0, le=36_500)
    # Whether the instrument's own key may start a reading.
    key: bool = False
    # For a PLC. Without a port, OPC UA is off; without a host, it listens where HTTP does.
    opcua_port: int | None = Field(None, ge=0, le=65535)
    opcua_host: str | None = None
