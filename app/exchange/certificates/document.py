"""What a certificate calls itself, and the verdict that it carries."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from reportlab.lib.colors import Color
from reportlab.platypus import Flowable

from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.pdf import style
from app.foundation.pdf.document import Cell, Column, Document
from app.rules.schemas.bodies import BodyVerdict

__all__ = ["Cell", "Certificate", "Column"]

_REASONS_IN_BANNER = 8


@dataclass
class Certificate(Document):
    kind: str
    subject: str
    verdict: BodyVerdict
    simulated: bool
    settings: Settings
    issued_by: str
    reasons: Sequence[str]
    marginal: bool = False
    # What stands against a pass although the readings are within their limits.
    reservations: Sequence[str] = ()
    issued_at: datetime = field(default_factory=utc_now)
    _story: list[Flowable] = field(default_factory=list)
    # What a reader should know besides. It is always in the banner, and so on the first page.
    notes: Sequence[str] = ()

    @property
    def _passes(self) -> bool:
        return self.verdict is BodyVerdict.PASS

    @property
    def _title(self) -> str:
        conforms = self._passes and not self.simulated and not self.reservations
        return (
            "Colour certificate" if conforms else "Colour report, not a certificate of conformity"
        )

    @property
    def _word(self) -> str:
        if self._passes and self.reservations:
            return "PASS, WITH RESERVATIONS"
        return "PASS, MARGINAL" if self._passes and self.marginal else self.verdict.upper()

    @property
    def _colour(self) -> Color:
        if self.verdict is BodyVerdict.FAIL:
            return style.FAIL
        return style.PASS if self._passes and not self.reservations else style.CAUTION

    @property
    def _reasons(self) -> list[str]:
        every = [*self.reasons, *self.reservations]
        more = len(every) - _REASONS_IN_BANNER
        shown = every if more <= 0 else [*every[:-more], f"And {more} more: see the tables."]
        return [*shown, *self.notes]

    @property
    def _stamps(self) -> list[str]:
        return [] if self._passes else [self.verdict.upper()]
