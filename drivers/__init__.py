"""Instruments: the driver interface, the built-in drivers and their simulators."""

from drivers.errors import (
    BadAddress,
    DeviceError,
    Disconnected,
    InstrumentError,
    InstrumentTimeout,
    LibraryCrashed,
    LibraryError,
    MalformedReply,
    NotSupported,
    StaleReading,
)
from drivers.instrument import (
    CalibrationStep,
    Guide,
    Instrument,
    InstrumentInfo,
    Measurement,
    Sparkle,
)
from drivers.registry import create_simulator, open_instrument, simulator_faults
from drivers.stage import Stage, Target

__all__ = [
    "BadAddress",
    "CalibrationStep",
    "DeviceError",
    "Disconnected",
    "Guide",
    "Instrument",
    "InstrumentError",
    "InstrumentInfo",
    "InstrumentTimeout",
    "LibraryCrashed",
    "LibraryError",
    "MalformedReply",
    "Measurement",
    "NotSupported",
    "Sparkle",
    "Stage",
    "StaleReading",
    "Target",
    "create_simulator",
    "open_instrument",
    "simulator_faults",
]
