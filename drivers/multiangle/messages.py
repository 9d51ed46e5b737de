"""The JSON bodies of multiangle replies. No I/O."""

from enum import IntEnum
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from drivers.errors import DeviceError, MalformedReply
from drivers.instrument import SPARKLE_ANGLES
from formulas import ANGLES
from formulas.phrases import Phrase

_Name = Annotated[str, Field(pattern=r"^[ -~]{1,64}$")]
_Warning = Annotated[str, Field(pattern=r"^[^\p{Cc}]{1,200}$")]
_Count = Annotated[int, Field(ge=0)]
_Amount = Annotated[float, Field(ge=0)]


class ErrorNumber(IntEnum):
    NONE = 0
    UNKNOWN_COMMAND = -113
    TILT = 201
    NO_SAMPLE = 202
    CALIBRATION_DUE = 203
    CALIBRATION_FAILED = 204
    LAMP = 205
    BUSY = 206


_EXPLANATIONS: dict[int, tuple[str, str]] = {
    ErrorNumber.UNKNOWN_COMMAND: (
        Phrase("The instrument did not understand the command"),
        Phrase("Measure again. If this repeats, check the cable and the baud rate."),
    ),
    ErrorNumber.TILT: (
        Phrase("The instrument was tilted"),
        Phrase("Set it flat on the panel, with all its pins touching, and measure again."),
    ),
    ErrorNumber.NO_SAMPLE: (
        Phrase("There is no panel under the instrument"),
        Phrase("Place it on a panel and measure again."),
    ),
    ErrorNumber.CALIBRATION_DUE: (
        Phrase("The instrument needs a white calibration"),
        Phrase("Calibrate it on its white standard, then measure again."),
    ),
    ErrorNumber.CALIBRATION_FAILED: (
        Phrase("The white calibration failed"),
        Phrase("Clean the white standard, set the instrument flat on it and calibrate again."),
    ),
    ErrorNumber.LAMP: (
        Phrase("The instrument's lamp did not light"),
        Phrase("Measure again. If this repeats, have the instrument serviced."),
    ),
    ErrorNumber.BUSY: (
        Phrase("The instrument is busy"),
        Phrase("Wait a few seconds and measure again."),
    ),
}


class Message(BaseModel):
    """Unknown fields are ignored, so that a bridge can add its own."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        try:
            return cls.model_validate_json(body)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "body"
            raise MalformedReply(
                Phrase(
                    "The reply breaks the protocol at {place}: {why}", place=place, why=first["msg"]
                ),
                Phrase("Check that the instrument or its bridge speaks multiangle protocol 1."),
            ) from error

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class Identity(Message):
    protocol: Literal[1]
    model: _Name
    serial: _Name
    simulated: bool
    last_reading: _Count


class Spectrum(Message):
    angle: int
    values: tuple[float, ...]


class SparkleAtAngle(Message):
    angle: int
    intensity: _Amount
    area: _Amount


class Reading(Message):
    number: _Count
    scale: Literal["factor"]
    wavelengths: Annotated[tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=2)]
    spectra: tuple[Spectrum, ...]
    sparkle: tuple[SparkleAtAngle, ...] = ()
    graininess: _Amount | None = None
    warnings: tuple[_Warning, ...] = ()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if any(left >= right for left, right in pairwise(self.wavelengths)):
            raise ValueError("wavelengths must rise")
        if sorted(spectrum.angle for spectrum in self.spectra) != sorted(ANGLES):
            raise ValueError(f"spectra must hold each of the angles {ANGLES} once")
        for spectrum in self.spectra:
            if len(spectrum.values) != len(self.wavelengths):
                raise ValueError(f"the spectrum at {spectrum.angle}° needs a value per wavelength")
        angles = [sparkle.angle for sparkle in self.sparkle]
        if len(set(angles) & set(SPARKLE_ANGLES)) != len(angles):
            raise ValueError(f"sparkle may hold each of the angles {SPARKLE_ANGLES} once")
        return self


class KeyState(Message):
    """The reading is absent until the key has been pressed, and the reading is done."""

    reading: Reading | None = None


class Refusal(Message):
    error: int
    message: str = ""

    @classmethod
    def of(cls, number: ErrorNumber) -> Self:
        text = "No error" if number is ErrorNumber.NONE else _EXPLANATIONS[number][0]
        return cls(error=number.value, message=text)

    def as_exception(self) -> DeviceError:
        if self.error not in _EXPLANATIONS:
            return DeviceError(
                Phrase(
                    "The instrument reports error {code}: {text}",
                    code=self.error,
                    text=repr(self.message[:200]),
                )
            )
        code = ErrorNumber(self.error).name.lower().replace("_", "-")
        return DeviceError(*_EXPLANATIONS[self.error], code=code)
