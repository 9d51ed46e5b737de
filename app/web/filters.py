"""Filters in a page's address."""

from datetime import datetime, tzinfo
from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import ImmutableMultiDict

from app.core.errors import BadInput
from app.rules.schemas.fields import QUERY_PREFIX, ByFields
from app.web.forms import Form

ROWS_PER_PAGE = 50
_TIMES = ("since", "until")

Query = TypeVar("Query", bound=BaseModel)


def parse_query(form: Form, model: type[Query], time_zone: tzinfo) -> Query:
    """A time without an offset is on the plant's clock."""
    given: dict[str, Any] = {}
    if "limit" in model.model_fields:
        given["limit"] = form.text("limit") or ROWS_PER_PAGE
    if issubclass(model, ByFields):
        given["field"] = [
            f"{name.removeprefix(QUERY_PREFIX)}={value.strip()}"
            for name, value in form.items()
            if name.startswith(QUERY_PREFIX)
        ]
    for name in _TIMES:
        if name in model.model_fields and form.text(name):
            try:
                moment = datetime.fromisoformat(form.text(name))
            except ValueError:
                raise BadInput.at(name, "must be a time, such as 2025-03-01 06:00") from None
            given[name] = moment if moment.tzinfo else moment.replace(tzinfo=time_zone)
    return form.parse(model, **given)


def filter_form(request: Request) -> Form:
    """`field=line=2` is taken as `field.line=2`, which is what the page's own filter sends."""
    pairs = [(name, value) for name, value in request.query_params.multi_items() if name != "field"]
    for each in request.query_params.getlist("field"):
        name, _, value = each.partition("=")
        pairs.append((QUERY_PREFIX + name, value))
    return Form(ImmutableMultiDict(pairs))


def filters_in(query: ByFields, model: type[ByFields]) -> dict[str, Any]:
    """Those of `model` that are set, for an address."""
    names = set(model.model_fields) - {"field"}
    filters = query.model_dump(mode="json", include=names, exclude_none=True)
    for name, value in query.field_pairs():
        filters.setdefault(QUERY_PREFIX + name, []).append(value)
    return filters


def on_plant_clock(form: Form, query: BaseModel, time_zone: tzinfo) -> Form:
    """A link may give its times with an offset, which a browser's time field cannot show."""
    times = {name: getattr(query, name, None) for name in _TIMES}
    return form.changed(
        {name: f"{at.astimezone(time_zone):%Y-%m-%dT%H:%M}" for name, at in times.items() if at}
    )
