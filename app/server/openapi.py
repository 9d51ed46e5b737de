"""The OpenAPI document's error answers, and a /docs page that needs no internet."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from app.foundation.api.body_limit import MAX_BODY_BYTES
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE, Problem

DESCRIPTION = (
    "Automotive paint colour QC. Send a token as `Authorization: Bearer TOKEN`; each operation's "
    "security entry lists the roles that may call it. Errors are RFC 9457 problem details."
)
_SCHEMAS = "#/components/schemas/"
_ASSETS = "/docs/assets"


def _errors_of(method: str, operation: dict[str, Any]) -> dict[str, str]:
    errors = {
        "429": "This caller has too many requests under way. Retry after `Retry-After` seconds.",
        "503": "The database is unavailable. Retry after `Retry-After` seconds.",
    }
    if "security" in operation:
        errors["401"] = "The token is missing, unknown or revoked."
        errors["403"] = "The caller's role may not do this."
    if "parameters" in operation or "requestBody" in operation:
        errors["422"] = "Bad input; `errors` names each field and cause. Nothing is stored."
        errors["404"] = "Something that the request names does not exist."
    if method != "get":
        errors["408"] = "The body came too slowly. Nothing is stored."
        errors["409"] = "It exists already, or someone else has changed it."
        errors["413"] = f"The body is too large: over {MAX_BODY_BYTES} bytes, uploads excepted."
    return errors


def _describe_errors(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    problem = Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
    schemas |= problem.pop("$defs") | {"Problem": problem}
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + "Problem"}}}
    for operations in document["paths"].values():
        for method, operation in operations.items():
            for status, description in _errors_of(method, operation).items():
                operation["responses"][status] = {"description": description, "content": content}


def _docs_page() -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url="/openapi.json",
        title="paintqc API",
        swagger_js_url=f"{_ASSETS}/swagger-ui-bundle.js",
        swagger_css_url=f"{_ASSETS}/swagger-ui.css",
        swagger_favicon_url=f"{_ASSETS}/favicon-32x32.png",
        # Otherwise the page sends the document to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None},
    )


def _swagger_assets() -> Path:
    # Located without importing it: only the package's static files are of use here.
    package = find_spec("swagger_ui")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("swagger-ui-py is not installed")
    return Path(package.origin).parent / "static"


def install_openapi(server: FastAPI) -> None:
    generate = server.openapi

    def with_errors() -> dict[str, Any]:
        document = generate()
        if "Problem" not in document["components"]["schemas"]:
            _describe_errors(document)
        return document

    server.openapi = with_errors  # type: ignore[method-assign]
    server.mount(_ASSETS, StaticFiles(directory=_swagger_assets()))
    server.get("/docs", include_in_schema=False)(_docs_page)
