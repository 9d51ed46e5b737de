"""A complete study's readings, as signed differences from the master beside their limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from app.analysis.gauges.grading import Crossed
from app.analysis.gauges.readings import GaugeReading, readings_of
from app.analysis.gauges.store import get_study
from app.analysis.trends.components import component_limits
from app.rules.schemas.gauges import GaugeStudy, StudyState
from app.rules.schemas.masters import Master
from app.scoring.compare import compare
from app.scoring.score import reading_of_class
from app.standards.masters.store import get_master
from formulas.checks import Floats
from formulas.gauges.readings import GaugeError

LabComponent = Literal["delta_l", "delta_a", "delta_b"]
SYMBOLS: dict[LabComponent, str] = {"delta_l": "ΔL*", "delta_a": "Δa*", "delta_b": "Δb*"}


@dataclass(frozen=True, eq=False)
class Differences:
    """`values` is (panels, appraisers or instruments, trials, angles, 3); limits (angles, 3)."""

    instrument_class: str
    angles: tuple[int, ...]
    panels: list[str]
    measurers: list[str]
    values: Floats
    lower: Floats
    upper: Floats

    def of(self, angle: int, component: LabComponent) -> Crossed:
        at = self.angles.index(angle), list(SYMBOLS).index(component)
        return Crossed(self.panels, self.measurers, self.values[(..., *at)])


@dataclass(frozen=True)
class Evidence:
    study: GaugeStudy
    master: Master
    readings: list[GaugeReading]

    @classmethod
    def load(cls, connection: Connection, study_id: int) -> "Evidence":
        study = get_study(connection, study_id)
        master = get_master(connection, study.master, study.master_version)
        return cls(study, master, readings_of(connection, study_id))

    def master_at(self, connection: Connection, version: int | None) -> Master:
        return get_master(connection, self.master.code, version) if version else self.master

    @property
    def standing(self) -> dict[int, GaugeReading]:
        """By step: the usable one that arrived last."""
        return {each.step: each for each in self.readings if not each.unusable}

    @property
    def simulated(self) -> bool:
        used = (*self.master.readings, *(each.reading for each in self.standing.values()))
        return any(reading.simulated for reading in used)

    def differences(self) -> Differences:
        """Raises GaugeError. An unfinished study shows nothing, which keeps appraisers blind."""
        study, tolerance = self.study, self.master.tolerance
        if study.state is not StudyState.COMPLETE:
            state = "was cancelled" if study.state is StudyState.CANCELLED else "is unfinished"
            raise GaugeError(
                f"The study {state}, with {len(study.done)} of its {len(study.steps)} readings"
            )
        standing = {step: each.reading for step, each in self.standing.items()}
        classes = sorted({reading.instrument_class for reading in standing.values()})
        if len(classes) > 1:
            raise GaugeError(
                f"The readings are of the instrument classes {' and '.join(classes)}. Those are "
                "never compared: each needs its own reading of the master"
            )
        standard = reading_of_class(self.master.readings, classes[0])
        limits = component_limits(standard, tolerance)
        panels = study.panels or [study.master]
        measurers = study.appraisers or [""]
        if study.other_serial:
            measurers = [study.serial, study.other_serial]
        values = np.empty((len(panels), len(measurers), study.trials, len(limits.angles), 3))
        for step in study.steps:
            found = compare(standard, standing[step.number], tolerance)
            measurer = step.serial if study.other_serial else step.appraiser or ""
            at = panels.index(step.panel), measurers.index(measurer), step.trial - 1
            values[at] = found.batch_lab - found.master_lab
        lower, upper = limits.lower[:, :3], limits.upper[:, :3]
        return Differences(classes[0], limits.angles, panels, measurers, values, lower, upper)
