"""The PDF library is imported on first use, to keep it out of the server's start."""

import re
from typing import Any
from urllib.parse import quote

from fastapi import Response

from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router
from app.records.lots.routes import LotName
from app.standards.orders.routes import PartName

router = api_router("Certificates")

_PDF = "application/pdf"
_ANSWER: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {_PDF: {"schema": {"type": "string", "format": "binary"}}}}},
}


@router.get("/certificates/bodies/{part:path}", **_ANSWER)
def get_body_certificate(
    part: PartName, caller: Reader, database: TheDatabase, settings: TheSettings
) -> Response:
    """A PDF of a body as it stands: verdicts, plots, limits, versions and calibration."""
    from app.exchange.certificates.body import body_certificate

    with database.read() as connection:
        certificate = body_certificate(connection, part, settings, caller.name)
    return _download(certificate.render(), f"body-{part}")


@router.get("/certificates/lots/{batch:path}", **_ANSWER)
def get_lot_certificate(
    batch: LotName, caller: Reader, database: TheDatabase, settings: TheSettings
) -> Response:
    """A PDF of a paint lot as it stands: verdicts, plots, limits, versions and calibration."""
    from app.exchange.certificates.lot import lot_certificate

    with database.read() as connection:
        certificate = lot_certificate(connection, batch, settings, caller.name)
    return _download(certificate.render(), f"lot-{batch}")


def _download(pdf: bytes, subject: str) -> Response:
    name = re.sub(r"[^\w.-]", "_", f"certificate-{subject}.pdf")
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    headers = {
        "Content-Disposition": f"inline; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}",
        "Cache-Control": "no-store",
    }
    return Response(pdf, media_type=_PDF, headers=headers)
