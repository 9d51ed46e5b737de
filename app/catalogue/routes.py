from app.access.guard import Reader
from app.api.routing import TheDatabase, api_router
from app.catalogue.catalogue import Catalogue, load_catalogue

router = api_router("Stations")


@router.get("/catalogue")
def get_catalogue(_caller: Reader, database: TheDatabase) -> Catalogue:
    """What a station caches, to judge readings while the server is out of reach."""
    with database.read() as connection:
        return load_catalogue(connection)
