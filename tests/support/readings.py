"""Invented readings, as JSON, and short ways to store them."""

ANGLES = ("-15", "15", "25", "45", "75", "110")
WAVELENGTHS = list(range(400, 701, 10))
TOLERANCE = {"average": 1.4, "maximum": 2.0}
# On a flat neutral master AUDI2000's SL is its constant term, so dE = |dL| / 0.33.
GREY_S_L = 0.33


def grey(lightness=50.0, at=None, **fields):
    """A neutral Lab reading; `at` gives single angles another Lab."""
    lab = {angle: [lightness, 0.0, 0.0] for angle in ANGLES} | (at or {})
    return {"illuminant": "D65", "observer": 10, "lab": lab, **fields}


def grey_off_by(delta_e, **fields):
    """Differs from `grey()` by this much at every angle; negative is darker."""
    return grey(50.0 + delta_e * GREY_S_L, **fields)


def flat_spectra(percent=50.0, at=None, **fields):
    spectra = {angle: [percent] * len(WAVELENGTHS) for angle in ANGLES} | (at or {})
    return {"wavelengths": WAVELENGTHS, "scale": "percent", "spectra": spectra, **fields}


def created(response):
    assert response.status_code == 201, response.text
    return response.json()


def add_master(api, code="GREY", reading=None, **fields):
    body = {"code": code, "name": "Grey", "reading": reading or grey(), "tolerance": TOLERANCE}
    return created(api.post("/masters", json=body | fields))


def inspection(reading=None, **fields):
    return {"master": "GREY", "batch": "LOT-1", "reading": reading or grey(), **fields}


def inspect(api, reading=None, **fields):
    return created(api.post("/inspections", json=inspection(reading, **fields)))


def add_token(api, role, name=None):
    return created(api.post("/tokens", json={"name": name or role, "role": role}))["token"]


def problem(response, status):
    """Check that a response is problem details with this status, and return its text."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert {"type", "title", "detail"} <= set(body)
    return body["detail"]
