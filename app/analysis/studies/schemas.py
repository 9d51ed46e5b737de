"""What a study is asked to do."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from app.core.errors import BadInput
from app.core.schema import Model, Name, Number
from app.files.options import Encoding, pairs
from app.scoring.reading import Illuminant, Observer

MAX_UPLOAD_BYTES = 16 * 2**20
MAX_FILES = 20
MAX_ROWS = 100_000
MAX_VIEWS = 20_000
MAX_OBSERVERS = 200
MAX_CENTRES = 100

AnswerKind = Literal["difference", "verdict", "noticeable"]
Index = Literal["stress", "spread", "spread-squared", "just-noticeable"]
OutlierRule = Literal["keep", "per-view", "overall"]
Coefficient = Literal["a1", "a2", "a3", "a4", "a5", "a6", "power"]
Weight = Annotated[Number, Field(ge=1e-6, le=1e6)]

_INVENTED_TABLE = """pair,L1,a1,b1,L2,a2,b2,dV,simulated
grey,50,0,0,51,0,0,1.0,yes
red,40,50,30,40,53,31,1.1,yes
blue,30,5,-40,30.5,7,-40,1.6,yes
white,90,-1,4,90.4,-1,4.6,0.7,yes
"""


class StudyFile(Model):
    name: Name
    content: str = Field(description="The file's text, or its bytes in Base64.")
    encoding: Literal["text", "base64"] = "text"
    text_encoding: Encoding | None = Field(
        None, description="Of text in Base64 that names none, such as `gbk`."
    )
    columns: dict[Name, Name] = Field(
        {}, max_length=200, description="The file's heading, and one of ours or `ignore` for it."
    )

    @classmethod
    def of(cls, name: str, data: bytes) -> "StudyFile":
        printable = "".join(filter(str.isprintable, name)).strip()[-120:] or "file"
        return cls(name=printable, content=base64.b64encode(data).decode(), encoding="base64")

    @classmethod
    def read(cls, path: Path) -> "StudyFile":
        with path.open("rb") as file:
            # One byte more than the limit is enough to be refused for it.
            return cls.of(str(path), file.read(MAX_UPLOAD_BYTES + 1))

    def stating(self, columns: Iterable[str], encoding: str | None) -> "StudyFile":
        """This file with what its user says about it. `columns` are written THEIRS=OURS."""
        stated = {"columns": pairs(columns), "text_encoding": encoding or None}
        return self.model_validate(dict(self) | stated)

    def data(self) -> bytes:
        try:
            if self.encoding == "text":
                return self.content.encode()
            return base64.b64decode("".join(self.content.split()), validate=True)
        except ValueError:
            raise BadInput(f"{self.name}: the content is not valid {self.encoding}") from None


class StudyOptions(Model):
    weights: list[Weight] = Field(
        [], max_length=MAX_FILES, description="One per file: n counts its pairs n times."
    )
    formulas: list[Name] = Field(
        [], max_length=30, description="Such as `cie94` or `cmc:l=2,c=1`. Default: all."
    )
    answers: AnswerKind | None = Field(
        None, description="What gives dV. Default: the first of these that every file has."
    )
    rank_by: Index | None = Field(
        None,
        description="STRESS, or WSTRESS by this weighting; the F-test and the fits use it too. "
        "Default: `stress`, or `just-noticeable` for such answers.",
    )
    unweighted_scale: bool = Field(
        False, description="Leave WSTRESS's weighting out of its factor F, as the papers print it."
    )
    outliers: OutlierRule = Field(
        "keep", description="Remove answers by the quartiles of their view, or of all answers."
    )
    formula_weights: Literal["mean", "master"] = Field(
        "mean", description="SL, SC and SH from both samples, or from the first."
    )
    fit: list[Coefficient] = Field([], max_length=7, description="AUDI2000's, to be fitted.")
    fit_singly: bool = Field(False, description="Fit each alone, rather than all together.")
    a4_floor: Number = Field(0.15, ge=0.001, le=5)
    illuminant: Illuminant = Field("D65", description="Of Lab in a table without a white.")
    observer: Observer = 10


class NewStudy(StudyOptions):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"files": [{"name": "invented.csv", "content": _INVENTED_TABLE}]}]
        }
    )

    files: list[StudyFile] = Field(min_length=1, max_length=MAX_FILES)


def listed_weights(text: str) -> list[float]:
    try:
        return [float(weight) for weight in text.split(",")] if text.strip() else []
    except ValueError:
        raise BadInput.at("weights", "write a number for each file, as 1,9,7") from None
