from typing import Annotated

from fastapi import Query, Request

from app.core.errors import NotFound
from app.station.languages.catalogues import Language, closest_language
from app.station.routing import TheStation, station_router
from app.station.spool import Json

router = station_router()


@router.get("/languages")
def list_languages(
    request: Request, station: TheStation, browser: Annotated[list[str] | None, Query()] = None
) -> Json:
    """The default is the station's own language, or else the first of the browser's that it has."""
    names = {tag: language.name for tag, language in request.app.state.languages.items()}
    wishes = filter(None, [station.settings.language, *(browser or ())])
    return {"names": names, "default": closest_language(wishes, names)}


@router.get("/languages/{tag}")
def get_language(tag: str, request: Request) -> Language:
    languages: dict[str, Language] = request.app.state.languages
    if tag not in languages:
        raise NotFound("This station has no catalogue for that language.")
    return languages[tag]
