"""Importing a file, with a preview first. The browser keeps the file, so the server need not."""

import re
from functools import partial
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import Depends, Request, Response
from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile

from app.core.errors import BadInput, TooLarge
from app.core.progress import OnProgress
from app.core.schema import Code
from app.exchange.imports import mappings
from app.exchange.imports.column_fields import define_from_column, settle_kind
from app.exchange.imports.importing import FOR_BATCHES, FOR_MASTERS, import_file, options_for
from app.exchange.imports.orders import import_orders
from app.exchange.imports.schemas import MAX_UPLOAD_BYTES, ImportQuery, MappingQuery
from app.files.headings import LABELS, parse_heading
from app.files.tables.table import UnknownLayout
from app.foundation.access.roles import Caller
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.progress import answer_with_progress
from app.foundation.database.database import Database
from app.records.bodies.preview import Trial
from app.rules.schemas.fields import QUERY_PREFIX
from app.standards.fields.store import all_fields
from app.web import doubts
from app.web.csrf import CSRF_HEADER
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.lookup import master_codes
from app.web.rendering import redirect, render
from app.web.routing import page_router
from app.web.wording import in_screen_words
from formulas import FORMULAS

router = page_router()
# With room for the form's other fields.
BODY_LIMITS = {"/upload": MAX_UPLOAD_BYTES + 2**20}

_MOST_HEADINGS = 300
_MOST_CHOICES = 1000
_MAPPING_NAME = TypeAdapter(Code)
# Advice that needs more than its flag replaced by the field's label.
_FIELDS = {
    "--scale factor": "Scale “Factor”",
    "--scale percent": "Scale “Percent”",
    "--date-order dmy or mdy": "the Date order",
    "--date-order ymd, dmy or mdy": "the Date order",
    "--date-order ymd": "the Date order “Year first”",
    "give --skip-broken": "tick “Pass over broken readings”",
    "--standard THEIRS=OURS": "the field Standards' names",
    "--job-pattern": "a Job pattern",
    "--instrument-class": "an Instrument class",
    ", or read it with --against MASTER_FILE": "",
    "--column THEIRS=OURS": "the fields below",
    "--angle THEIRS=OURS": "the field Angle names",
    "give --bring-back-voided": "tick “Bring back voided readings”",
    "give --update": "tick “Update masters that exist”",
    "--average and --maximum": "an Average limit and a Maximum limit",
    "--profile": "a Profile",
    "--sample": "the field Only this sample",
    "import it as masters": "choose “Masters” under “It holds”",
    "import it as batches": "choose “Batches to judge” under “It holds”",
    "--illuminant": "the Illuminant",
    "--observer": "the Observer",
    "--encoding": "the Encoding",
}
_OTHER_KIND = {
    "batches": "It was read as batches. To add a master, choose “Masters” under “It holds”.",
    "masters": "It was read as masters. To judge it, choose “Batches to judge” under “It holds”.",
}
_FLAG = re.compile("|".join(map(re.escape, _FIELDS)))


async def _chosen_file(request: Request, _caller: Supervisor) -> tuple[str, bytes] | None:
    upload = (await request.form()).get("file")
    if not (isinstance(upload, UploadFile) and upload.filename):
        return None
    return upload.filename[-120:], await upload.read()


ChosenFile = Annotated[tuple[str, bytes] | None, Depends(_chosen_file)]


@router.get("/upload")
def upload_page(request: Request, _caller: Supervisor, database: TheDatabase) -> Response:
    return _page(request, database, Form(dict(request.query_params)))


