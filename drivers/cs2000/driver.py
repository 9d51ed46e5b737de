"""The booth procedure: white plaque and sample at each angle, giving reflectance factors."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime

from drivers.cs2000.protocol import WAVELENGTHS, differing_conditions
from drivers.cs2000.radiometer import Radiometer
from drivers.cs2000.reflectance import lit_bands, mean_of_repeats, reflectance_factors
from drivers.cs2000.whites import Exposure, Whites
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, InstrumentInfo, Measurement
from drivers.paint.panel import Floats
from drivers.stage import Stage, Target
from formulas import ANGLES
from formulas.phrases import Phrase

INSTRUMENT_CLASS = "cs2000"
DEFAULT_REPEATS = 3

_REFLECTANCE_DECIMALS = 7
# After these the operator changes the lamp, the lens, a filter or the sync: old whites would lie.
_REMEDY_CHANGES_THE_LIGHT = (
    *("over-range", "no-correction-data", "sync", "angle-selector", "invalid-value"),
    *("no-light", "unsteady", "conditions-changed"),
)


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
        with self._dropping_whites_if_the_light_must_change(info):
            spectra = {angle: self._reflectance(info, angle) for angle in self._plaque}
        return Measurement(
            instrument_class=INSTRUMENT_CLASS,
            instrument=info,
            wavelengths=WAVELENGTHS,
            spectra=spectra,
            measured_at=datetime.now(UTC),
        )

    def calibrate(self) -> None:
        """Measure a fresh white at every angle."""
        info = self._begin()
        # The lamp may have been changed: a calibration cut short must leave no old white behind.
        for angle in self._plaque:
            self._whites.forget(info.serial, angle)
        with self._dropping_whites_if_the_light_must_change(info):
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
                Phrase("Nobody is there to move the CS-2000 from angle to angle"),
                Phrase(
                    "Measure at a terminal or a station, name a motorised stage with ?stage=, "
                    "or keep to one geometry with ?angles=45."
                ),
                code="no-stage",
            )
        return info

    @contextmanager
    def _dropping_whites_if_the_light_must_change(self, info: InstrumentInfo) -> Iterator[None]:
        try:
            yield
        except InstrumentError as error:
            if error.code in _REMEDY_CHANGES_THE_LIGHT:
                # Not only this address's angles: they all share the lamp and the lens.
                for angle in ANGLES:
                    self._whites.forget(info.serial, angle)
            raise

    def _is_attended(self, info: InstrumentInfo) -> bool:
        return self._stage is not None or info.simulated

    def _reflectance(self, info: InstrumentInfo, angle: int) -> tuple[float, ...]:
        self._white(info, angle)
        sample = self._expose(info, "sample", angle)
        # Asked for again, as it may have expired while the sample was awaited.
        white = self._white(info, angle)
        _require_same_conditions(white, sample)
        factors = reflectance_factors(sample.radiance, white.radiance, self._plaque[angle])
        return tuple(factors.round(_REFLECTANCE_DECIMALS).tolist())

    def _white(self, info: InstrumentInfo, angle: int) -> Exposure:
        white = self._whites.find(info.serial, angle)
        if white is not None and white.conditions:
            return white
        if not self._is_attended(info):
            raise InstrumentError(
                Phrase("There is no current white at {angle}°", angle=angle),
                Phrase("Put the white plaque in place and calibrate, then measure again."),
                code="calibration-due",
            )
        return self._new_white(info, angle)

    def _new_white(self, info: InstrumentInfo, angle: int) -> Exposure:
        white = self._expose(info, "white", angle)
        lit_bands(white.radiance)
        self._whites.keep(info.serial, angle, *white)
        return white

    def _expose(self, info: InstrumentInfo, target: Target, angle: int) -> Exposure:
        if self._stage is not None:
            self._stage.position(target, angle)
        # An operator can take minutes, and press keys or pull cables meanwhile.
        if self.identify() != info:
            raise InstrumentError(
                Phrase("Another instrument was connected during the reading"),
                code="instrument-changed",
            )
        if info.simulated:
            self._radiometer.tell_simulator(target, angle)
        meter = self._radiometer
        repeats = [Exposure(meter.radiance(), meter.conditions()) for _ in range(self._repeats)]
        for repeat in repeats:
            _require_same_conditions(repeats[0], repeat)
        return Exposure(mean_of_repeats([each.radiance for each in repeats]), repeats[0].conditions)


def _require_same_conditions(first: Exposure, second: Exposure) -> None:
    if changed := differing_conditions(first.conditions, second.conditions):
        raise InstrumentError(
            Phrase("Changed between two exposures: {settings}", settings=changed),
            Phrase("Leave the instrument as it now is, and measure again, white first."),
            code="conditions-changed",
        )
