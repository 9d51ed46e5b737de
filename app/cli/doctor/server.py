"""A server's surroundings, as its settings and its database show them."""

import asyncio
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime

from pydantic import ValidationError
from sqlalchemy import Connection, func, select

from app.cli.doctor import common
from app.cli.doctor.common import attempted
from app.cli.doctor.network import route_to
from app.core.findings import Finding, Level
from app.core.schema import utc_now
from app.core.settings import Settings
from app.core.tls import client_context
from app.foundation.access.roles import Role
from app.foundation.access.tables import accounts, audit_entries
from app.foundation.backup.sources import name_of
from app.foundation.company.settings import company_settings
from app.foundation.database.database import Database
from app.foundation.database.migrate import current_revision, usable_revision
from app.foundation.database.sqlite_files import sqlite_snapshot
from app.foundation.database.tuning import postgresql_findings
from app.foundation.plant.store import settings_in_force
from app.mes.channels.health import ChannelState, health_of_all
from app.mes.mqtt.settings import MqttSettings
from app.mes.webhooks.delivery import WebhookSettings
from app.mes.webhooks.resealing import stored_rows
from app.mes.webhooks.sealing import Keys, Sealed, is_plain
from app.records.fleet.policies import policies_in_force
from app.rules.calibration import EVERY_INSTRUMENT
from app.standards.release_rules.store import find_rules

_SHORT_TOKEN = 16


def examine(database_url: str | None) -> Iterator[Finding]:
    yield from attempted("settings", _settings())
    yield from attempted("broker", _broker())
    yield from attempted("certificate", _tls_files())
    yield from attempted("company sign-in", _company_sign_in())
    url = database_url or Settings.model_fields["database_url"].default
    hint = "Check PAINTQC_DATABASE_URL and PGPASSWORD."
    yield from (found := list(attempted("database", _database(url), hint)))
    if not any(finding.check == "time zone" for finding in found):
        yield from attempted("time zone", _time_zone(None))


def _time_zone(connection: Connection | None) -> Iterator[Finding]:
    try:
        settings = settings_in_force(connection, Settings()) if connection else Settings()
    except ValidationError:
        return  # The check of the settings reports it.
    if "time_zone" in settings.model_fields_set:
        now = utc_now().astimezone(settings.time_zone)
        yield Finding("time zone", Level.OK, f"{settings.time_zone.key}, where it is {now:%H:%M}.")
    else:
        detail = "None is set, so shifts and the times in files are taken as UTC."
        remedy = "Set it on the dashboard, under Time and shifts, or with PAINTQC_TIME_ZONE."
        yield Finding("time zone", Level.WARNING, detail, remedy)


def _settings() -> Iterator[Finding]:
    settings = Settings()
    if settings.admin_token and len(settings.admin_token.get_secret_value()) < _SHORT_TOKEN:
        detail = "PAINTQC_ADMIN_TOKEN is short enough to be guessed."
        yield Finding("token", Level.WARNING, detail, "Use a long random value.")


def _broker() -> Iterator[Finding]:
    # Not connected to: under the server's client id, that would end the server's connection.
    settings = MqttSettings()
    if (broker := settings.broker()) is None:
        return
    if settings.mqtt_protocol == "5":
        yield Finding("broker", Level.OK, f"The settings for {broker} are consistent.")
    else:
        detail = f"Under MQTT 3.1.1, {broker} can drop a large or forbidden event unseen."
        yield Finding("broker", Level.WARNING, detail, "Use PAINTQC_MQTT_PROTOCOL=5 if it can.")


def _tls_files() -> Iterator[Finding]:
    mqtt, authority = MqttSettings(), WebhookSettings().webhook_ca_file
    for user, files in (
        ("MQTT", (mqtt.mqtt_ca_file, mqtt.mqtt_cert_file, mqtt.mqtt_key_file)),
        ("webhooks", (authority, None, None)),
    ):
        if any(files):
            client_context(*files)
            yield Finding("certificate", Level.OK, f"The TLS files for {user} load.")


