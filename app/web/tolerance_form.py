"""A tolerance to and from the editor's fields."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from app.core.errors import BadInput
from app.scoring.tolerance import QuantityLimit, Tolerance
from app.web.forms import Form, number_in, number_text

LIMIT_COLUMNS = ("quantity", "angles", "lower", "upper")
_NUMBERS = ("average", "maximum", "warning")


def tolerance_form(tolerance: Tolerance, values: Mapping[str, Any]) -> Form:
    parameters = (
        f"{name}={value if isinstance(value, str) else number_text(value)}"
        for name, value in tolerance.parameters.items()
    )
    fields = {
        **{name: number_text(getattr(tolerance, name)) for name in _NUMBERS},
        **{f"k.{name}": number_text(value) for name, value in tolerance.k},
        **tolerance.model_dump(include={"formula", "illuminant", "observer"}),
        "parameters": ", ".join(parameters),
        "angles": ", ".join(map(str, tolerance.angles or ())),
    }
    limits = [
        {
            "quantity": str(limit.quantity),
            "angles": ", ".join(map(str, limit.angles or ())),
            "lower": number_text(limit.lower),
            "upper": number_text(limit.upper),
        }
        for limit in tolerance.limits
    ]
    return Form.with_rows({**fields, **values}, limit=limits)


def _parameters(text: str) -> dict[str, float | str]:
    parameters: dict[str, float | str] = {}
    for item in filter(str.strip, re.split(r";|,(?![0-9])", text)):
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value) or name in parameters:
            raise BadInput.at("parameters", "write each once, as name=value, with commas between")
        parameters[name] = value
        with suppress(BadInput):
            parameters[name] = number_in(value, "parameters") or 0.0
    return parameters


def _angles(text: str) -> list[int | str] | None:
    angles = re.findall(r"[^\s,;°]+", text.replace("−", "-"))
    return [int(a) if re.fullmatch(r"-?[0-9]{1,3}", a) else a for a in angles] or None


def _limit(row: dict[str, str], where: str) -> QuantityLimit:
    try:
        return QuantityLimit.model_validate(
            {
                "quantity": row["quantity"],
                "angles": _angles(row["angles"]),
                **{side: number_in(row[side], f"{where}, {side}") for side in ("lower", "upper")},
            }
        )
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), where) from None


def tolerance_in(form: Form) -> Tolerance:
    rows = form.rows("limit", *LIMIT_COLUMNS)
    return form.parse(
        Tolerance,
        **{name: value for name in _NUMBERS if (value := form.number(name)) is not None},
        k={name: value for name in "lch" if (value := form.number(f"k.{name}")) is not None},
        observer={"2": 2, "10": 10, "": 10}.get(form.text("observer")),
        angles=_angles(form.text("angles")),
        parameters=_parameters(form.text("parameters")),
        limits=[_limit(row, f"Further limit {number}") for number, row in enumerate(rows, 1)],
    )
