"""Answering with a PDF."""

import re
from typing import Any
from urllib.parse import quote

from fastapi import Response

_PDF = "application/pdf"
PDF_ANSWER: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {_PDF: {"schema": {"type": "string", "format": "binary"}}}}},
}


def pdf_download(pdf: bytes, stem: str) -> Response:
    name = re.sub(r"[^\w.-]", "_", f"{stem}.pdf")
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    headers = {
        "Content-Disposition": f"inline; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}",
        "Cache-Control": "no-store",
    }
    return Response(pdf, media_type=_PDF, headers=headers)
