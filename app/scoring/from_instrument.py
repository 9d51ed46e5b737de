from pydantic import ValidationError

from app.core.errors import BadInput
from app.scoring.reading import MAX_WARNINGS, Reading
from drivers import Measurement


def reading_from(measurement: Measurement) -> Reading:
    """Raises BadInput when the instrument's numbers cannot be real."""
    instrument = measurement.instrument
    sparkle = {
        str(angle): {"intensity": value.intensity, "area": value.area}
        for angle, value in measurement.sparkle.items()
    }
    try:
        return Reading.model_validate(
            {
                "instrument_class": measurement.instrument_class,
                "wavelengths": measurement.wavelengths,
                "scale": "factor",
                "spectra": {str(angle): values for angle, values in measurement.spectra.items()},
                "sparkle": sparkle or None,
                "graininess": measurement.graininess,
                "instrument": {"model": instrument.model, "serial": instrument.serial},
                "simulated": instrument.simulated,
                "warnings": measurement.warnings[:MAX_WARNINGS],
            }
        )
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), "The instrument's reading") from None
