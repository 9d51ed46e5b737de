"""Automotive paint colour QC: the names for programs to build on.

Each is loaded at its first use, so a script that only scores colours loads no HTTP client.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from app.client import Client, ServerRefused, ServerUnreachable
    from app.core.errors import BadInput, PaintQCError
    from app.files.finishing import Sample
    from app.files.options import ReadOptions
    from app.files.samples import MeasurementFile, read_file
    from app.rules.schemas.bodies import Body, BodySummary, BodyVerdict, Release
    from app.rules.schemas.events import CloudEvent
    from app.rules.schemas.inspections import Inspection, InspectionWithReading, NewInspection
    from app.rules.schemas.masters import Master, NewMaster
    from app.rules.schemas.orders import NewOrder, Order
    from app.rules.schemas.plans import NewPlan, Plan
    from app.scoring.from_instrument import reading_from
    from app.scoring.reading import Reading
    from app.scoring.result import Result, Verdict
    from app.scoring.tolerance import Tolerance
    from drivers import Instrument, InstrumentError, Measurement, open_instrument
    from formulas import ColourError, Difference, audi2000, spectra_to_lab

    __version__: str

__all__ = [
    "BadInput",
    "Body",
    "BodySummary",
    "BodyVerdict",
    "Client",
    "CloudEvent",
    "ColourError",
    "Difference",
    "Inspection",
    "InspectionWithReading",
    "Instrument",
    "InstrumentError",
    "Master",
    "Measurement",
    "MeasurementFile",
    "NewInspection",
    "NewMaster",
    "NewOrder",
    "NewPlan",
    "Order",
    "PaintQCError",
    "Plan",
    "ReadOptions",
    "Reading",
    "Release",
    "Result",
    "Sample",
    "ServerRefused",
    "ServerUnreachable",
    "Tolerance",
    "Verdict",
    "audi2000",
    "open_instrument",
    "read_file",
    "reading_from",
    "spectra_to_lab",
]

_HOMES = {
    "app.client": ["Client", "ServerRefused", "ServerUnreachable"],
    "app.core.errors": ["BadInput", "PaintQCError"],
    "app.files.finishing": ["Sample"],
    "app.files.options": ["ReadOptions"],
    "app.files.samples": ["MeasurementFile", "read_file"],
    "app.rules.schemas.bodies": ["Body", "BodySummary", "BodyVerdict", "Release"],
    "app.rules.schemas.events": ["CloudEvent"],
    "app.rules.schemas.inspections": ["Inspection", "InspectionWithReading", "NewInspection"],
    "app.rules.schemas.masters": ["Master", "NewMaster"],
    "app.rules.schemas.orders": ["NewOrder", "Order"],
    "app.rules.schemas.plans": ["NewPlan", "Plan"],
    "app.scoring.from_instrument": ["reading_from"],
    "app.scoring.reading": ["Reading"],
    "app.scoring.result": ["Result", "Verdict"],
    "app.scoring.tolerance": ["Tolerance"],
    "drivers": ["Instrument", "InstrumentError", "Measurement", "open_instrument"],
    "formulas": ["ColourError", "Difference", "audi2000", "spectra_to_lab"],
}

if not TYPE_CHECKING:  # Or a type checker would accept any name at all.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("app.core.version").SOFTWARE_VERSION
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module 'paintqc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
