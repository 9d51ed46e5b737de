"""The booth procedure: white plaque and sample at each angle, giving reflectance factors."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.cs2000.radiometer import Radiometer
from drivers.cs2000.reflectance import lit_bands, mean_of_repeats, reflectance_factors
from drivers.cs2000.whites import Whites
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, InstrumentInfo, Measurement
from drivers.paint.panel import Floats
from drivers.stage import Stage, Target

INSTRUMENT_CLASS = "cs2000"
DEFAULT_REPEATS = 3

_REFLECTANCE_DECIMALS = 7


class Cs2000Instrument(Instrument):
    """Measures at each angle of `plaque`, which holds the plaque's certified factors.

    Without a stage it serves one geometry: `calibrate` takes the plaque to be in place, and
    `measure` the sample.
    """

    def __init__(
        self,
        radiometer: Radiometer,
        *,
        plaque: Mapping[int, Floats],
        whites: Whites,
        stage: Stage | None = None,
        repeats: int = DEFAULT_REPEATS,
        on_close: Callable[[], None] | None = None,
    ) -> None:
        self._radiometer = radiometer
        self._plaque = plaque
        self._whites = whites
        self._stage = stage
        self._repeats = repeats
        self._on_close = on_close

    def identify(self) -> InstrumentInfo:
        return self._radiometer.identify()

    def measure(self) -> Measurement:
        info = self._begin()
        return Measurement(
            instrument_class=INSTRUMENT_CLASS,
            instrument=info,
            wavelengths=WAVELENGTHS,
            spectra={angle: self._reflectance(info, angle) for angle in self._plaque},
            measured_at=datetime.now(UTC),
        )

    def calibrate(self) -> None:
        """Measure a fresh white at every angle."""
        info = self._begin()
        # The lamp may have been changed: a calibration cut short must leave no old white behind.
        for angle in self._plaque:
            self._whites.forget(info.serial, angle)
        for angle in self._plaque:
            self._new_white(info, angle)

    def close(self) -> None:
        on_close, self._on_close = self._on_close, None
        self._radiometer.close()
        if on_close is not None:
            on_close()

    def _begin(self) -> InstrumentInfo:
        info = self.identify()
        if len(self._plaque) > 1 and not self._is_attended(info):
            raise InstrumentError(
                "Nobody is there to move the CS-2000 from angle to angle",
                "Measure at a terminal or a station, name a motorised stage with ?stage=, "
                "or keep to one geometry with ?angles=45.",
                code="no-stage",
            )
        return info

    def _is_attended(self, info: InstrumentInfo) -> bool:
        return self._stage is not None or info.simulated

    def _reflectance(self, info: InstrumentInfo, angle: int) -> tuple[float, ...]:
        self._white(info, angle)
        sample = self._radiance(info, "sample", angle)
        # Asked for again, as it may have expired while the sample was awaited.
        factors = reflectance_factors(sample, self._white(info, angle), self._plaque[angle])
        return tuple(factors.round(_REFLECTANCE_DECIMALS).tolist())

    def _white(self, info: InstrumentInfo, angle: int) -> Floats:
        white = self._whites.get(info.serial, angle)
        if white is not None:
            return white
        if not self._is_attended(info):
            raise InstrumentError(
                f"There is no current white at {angle}°",
                "Put the white plaque in place and calibrate, then measure again.",
                code="calibration-due",
            )
        return self._new_white(info, angle)

    def _new_white(self, info: InstrumentInfo, angle: int) -> Floats:
        white = self._radiance(info, "white", angle)
        lit_bands(white)
        self._whites.keep(info.serial, angle, white)
        return white

    def _radiance(self, info: InstrumentInfo, target: Target, angle: int) -> Floats:
        if self._stage is not None:
            self._stage.position(target, angle)
        # An operator can take minutes, and press keys or pull cables meanwhile.
        if self.identify() != info:
            raise InstrumentError(
                "Another instrument was connected during the reading", code="instrument-changed"
            )
        if info.simulated:
            self._radiometer.tell_simulator(target, angle)
        return mean_of_repeats([self._radiometer.radiance() for _ in range(self._repeats)])
