"""Taking the next file from a vendor's export folder, for `paintqc measure folder:PATH`."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from app.core.errors import BadInput, PaintQCError, Unavailable
from app.core.schema import Code
from app.files.differences import FindStored, MasterHistory
from app.files.folder import Arrival, WatchedFolder
from app.rules.schemas.masters import Master

if TYPE_CHECKING:
    from app.client import Client

_POLL_S = 0.2


def next_arrival(
    address: str,
    labels: Mapping[str, str],
    wait_s: float,
    find_master: FindStored | None = None,
    time_zone: ZoneInfo | None = None,
) -> Arrival:
    """`labels` stand in where the address, a file's name and its columns give none."""
    folder = WatchedFolder(_with_labels(address, labels))
    known_failures = folder.set_aside()
    deadline = time.monotonic() + wait_s
    while True:
        arrival = next(folder.poll(time_zone, find_master), None)
        # Going on to the file behind it would give one panel's verdict for another.
        for failure in folder.set_aside():
            if failure not in known_failures:
                raise BadInput(f"{failure.reason} The file is now {failure.path}")
        if arrival is not None:
            return arrival
        if time.monotonic() >= deadline:
            raise Unavailable(
                f"No finished file came to {folder.path} within {wait_s:g} s. "
                "Export a reading, or raise --wait."
            )
        time.sleep(_POLL_S)


def master_history(client: "Client", code: str) -> MasterHistory | None:
    def version(number: int) -> Master:
        if master := stored_master(client, code, number):
            return master
        raise Unavailable(f"The server has no version {number} of the master '{code}'.")

    latest = stored_master(client, code)
    return MasterHistory(latest, version) if latest else None


def stored_master(client: "Client", code: str, version: int | None = None) -> Master | None:
    """A server that does not answer is no fault of the file, which then stays."""
    from app.client import ServerRefused

    try:
        path = f"/masters/{quote(TypeAdapter(Code).validate_python(code), safe='')}"
    except ValidationError:
        return None
    path += f"/versions/{version}" if version else ""
    try:
        return Master.model_validate(client.request("GET", path), extra="ignore")
    except PaintQCError as error:
        if isinstance(error, ServerRefused) and error.http_status == 404:
            return None
        raise Unavailable(str(error)) from error


def plant_zone(client: "Client") -> ZoneInfo | None:
    from app.client import ServerRefused

    try:
        return ZoneInfo(client.request("GET", "/catalogue/plant")["time_zone"])
    except ServerRefused as error:
        # A 1.0.0 server does not say.
        if error.http_status != 404:
            raise
        return None


def check_labels(arrival: Arrival, labels: Mapping[str, str]) -> None:
    """A verdict must not be for another master, lot or part than was asked for."""
    for _, new in arrival.inspections:
        for name, wanted in labels.items():
            if (found := getattr(new, name)) != wanted:
                raise BadInput(
                    f"{arrival.path} is for {name} {found}, not {wanted}. It stays where it is; "
                    f"leave out --{name} to take it as it is."
                )


def _with_labels(address: str, labels: Mapping[str, str]) -> str:
    # A long Windows path begins with a question mark of its own.
    _, mark, query = address.removeprefix("\\\\?\\").partition("?")
    given = {option.partition("=")[0] for option in query.split("&")}
    added = [
        f"{name}={quote(value, safe='')}" for name, value in labels.items() if name not in given
    ]
    return address + ("&" if mark else "?") + "&".join(added)
