"""Paint lots."""

from fastapi import Request, Response

from app.core.errors import Conflict
from app.core.schema import Name
from app.exchange.certificates.reservations import lot_notes, lot_reservations
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.decisions.lapsed import lapsed_in_list
from app.records.inspections.search import InspectionQuery, list_inspections
from app.records.lots.schemas import LotGroup, LotQuery
from app.records.lots.store import get_lot, list_lots, lot_filter
from app.rules.cautions.meanings import worth_showing
from app.web import formats
from app.web.charts import ACCENT, SERIES, Chart
from app.web.filters import filter_form, parse_query
from app.web.lookup import find_names, master_codes
from app.web.plant_fields import offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_LATEST_SHOWN = 10
_ANGLE_AXIS = {"type": "category", "title": {"text": "Angle from the gloss"}}
_COMPONENTS = {
    "delta_l": ("ΔL*", "circle"),
    "delta_c": ("ΔC*", "square"),
    "delta_h": ("ΔH*", "diamond"),
}


def _difference_chart(group: LotGroup) -> Chart:
    spreads = [angle.delta_e for angle in group.angles]
    trace = {
        "mode": "markers",
        "x": [formats.angle(angle.angle) for angle in group.angles],
        "y": [spread.mean for spread in spreads],
        "error_y": {
            "array": [spread.maximum - spread.mean for spread in spreads],
            "arrayminus": [spread.mean - spread.minimum for spread in spreads],
        },
        "marker": {"size": 11, "color": ACCENT},
        "hovertemplate": "%{x}: %{y:.2f}<extra></extra>",
    }
    return Chart(
        f"Difference from {group.master}",
        "The mean at each angle, with the smallest and the largest.",
        [trace],
        {"xaxis": _ANGLE_AXIS, "yaxis": {"title": {"text": "ΔE"}, "rangemode": "tozero"}},
    )


def _component_chart(group: LotGroup) -> Chart:
    traces = [
        {
            "mode": "markers",
            "name": name,
            "x": [formats.angle(angle.angle) for angle in group.angles],
            "y": [getattr(angle, field).mean for angle in group.angles],
            "error_y": {"array": [getattr(angle, field).sd or 0 for angle in group.angles]},
            "marker": {"size": 9, "symbol": symbol, "color": colour},
            "hovertemplate": "%{x}: %{y:+.2f}",
        }
        for (field, (name, symbol)), colour in zip(_COMPONENTS.items(), SERIES, strict=False)
    ]
    return Chart(
        "Which way it is off",
        "Lightness, chroma and hue: the mean, and one standard deviation.",
        traces,
        {
            "xaxis": _ANGLE_AXIS,
            "yaxis": {"title": {"text": "Batch minus master"}},
            **{"scattermode": "group", "scattergap": 0.5},
        },
    )


@router.get("/lots")
def lots_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    form, page, similar = filter_form(request), None, []
    with database.read() as connection:
        masters, fields = master_codes(connection), offered_fields(connection)
        with form.catching():
            query = parse_query(form, LotQuery, settings.time_zone)
            page = list_lots(connection, query)
            if query.batch and not page.items:
                similar = find_names(connection, "batch", query.batch)
    return render(
        request, "lots.html", form=form, page=page, masters=masters, fields=fields, similar=similar
    )


@router.get("/lots/{batch:path}")
def lot_page(
    request: Request, batch: Name, database: TheDatabase, supplier: Name | None = None
) -> Response:
    with database.read() as connection:
        try:
            lot = get_lot(connection, batch, supplier)
        except Conflict:
            notice = "Several suppliers have a lot of this name. Choose one."
            return redirect(request, formats.url("/lots", batch=batch), notice)
        its_own = lot_filter(batch, lot.supplier)
        reservations = lot_reservations(connection, batch, lot=lot)
        notes = lot_notes(connection, lot)
        latest = list_inspections(connection, InspectionQuery(**its_own, limit=_LATEST_SHOWN))
        lapsed = lapsed_in_list(connection, latest.items)
    groups = [(group, _difference_chart(group), _component_chart(group)) for group in lot.groups]
    return render(
        request,
        "lot.html",
        lot=lot,
        its_own=its_own,
        groups=groups,
        latest=latest,
        lapsed=lapsed,
        reservations=reservations,
        notes=notes,
        cautions=worth_showing(lot.cautions),
    )