def _company_sign_in() -> Iterator[Finding]:
    if settings := company_settings():
        from app.foundation.company.provider import Provider

        yield route_to(settings.oidc_issuer, proxy_is_usual=True)
        asyncio.run(Provider(settings).describe())
        yield Finding("company sign-in", Level.OK, f"{settings.oidc_issuer} answers.")


def _database(url: str) -> Iterator[Finding]:
    with closing(Database(url)) as database:
        name, path = name_of(database), database.sqlite_path
        if path:
            # A migration or a restore first makes a copy.
            yield common.disk(path.parent, path.stat().st_size if path.exists() else 0)
            if not path.exists():
                remedy = "`paintqc serve` creates it; or set PAINTQC_DATABASE_URL."
                yield Finding("database", Level.WARNING, f"There is none at {name}.", remedy)
                return
        with sqlite_snapshot(path) if path else database.read() as connection:
            if not path:
                yield from postgresql_findings(connection)
                theirs = connection.execute(select(func.clock_timestamp())).scalar_one()
                yield common.clock((utc_now() - theirs).total_seconds(), "PostgreSQL's")
            if (revision := usable_revision(connection)) != current_revision():
                detail = f"{name} has schema {revision or 'none'}, so its contents went unchecked."
                yield Finding("database", Level.WARNING, detail, "`paintqc serve` migrates it.")
                return
            yield Finding("database", Level.OK, f"{name} has this release's schema.")
            yield from _contents(connection)


def _contents(connection: Connection) -> Iterator[Finding]:
    yield from attempted("time zone", _time_zone(connection))
    yield from _clock_against_history(connection)
    admins = select(accounts.c.id).filter_by(role=Role.ADMIN, disabled=False, issuer=None)
    if connection.scalar(admins) is None:
        remedy = "Run `paintqc account create NAME --role admin`."
        yield Finding("accounts", Level.WARNING, "There is no local admin.", remedy)
    yield common.release_rules(find_rules(connection))
    policy = policies_in_force(connection).get(EVERY_INSTRUMENT)
    yield common.calibration_policy(policy, "instruments without a policy of their own")
    yield from attempted("secrets", _secrets(connection))
    for channel in health_of_all(connection):
        if channel.state in (ChannelState.FAILING, ChannelState.STALLED):
            detail = f"{channel.transport} '{channel.name}' is {channel.state}."
            failing = channel.state is ChannelState.FAILING
            cause = channel.last_error if failing else "Start a server that delivers events."
            yield Finding("delivery", Level.PROBLEM, detail, cause or "")


def _clock_against_history(connection: Connection) -> Iterator[Finding]:
    newest = select(audit_entries.c.at).order_by(audit_entries.c.id.desc()).limit(1)
    at: datetime | None = connection.scalar(newest)
    if at and at > utc_now():
        yield common.clock((utc_now() - at).total_seconds(), "the last change on record")
    elif connection.dialect.name == "sqlite":
        detail = f"It shows {utc_now():%Y-%m-%d %H:%M} UTC, and no change on record is later."
        yield Finding("clock", Level.OK, detail)


def _secrets(connection: Connection) -> Iterator[Finding]:
    keys = Keys.configured()
    for row in stored_rows(connection):
        webhook = f"The secrets of webhook '{row['name']}'"
        try:
            keys.open_row(row)
        except Sealed as error:
            yield Finding("secrets", Level.PROBLEM, f"{webhook} cannot be read.", str(error))
            continue
        if is_plain(row):
            remedy = "With PAINTQC_SECRET_KEY set, run `paintqc secrets encrypt`."
            yield Finding("secrets", Level.WARNING, f"{webhook} are not encrypted.", remedy)
        else:
            yield Finding("secrets", Level.OK, f"{webhook} are encrypted.")
