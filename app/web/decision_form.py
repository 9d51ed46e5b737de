from typing import Any

from app.core.errors import BadInput
from app.web.forms import Form


def visual_judgement(form: Form) -> dict[str, Any] | None:
    looks, grade = form.text("looks"), form.number("visual.grade")
    if looks in ("acceptable", "unacceptable"):
        return {"acceptable": looks == "acceptable", "grade": grade}
    if looks or grade is not None:
        raise BadInput.at("looks", "say whether it looked acceptable, or leave the grade empty")
    return None
