"""Inspections of one silver, judged by simulated eyes that mind chroma more than lightness."""

import numpy as np

from app.scoring.examples import MASTER_READING
from formulas.studies.simulation import Eyes, simulate_panel
from tests.support.readings import ANGLES, created, inspect

SILVER = np.array(list(MASTER_READING["lab"].values()))
EYES = Eyes(k=(1.6, 0.7, 1.0), threshold=1.7, noise=0.04, weights="master")


def judged_batches(count, seed=0):
    """Each batch's Lab, and whether it looked acceptable."""
    panel = simulate_panel(EYES, count, observers=1, repeats=1, seed=seed, master=SILVER)
    return list(zip(panel.second, panel.accepted.all(axis=(1, 2, 3)).tolist(), strict=True))


def record_judgements(api, batches, master, **fields):
    for number, (lab, acceptable) in enumerate(batches):
        by_angle = dict(zip(ANGLES, lab.tolist(), strict=True))
        reading = MASTER_READING | {"lab": by_angle, "simulated": True}
        stored = inspect(api, reading, **{"master": master, "part": f"P{number}"} | fields)
        decision = {
            "decision": "accept" if acceptable else "reject",
            "reason": "Simulated eyes.",
            "visual": {"acceptable": acceptable},
        }
        created(api.post(f"/inspections/{stored['id']}/decisions", json=decision))
