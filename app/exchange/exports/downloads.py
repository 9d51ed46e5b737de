"""Exports as HTTP answers, for the API and the dashboard."""

from collections.abc import Iterator
from typing import Literal
from urllib.parse import quote
from zoneinfo import ZoneInfo

from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from app.core.schema import Code, Model, utc_now
from app.exchange.exports import xlsx_stream
from app.exchange.exports.cells import Cell
from app.exchange.exports.csv_stream import csv_stream
from app.exchange.exports.cxf_masters import masters_as_cxf
from app.exchange.exports.inspection_rows import headings, inspection_rows
from app.exchange.exports.trace_rows import BODY_HEADINGS, LOT_HEADINGS, body_rows, lot_rows
from app.files.fields import export_headings
from app.foundation.database.database import Database
from app.records.inspections.search import InspectionFilter
from app.records.trace.readings import TraceFilter
from app.rules.schemas.bodies import BodyFilter
from app.rules.schemas.fields import PlantField
from app.rules.schemas.masters import Master, MasterQuery
from app.standards.fields.store import all_fields
from app.standards.masters.store import get_master, list_masters

WARNING_HEADER = "Paintqc-Warning"
_MOST_WARNINGS = 10
_PRINTABLE = "".join(map(chr, range(32, 127))).replace("%", "")


class _Table(Model):
    format: Literal["csv", "xlsx"] = "csv"


class BodyExport(_Table, BodyFilter):
    pass


class LotExport(_Table, InspectionFilter):
    pass


class InspectionExport(_Table, TraceFilter):
    spectra: bool = Field(True, description="Without them the file is smaller, and holds Lab only.")


class MasterExport(Model):
    format: Literal["json", "cxf"] = "json"
    code: list[Code] = Field([], max_length=1000, description="Only these. Default: all in use.")


def inspections_download(database: Database, wanted: InspectionExport, zone: ZoneInfo) -> Response:
    fields = _plant_fields(database)
    names = headings(spectra=wanted.spectra, fields=fields)
    rows = inspection_rows(database, wanted, zone, spectra=wanted.spectra, fields=fields)
    return _table_download("Inspections", names, rows, wanted, zone)


def bodies_download(database: Database, wanted: BodyExport, zone: ZoneInfo) -> Response:
    fields = _plant_fields(database)
    names = [*BODY_HEADINGS, *export_headings(fields, BODY_HEADINGS)]
    return _table_download("Bodies", names, body_rows(database, wanted, zone, fields), wanted, zone)


def lots_download(database: Database, wanted: LotExport, zone: ZoneInfo) -> Response:
    return _table_download("Lots", LOT_HEADINGS, lot_rows(database, wanted, zone), wanted, zone)


def _plant_fields(database: Database) -> list[PlantField]:
    with database.read() as connection:
        return list(all_fields(connection).values())


def _table_download(
    title: str, names: list[str], rows: Iterator[list[Cell]], wanted: _Table, zone: ZoneInfo
) -> Response:
    headers = _attachment(title.lower(), wanted.format, zone)
    if wanted.format == "csv":
        return StreamingResponse(csv_stream(names, rows), headers=headers, media_type="text/csv")
    workbook = xlsx_stream.xlsx_stream(title, names, rows)
    return StreamingResponse(workbook, headers=headers, media_type=xlsx_stream.MEDIA_TYPE)


def masters_download(database: Database, wanted: MasterExport, zone: ZoneInfo) -> Response:
    headers = _attachment("masters", wanted.format, zone)
    if wanted.code:
        with database.read() as connection:
            masters = iter([get_master(connection, code) for code in dict.fromkeys(wanted.code)])
    else:
        masters = _all_masters(database)
    if wanted.format == "json":
        return StreamingResponse(_as_json(masters), headers=headers, media_type="application/json")
    export = masters_as_cxf(masters)
    if export.warnings:
        more = len(export.warnings) - _MOST_WARNINGS
        rest = [f"The file's description lists {more} more."] * (more > 0)
        said = quote(" ".join(export.warnings[:_MOST_WARNINGS] + rest), safe=_PRINTABLE)
        headers[WARNING_HEADER] = said[:3500]
    return Response(export.document, headers=headers, media_type="application/xml")


def _attachment(stem: str, suffix: str, zone: ZoneInfo) -> dict[str, str]:
    name = f"{stem}-{utc_now().astimezone(zone):%Y-%m-%d}.{suffix}"
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _all_masters(database: Database) -> Iterator[Master]:
    after = None
    while True:
        with database.read() as connection:
            page = list_masters(connection, MasterQuery(after=after))
        yield from page.items
        if (after := page.next) is None:
            return


def _as_json(masters: Iterator[Master]) -> Iterator[str]:
    yield '{"masters": ['
    for position, master in enumerate(masters):
        yield f"{',' * bool(position)}\n{master.model_dump_json(exclude_none=True)}"
    yield "\n]}\n"
