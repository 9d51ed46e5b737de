from datetime import datetime
from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag

from app.core.schema import Code, Model, Text, Version
from app.rules.schemas.retiring import Retired
from app.scoring import examples
from app.scoring.tolerance import Tolerance


def _kind(given: Any) -> str:
    return "profile" if isinstance(given, str) else "inline"


ToleranceOrProfile = Annotated[
    Annotated[Tolerance, Tag("inline")] | Annotated[Code, Tag("profile")], Discriminator(_kind)
]


class Profile(Model):
    """One version of a shared tolerance."""

    name: str
    version: int
    tolerance: Tolerance
    comment: str
    created_at: datetime
    created_by: str
    retired: Retired = False


class NewProfile(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"name": examples.PROFILE, "tolerance": examples.TOLERANCE}]
        }
    )

    name: Code
    tolerance: Tolerance
    comment: Text = ""


class ProfileChange(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "based_on": 1,
                    "tolerance": {
                        **examples.TOLERANCE,
                        "limits": [
                            {"quantity": "delta_l", "angles": [110], "lower": -1.0, "upper": 0.6}
                        ],
                    },
                }
            ]
        }
    )

    based_on: Version = Field(description="The version that you saw. 409 if it is not the latest.")
    tolerance: Tolerance
    comment: Text = ""
