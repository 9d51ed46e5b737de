"""What a new plant has to set up, as in the manual's "Your first week", and how far it is."""

from dataclasses import dataclass

from sqlalchemy import Connection, Table, literal, select

from app.analysis.gauges.tables import gauge_studies
from app.core.settings import Settings
from app.foundation.plant.store import settings_in_force, stored_settings
from app.records.fleet.tables import stations
from app.records.inspections.tables import inspections
from app.standards.masters.tables import master_versions
from app.standards.orders.tables import orders
from app.standards.plans.tables import plan_versions
from app.standards.plant_settings import store_settings
from app.standards.release_rules.tables import release_rules

_LIST = "first_week_list"


@dataclass(frozen=True)
class Step:
    title: str
    advice: str
    path: str
    # The step is done once this has a row. Without a table, once a time zone is chosen.
    evidence: Table | None
    topic: str = "first-week.md"


STEPS = (
    Step(
        "Time zone and shifts",
        "Set them before the first file, whose times are read in that zone.",
        "/plant",
        None,
        "supervisors/dashboard.md#time-and-shifts",
    ),
    Step(
        "Master",
        "Upload the master panel's reading, or measure it at a station.",
        "/upload?kind=masters",
        master_versions,
        "files/import-export.md",
    ),
    Step(
        "Limits",
        "Each master needs them; none are built in.",
        "/tolerances",
        master_versions,
        "supervisors/tolerances.md",
    ),
    Step(
        "Plan",
        "Name a model's zones, and the neighbours that must match.",
        "/plans",
        plan_versions,
        "supervisors/bodies.md#plans",
    ),
    Step(
        "Release rules",
        "Choose which doubts hold a body.",
        "/release-rules",
        release_rules,
        "supervisors/gate.md",
    ),
    Step(
        "First readings",
        "Upload a file from the instrument's software, or measure at a station.",
        "/upload",
        inspections,
        "files/import-export.md",
    ),
    Step(
        "Station",
        "Give it a token, and have it started on the line's PC.",
        "/stations",
        stations,
        "line/station.md",
    ),
    Step(
        "Gauge study",
        "Prove the measurement before it judges cars.",
        "/gauges",
        gauge_studies,
        "supervisors/gauges.md",
    ),
    Step(
        "MES",
        "Have it announce each body, and ask whether it may leave.",
        "/orders",
        orders,
        "integrators/integration.md",
    ),
)


def first_steps(
    connection: Connection, settings: Settings | None = None
) -> list[tuple[Step, bool]]:
    """Each step, and whether it is done."""
    has_zone = "time_zone" in settings_in_force(connection, settings or Settings()).model_fields_set
    return [
        (step, has_zone if step.evidence is None else _has_a_row(connection, step.evidence))
        for step in STEPS
    ]


def steps_to_show(connection: Connection, settings: Settings) -> list[tuple[Step, bool]]:
    """The list stays until every step is done, or somebody dismisses it."""
    steps = [] if is_dismissed(connection) else first_steps(connection, settings)
    return [] if all(done for _, done in steps) else steps


def is_dismissed(connection: Connection) -> bool:
    return stored_settings(connection).get(_LIST) == "dismissed"


def set_dismissed(connection: Connection, dismissed: bool, actor: str) -> None:
    store_settings(connection, {_LIST: "dismissed" if dismissed else "shown"}, actor)


def _has_a_row(connection: Connection, table: Table) -> bool:
    return bool(connection.scalar(select(literal(1)).select_from(table).limit(1)))
