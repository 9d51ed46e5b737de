from typing import Annotated

from pydantic import ConfigDict, Field

from app.core.paging import NamePaging
from app.core.schema import Model, Text

Retired = Annotated[
    bool, Field(exclude_if=lambda retired: not retired, description="Absent unless it is retired.")
]


class Retirement(Model):
    """Why something is retired, or restored."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "The range changed."}]})

    reason: Annotated[Text, Field(min_length=1)]


class StandardQuery(NamePaging):
    retired: bool = Field(False, description="List the retired ones in place of those in use.")
