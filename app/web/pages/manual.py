"""The manual, for a plant that has no internet."""

from fastapi import Request, Response
from fastapi.responses import FileResponse

from app.web.manual import contents, manual_file, topic
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()


@router.get("/manual")
def contents_page(request: Request) -> Response:
    return render(request, "manual_contents.html", chapters=contents())


@router.get("/manual/{path:path}")
def topic_page(request: Request, path: str) -> Response:
    if path.endswith(".png"):
        return FileResponse(manual_file(path))
    return render(request, "manual.html", topic=topic(path))
