"""Capability, the spread of dE and the causes of fails, over one window."""

import numpy as np
from sqlalchemy import Connection

from app.analysis.trends import statistics
from app.analysis.trends.causes import count_causes
from app.analysis.trends.components import COMPONENTS, SIGNED, Component
from app.analysis.trends.explaining import explain
from app.analysis.trends.schemas import (
    AnglePercentiles,
    DeltaESpread,
    Percentiles,
    ProcessCapability,
    Trend,
)
from app.analysis.trends.statistics import Floats
from app.analysis.trends.window import Window
from app.core.shifts import ShiftPlan


def summarise(connection: Connection, window: Window, shifts: ShiftPlan | None = None) -> Trend:
    failed = window.failed_ids
    return Trend(
        **dict(window.scope()),
        failed=len(failed),
        capability=capability_of(window),
        delta_e=_delta_e_spread(window) if window.rows else None,
        causes=count_causes(connection, failed),
        origin=explain(connection, window, shifts) if shifts and window.rows else None,
    )


def capability_of(window: Window) -> list[ProcessCapability]:
    if len(window.panels) < 2:
        return []
    angle_count = len(window.standard.limits.angles)
    return [_capability(window, *at) for at in np.ndindex(angle_count, len(SIGNED))]


def _capability(window: Window, angle_index: int, column: int) -> ProcessCapability:
    limits, values = window.standard.limits, window.values[window.panels, angle_index, column]
    lower, upper = limits.lower[angle_index, column], limits.upper[angle_index, column]
    mean = float(values.mean())
    within, overall = statistics.sigma_within(values), statistics.sigma_overall(values)
    cp, cpk = statistics.capability_indices(mean, within, lower, upper)
    pp, ppk = statistics.capability_indices(mean, overall, lower, upper)
    return ProcessCapability(
        angle=limits.angles[angle_index],
        component=SIGNED[column],
        watched=column in limits.watched[angle_index],
        mean=mean,
        sigma_within=within,
        sigma_overall=overall,
        lower_limit=lower,
        upper_limit=upper,
        cp=cp,
        cpk=cpk,
        pp=pp,
        ppk=ppk,
    )


def _delta_e_spread(window: Window) -> DeltaESpread:
    limits, tolerance = window.standard.limits, window.standard.master.tolerance
    delta_e = window.values[..., COMPONENTS.index(Component.DELTA_E)]
    return DeltaESpread(
        average=_percentiles(delta_e.mean(axis=1), tolerance.average),
        maximum=_percentiles(delta_e.max(axis=1), tolerance.maximum),
        angles=[
            AnglePercentiles(angle=angle, **dict(_percentiles(values, limit)))
            for angle, values, limit in zip(limits.angles, delta_e.T, limits.maximum, strict=True)
        ],
    )


def _percentiles(values: Floats, limit: float) -> Percentiles:
    p50, p90, p95, p99, largest = np.percentile(values, (50, 90, 95, 99, 100))
    return Percentiles(p50=p50, p90=p90, p95=p95, p99=p99, largest=largest, limit=limit)
