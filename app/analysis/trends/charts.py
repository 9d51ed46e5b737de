"""Individuals, moving-range and EWMA charts of one component at one angle."""

import math

from app.analysis.trends import statistics
from app.analysis.trends.components import COMPONENTS, Component, ComponentLimits
from app.analysis.trends.schemas import Chart, ChartLimits, ChartQuery, Point
from app.analysis.trends.statistics import Floats
from app.analysis.trends.summary import capability_of
from app.analysis.trends.window import Window
from app.core.errors import BadInput


def build_chart(window: Window, query: ChartQuery) -> Chart:
    scope = dict(window.scope())
    if not window.rows:
        component = query.component or Component.DELTA_L
        return Chart(**scope, angle=query.angle, component=component, limits=None, points=[])
    angles = window.standard.limits.angles
    if query.angle is not None and query.angle not in angles:
        raise BadInput.at("angle", f"these readings have the angles {', '.join(map(str, angles))}")
    angle, component = _choose(window, query)
    at = angles.index(angle)
    values = window.values[:, at, COMPONENTS.index(component)]
    reference = values[window.panels[: query.reference]]
    has_limits = component is not Component.DELTA_E and len(reference) >= 2
    ranges = [None, *statistics.moving_ranges(values).tolist()]
    smoothed = statistics.ewma(values, query.ewma_weight, float(reference.mean()))
    allowed = {v: _allowed(each.limits, at, component) for v, each in window.standards.items()}
    points = [
        Point(
            inspection_id=row.id,
            measured_at=row.measured_at,
            batch=row.batch,
            verdict=row.verdict,
            value=value,
            moving_range=moving_range,
            ewma=ewma,
            lower_limit=allowed[row.master_version][0],
            upper_limit=allowed[row.master_version][1],
        )
        for row, value, moving_range, ewma in zip(
            window.rows, values.tolist(), ranges, smoothed.tolist(), strict=True
        )
    ]
    limits = _control_limits(reference, query.ewma_weight) if has_limits else None
    return Chart(**scope, angle=angle, component=component, limits=limits, points=points)


def _choose(window: Window, query: ChartQuery) -> tuple[int, Component]:
    """Fill in what the query leaves open with what most needs looking at."""
    angles = window.standard.limits.angles
    if query.component is Component.DELTA_E:
        worst = window.values[..., COMPONENTS.index(Component.DELTA_E)].mean(axis=0).argmax()
        return query.angle or angles[worst], query.component
    alarm = next((alarm for alarm in window.alarms if alarm.ended_at is None), None)
    if alarm and alarm.angle in angles and query.angle is None and query.component is None:
        return alarm.angle, alarm.component
    candidates = [
        each
        for each in capability_of(window)
        if query.angle in (None, each.angle)
        and (each.component is query.component if query.component else each.watched)
    ]
    if not candidates:
        return query.angle or angles[0], query.component or Component.DELTA_L
    least = min(candidates, key=lambda each: math.inf if each.ppk is None else each.ppk)
    return least.angle, least.component


def _allowed(limits: ComponentLimits, at: int, component: Component) -> tuple[float | None, float]:
    if component is Component.DELTA_E:
        return None, float(limits.maximum[at])
    column = COMPONENTS.index(component)
    return float(limits.lower[at, column]), float(limits.upper[at, column])


def _control_limits(reference: Floats, ewma_weight: float) -> ChartLimits:
    individuals = statistics.individuals_limits(reference)
    sigma = statistics.sigma_within(reference)
    return ChartLimits(
        reference_count=len(reference),
        individuals=individuals,
        long_term=statistics.long_term_limits(reference),
        moving_range=statistics.moving_range_limits(reference),
        ewma=statistics.ewma_limits(individuals.centre, sigma, ewma_weight),
    )
