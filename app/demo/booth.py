"""A simulated supervisor, who looks at a panel in the light booth and decides."""

import math

from app.records.decisions.schemas import NewDecision
from app.rules.schemas.remarks import Disposition, VisualJudgement
from drivers.paint import Offset

# The offset that is just seen. This eye is stricter than the limits, except on lightness.
_JUST_SEEN = Offset(lightness=1.7, chroma=1.0, hue=0.9, flop=1.1)


def visibility(offset: Offset) -> float:
    return math.hypot(*(offset.as_array() / _JUST_SEEN.as_array()))


def decision_on(offset: Offset) -> NewDecision:
    acceptable = visibility(offset) < 1
    seen = "no step is visible" if acceptable else "the step to the next panel is visible"
    return NewDecision(
        decision=Disposition.ACCEPT if acceptable else Disposition.REWORK,
        reason=f"Simulated booth check: {seen}.",
        visual=VisualJudgement(acceptable=acceptable),
    )
