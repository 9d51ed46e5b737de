"""What an MES can ask. Each answer comes from the function behind the same HTTP route."""

import asyncio
import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from pydantic import TypeAdapter, ValidationError
from sqlalchemy.exc import SQLAlchemyError

from app.core.errors import NotFound, Unavailable
from app.core.schema import Name
from app.foundation.database.database import Database
from app.foundation.opcua.arguments import refusal_of_call, status
from app.mes.opcua.results import transferred
from app.mes.opcua.structures import Field
from app.records.bodies.store import current_release
from app.records.inspections.store import get_inspection, last_id

# Without ReleaseResultHandle, the specification asks for this handle.
_NO_HANDLE = 0
_NO_SUCH_RESULT = -1
_RESULT_ID = "[1-9][0-9]{0,14}"
_NAME = TypeAdapter[str](Name)
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Method:
    name: str
    inputs: tuple[Field, ...]
    outputs: tuple[Field, ...]
    answer: Callable[..., Sequence[Any]]

    async def call(self, database: Database, _object: ua.NodeId, *given: ua.Variant) -> object:
        if refusal := refusal_of_call(given, [field.carrier for field in self.inputs]):
            return refusal
        try:
            values = await asyncio.to_thread(self.answer, database, *(each.Value for each in given))
        except (SQLAlchemyError, Unavailable) as error:
            log.warning("%s was not answered: %s", self.name, getattr(error, "orig", error))
            return status(ua.StatusCodes.BadResourceUnavailable)
        except _BadArgument:
            checks = [status(ua.StatusCodes.BadOutOfRange)]
            return ua.CallMethodResult(status(ua.StatusCodes.BadInvalidArgument), checks)
        return [
            ua.Variant(value, field.carrier)
            for value, field in zip(values, self.outputs, strict=True)
        ]


class _BadArgument(Exception):
    """The first argument is of the right type and length, and still names nothing possible."""


def _latest_result(database: Database, timeout_ms: int) -> Sequence[Any]:
    with database.read() as connection:
        latest = last_id(connection)
    return _result_by_id(database, str(latest), timeout_ms)


def _result_by_id(database: Database, result_id: str | None, _timeout_ms: int) -> Sequence[Any]:
    if re.fullmatch(_RESULT_ID, result_id := (result_id or "").strip()):
        with suppress(NotFound), database.read() as connection:
            return _NO_HANDLE, transferred(get_inspection(connection, int(result_id))).encode(), 0
    return _NO_HANDLE, None, _NO_SUCH_RESULT


def _may_leave(database: Database, part: str | None) -> Sequence[Any]:
    try:
        part = _NAME.validate_python(part)
    except ValidationError:
        raise _BadArgument from None
    release = current_release(database, part)
    reasons, document = "\n".join(release.reasons), release.model_dump_json()
    return release.may_leave, release.verdict.value, reasons, release.simulated, document


_TIMEOUT = Field("Timeout", "Int32")
_RESULT_OUTPUTS = (
    Field("ResultHandle", "Handle"),
    Field("Result", "ResultDataType"),
    Field("Error", "Int32"),
)
GET_LATEST_RESULT = Method("GetLatestResult", (_TIMEOUT,), _RESULT_OUTPUTS, _latest_result)
GET_RESULT_BY_ID = Method(
    "GetResultById", (Field("ResultId", "TrimmedString"), _TIMEOUT), _RESULT_OUTPUTS, _result_by_id
)
MAY_LEAVE = Method(
    "MayLeave",
    (Field("Part", "String"),),
    (
        Field("MayLeave", "Boolean"),
        Field("Verdict", "String"),
        Field("Reasons", "String"),
        Field("Simulated", "Boolean"),
        Field("Release", "String"),
    ),
    _may_leave,
)
