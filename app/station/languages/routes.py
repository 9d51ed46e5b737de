from fastapi import Request

from app.core.errors import NotFound
from app.station.languages.catalogues import Language
from app.station.routing import TheStation, station_router
from app.station.spool import Json

router = station_router()


@router.get("/languages")
def list_languages(request: Request, station: TheStation) -> Json:
    names = {tag: language.name for tag, language in request.app.state.languages.items()}
    return {"names": names, "default": station.settings.language}


@router.get("/languages/{tag}")
def get_language(tag: str, request: Request) -> Language:
    languages: dict[str, Language] = request.app.state.languages
    if tag not in languages:
        raise NotFound("This station has no catalogue for that language.")
    return languages[tag]
