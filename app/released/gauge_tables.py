"""A gauge study's table as release 1.1.0 gave it: without the notes on what was not used."""

from app.analysis.gauges.grading import Crossed
from app.analysis.gauges.table import crossed_in, series_in
from formulas.checks import Floats


def read_series(data: bytes, column: str | None = None) -> Floats:
    return series_in(data, [f"{column}=value"] if column else [])[0]


def read_crossed(data: bytes, column: str | None = None) -> Crossed:
    return crossed_in(data, [f"{column}=value"] if column else [])[0]
