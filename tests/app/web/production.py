"""A little simulated production, with every kind of result in it."""

from datetime import timedelta

from app.core.schema import utc_now
from drivers.paint import PAINTS, Offset
from tests.support.readings import ANGLES, TOLERANCE, WAVELENGTHS, created

ZONES = ("front bumper", "bonnet", "left wing", "left front door", "left rear door", "roof")
PAIRS = ((0, 2), (1, 2), (2, 3), (3, 4))


def panel(paint, **offset):
    spectra = PAINTS[paint].panel(Offset(**offset)).reflectance(WAVELENGTHS).tolist()
    return {
        "wavelengths": WAVELENGTHS,
        "scale": "factor",
        "spectra": dict(zip(ANGLES, spectra, strict=True)),
        "simulated": True,
    }


def produce(api, colour="RED", model="SALOON", part="VIN1", lot="LOT-1", profile="painted"):
    """One body: a bumper that clashes with its wing, a failed door, an invalid and a missing zone.

    Its first inspection is the failed door. Zones are named after ZONES, the roof after the model.
    """

    def post(path, **body):
        return created(api.post(path, json=body))

    limits = [{"quantity": "delta_l", "angles": [110], "lower": -3, "upper": 2.5}]
    post("/profiles", name=profile, tolerance=TOLERANCE | {"warning": 0.8, "limits": limits})
    post("/masters", code=colour, name=colour, reading=panel("red-pearl"), profile=profile)
    names = [*ZONES[:-1], f"roof {model}"]
    pairs = [{"zones": [names[a], names[b]], "tolerance": profile} for a, b in PAIRS]
    post("/plans", model=model, zones=[{"name": name} for name in names], neighbours=pairs)
    post("/orders", part=part, model=model, master=colour, batch=lot)
    readings = {
        3: panel("red-pearl", chroma=-2.4, lightness=0.8),
        0: panel("red-pearl", lightness=1.0),
        1: panel("red-pearl", lightness=-0.3),
        2: panel("red-pearl", lightness=-1.0),
        4: panel("red-pearl") | {"faults": ["The instrument was tilted"]},
    }
    for minute, (zone, reading) in enumerate(readings.items()):
        when = utc_now() - timedelta(minutes=10 - minute)
        where = {"part": part, "zone": names[zone], "station": model, "measured_at": f"{when}"}
        post("/inspections", master=colour, batch=lot, reading=reading, **where)
