from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr

from app.core.errors import BadInput
from app.core.settings import EnvironmentSettings

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_HELP = (
    "PAINTQC_MQTT_URL must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT]. Credentials go in "
    "PAINTQC_MQTT_USERNAME and PAINTQC_MQTT_PASSWORD."
)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class MqttSettings(EnvironmentSettings):
    # Secret, as someone will put a password in it.
    mqtt_url: SecretStr | None = None
    mqtt_username: str | None = None
    mqtt_password: SecretStr | None = None
    mqtt_ca_file: FilePath | None = None
    mqtt_cert_file: FilePath | None = None
    mqtt_key_file: FilePath | None = None
    mqtt_protocol: Literal["5", "3.1.1"] = "5"
    mqtt_topic_prefix: str = Field("paintqc", pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=200)
    mqtt_settle_s: float = Field(5, gt=0, le=3600)

    def broker(self) -> Broker | None:
        if self.mqtt_url is None:
            return None
        try:
            url = urlsplit(self.mqtt_url.get_secret_value())
            port = url.port or _DEFAULT_PORTS[url.scheme]
            (url.hostname or "").encode("idna")
        except (ValueError, KeyError):
            raise BadInput(_URL_HELP) from None
        extras = "@" in url.netloc or url.path.strip("/") or url.query
        if url.scheme not in _DEFAULT_PORTS or not url.hostname or extras:
            raise BadInput(_URL_HELP)
        if url.scheme == "mqtt" and (self.mqtt_ca_file or self.mqtt_cert_file):
            raise BadInput("TLS files are set for MQTT, but PAINTQC_MQTT_URL is not mqtts://.")
        if self.mqtt_password and not self.mqtt_username:
            raise BadInput("PAINTQC_MQTT_PASSWORD needs PAINTQC_MQTT_USERNAME.")
        return Broker(url.hostname, port, tls=url.scheme == "mqtts")
