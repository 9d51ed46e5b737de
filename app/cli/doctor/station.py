"""A station's surroundings: its spool, its instrument and its server."""

import os
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path
from typing import Any

from app.cli.doctor import common
from app.cli.doctor.common import attempted
from app.cli.doctor.network import reach
from app.client import Client, ServerRefused
from app.core.findings import Finding, Level
from app.core.settings import Settings
from app.files.folder_address import parse_address
from app.foundation.access.roles import Role
from app.rules.calibration import EVERY_INSTRUMENT, CalibrationState
from app.rules.schemas.gate import ReleaseRules
from drivers import open_instrument

_NEW_TOKEN = "Make one with `paintqc token create NAME --role station`, and set PAINTQC_TOKEN."


def examine(
    server: str | None, token: str, instrument: str | None, spool: Path | None
) -> Iterator[Finding]:
    serials: list[str] = []
    if spool:
        yield common.disk(spool)
    if instrument:
        remedy = "If a station is running, it holds the instrument: stop it first."
        yield from attempted("instrument", _instrument(instrument, serials), remedy)
    if server:
        yield from attempted("server", _server(server.rstrip("/"), token, serials))
    else:
        remedy = "Pass --server, or set PAINTQC_STATION_SERVER."
        yield Finding("server", Level.WARNING, "None is named, so none was checked.", remedy)


def _instrument(spec: str, serials: list[str]) -> Iterator[Finding]:
    driver, _, address = spec.partition(":")
    if driver == "folder":
        folder = parse_address(address).path
        if folder.is_dir() and os.access(folder, os.R_OK | os.W_OK | os.X_OK):
            yield Finding("instrument", Level.OK, f"The folder {folder} can be watched.")
        else:
            detail = f"{folder} is no folder whose files we may read and move."
            yield Finding("instrument", Level.PROBLEM, detail, "Check its name and permissions.")
        return
    with open_instrument(spec) as instrument:
        identity = instrument.identify()
    serials.append(identity.serial)
    detail = f"{identity.model}, serial {identity.serial}, answers"
    if identity.simulated:
        remedy = "Name the real one before production."
        yield Finding("instrument", Level.WARNING, f"{detail}, but it is simulated.", remedy)
    else:
        yield Finding("instrument", Level.OK, f"{detail}.")


def _server(url: str, token: str, serials: list[str]) -> Iterator[Finding]:
    if (yield from reach(url)):
        yield from attempted("token", _with_token(url, token, serials), _NEW_TOKEN)


def _with_token(url: str, token: str, serials: list[str]) -> Iterator[Finding]:
    with Client(url, token) as client:
        try:
            me = client.request("GET", "/me")
        except ServerRefused as refusal:
            if refusal.http_status != HTTPStatus.NOT_FOUND:
                raise
            client.request("GET", "/masters", query={"limit": 1})
            detail = "It is accepted, but this older server tells no role and has no release rules."
            yield Finding("token", Level.WARNING, detail, "Upgrade the server.")
        else:
            yield _role(me)
            yield from attempted("time zone", _time_zone(me["time_zone"]))
            yield from attempted("release rules", _release_rules(client))
        yield from attempted("calibration policy", _calibration(client, serials))


def _role(me: dict[str, Any]) -> Finding:
    detail = f"It is '{me['name']}', with the role {me['role']}"
    if me["role"] == Role.STATION:
        return Finding("token", Level.OK, f"{detail}.")
    if me["role"] in (Role.ADMIN, Role.SUPERVISOR):
        return Finding("token", Level.WARNING, f"{detail}: more than a station needs.", _NEW_TOKEN)
    return Finding("token", Level.PROBLEM, f"{detail}, which cannot record readings.", _NEW_TOKEN)


def _time_zone(plants: str) -> Iterator[Finding]:
    if (ours := Settings().time_zone.key) == plants:
        yield Finding("time zone", Level.OK, f"{ours}, as at the server.")
    else:
        detail = f"Times in files are read as {ours} here, but the server's zone is {plants}."
        yield Finding("time zone", Level.WARNING, detail, f"Set PAINTQC_TIME_ZONE={plants}.")


def _release_rules(client: Client) -> Iterator[Finding]:
    yield common.release_rules(ReleaseRules.model_validate(client.request("GET", "/release-rules")))


def _calibration(client: Client, serials: list[str]) -> Iterator[Finding]:
    query = {"serial": serials[0] if serials else EVERY_INSTRUMENT}
    state = CalibrationState.model_validate(
        client.request("GET", "/calibration/state", query=query)
    )
    whose = state.serial if serials else "instruments without a policy of their own"
    yield common.calibration_policy(state.policy, whose)
    for problem in state.problems if serials else ():
        yield Finding("calibration", Level.PROBLEM, problem)
