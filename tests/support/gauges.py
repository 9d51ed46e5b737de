"""Gauge studies of the flat grey master, measured by a simulated gauge."""

import numpy as np

from tests.support.readings import ANGLES, created, grey

PANELS = [f"P{number}" for number in range(1, 6)]


def plan(api, **fields):
    usual = {"master": "GREY", "serial": "S1", "panels": PANELS, "appraisers": ["A", "B"]}
    return created(api.post("/gauge-studies", json=usual | {"trials": 3} | fields))


def off_by(differences, **fields):
    lab = np.add([50, 0, 0], differences + np.zeros((6, 3)))
    return grey(at=dict(zip(ANGLES, lab.tolist(), strict=True)), **fields)


def record(api, study, step, reading, **options):
    body = {"study": study["id"], "step": step, "reading": reading}
    return api.post("/gauge-readings", json=body, **options)


def measure(api, study, sd=0.004, shift=lambda step: 0):
    """Give each step's differences from the master. They do not depend on the drawn order."""
    random, found = np.random.default_rng(1), {}
    panels = {name: random.normal(0, 0.15, (6, 3)) for name in study["panels"]}
    for step in sorted(study["steps"], key=lambda step: str({**step, "number": 0})):
        error = random.normal(0, sd, (6, 3)) + shift(step)
        found[step["number"]] = panels.get(step["panel"], 0) + error
        created(record(api, study, step["number"], off_by(found[step["number"]])))
    return found


def report(api, study):
    return api.get(f"/gauge-studies/{study['id']}/report").json()
