"""A study's report as a PDF."""

from dataclasses import dataclass, field
from datetime import datetime

from reportlab.lib.colors import Color
from reportlab.platypus import Flowable

from app.analysis.gauges import views
from app.analysis.gauges.drawing import side_by_side
from app.analysis.gauges.evidence import Evidence
from app.analysis.gauges.grades import GaugeVerdict
from app.analysis.gauges.report import GaugeReport, report_on
from app.analysis.gauges.sheets import Sheet
from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.pdf import style
from app.foundation.pdf.document import Document

_COLOURS = {GaugeVerdict.GOOD: style.PASS, GaugeVerdict.UNACCEPTABLE: style.FAIL}


@dataclass
class _Pages(Document):
    report: GaugeReport
    subject: str
    simulated: bool
    settings: Settings
    issued_by: str
    kind: str = "gauge study"
    issued_at: datetime = field(default_factory=utc_now)
    _story: list[Flowable] = field(default_factory=list)

    def sheet(self, sheet: Sheet) -> None:
        self.section(sheet.title, sheet.note, room=min(200, 55 + 18 * len(sheet.rows)))
        first, *others = sheet.columns
        self.table([(first, 0), *((f">{name}", 0) for name in others)], sheet.rows)

    @property
    def _title(self) -> str:
        return "Measurement system analysis"

    @property
    def _word(self) -> str:
        return self.report.verdict.words.upper()

    @property
    def _colour(self) -> Color:
        return _COLOURS.get(self.report.verdict, style.CAUTION)

    @property
    def _reasons(self) -> list[str]:
        return [self.report.summary, *self.report.notes]

    @property
    def _stamps(self) -> list[str]:
        return []


def report_pdf(evidence: Evidence, settings: Settings, issued_by: str) -> bytes:
    report, found = report_on(evidence)
    study, tolerance = report.study, evidence.master.tolerance
    pages = _Pages(report, f"{study.id} of {study.serial}", report.simulated, settings, issued_by)
    times = sorted(each.measured_at for each in evidence.standing.values())
    pages.facts(
        [
            *views.facts(study),
            ("Planned", f"{pages.time(study.created_at)} by {study.created_by}"),
            ("Measured", f"{pages.time(times[0])} to {pages.time(times[-1])}" if times else "–"),
            (
                "Tolerance",
                f"Average {tolerance.average:g}, maximum {tolerance.maximum:g}; "
                f"{tolerance.formula}, {tolerance.illuminant}/{tolerance.observer}°",
            ),
        ]
    )
    if found and report.worst:
        pages.section("Method", report.statement or "–", room=40)
        overview, plot = views.by_angle(report)
        pages.sheet(overview)
        pages.add(side_by_side([plot]))
        sheets, plots = views.in_detail(report.worst, found)
        pages.section(f"In detail: {report.worst.title}", report.worst.summary, room=200)
        pages.add(*(side_by_side(plots[at : at + 2]) for at in range(0, len(plots), 2)))
        for sheet in (*sheets, views.readings_sheet(report.worst, found)):
            pages.sheet(sheet)
    return pages.render()
