"""Simulated paint for the simulators to measure. It looks physical; it is fitted to no product."""

from drivers.paint.catalogue import DEFAULT_PAINT, PAINTS
from drivers.paint.model import Paint
from drivers.paint.noise import add_noise
from drivers.paint.offset import Offset
from drivers.paint.panel import Panel, ReplayPanel
from drivers.paint.production import ProductionLine

__all__ = [
    "DEFAULT_PAINT",
    "PAINTS",
    "Offset",
    "Paint",
    "Panel",
    "ProductionLine",
    "ReplayPanel",
    "add_noise",
]
