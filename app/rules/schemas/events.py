from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from app.core.schema import Model


class CloudEvent(Model):
    """CloudEvents 1.0 in structured JSON, with `position` as an extension."""

    specversion: Literal["1.0"]
    id: str
    source: str
    type: str = Field(examples=["paintqc.inspection.recorded"])
    subject: str
    time: datetime
    datacontenttype: Literal["application/json"]
    position: int = Field(description="Counts from 1 in commit order, without gaps.")
    data: dict[str, Any]
