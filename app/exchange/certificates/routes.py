"""The PDF library is imported on first use, to keep it out of the server's start."""

from typing import Annotated

from fastapi import Query, Response

from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.pdf_answer import PDF_ANSWER, pdf_download
from app.foundation.api.routing import api_router
from app.records.lots.routes import LotName
from app.records.lots.schemas import LotChoice
from app.records.lots.store import chosen_supplier
from app.standards.orders.routes import PartName

router = api_router("Certificates")

_ANY = LotChoice()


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
    batch: LotName,
    caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
    choice: Annotated[LotChoice, Query()] = _ANY,
) -> Response:
    """A PDF of a paint lot as it stands: verdicts, plots, limits, versions and calibration."""
    from app.exchange.certificates.lot import lot_certificate

    with database.read() as connection:
        supplier = chosen_supplier(connection, choice)
        certificate = lot_certificate(connection, batch, settings, caller.name, supplier)
    return pdf_download(certificate.render(), f"certificate-lot-{certificate.subject}")
