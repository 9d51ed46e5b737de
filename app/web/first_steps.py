"""What a new plant has to set up, as in the manual's "Your first week", and how far it is."""

from dataclasses import dataclass

from sqlalchemy import Connection, Table, literal, select

from app.analysis.gauges.tables import gauge_studies
from app.records.fleet.tables import stations
from app.standards.masters.tables import master_versions
from app.standards.orders.tables import orders
from app.standards.plans.tables import plan_versions
from app.standards.release_rules.tables import release_rules


@dataclass(frozen=True)
class Step:
    title: str
    advice: str
    path: str
    # The step is done once this has a row.
    evidence: Table


STEPS = (
    Step(
        "Instrument or folder",
        "Try yours with `paintqc instruments test`, or find its software's export folder.",
        "/stations",
        stations,
    ),
    Step("Master", "Upload the master panel's reading, or measure it.", "/upload", master_versions),
    Step("Limits", "Each master needs them; none are built in.", "/tolerances", master_versions),
    Step(
        "Plan", "Name a model's zones, and the neighbours that must match.", "/plans", plan_versions
    ),
    Step("Release rules", "Choose which doubts hold a body.", "/release-rules", release_rules),
    Step(
        "Station",
        "Give it a token, and run `paintqc station` on the line's PC.",
        "/stations",
        stations,
    ),
    Step("Gauge study", "Prove the measurement before it judges cars.", "/gauges", gauge_studies),
    Step("MES", "Have it announce each body, and ask whether it may leave.", "/orders", orders),
)


def first_steps(connection: Connection) -> list[tuple[Step, bool]]:
    return [
        (step, bool(connection.scalar(select(literal(1)).select_from(step.evidence).limit(1))))
        for step in STEPS
    ]