@router.post("/upload")
async def upload_file(
    request: Request,
    caller: Supervisor,
    file: ChosenFile,
    form: Posted,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    work = partial(_upload, request, caller, file, form, database, settings.time_zone)
    return await answer_with_progress(request, work)


def _upload(
    request: Request,
    caller: Caller,
    file: tuple[str, bytes] | None,
    form: Form,
    database: Database,
    zone: ZoneInfo,
    on_progress: OnProgress,
) -> Response:
    meanings = dict(zip(form.texts("heading"), form.texts("meaning"), strict=False))
    report, preview, saved_as, headings = None, None, None, list(meanings)
    defined = orders = None
    with form.catching():
        if file is None:
            raise BadInput.at("file", "choose a file")
        name, data = file
        if len(data) > MAX_UPLOAD_BYTES:
            raise TooLarge(f"{name} is over the limit of {MAX_UPLOAD_BYTES // 2**20} MiB.")
        query = _query(form, name, meanings)
        if form.text("kind") == "orders":
            orders = import_orders(database, data, query, caller.name, on_progress)
            headings = orders.unused_columns
        else:
            trial = Trial(database) if query.dry_run and query.kind == "masters" else None
            if heading := form.text("new_field").strip():
                defined = define_from_column(database, heading, caller.name)
            report = import_file(database, data, query, caller, zone, trial, on_progress)
            if defined:
                settle_kind(database, defined, report, caller.name)
            preview = trial.preview() if trial and report.updated else None
            with database.read() as connection:
                report.warnings.extend(doubts.about_upload(connection, query, report))
            # Any column but a colour's can be given another meaning.
            labelled = (c.heading for c in report.columns if _is_label(c.heading))
            headings = list(dict.fromkeys([*report.unused_columns, *labelled]))
        if form.text("action") == "save":
            saved_as = _save_mapping(database, form.text("save_as"), query, caller)
    if isinstance(form.error, UnknownLayout):
        headings = [heading for heading in form.error.headings if not parse_heading(heading)]
    typed = {heading: meaning for heading, meaning in meanings.items() if meaning.strip()}
    shown = typed | {heading: typed.get(heading, "") for heading in headings[:_MOST_HEADINGS]}
    return _page(
        request,
        database,
        form,
        report=report,
        preview=preview,
        saved_as=saved_as,
        meanings=shown,
        defined=defined,
        orders=orders,
    )


@router.post("/upload/mappings/delete")
def delete_mapping(
    request: Request, caller: Supervisor, form: Posted, database: TheDatabase
) -> Response:
    name = _mapping_name(form.text("name"))
    with database.write() as connection:
        mappings.delete_mapping(connection, name, caller.name)
    return redirect(request, "/upload", f"The mapping {name} is deleted.")


def _is_label(heading: str) -> bool:
    return bool((found := parse_heading(heading)) and found.kind in LABELS)


def _query(form: Form, file_name: str, meanings: dict[str, str]) -> ImportQuery:
    # The fields of the other kind are hidden, and may still hold what was typed there.
    of_masters = form.text("kind") == "masters"
    hidden = ("batch", "model", "part", "zone", *FOR_BATCHES) if of_masters else FOR_MASTERS
    if form.text("kind") == "orders":
        hidden = (*FOR_MASTERS, "kind", "part", "zone")
    fields = [
        f"{name.removeprefix(QUERY_PREFIX)}={value}"
        for name, _ in form.items()
        if name.startswith(QUERY_PREFIX) and (value := form.text(name).strip())
    ]
    return form.changed(dict.fromkeys(hidden, "")).parse(
        ImportQuery,
        file_name=file_name,
        field=[] if of_masters else fields,
        dry_run=form.text("action") != "import",
        column=[f"{heading}={meaning}" for heading, meaning in meanings.items() if meaning.strip()],
        angle=_lines(form.text("angles")),
        standard=_lines(form.text("standards")),
    )


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _mapping_name(text: str) -> str:
    try:
        return _MAPPING_NAME.validate_python(text)
    except ValidationError:
        raise BadInput("Give the mapping a name of up to 120 characters, without '/'.") from None


def _save_mapping(database: Database, text: str, query: ImportQuery, caller: Caller) -> str:
    name, options = _mapping_name(text), options_for(database, query)
    with database.write() as connection:
        return mappings.save_mapping(connection, name, options, caller.name).name


def _in_field_names(form: Form, message: str) -> str:
    errors = form.error.errors if form.error else ()
    return in_screen_words(_FLAG.sub(lambda flag: _FIELDS[flag[0]], message), errors, form.labels)


def _other_kind(form: Form) -> str:
    """Choosing the wrong kind shows as a complaint about a master."""
    is_of_master = isinstance(form.error, BadInput) and "master" in str(form.error).lower()
    return _OTHER_KIND.get(form.text("kind") or "batches", "") if is_of_master else ""


def _page(request: Request, database: Database, form: Form, **outcome: Any) -> Response:
    with database.read() as connection:
        saved = mappings.list_mappings(connection, MappingQuery(limit=_MOST_CHOICES)).items
        codes = master_codes(connection)
        fields = all_fields(connection)
    return render(
        request,
        "upload.html",
        # The script shows a refusal in place; to the browser it is no failed request.
        200 if CSRF_HEADER in request.headers else None,
        form=form,
        mappings=saved,
        master_codes=codes,
        own_fields=fields,
        in_field_names=partial(_in_field_names, form),
        other_kind=_other_kind(form),
        formulas=list(FORMULAS),
        max_bytes=MAX_UPLOAD_BYTES,
        **{
            "report": None,
            "preview": None,
            "saved_as": None,
            "defined": None,
            "orders": None,
            "meanings": {},
        }
        | outcome,
    )
