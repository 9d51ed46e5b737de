"""Charts as plain plotly.js figures; static/charts.js draws them in the dashboard's style."""

import html
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

from markupsafe import Markup

INK, MUTED, ACCENT = "#16202e", "#566273", "#1f5fd0"
PASS, MARGINAL, FAIL, INVALID = "#157347", "#b26a00", "#c0262d", "#566273"
# Okabe and Ito's palette, which stays distinct with the common colour deficiencies.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")

_TEMPLATES = ("hovertemplate", "texttemplate")


@dataclass(frozen=True)
class Chart:
    """Every string stays text, except `Markup` and templates: never put a name in those."""

    title: str
    description: str
    data: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any] = field(default_factory=dict)
    # The figures behind the chart, as a table for those who cannot see it.
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()

    def figure_json(self, time_zone: tzinfo) -> str:
        figure = _plain({"data": self.data, "layout": self.layout}, time_zone)
        return json.dumps(figure, separators=(",", ":"), allow_nan=False)


def _plain(value: Any, time_zone: tzinfo) -> Any:
    match value:
        case Markup():
            return str(value)
        case str():
            # plotly reads tags and links in any text.
            return html.escape(value, quote=False)
        case float():
            return value if math.isfinite(value) else None
        case datetime():
            # plotly ignores offsets, so it gets the time on the plant's clock.
            return f"{value.astimezone(time_zone):%Y-%m-%d %H:%M:%S}"
        case Mapping():
            return {
                key: item if key in _TEMPLATES else _plain(item, time_zone)
                for key, item in value.items()
            }
        case Sequence():
            return [_plain(item, time_zone) for item in value]
    return _plain(value.tolist(), time_zone) if hasattr(value, "tolist") else value
