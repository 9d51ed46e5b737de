from urllib.parse import quote

_NO_STATION = "-"


def _level(name: str) -> str:
    """Percent-encoded, so that a name is one level, with no wildcard, and like no other name."""
    return "%2D" if name == _NO_STATION else quote(name, safe="")


class Topics:
    def __init__(self, prefix: str, site: str) -> None:
        self.root = f"{prefix}/{_level(site)}"
        self.status = f"{self.root}/status"
        self.all_events = f"{self.root}/+/+"

    def of_event(self, station: str | None, kind: str) -> str:
        return f"{self.root}/{_level(station) if station else _NO_STATION}/{kind}"
