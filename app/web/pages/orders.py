"""Orders: what each body is to be. The MES usually sends them."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.core.errors import BadInput
from app.core.schema import Name
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.bodies.dispatch import close_and_dispatch
from app.records.bodies.store import current_release
from app.records.intake.announce import announce_order
from app.rules.schemas.orders import NewOrder, OrderQuery
from app.standards.orders.store import list_orders
from app.standards.plans.store import PLANS
from app.web import doubts
from app.web.confirming import ask_first
from app.web.editing import unless_changed
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.lookup import master_codes
from app.web.plant_fields import entered_fields, offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_CHANGES = ("order.changed", "order.closed", "body.dispatched")


class _OrderSearch(OrderQuery):
    search: Name | None = None


def _show(request: Request, database: Database, query: _OrderSearch, form: Form) -> Response:
    with database.read() as connection:
        return render(
            request,
            "orders.html",
            section="/bodies",
            form=form,
            page=list_orders(connection, query, query.search),
            filters=Form(request.query_params),
            fields=offered_fields(connection),
            masters=master_codes(connection),
            models=list(PLANS.all(connection)),
        )


def _zone_masters(form: Form) -> dict[str, str]:
    rows = [row for row in form.rows("contrast", "zone", "master") if row["zone"].strip()]
    by_zone = {row["zone"].strip(): row["master"] for row in rows}
    if len(by_zone) < len(rows):
        raise BadInput.at("zone_masters", "a zone is repeated")
    return by_zone


@router.get("/orders")
def orders_page(
    request: Request, query: Annotated[_OrderSearch, Query()], database: TheDatabase
) -> Response:
    return _show(request, database, query, Form())


@router.post("/orders")
def announce(request: Request, form: Posted, caller: Supervisor, database: TheDatabase) -> Response:
    with form.catching():
        new = form.parse(
            NewOrder,
            zone_masters=_zone_masters(form),
            new_cycle=bool(form.text("repainted")),
            fields=entered_fields(form),
        )
        with database.read() as connection:
            doubted = doubts.about_order(connection, new)
        if question := ask_first(request, database, form, doubts=doubted):
            return question
        with unless_changed(request, new.part, *_CHANGES), database.write() as connection:
            announce_order(connection, new, caller.name)
        return redirect(request, "/orders", f"The order for {new.part} is saved.")
    return _show(request, database, _OrderSearch(), form)


@router.post("/orders/close")
def close(
    request: Request, part: Name, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    effect = (
        f"{part} may leave, so closing its order records that it has left the plant."
        if current_release(database, part).may_leave
        else f"{part} may not leave, and closing its order does not change that."
    )
    doubted = [f"{effect} Stations forget the order. This cannot be undone."]
    if question := ask_first(
        request, database, form, cancel="/orders", doubts=doubted, act="Close the order"
    ):
        return question
    with unless_changed(request, part, *_CHANGES), database.write() as connection:
        close_and_dispatch(connection, part, caller.name)
    return redirect(request, "/orders", f"The order for {part} is closed.")
