"""The PDF library is imported on first use, to keep it out of the server's start."""

from fastapi import Response

from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.pdf_answer import PDF_ANSWER, pdf_download
from app.foundation.api.routing import api_router
from app.records.lots.routes import LotName
from app.standards.orders.routes import PartName

router = api_router("Certificates")


@router.get("/certificates/bodies/{part:path}", **PDF_ANSWER)
def get_body_certificate(
    part: PartName, caller: Reader, database: TheDatabase, settings: TheSettings
) -> Response:
    """A PDF of a body as it stands: verdicts, plots, limits, versions and calibration."""
    from app.exchange.certificates.body import body_certificate

    with database.read() as connection:
        certificate = body_certificate(connection, part, settings, caller.name)
    return pdf_download(certificate.render(), f"certificate-body-{part}")


@router.get("/certificates/lots/{batch:path}", **PDF_ANSWER)
def get_lot_certificate(
    batch: LotName, caller: Reader, database: TheDatabase, settings: TheSettings
) -> Response:
    """A PDF of a paint lot as it stands: verdicts, plots, limits, versions and calibration."""
    from app.exchange.certificates.lot import lot_certificate

    with database.read() as connection:
        certificate = lot_certificate(connection, batch, settings, caller.name)
    return pdf_download(certificate.render(), f"certificate-lot-{batch}")
