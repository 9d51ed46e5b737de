"""Charts of readings and of the differences between them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from app.scoring.reading import Reading
from app.scoring.result import AngleResult, Result
from app.web import formats
from app.web.charts import ACCENT, FAIL, INK, MUTED, PASS, SERIES, Chart
from app.web.contours import Contours, Floats

_ALLOWED_FILL = "rgba(21, 115, 71, 0.12)"
_MASTER_LINE = {"color": MUTED, "dash": "dash", "width": 2}
_ANGLE_AXIS: dict[str, Any] = {"type": "category", "title": {"text": "Angle from the gloss"}}
_TABLE_STEP_NM = 20
_LOG_TICKS = [step * 10.0**power for power in range(-2, 4) for step in (1, 2, 5)]


def _labels(result: Result) -> list[str]:
    return [formats.angle(angle.angle) for angle in result.angles]


def _limit_line(name: str, value: float, dash: str) -> dict[str, Any]:
    return {
        "type": "line",
        **{"xref": "paper", "x0": 0, "x1": 1, "y0": value, "y1": value},
        "line": {"color": INK, "width": 1.5, "dash": dash},
        "name": f"{name} {value:g}",
        "showlegend": True,
    }


def difference_chart(result: Result, limits: Sequence[float]) -> Chart:
    labels, values = _labels(result), [angle.delta_e for angle in result.angles]
    over = [value > limit for value, limit in zip(values, limits, strict=True)]
    bars = {
        "type": "bar",
        "x": labels,
        "y": values,
        "marker": {"color": [FAIL if bad else ACCENT for bad in over]},
        "hovertemplate": "%{y:.3f}<extra></extra>",
        "showlegend": False,
    }
    # Under the axis, where no limit line can run through them.
    captions = [
        Markup("{}<br><b>{:.2f}{}</b>").format(label, value, " ✕" if bad else "")
        for label, value, bad in zip(labels, values, over, strict=True)
    ]
    own = [(x, y) for x, y in zip(labels, limits, strict=True) if y != result.maximum.limit]
    own_limits = {
        "mode": "markers",
        "name": "Angle's own limit",
        "x": [label for label, _ in own],
        "y": [limit for _, limit in own],
        "marker": {"symbol": "line-ew", "size": 30, "line": {"color": INK, "width": 3}},
    }
    return Chart(
        "Difference at each angle",
        "Each angle must stay within the maximum, and their mean within the average.",
        [bars, own_limits] if own else [bars],
        {
            "xaxis": _ANGLE_AXIS | {"tickvals": labels, "ticktext": captions},
            "yaxis": {
                "title": {"text": "ΔE"},
                "range": [0, 1.15 * max(*values, result.maximum.limit, result.average.limit)],
            },
            "bargap": 0.45,
            "showlegend": True,
            "shapes": [
                _limit_line("Maximum", result.maximum.limit, "solid"),
                _limit_line("Average", result.average.limit, "dot"),
            ],
        },
        ["Angle", "ΔE", "Limit"],
        list(zip(labels, values, limits, strict=True)),
    )


def _batch_marker(outside: Sequence[bool]) -> dict[str, Any]:
    return {
        "size": 11,
        "color": [FAIL if bad else ACCENT for bad in outside],
        "symbol": ["x" if bad else "circle" for bad in outside],
    }


def lightness_chart(result: Result, contours: Contours) -> Chart:
    labels, values = _labels(result), np.array([angle.delta_l for angle in result.angles])
    allowed = {
        "type": "bar",
        "name": "Within the ΔE limit",
        "x": labels,
        "base": contours.darkest,
        "y": contours.lightest - contours.darkest,
        "marker": {"color": _ALLOWED_FILL, "line": {"color": PASS, "width": 1}},
        "hoverinfo": "skip",
    }
    batch = {
        "mode": "markers",
        "name": "Batch",
        "x": labels,
        "y": values,
        "marker": _batch_marker(
            ((values < contours.darkest) | (values > contours.lightest)).tolist()
        ),
        "hovertemplate": "%{x}: %{y:+.2f}<extra></extra>",
    }
    return Chart(
        "Lightness difference",
        "The bars show how far lightness could go if nothing else differed.",
        [allowed, batch],
        {
            "xaxis": _ANGLE_AXIS,
            "yaxis": {"title": {"text": "darker ← ΔL* → lighter"}},
            "bargap": 0.55,
        },
        ["Angle", "ΔL*", "Darkest", "Lightest"],
        list(zip(labels, values, contours.darkest, contours.lightest, strict=True)),
    )


def ellipse_chart(angle: AngleResult, contour: Floats) -> Chart:
    point = np.array([angle.delta_a, angle.delta_b])
    reach = 1.2 * max(np.abs(contour).max(), np.abs(point).max())
    directions = np.arctan2(contour[:, 1], contour[:, 0])
    edge = np.interp(np.arctan2(*point[::-1]), directions, np.hypot(*contour.T), period=2 * np.pi)
    outside = bool(np.hypot(*point) > edge)
    ellipse = {
        "mode": "lines",
        "x": contour[:, 0].round(4),
        "y": contour[:, 1].round(4),
        "fill": "toself",
        "fillcolor": _ALLOWED_FILL,
        "line": {"color": PASS, "width": 1.5},
        "hoverinfo": "skip",
    }
    batch = {
        "mode": "markers",
        "x": [angle.delta_a],
        "y": [angle.delta_b],
        "marker": _batch_marker([outside]),
        "hovertemplate": "Δa* %{x:+.2f}, Δb* %{y:+.2f}<extra></extra>",
    }
    axis = {"range": [-reach, reach], "nticks": 5, "fixedrange": True, "constrain": "domain"}
    return Chart(
        formats.angle(angle.angle),
        f"Δa* {formats.signed(angle.delta_a)}, Δb* {formats.signed(angle.delta_b)}"
        + (": outside" if outside else ""),
        [ellipse, batch],
        {
            "showlegend": False,
            "margin": {"l": 24, "r": 4, "t": 4, "b": 24},
            "xaxis": axis,
            "yaxis": axis | {"scaleanchor": "x"},
        },
    )


def flop_chart(angles: Sequence[int], labs: Mapping[str, Floats], chroma: bool = False) -> Chart:
    """`labs` holds "Master", and perhaps "Batch", each shaped (angles, 3)."""
    symbol, quantity = ("C*", "Chroma") if chroma else ("L*", "Lightness")
    curves = {n: np.hypot(lab[:, 1], lab[:, 2]) if chroma else lab[:, 0] for n, lab in labs.items()}
    labels = [formats.angle(angle) for angle in angles]
    traces = [
        {
            "mode": "lines+markers",
            "name": name,
            "x": angles,
            "y": values,
            "line": _MASTER_LINE if name == "Master" and len(labs) > 1 else {"color": ACCENT},
            "hovertemplate": "%{y:.2f}",
        }
        for name, values in curves.items()
    ]
    return Chart(
        f"{quantity} flop",
        f"How {quantity.lower()} travels from the gloss to the flop.",
        traces,
        {
            "xaxis": {
                "title": _ANGLE_AXIS["title"],
                **{"tickvals": angles, "ticktext": labels, "zeroline": False},
            },
            "yaxis": {"title": {"text": symbol}, "rangemode": "tozero"},
            "hovermode": "x unified",
        },
        ["Angle", *(f"{name} {symbol}" for name in curves)],
        list(zip(labels, *curves.values(), strict=True)),
    )


def spectra_chart(readings: Mapping[str, Reading]) -> Chart | None:
    """`readings` holds "Master", "Batch" or both. None if none of them has spectra."""
    spectral = {name: reading for name, reading in readings.items() if reading.wavelengths}
    if not spectral:
        return None
    table_nm = list(range(400, 701, _TABLE_STEP_NM))
    traces, columns = [], {}
    for name, reading in spectral.items():
        dashed = name == "Master" and len(spectral) > 1
        spectra = zip(reading.angles, 100 * reading.reflectance(), SERIES, strict=False)
        for angle, percent, colour in spectra:
            label = formats.angle(angle)
            columns[f"{name} {label}"] = np.interp(table_nm, reading.wavelengths or [], percent)
            traces.append(
                {
                    "mode": "lines",
                    **{"name": label, "legendgroup": label, "showlegend": not dashed},
                    "x": reading.wavelengths,
                    "y": percent.round(4),
                    "line": {"color": colour, "width": 2, "dash": "dot" if dashed else "solid"},
                    "meta": [name, label],
                    "hovertemplate": "%{meta[0]} %{meta[1]}, %{x} nm: %{y:.2f} %<extra></extra>",
                }
            )
    whose = "The master is dotted" if len(spectral) > 1 else f"The {next(iter(spectral)).lower()}"
    return Chart(
        "Spectra",
        f"{whose}. The scale is logarithmic, and effect paint can pass 100 %.",
        traces,
        {
            "xaxis": {"title": {"text": "Wavelength (nm)"}},
            "yaxis": {"title": {"text": "Reflectance (%)"}, "type": "log", "tickvals": _LOG_TICKS},
        },
        ["nm", *columns],
        list(zip(table_nm, *columns.values(), strict=True)),
    )
